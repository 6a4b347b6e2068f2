import json
import re
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from browsing import RECORDINGS, REPEAT, bar_of, fetch, lit, note_at, save_musicxml, tap
from hypothesis import given
from hypothesis import strategies as st
from performing import perform
from playwright.sync_api import expect
from rig import Running, eventually

from follower.alignment.exports import FORMATS
from follower.editing.edits import read_edits
from follower.ports.whole_takes import open_whole
from follower.score.load import load_score
from follower.web.viewer import uploads
from follower.web.viewer.site import viewing

BARS = [[64, 67, 72, 71], [69, 65, 62, 66], [70, 74, 73, 76], [77, 68, 63, 60]]
TO = "\N{EN DASH}"
MARKUP = "<img src=x onerror=window.ran=1>"


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """A score, and two takes of it: a quick one, and a slow one with a wrong note in bar 2."""
    folder = tmp_path_factory.mktemp("session")
    score = load_score(save_musicxml(folder / "study.musicxml", map(bar_of, BARS), MARKUP))
    quick = perform(score, 150, sample_rate=16000)
    slow = perform(score, 110, lead=1.0, sample_rate=16000).wrong(6, -4)
    return score, (quick, slow), (quick.save(folder / "quick.wav"), slow.save(folder / "slow.wav"))


@contextmanager
def viewer(score=None, *paths):
    with viewing(score, [open_whole(path) for path in paths], open_whole) as address:
        yield address.urls[0]


@pytest.fixture
def desk(session, visit):
    score, _, paths = session
    with viewer(score, *paths) as url:
        tab = visit(url, 1200, 800)
        expect(tab.locator(".take.ready")).to_have_count(2, timeout=300_000)
        expect(tab.locator("#play")).to_be_enabled()
        yield tab


def test_it_slows_down_and_draws_the_tempo_of_every_take(desk):
    def heights():
        """Of the pixels in each take's colour, from the top."""
        return desk.locator("canvas").evaluate(
            """(canvas) => [[20, 98, 214], [184, 71, 155]].map((colour) => {
                const { width, height } = canvas, top = Math.round(0.72 * height);
                const { data } = canvas.getContext("2d").getImageData(0, top, width, height - top - 42);
                const isNear = (at) => colour.every((value, index) => Math.abs(data[at + index] - value) < 9);
                const rows = [...data.keys()].filter((at) => at % 4 === 0 && data[at + 3] > 99 && isNear(at));
                return rows.length > 50 ? rows[rows.length >> 1] / 4 / width : null;
            })"""
        )

    quick, slow = eventually(lambda: all(found := heights()) and found)
    assert quick < slow
    desk.get_by_label("Speed").select_option("50%")
    desk.locator(".take .pick").last.click()
    expect(desk.locator("#sound")).to_have_js_property("readyState", 4)
    assert desk.locator("#sound").evaluate("s => [s.playbackRate, s.preservesPitch]") == [0.5, True]


def seconds(tab):
    return tab.locator("#sound").evaluate("sound => sound.currentTime")


def view_of(tab):
    canvas = tab.locator("canvas")
    return [
        float(eventually(lambda end=end: canvas.get_attribute(f"data-{end}"))) for end in ("start", "end")
    ]


def point_at(tab, moment, down):
    """Where a moment of the take is on the timeline, so many pixels below its top."""
    box, (start, end), gutter = tab.locator("canvas").bounding_box(), view_of(tab), 40
    return box["x"] + gutter + (box["width"] - gutter) * (moment - start) / (end - start), box["y"] + down


def drag(tab, start, end):
    tab.mouse.move(*start)
    tab.mouse.down()
    tab.mouse.move(*end, steps=3)
    tab.mouse.up()


def downloaded(tab, button):
    with tab.expect_download() as download:
        tab.click(button)
    return download.value.path()


def test_a_click_seeks_and_another_take_goes_on_at_the_same_place(desk, session):
    quick, slow = session[1]
    tap(desk, note_at(desk, 9).locator(".notehead"))
    eventually(lambda: lit(desk) == [(9, 74)])
    assert seconds(desk) == pytest.approx(quick.onset(9), abs=0.05)

    desk.mouse.click(*point_at(desk, quick.onset(5) + 0.2, 90))
    eventually(lambda: lit(desk) == [(5, 65)])
    expect(desk.locator("#place")).to_have_text("bar 2, beat 2")

    desk.keyboard.press("2")
    expect(desk.locator(".pick[aria-current=true]")).to_contain_text("slow.wav")
    eventually(lambda: seconds(desk) == pytest.approx((slow.onset(5) + slow.onset(6)) / 2, abs=0.06))
    assert lit(desk) == [(5, 65)]
    expect(desk.locator("#findings")).to_contain_text("Bar 2")

    eventually(lambda: view_of(desk)[1] == pytest.approx(slow.seconds, abs=0.05))
    desk.keyboard.press("+")
    eventually(lambda: np.ptp(view_of(desk)) < 0.7 * slow.seconds)


def test_a_passage_loops(desk, session):
    quick = session[1][0]
    drag(desk, point_at(desk, quick.onset(5), 90), point_at(desk, quick.onset(7), 90))
    expect(desk.locator("#first")).to_have_value("2")
    expect(desk.locator("#last")).to_have_value("2")
    desk.locator("#sound").evaluate("a => a.onseeking = () => (window.seeks ??= []).push(a.currentTime)")
    desk.keyboard.type("l ")
    seeks = eventually(lambda: len(found := desk.evaluate("window.seeks ?? []")) >= 2 and found)
    assert seeks[:2] == pytest.approx([quick.onset(4)] * 2, abs=0.1)


def test_the_first_take_is_shown_though_the_second_arrives_before_it(desk):
    held = []
    desk.route("**/takes/*/peaks", lambda route: held.append(route))
    desk.reload()
    eventually(lambda: desk.title() and len(held) == 2)
    first, second = sorted(held, key=lambda route: int(route.request.url.split("/")[-2]))
    for route in (second, first):
        route.continue_()
        desk.wait_for_timeout(500)
    expect(desk.locator(".take .pick").first).to_have_attribute("aria-current", "true", timeout=10_000)


def test_a_dragged_bar_line_is_an_anchor_and_is_in_the_export(desk, session):
    played = session[1][0].onset(8)
    drag(desk, point_at(desk, played + 0.03, 12), point_at(desk, played + 0.23, 12))
    expect(desk.locator(".chip.anchor")).to_contain_text("Bar 3")
    expect(desk.locator(".take.ready")).to_have_count(2)
    desk.select_option("#format", "json")
    bars = json.loads(downloaded(desk, "#export").read_text())["bars"]
    assert bars[2]["time"] == pytest.approx(played + 0.2, abs=0.05)
    assert desk.locator("#format option").count() == len(FORMATS)

    desk.click(".chip.anchor")
    expect(desk.locator(".chip.anchor")).to_have_count(0)
    expect(desk.locator(".take.ready")).to_have_count(2)
    bars = json.loads(downloaded(desk, "#export").read_text())["bars"]
    assert bars[2]["time"] == pytest.approx(played, abs=0.05)


def test_takes_are_chosen_by_passage_heard_at_the_join_and_saved(desk, session):
    score, (quick, slow), paths = session
    desk.click("#use")
    expect(desk.locator(".edit b")).to_have_text([f"1{TO}4"])
    desk.keyboard.press("2")
    desk.fill("#first", "3")
    desk.fill("#last", "4")
    desk.keyboard.press("Enter")
    desk.get_by_role("button", name=f"Use take 2 for bars 3{TO}4").click()
    expect(desk.locator(".edit b")).to_have_text([f"1{TO}2", f"3{TO}4"])
    expect(desk.locator("#warnings")).to_contain_text(re.compile("tempo|slower"))

    edits = read_edits(downloaded(desk, "#save-edits"), score)
    assert [edit.take for edit in edits] == [path.resolve() for path in paths]
    spliced, rate = soundfile.read(downloaded(desk, "#save-audio"))
    first, second = (soundfile.read(path)[0] for path in paths)
    assert len(spliced) / rate == pytest.approx(quick.onset(8) + slow.seconds - slow.onset(8), abs=0.05)
    assert np.array_equal(spliced[: 2 * rate], first[: 2 * rate])
    assert np.array_equal(spliced[-2 * rate :], second[-2 * rate :])

    desk.get_by_role("button", name="Hear the join").click()
    expect(desk.locator("#place")).to_contain_text("The edit")
    eventually(lambda: desk.locator("#sound").evaluate("sound => sound.paused"))
    expect(desk.locator(".pick[aria-current=true]")).to_contain_text("slow.wav")
    assert quick.onset(8) + 2.9 < seconds(desk) < len(spliced) / rate + 0.01


def test_a_switch_and_back_keeps_the_time_through_a_repeat(visit, tmp_path):
    bars = [bar_of(pitches) + REPEAT * (index == 1) for index, pitches in enumerate(BARS)]
    score = load_score(save_musicxml(tmp_path / "study.xml", bars))
    straight = perform(score, 150)
    twice, broken_off = straight.jumped(8, 0), straight.excerpt(0, 14)
    with viewer(score, twice.save(tmp_path / "twice.mid"), broken_off.save(tmp_path / "once.mid")) as url:
        tab = visit(url, 1200, 800)
        expect(tab.locator(".take.ready")).to_have_count(2, timeout=300_000)
        expect(tab.locator("#use")).to_have_text(f"Use take 1 for bars 1{TO}4")
        for _ in range(4):
            tab.keyboard.press("ArrowRight")
        eventually(lambda: seconds(tab) == pytest.approx(twice.onset(4, 1), abs=0.05))
        eventually(lambda: tab.keyboard.press("2") or "take 2" in tab.inner_text("#use"))
        expect(tab.locator("#use")).to_have_text(f"Use take 2 for bars 1{TO}3")
        eventually(lambda: seconds(tab) == pytest.approx(straight.onset(4), abs=0.05))
        tab.keyboard.press("1")
        eventually(lambda: seconds(tab) == pytest.approx(twice.onset(4, 1), abs=0.05))


def test_dropped_files_are_aligned_and_their_names_stay_text(session, visit, tmp_path):
    score, (quick, _), paths = session
    files = {
        f"{MARKUP}.wav": paths[0].read_bytes(),
        "keys.mid": quick.save(tmp_path / "keys.mid").read_bytes(),
        "study.musicxml": score.path.read_bytes(),
        "torn.wav": b"RIFF",
    }
    with viewer() as url:
        tab = visit(url, 390, 760, bypass_csp=True)
        expect(tab.locator("#empty")).to_be_visible()
        tab.evaluate(
            """files => {
                const dataTransfer = new DataTransfer();
                for (const [name, bytes] of files) {
                    dataTransfer.items.add(new File([Uint8Array.from(bytes, (c) => c.charCodeAt())], name));
                }
                dispatchEvent(new DragEvent("drop", { dataTransfer }));
            }""",
            [[name, data.decode("latin-1")] for name, data in files.items()],
        )
        expect(tab.locator("#notice")).to_contain_text(re.compile(r"^torn\.wav"))
        expect(tab.locator(".take.ready small")).to_contain_text([f"bars 1{TO}4"] * 2, timeout=300_000)
        expect(tab.locator("#title")).to_have_text(MARKUP)
        expect(tab.locator(".take b")).to_have_text(["keys.mid", "_img src=x onerror=window.ran=1_.wav"])
        assert tab.evaluate("[window.ran, document.documentElement.scrollWidth]") == [None, 390]
        tab.click("#play")
        eventually(lambda: seconds(tab) > quick.onset(1))

        tab.set_input_files("#score-file", RECORDINGS / "minuet.musicxml")
        expect(tab.locator("#title")).to_contain_text("Minuet")
        expect(note_at(tab, 1.5)).to_be_visible()


def test_an_upload_has_a_limit_whether_or_not_it_states_its_size(monkeypatch):
    monkeypatch.setattr(uploads, "MOST_BYTES", 1000)
    with viewer() as url:
        assert fetch(url, "files?name=a.wav", "POST", b"", **{"Content-Length": "1001"})[0] == 413
        assert fetch(url, "files?name=a.wav", "POST", iter([bytes(600)] * 2))[0] == 413
        assert fetch(url, "files?name=a.wav", "POST", bytes(1000))[0] == 422
        assert fetch(url, "files?name=a.wav", "POST", b"", Origin="http://other.example")[0] == 403
        for path in ("downloads/1", "downloads/..%2F1", "takes/1/sound", "takes/1", "splice/sound", "score"):
            assert fetch(url, path)[0] in (404, 422)


@given(
    st.text() | st.lists(st.sampled_from(["..", "/", "\\", "C:", "nul", ".", " ", "é" * 200])).map("".join)
)
def test_an_upload_stays_in_its_folder_whatever_its_name(tmp_path, name):
    path = tmp_path / uploads.file_name(name)
    path.write_bytes(b"")
    assert path.resolve().parent == tmp_path.resolve()


def test_the_command_serves_until_it_is_ended(tmp_path):
    with Running(tmp_path, "view", RECORDINGS / "ode.musicxml") as view:
        view.says("Ctrl-C", seconds=300)
        outline = json.loads(fetch(re.search(r"http://127\.0\.0\.1:\d+/", view.messages)[0], "score")[2])
        assert [name for name, _ in outline["marks"]] == ["A", "B", "C"]
        assert view.end() == 0
        assert "Traceback" not in view.messages
