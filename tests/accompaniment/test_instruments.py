import signal
from contextlib import closing
from ctypes.util import find_library
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from needs import lacking
from performing import DUET
from pytest import approx

from follower.accompaniment.sound.instrument import instrument
from follower.errors import FollowerError
from follower.events import Play, Release
from follower.score.model import Part

RATE = 44100
FONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")


@pytest.fixture(params=["built in", "soundfont"])
def font(request):
    if request.param == "soundfont" and not (FONT.exists() and find_library("fluidsynth")):
        lacking("FluidSynth and its FluidR3 soundfont")
    return FONT if request.param == "soundfont" else None


def hertz(sound):
    return np.abs(np.fft.rfft(sound * np.hanning(len(sound)), 4 * RATE)).argmax() / 4


@pytest.mark.parametrize("tuning", [440, 415])
def test_a_note_is_in_tune_and_ends_when_released(font, tuning):
    with closing(instrument(DUET, RATE, font, tuning)) as player:
        assert np.abs(player.render(1000)).max() < 1e-4
        player.send(Play(0, 0, 69, 80, 2))
        sound = player.render(RATE // 2)
        player.send(Release(0, 69, 2))
        after = player.render(2 * RATE)[RATE:]
    assert sound.dtype == np.float32 and 0.02 < np.abs(sound).max() < 0.3
    assert hertz(sound) == approx(tuning, abs=2)
    assert np.abs(after).max() < 0.005 * np.abs(sound).max()


def test_every_key_at_once_does_not_clip(font):
    with closing(instrument(DUET, RATE, font)) as player:
        for pitch in range(128):
            player.send(Play(0, 0, pitch, 127, 2))
        assert 0.5 < np.abs(player.render(RATE // 4)).max() <= 1


def _phrase(block):
    player, blocks = instrument(DUET, RATE), []
    for event in (Play(0, 0, 48, 100, 2), Play(0, 0, 48, 100, 2), Play(0, 0, 64, 60, 2), Release(0, 48, 2)):
        player.send(event)
        blocks += [player.render(block) for _ in range(12288 // block)]
    return np.concatenate(blocks)


def test_the_built_in_instrument_does_not_click_whatever_the_block_size():
    sound = _phrase(256)
    assert sound == approx(_phrase(12288), abs=1e-4)
    frames = np.lib.stride_tricks.sliding_window_view(sound, 512)[::128] * np.hanning(512)
    spectra = np.abs(np.fft.rfft(frames))
    assert spectra[:, 512 * 9000 // RATE :].max() < 1e-4 * spectra.max()


@pytest.mark.parametrize("font", ["soundfont"], indirect=True)
def test_a_soundfont_plays_each_part_with_its_program(font):
    def fading(program):
        with closing(instrument(replace(DUET, parts=(Part(""), Part("", program))), RATE, font)) as player:
            player.send(Play(0, 0, 72, 80, 2))
            first, _, last = (player.render(RATE).std() for _ in range(3))
        return last / first

    assert fading(0) < 0.3 < 0.7 < fading(19)  # a piano and an organ


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"MThd", "not a soundfont"),
        (b"RIFF\xff\xff\0\0sfbk", "cut short"),
        (b"RIFF\4\0\0\0sfbk", "damaged|installed"),
    ],
)
def test_a_bad_soundfont_is_refused(tmp_path, data, words, capfd):
    (tmp_path / "bad.sf2").write_bytes(data)
    with pytest.raises(FollowerError, match=words):
        instrument(DUET, RATE, tmp_path / "bad.sf2")
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("font", ["soundfont"], indirect=True)
def test_a_soundfont_that_fluidsynth_dies_on_is_refused(tmp_path, monkeypatch, font):
    (tmp_path / "font.sf2").symlink_to(font)
    dying = "import ctypes; ctypes.addressof = lambda _: 8"  # FluidSynth is to write its sound to nowhere
    (tmp_path / "sitecustomize.py").write_text(dying)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(FollowerError, match=r"font\.sf2 is damaged") as refusal:
        instrument(DUET, RATE, tmp_path / "font.sf2")
    assert refusal.value.__cause__.returncode == -signal.SIGSEGV


def test_a_soundfont_needs_a_file_a_usual_rate_and_fluidsynth(tmp_path, monkeypatch):
    with pytest.raises(FollowerError, match=r"font\.sf2 cannot be read: no such file"):
        instrument(DUET, RATE, tmp_path / "font.sf2")
    (tmp_path / "font.sf2").write_bytes(b"RIFF\4\0\0\0sfbk")
    with pytest.raises(FollowerError, match="cannot play at 192000 Hz"):
        instrument(DUET, 192_000, tmp_path / "font.sf2")
    monkeypatch.setattr("ctypes.util.find_library", lambda _: None)
    monkeypatch.setattr("follower.accompaniment.sound.fluidsynth._HOMEBREW", None)
    with pytest.raises(FollowerError, match="needs FluidSynth, which is not installed"):
        instrument(DUET, RATE, tmp_path / "font.sf2")
