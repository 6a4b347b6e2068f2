"""The app in real browsers, with a recorded take as the microphone."""

import os
import re

import numpy as np
import pytest
import soundfile
from app_client import app
from bidi import Firefox
from browsing import CHROMIUM_FLAGS, RECORDINGS, note_at, tap
from needs import need
from playwright.sync_api import expect
from rig import Running, SoundCard, eventually

UNNAMED = """[...document.querySelectorAll("button, input, select, img, [role=meter]")]
    .filter((it) => it.checkVisibility())
    .filter((it) => !(it.ariaLabel || it.innerText || it.labels?.length || it.hasAttribute("alt")))
    .map((it) => it.outerHTML)"""
LISTEN_IN = """() => {
    const [connect, samples] = [AudioWorkletNode.prototype.connect, new Float32Array(32768)];
    let analyser;
    AudioWorkletNode.prototype.connect = function (to) {
        connect.call(this, (analyser = new AnalyserNode(to.context, { fftSize: samples.length })));
        return connect.call(this, to);
    };
    window.loudest = () => (analyser?.getFloatTimeDomainData(samples), Math.max(...samples));
}"""


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    """The first bars of the bundled minuet, after time enough to get ready."""
    samples, rate = soundfile.read(RECORDINGS / "minuet.ogg", always_2d=True)
    path = tmp_path_factory.mktemp("take") / "take.wav"
    soundfile.write(path, np.r_[np.zeros(3 * rate), samples[: 8 * rate, 0]], rate, "PCM_16")
    return path


def test_from_an_empty_folder_to_a_report_and_a_loop_on_a_phone(browser, take, tmp_path):
    fakes = ["--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={take}"]
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
    chromium = browser.browser_type.launch(executable_path=need("chromium"), args=[*CHROMIUM_FLAGS, *fakes])
    with app(tmp_path) as url, chromium:
        context, faults = chromium.new_context(**phone), []
        tab = context.new_page()
        tab.set_default_timeout(120_000)
        tab.on("pageerror", faults.append)
        tab.goto(url)
        expect(tab.locator("#nothing")).to_contain_text("Nothing here yet")
        tab.set_input_files("#files", [RECORDINGS / "minuet.musicxml", RECORDINGS / "ode.musicxml"])
        expect(tab.locator(".card")).to_have_count(2)
        tab.get_by_label("Search the library").fill("MINU")
        expect(tab.locator(".card")).to_have_count(1)
        assert tab.evaluate(UNNAMED) == []
        tab.tap(".card .open")

        expect(tab.locator("#hint")).to_contain_text("may not use the microphone", timeout=300_000)
        context.grant_permissions(["microphone"])
        tab.get_by_role("button", name="Try again").tap()
        expect(tab.locator("#bar")).to_have_text(re.compile("[456]"), timeout=300_000)
        expect(tab.locator("#hint")).to_be_hidden()
        assert tab.evaluate(UNNAMED) == [] and tab.evaluate("document.documentElement.scrollWidth") == 360
        tab.tap("#finish")

        expect(tab.locator(".headline")).to_contain_text("bars clean", timeout=300_000)
        with tab.expect_download() as saving:
            tab.get_by_role("link", name="Save for a teacher").tap()
        assert "data:audio/" in saving.value.path().read_text()
        context.clear_permissions()  # or the take would play on, and turn the page under our taps
        tab.get_by_role("link", name="Play again").tap()
        expect(note_at(tab, 0)).to_be_attached()
        tab.keyboard.press("Home")
        expect(note_at(tab, 0)).to_be_in_viewport()
        tab.keyboard.press("l")
        for quarter in (3, 6):
            tap(tab, note_at(tab, quarter))
        expect(tab.get_by_label("Last bar")).to_have_value("3")
        expect(tab.locator(".band.selected").first).to_be_visible()

        tab.tap("#open-takes")
        tab.get_by_role("button", name="Remove the take").last.tap()
        eventually(lambda: list(tmp_path.glob("Removed/*/*/*.report.json")))
        tab.locator("#takes").get_by_role("button", name="Undo").tap()
        eventually(lambda: list(tmp_path.glob("*.takes/*.report.json")))
        tab.keyboard.press("Escape")
        tab.tap("#leave")
        tab.get_by_label("Search the library").fill("")
        laptop = context.new_page()
        laptop.goto(url)
        expect(laptop.locator(".card")).to_have_count(2)
        tab.locator(".card .open", has_text="Ode").tap()
        expect(laptop.locator("#hint")).to_contain_text("on another device")
        laptop.close()
        tab.get_by_role("button", name="Violin").tap()
        expect(tab.locator("#my-part")).to_have_text("Violin")
        expect(tab.locator('.sheet .note[data-start="8.0000"]')).to_have_count(1)  # and no piano under it
        assert not faults


def test_firefox_is_the_microphone_too(take, tmp_path):
    (library := tmp_path / "library").mkdir()
    (library / "minuet.musicxml").write_bytes((RECORDINGS / "minuet.musicxml").read_bytes())
    with SoundCard() as card, app(library) as url, Firefox(tmp_path, card.env) as firefox:
        firefox.visit(url)
        firefox.click(".card .open")
        firefox.wait_for('document.querySelector(".sheet .note") && /This device/.test(input.textContent)')
        firefox.wait_for('document.querySelector("#input option:nth-child(2)")')  # named once it may listen
        card.play(take)
        firefox.wait_for("Number(bar.textContent) >= 5")
        firefox.click("#finish")
        firefox.wait_for('/bars clean/.test(document.querySelector(".headline")?.textContent)')


def test_without_a_sound_card_the_page_plays_the_accompaniment(visit, tmp_path):
    words = ("demo", "--solo", "right", "--accompany")  # a replay that waits for the page
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    without_sound_card = os.environ | {"PYTHONPATH": str(tmp_path)}
    with Running(tmp_path, *words, "--web-host", "127.0.0.1:0", env=without_sound_card) as replay:
        replay.says("The page is at", seconds=300)
        assert "the page plays the sound" in replay.messages
        tab = visit(re.search(r"http://\S+", replay.messages)[0])
        tab.evaluate(LISTEN_IN)
        tab.get_by_role("button", name="Play the take").click()
        eventually(lambda: tab.evaluate("loudest()") > 0.02)
