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

from follower.accompaniment.messages import CLICK_PART, Swell, Tune
from follower.accompaniment.programs import KIT, programs_of
from follower.accompaniment.sound.instrument import instrument
from follower.accompaniment.sound.zones import FILE
from follower.errors import FollowerError
from follower.events import Play, Release
from follower.ports.accompaniment import MidiNotes
from follower.score.model import Part

RATE = 44100
FLUTED = replace(DUET, parts=(Part(""), Part("Flute")))
FONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")


@pytest.fixture(params=["built in", "soundfont"])
def font(request):
    if request.param == "soundfont" and not (FONT.exists() and find_library("fluidsynth")):
        lacking("FluidSynth and its FluidR3 soundfont")
    return FONT if request.param == "soundfont" else None


def hertz(sound):
    """Of the strongest partial below the A two octaves above middle C."""
    return np.abs(np.fft.rfft(sound[:, 0] * np.hanning(len(sound)), 4 * RATE))[: 4 * 800].argmax() / 4


@pytest.mark.parametrize("tuning", [440, 415])
def test_a_note_is_in_tune_and_ends_when_released(font, tuning):
    with closing(instrument(FLUTED, RATE, font, tuning)) as player:
        assert np.abs(player.render(1000)).max() < 1e-4
        player.send(Play(0, 0, 69, 80, 2))
        sound = player.render(RATE // 2)
        player.send(Release(0, 69, 2))
        after = player.render(2 * RATE)[RATE:]
    assert sound.dtype == np.float32 and 0.02 < np.abs(sound).max() < 0.5
    assert hertz(sound) == approx(tuning, abs=2)
    assert np.abs(after).max() < 0.005 * np.abs(sound).max()


def test_every_key_at_once_does_not_clip(font):
    with closing(instrument(DUET, RATE, font)) as player:
        for pitch in range(128):
            player.send(Play(0, 0, pitch, 127, 2))
        assert 0.5 < np.abs(player.render(RATE // 4)).max() <= 1


def _phrase(block):
    player, blocks = instrument(FLUTED, RATE), []
    for event in (Play(0, 0, 60, 100, 2), Play(0, 0, 60, 100, 2), Play(0, 0, 64, 60, 2), Release(0, 60, 2)):
        player.send(event)
        blocks += [player.render(block) for _ in range(12288 // block)]
    return np.concatenate(blocks)[:, 0]


def test_the_built_in_instrument_does_not_click_whatever_the_block_size():
    sound = _phrase(256)
    assert sound == approx(_phrase(12288), abs=1e-4)
    frames = np.lib.stride_tricks.sliding_window_view(sound, 512)[::128] * np.hanning(512)
    spectra = np.abs(np.fft.rfft(frames))
    assert spectra[:, 512 * 19000 // RATE :].max() < 1e-3 * spectra.max()


@pytest.mark.parametrize("sustaining", [Part("", 19), Part("Violoncello II")])
def test_each_part_has_the_instrument_of_its_program_or_its_name(font, sustaining):
    def fading(part):
        with closing(instrument(replace(DUET, parts=(Part(""), part)), RATE, font)) as player:
            player.send(Play(0, 0, 60, 80, 2))
            first, _, last = (player.render(RATE).std() for _ in range(3))
        return last / first

    assert fading(Part("Piano")) < 0.3 < 0.7 < fading(sustaining)


def test_names_choose_instruments():
    names = ["Bassoon 2", "Bass Clarinet", "Double Bass", "Viola", "Alto Sax", "Soprano", "Alto", "Bass"]
    programs = programs_of(replace(DUET, parts=tuple(map(Part, names))))
    assert list(programs.values()) == [KIT, 70, 71, 43, 41, 65, 52, 52, 52]


def test_every_program_has_every_key_and_the_kit_its_drums():
    zones = np.load(FILE)["zones"]
    for program in range(KIT):
        own = zones[zones["program"] == program]
        assert own["velocities"].min() <= 1 and own["velocities"].max() == 127
    kit = zones[zones["program"] == KIT]["keys"]
    assert all(((kit[:, 0] <= key) & (key <= kit[:, 1])).any() for key in range(35, 82))
    assert FILE.stat().st_size < 15e6


def test_a_held_note_swells_and_is_retuned_and_the_click_sounds(font):
    with closing(instrument(FLUTED, RATE, font)) as player:
        player.send(Play(0, 0, 69, 80, 2))
        before = player.render(RATE)[RATE // 2 :]
        player.send(Swell(0, 69, 2, 0.25))
        player.send(Tune(0, -1))
        after = player.render(2 * RATE)[RATE:]
        player.send(Play(0, 0, 76, 127, CLICK_PART))
        clicked = player.render(RATE // 10)
    assert after.std() / before.std() == approx(0.25, abs=0.08) and hertz(after) == approx(415, abs=3)
    assert np.abs(clicked).max() > 3 * np.abs(after).max()


def test_midi_has_drums_on_their_channel_and_leaves_the_instrument_as_it_was():
    midi = MidiNotes(replace(FLUTED, drum_parts=(Part("Drums"),)))
    sent = [
        Play(0, 0, 38, 90, 3),
        Tune(0, 0.5),
        Play(0, 0, 60, 80, 2),
        Swell(0, 60, 2, 0.25),
        Release(0, 38, 3),
    ]
    assert [m for message in sent for m in midi.messages(message)] + midi.reset() == [
        *((0x99, 38, 90), (0xC1, 73), (0xE1, 0, 80), (0x91, 60, 80), (0xB1, 11, 64), (0x89, 38, 0)),
        *((0xE1, 0, 64), (0xB1, 11, 127)),
    ]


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
