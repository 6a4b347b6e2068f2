import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from aiohttp import web
from aligning import call, play
from browsing import bar_of, save_musicxml, tap
from performing import MELODY
from playwright.sync_api import expect

from follower.ports.whole_takes import open_whole
from follower.practice.report_files import report_of
from follower.score.load import load_score
from follower.web.report import page
from follower.web.report.page import Served, served_page, whole_page
from follower.web.server import serving

TITLE = "</title><script>alert(1)</script> & Co"
BARS = [(60, 62, 64, 65), (67, 69, 71, 72), (74, 71, 67, 69), (65, 64, 62, 60)]


def apart(function, *arguments):
    """In another thread, since the browser's event loop runs in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def test_a_page_to_send_marks_the_score_and_plays_any_bar_of_any_take(tmp_path, visit):
    path = save_musicxml(tmp_path / "study.musicxml", map(bar_of, BARS), TITLE)
    take = play(load_score(path), tone="sustained")
    first, second = take.paused(8, 2).save(tmp_path / "mon.mid"), take.wrong(5, 1).save(tmp_path / "tue.wav")
    assert apart(call, "report", path, first, second, "-o", tmp_path / "a.html").exit_code == 0
    tab = visit((tmp_path / "a.html").as_uri())
    assert tab.locator("h1").inner_text() == TITLE
    ring = tab.locator(".mark.wrong circle:visible").bounding_box()
    head = tab.locator('.wide .note[data-start="5.0000"] .notehead').bounding_box()
    for start, size in (("x", "width"), ("y", "height")):
        assert ring[start] + ring[size] / 2 == pytest.approx(head[start] + head[size] / 2, abs=2)
    tab.get_by_role("button", name="Hear bar 3", exact=True).press("Enter")
    tab.wait_for_function(
        "() => { const a = document.querySelector('audio'); return a.paused && a.played.length }"
    )
    start, end = tab.locator("audio").evaluate("a => [a.played.start(0), a.played.end(0)]")
    assert start == pytest.approx(take.onset(8), abs=0.1) and end > take.onset(11)

    expect(tab.locator(".mark.stop:visible")).to_have_count(0)
    tab.locator("#take").select_option(label="mon.mid")
    expect(tab.locator(".mark.stop:visible text")).to_have_text("stopped 2.0 s")
    expect(tab.locator(".mark.wrong:visible")).to_have_count(0)
    tab.set_viewport_size({"width": 380, "height": 2400})
    assert tab.evaluate("document.documentElement.scrollWidth") <= 380
    tap(tab, tab.get_by_role("button", name="Hear bar 2", exact=True))
    expect(tab.locator(".bar.sounding:visible")).to_have_attribute("aria-label", "Hear bar 2")


def test_a_served_page_keeps_to_the_policy_and_links_each_passage_to_a_loop(tmp_path, visit):
    take = open_whole(play(MELODY).wrong(9).save(tmp_path / "take.mid"))
    served = Served("", loop=lambda passage: f"loop?from={passage.first}&to={passage.last}")
    html = apart(asyncio.run, served_page(MELODY, [report_of(MELODY, take)], take, served))

    async def send(_):
        return web.Response(text=html, content_type="text/html")

    async def lifetime(_):
        yield

    with serving("report/report.css", [web.get("/take", send)], lifetime, None) as address:
        tab, refused = visit(address.urls[0]), []
        tab.on("console", lambda message: "Content Security" in message.text and refused.append(message.text))
        tab.goto(address.urls[0] + "take")
        expect(tab.get_by_role("link", name="Loop bars 2-3")).to_have_attribute("href", "loop?from=2&to=3")
        expect(tab.locator(".roll:visible").first).to_be_visible()
        tab.get_by_role("button", name="Hear the take").click()
        expect(tab.locator(".bar.sounding:visible")).to_have_count(1)
        assert not refused


def test_sound_beyond_the_limit_is_left_out_with_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(page, "MOST_MINUTES", 0.3)
    take = open_whole(play(MELODY).save(tmp_path / "take.wav"))
    report = report_of(MELODY, take)
    html = apart(asyncio.run, whole_page(MELODY, [replace(report), report], [take, take]))
    assert html.count("<audio") == 1 and "take.wav cannot be heard on the page" in caplog.text
