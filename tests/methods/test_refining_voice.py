from dataclasses import replace

import numpy as np
import pytest
import soundfile
from aligning import aligned, play
from performing import DUET, score_of
from pytest import approx

import follower

RATE = 16000
SONG = score_of("C4 E4 G4 r | A4 F4 D4 C4", bpm=75)
STARTS = [0.6 + 0.8 * note.quarter for note in SONG.notes]
CENTS = [0, 20, -25, 0, 30, -15, 0]
HISSED = {0: 0.12, 2: 0.1, 5: 0.14}  # seconds of "s" before these notes


@pytest.fixture(scope="module")
def sung(tmp_path_factory):
    random, sound = np.random.default_rng(0), np.zeros(8 * RATE)
    for index, (note, start) in enumerate(zip(SONG.notes, STARTS, strict=True)):
        times = np.arange(round((0.8 - HISSED.get(index + 1, 0)) * RATE)) / RATE
        pitch = note.pitch + CENTS[index] / 100 + 0.25 * np.sin(2 * np.pi * 5.5 * times)
        phase = 2 * np.pi * np.cumsum(440 * 2 ** ((pitch - 69) / 12)) / RATE
        vowel = sum(np.sin(harmonic * phase) / harmonic**1.3 for harmonic in range(1, 9))
        at = round(start * RATE)
        sound[at : at + len(times)] += 0.1 * vowel * np.minimum(np.minimum(times, times[::-1]) / 0.015, 1)
        hiss = round(HISSED.get(index, 0) * RATE)
        sound[at - hiss : at] += 0.008 * np.diff(random.standard_normal(hiss + 1))
    path = tmp_path_factory.mktemp("voice") / "song.wav"
    soundfile.write(path, sound + 1e-4 * random.standard_normal(len(sound)), RATE)
    return path


def with_words(words):
    return replace(
        SONG, notes=tuple(replace(n, lyric=word) for n, word in zip(SONG.notes, words.split(), strict=True))
    )


def test_the_words_say_whose_consonant_a_transient_is(sung):
    notes = follower.align(with_words("sa a so, a e si o"), sung, refine="voice").notes
    assert [note.steady for note in notes] == approx(STARTS, abs=0.025)
    assert [note.steady - note.transient for note in notes] == approx(
        [HISSED.get(i, 0) for i in range(7)], abs=0.03
    )
    assert notes[2].end == approx(STARTS[2] + 0.8, abs=0.03)

    notes = follower.align(with_words("sa as o, a es i o"), sung, refine="voice").notes
    assert notes[2].steady - notes[2].transient == 0
    assert notes[1].end - notes[1].steady_end == approx(HISSED[2], abs=0.03)


def test_each_note_gets_the_pitch_of_its_steady_part(sung, tmp_path):
    alignment = follower.align(SONG, sung, refine="voice")
    assert [100 * (note.mean_pitch - note.pitch) for note in alignment.notes] == approx(CENTS, abs=5)
    assert [note.time for note in alignment.notes] == approx(STARTS, abs=0.025)
    assert all(
        note.transient <= note.time <= note.steady < note.steady_end <= note.end for note in alignment.notes
    )
    alignment.save(tmp_path / "song.csv")
    assert "transient,steady,steady_end,mean_pitch" in (tmp_path / "song.csv").read_text()


def test_chords_are_no_voice():
    with pytest.raises(follower.ScoreError, match="single line"):
        aligned(DUET, play(DUET).excerpt(0, 1), refine="voice")
