import random
from contextlib import closing
from dataclasses import replace
from unittest.mock import Mock

import pytest
from browsing import REPEAT, Stand, bar_of, save_musicxml, save_pdf
from performing import MELODY, perform
from playwright.sync_api import expect
from rig import Running, SoundCard, eventually

from follower.cli import first_run
from follower.score.load import load_score
from follower.web.address import listen_at
from follower.web.pages.document import Document
from follower.web.pages.turns import Turn, TurnsFile


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Eighteen bars of quarters, of which the first ten are repeated."""
    pitches = random.Random(1)
    bars = [bar_of(pitches.sample(range(62, 82), 4)) + REPEAT * (bar == 9) for bar in range(18)]
    return load_score(save_musicxml(tmp_path_factory.mktemp("study") / "study.musicxml", bars))


@pytest.fixture(scope="module")
def document(study):
    return Document(save_pdf(study.path.with_suffix(".pdf"), 3))


def shows(tab, page, where=".current"):
    """Page n of the PDF is grey at n times 60."""
    expect(tab.locator(f".pane{where}:visible")).to_have_attribute("data-page", str(page))
    script = "canvas => canvas.getContext('2d').getImageData(9, 9, 1, 1).data[0]"
    assert tab.locator(f".pane{where}:visible canvas").evaluate(script) == pytest.approx(60 * page, abs=5)


def play(stand, tab, start, end):
    stand.play(start, end)
    expect(tab.locator("#place .figure")).to_have_text(f"{end // 4 + 1}{end % 4 + 1}")


def test_turns_are_taught_with_a_pedal_and_taps_across_a_repeat_and_corrected(visit, study, document):
    file = TurnsFile(document)
    file.save(study, ())

    def taught(count):
        return eventually(lambda: len(turns := file.load(study)) == count and turns)

    with Stand(study, document=document) as stand:
        tab = visit(stand.url, 600, 900)
        expect(tab.locator("#guide")).to_be_visible()
        play(stand, tab, 0, 23)
        tab.keyboard.press("PageDown")
        shows(tab, 2)
        assert taught(1) == (Turn(pytest.approx(23, abs=0.5), 1, 0),)

        play(stand, tab, 24, 39)
        tab.keyboard.press("ArrowLeft")  # just before the sign, as a player does
        taught(2)
        stand.wait(0.4)
        play(stand, tab, 0, 2)
        taught(1)  # it has moved to where the repeat lands, and the first page is open there anyway

        play(stand, tab, 3, 25)
        shows(tab, 1)
        tab.keyboard.press("ArrowDown")
        eventually(lambda: taught(1)[0].quarter >= 25)

        play(stand, tab, 26, 36)
        box = tab.locator(".current .paper").bounding_box()
        tab.mouse.click(box["x"] + 100, box["y"] + box["height"] / 2)
        assert taught(2)[1] == (pytest.approx(36, abs=0.5), 1, pytest.approx(0.5, abs=0.01))
        expect(tab.locator(".current .turn")).to_have_text(["bar 7:2", "bar 10:1"])

        tab.get_by_role("button", name="2 turns").click()
        tab.get_by_role("button", name="Earlier").first.click()
        expect(tab.locator("#turns th")).to_have_text(["bar 7:1", "bar 10:1"])
        tab.get_by_role("button", name="Remove", exact=True).last.click()
        assert taught(1) == (Turn(pytest.approx(24, abs=0.5), 1, 0),)


def test_it_turns_half_a_page_ahead_and_back_for_a_repeat(visit, study, document):
    TurnsFile(document).save(study, (Turn(24, 1, 0), Turn(48, 2, 0)))
    with Stand(study, document=document) as stand:
        tab = visit(stand.url, 600, 900)
        cover = tab.locator(".cover")
        play(stand, tab, 0, 12)
        shows(tab, 1)
        expect(cover).to_be_hidden()
        play(stand, tab, 13, 18)
        shows(tab, 2, ".cover")
        above, pointer = cover.bounding_box(), tab.locator(".current .pointer").bounding_box()
        assert above["y"] + above["height"] < pointer["y"]

        play(stand, tab, 19, 38)
        shows(tab, 2)
        expect(cover.locator("p")).to_have_text("Back to page 1")
        stand.play(39, 39)
        stand.wait(0.4)
        play(stand, tab, 0, 3)
        shows(tab, 1)
        play(stand, tab, 4, 45)
        expect(cover.locator("p")).to_have_text("On to page 3")

        tab.keyboard.press("ArrowRight")  # the pedal wins, until the follower turns too
        stand.wait(0.4)
        play(stand, tab, 46, 46)
        shows(tab, 3)
        tab.set_viewport_size({"width": 1200, "height": 700})
        stand.remote.goto(16)
        stand.wait(0.2)
        shows(tab, 1, ".left.current")
        shows(tab, 2, ".right")
        tab.locator(".right .paper").click()
        stand.until(lambda: 34 < stand.engine.outlook.quarter < 39)
        shows(tab, 2, ".right.current")
        tab.keyboard.press("t")
        expect(tab.locator("#guide")).to_be_visible()
    expect(tab.locator("#guide")).to_be_hidden()  # nothing more could be saved
    tab.keyboard.press("PageDown")
    shows(tab, 3)


def test_ctrl_c_in_the_run_through_keeps_its_turns_with_the_take(tmp_path, monkeypatch, capsys, study):
    def interrupted(phase, page, open_source, take):
        page.obey(["record", 0])
        if take:
            take.write_text("sound")
            page.obey(["teach", 7.5, 1, 0])
            raise KeyboardInterrupt

    monkeypatch.setattr(first_run, "_hear_while", interrupted)
    document = Document(save_pdf(tmp_path / "tune.pdf", 2))
    score = document.beside("transcription.mid")
    with closing(listen_at(None)) as address, pytest.raises(KeyboardInterrupt):
        first_run._record_score(document, score, lambda *_: Mock(sample_rate=1), address, None)
    assert "follower transcribe" in capsys.readouterr().err
    assert TurnsFile(document).load(replace(study, path=score)) == (Turn(7.5, 1, 0),)


def test_with_only_a_pdf_one_run_through_is_enough(visit, tmp_path):
    pdf = save_pdf(tmp_path / "tune.pdf", 2)
    halves = [perform(MELODY, 170).excerpt(at, at + 8).save(tmp_path / f"{at}.wav") for at in (0, 8)]
    words = ("listen", "--pages", pdf, "--device", "pulse", "--web-host", "127.0.0.1:0")
    with SoundCard() as card, Running(tmp_path, *words, env=card.env, ready="no score yet") as listen:
        tab = visit(listen.messages.split("The page is at ")[1].split()[0], 600, 900)
        tab.get_by_role("button", name="Record").click()
        tab.get_by_role("button", name="Finish").click()
        expect(tab.locator("#notice")).to_contain_text("Hardly any notes were heard")

        tab.get_by_role("button", name="Record").click()
        expect(tab.locator("#time")).not_to_have_text("0:00")
        card.play(halves[0])
        tab.keyboard.press("PageDown")
        card.play(halves[1])
        tab.get_by_role("button", name="Finish").click()

        expect(tab.locator("#state")).to_have_text("Waiting")
        expect(tab.locator("#place .caption")).to_have_text("Time")
        shows(tab, 1)
        for half in halves:
            card.play(half)
        shows(tab, 2)
        assert listen.end() == 0
    heard = {note.pitch for note in load_score(tmp_path / "tune.transcription.mid").notes}
    assert heard >= {note.pitch for note in MELODY.notes if note.quarter < 16}
    assert list(tmp_path.glob("tune.take*.flac"))
