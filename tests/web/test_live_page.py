import asyncio
import random
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from browsing import RECORDINGS, REPEAT, Stand, bar_of, fetch, lit, note_at, save_musicxml, tap
from performing import DUET, MELODY, save_score
from playwright.sync_api import expect
from rig import Running, eventually

from follower.events import Mistake
from follower.score.load import load_score
from follower.web.engraving.engraver import Engraver

MINUET = load_score(RECORDINGS / "minuet.musicxml")
MARKUP = "<img src=x onerror=window.ran=1><script>window.ran=1</script>"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Sixty bars of quarters, of which the first forty are repeated."""
    pitches = random.Random(1)
    bars = [bar_of(pitches.sample(range(62, 82), 4)) + REPEAT * (bar == 39) for bar in range(60)]
    return load_score(save_musicxml(tmp_path_factory.mktemp("study") / "study.musicxml", bars))


def test_lights_the_sounding_notes_and_shows_the_place(visit):
    with Stand(MINUET) as stand:
        tab = visit(stand.url)
        expect(tab.locator("#state")).to_have_text("Waiting")
        stand.play(0, 7)  # the second beat of bar 3: C5 over the C4 that began the bar
        eventually(lambda: lit(tab) == [(6, 60), (7, 72)])
        for reading, text in {"bar": "3", "beat": "2", "state": "Following", "cue": "B"}.items():
            expect(tab.locator(f"#{reading}")).to_have_text(text)
        assert int(tab.inner_text("#tempo")) == pytest.approx(126, abs=10)
        assert int(tab.get_attribute("#confidence", "aria-valuenow")) > 75
        assert int(tab.get_attribute("#level", "aria-valuenow")) > 50

        cursor, head = tab.locator(".cursor:visible"), note_at(tab, 7).locator(".notehead").bounding_box()
        before = cursor.bounding_box()["x"]
        assert head["x"] < before < note_at(tab, 7.5).bounding_box()["x"]
        stand.wait(0.1)
        eventually(lambda: cursor.bounding_box()["x"] > before)

        stand.page.send([Mistake(stand.engine.time, 6.0, "wrong", 77)])
        eventually(lambda: stand.page._view.state()["mistakes"])
        expect(tab.locator(".missed")).to_have_count(0)
        tab.keyboard.press("m")
        expect(tab.locator(".missed")).to_have_attribute("data-pitch", "76")
        expect(tab.locator(".tag.mistake")).to_have_text("F5")


def test_the_next_line_is_always_in_view_also_across_a_repeat(visit, study):
    with Stand(study) as stand:
        tab = visit(stand.url, 700, 420)
        expect(note_at(tab, 0)).to_be_in_viewport()
        for quarter in range(0, 156, 12):
            stand.play(max(quarter - 11, 0), quarter)
            expect(note_at(tab, quarter)).to_have_class(re.compile("lit"))
            line = tab.locator(".sheet .line:has(.lit)")
            expect(line).to_be_in_viewport(ratio=0.98)
            expect(line.locator("+ .line")).to_be_in_viewport(ratio=0.98)
        expect(note_at(tab, 0)).not_to_be_in_viewport()

        stand.play(145, 157)
        expect(tab.locator(".ahead p")).to_have_text("Back to bar 1")
        expect(note_at(tab, 0, ".ahead")).to_be_in_viewport()
        stand.play(158, 159)
        stand.wait(0.4)
        stand.play(0, 3)
        expect(note_at(tab, 3)).to_have_class(re.compile("lit"))
        expect(note_at(tab, 3)).to_be_in_viewport()
        expect(tab.locator(".ahead")).to_be_hidden()

        stand.remote.goto(220)
        stand.wait(0.2)
        expect(note_at(tab, 220)).to_be_in_viewport()


def test_where_one_line_fills_the_screen_the_next_covers_its_first_half(visit):
    with Stand(load_score(RECORDINGS / "ode.musicxml")) as stand:
        tab = visit(stand.url, 660, 230)
        expect(note_at(tab, 0)).to_be_visible()
        second = float(tab.locator(".sheet .line + .line .note").first.get_attribute("data-start"))
        expect(tab.locator(".ahead")).to_be_hidden()
        stand.remote.goto(second - 2)
        stand.wait(0.2)
        expect(note_at(tab, second, ".ahead")).to_be_in_viewport()
        card = tab.locator(".ahead").bounding_box()
        assert card["x"] + card["width"] < note_at(tab, second - 2).bounding_box()["x"]


def test_a_tap_or_a_key_moves_stops_and_starts_the_engine(visit):
    with Stand(MINUET) as stand:
        tab = visit(stand.url, 390, 760, has_touch=True, is_mobile=True)
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
        tap(tab, note_at(tab, 13))
        stand.until(lambda: stand.engine.outlook.quarter == 12)
        expect(tab.locator("#bar")).to_have_text("5")
        tab.keyboard.press("ArrowRight")
        stand.until(lambda: stand.engine.outlook.quarter == 15)
        for place in ("Z", "B"):
            tab.keyboard.press("g")
            tab.keyboard.type(f"{place}\n")
        expect(tab.locator("#notice")).to_contain_text('has no place "Z"')
        stand.until(lambda: stand.engine.outlook.quarter == 24)
        tab.tap("#stop")
        stand.until(lambda: stand.engine.stopped)
        expect(tab.locator("#state")).to_have_text("Stopped")
        tab.keyboard.press("Space")
        stand.until(lambda: not stand.engine.stopped)

        lines = tab.locator(".sheet .line").count()
        tab.keyboard.type("+++d")
        eventually(lambda: tab.locator(".sheet .line").count() > lines)
        expect(tab.locator("html")).to_have_attribute("data-theme", "dark")


def test_a_midi_score_is_a_roll_and_a_page_comes_back_to_the_place(visit, tmp_path):
    with Stand(load_score(save_score(DUET, tmp_path / "duet.mid"))) as stand:
        tab = visit(stand.url)
        stand.play(0, 5)
        eventually(lambda: lit(tab, ".roll") == [(4, 47), (4, 50), (5, 65)])
        tab.reload()
        eventually(lambda: lit(tab, ".roll") == [(4, 47), (4, 50), (5, 65)])

        links = []
        tab.route_web_socket("**/link", lambda link: (links.append(link), link.connect_to_server()))
        tab.reload()
        expect(tab.locator("#bar")).to_have_text("2")
        links[0].close()
        stand.play(6, 8)
        expect(tab.locator("#bar")).to_have_text("3")
        assert len(links) > 1
    expect(tab.locator("#state")).to_have_text("Ended")


def test_an_open_page_changes_to_the_piece_that_is_loaded_and_back(visit, study):
    with Stand(MINUET) as stand:
        tab = visit(stand.url)
        for score, pitch in ((study, study.notes[0].pitch), (MINUET, 74)):
            stand.load(score)
            expect(tab.locator("h1")).to_have_text(score.title)
            expect(tab.locator(f'.engraved [data-start="0.0000"][data-pitch="{pitch}"]')).to_be_visible()


def test_a_crash_of_the_engraver_leaves_a_roll(visit):
    with Stand(MINUET) as stand:
        eventually(lambda: stand.page._view.piece.shown.engraver._process).kill()
        tab = visit(stand.url)
        stand.play(0, 7)
        eventually(lambda: lit(tab, ".roll") == [(6, 60), (7, 72)])
        expect(tab.locator("#notice")).to_contain_text("verovio crashed")


def test_the_engine_goes_on_while_the_server_stands_still(monkeypatch):
    frozen, thaw = threading.Event(), threading.Event()
    monkeypatch.setattr(Engraver, "ask", lambda *_: asyncio.sleep(0, frozen.set() or b"%d" % thaw.wait(60)))
    with Stand(MELODY) as stand, ThreadPoolExecutor() as page:
        answer = page.submit(fetch, stand.url, "lines/2000")
        assert frozen.wait(60)
        stand.play(0, 12)
        assert stand.engine.outlook.chord_quarter == 12 and not answer.done()
        thaw.set()
        assert answer.result()[0] == 200


def test_markup_in_a_score_stays_text(visit, tmp_path):
    text = MARKUP.replace("<", "&lt;")
    signs = f"<direction><direction-type><words>{text}</words></direction-type></direction>"
    signs += f"<direction><direction-type><rehearsal>{text}</rehearsal></direction-type></direction>"
    bars = [bar_of([60, 62, 64, 65], f"<lyric><text>{text}</text></lyric>"), signs + bar_of([67, 69, 71, 72])]
    with Stand(load_score(save_musicxml(tmp_path / "odd.xml", bars, MARKUP, MARKUP))) as stand:
        tab = visit(stand.url, bypass_csp=True)  # the page must be safe without that second guard
        expect(tab.locator("h1")).to_have_text(MARKUP)
        expect(tab.locator("#cue")).to_contain_text("<img src=x")
        expect(tab.locator(".engraved .dir")).to_have_text(MARKUP)
        assert tab.locator(".engraved .note", has_text=MARKUP).count() == 4
        assert tab.locator("body :is(img, script)").count() == 0
        assert tab.evaluate("window.ran") is None


def test_the_demo_plays_in_the_browser_in_time_with_the_cursor(visit, tmp_path):
    truth = [tuple(map(float, row.split(","))) for row in (RECORDINGS / "minuet.csv").read_text().split()[1:]]
    with Running(tmp_path, "demo", "--web", "--jsonl") as demo:
        demo.says("press Play", seconds=300)
        tab = visit(re.search(r"http://127\.0\.0\.1:\d+/", demo.messages)[0])
        expect(note_at(tab, 4)).to_be_visible()
        assert not demo.events("position")
        tab.evaluate(
            """() => new MutationObserver(() => {
                const starts = [...document.querySelectorAll(".note.lit")].map((note) => note.dataset.start);
                const seconds = document.getElementById("take").currentTime;
                (window.heard ??= []).push([seconds, Math.max(-1, ...starts)]);
            }).observe(document.querySelector(".sheet"), { subtree: true, attributeFilter: ["class"] })"""
        )
        tab.click("#play")
        heard = eventually(lambda: (seen := tab.evaluate("window.heard ?? []")) and seen[-1][1] >= 6 and seen)
        tab.close()
        assert demo.end() == 0
    onsets = {quarter: seconds for seconds, quarter in truth}
    lags = [min(s for s, lit in heard if lit == q) - onsets[q] for q in {lit for _, lit in heard if lit > 0}]
    assert min(map(abs, lags)) < 0.15  # a busy machine can make some notes late, but not all


SAFARI = """
window.locks = [];
navigator.wakeLock.request = async () => {
  const isGesture = ["pointerup", "keydown"].includes(window.event?.type);
  if (!isGesture && !locks.length) throw new DOMException("No gesture", "NotAllowedError");
  return locks[locks.push({ released: false }) - 1];
};
"""


def test_keeps_the_screen_awake_where_that_is_granted_only_on_a_gesture(visit):
    with Stand(MINUET) as stand:
        tab = visit(stand.url)
        tab.add_init_script(SAFARI)
        for gesture in (lambda: tab.click("#theme"), lambda: tab.keyboard.press("PageDown")):
            tab.reload()
            expect(tab.locator("#state")).to_have_text("Waiting")
            assert tab.evaluate("locks.length") == 0
            gesture()
            gesture()
            assert tab.evaluate("locks.length") == 1
        tab.evaluate("locks[0].released = true; document.dispatchEvent(new Event('visibilitychange'))")
        assert tab.evaluate("locks.length") == 2
