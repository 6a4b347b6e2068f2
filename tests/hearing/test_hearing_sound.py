import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from performing import DUET, perform, score_of

from follower.engine import Engine
from follower.hearing.spectrum import HOP, LOWEST_PITCH, RATE, Spectrum
from follower.hearing.stream import Stream
from follower.hearing.tuning import Tuner
from training.clips import views

CHORD = score_of("D3+A3+F#4:2")


def resampled(samples, rate):
    return np.concatenate([history[-HOP:].copy() for history in Stream(rate).frames(samples)])


def spectra(take):
    spectrum = Spectrum()
    for history in Stream(take.sample_rate).frames(take.samples):
        spectrum.hear(history)
        yield spectrum


def heard(samples):
    engine = Engine(CHORD)
    return np.array([engine.judge.classes.copy() for _ in engine.frames(samples)])


def test_training_sees_the_spectra_that_the_runtime_sees():
    take = perform(score_of("C4+E4 G4 C3+A4"), lead=0, tail=0, tone="sustained")
    live = np.array([spectrum.views.copy() for spectrum in spectra(take)])
    # In the first half second the runtime alone asks whether the sound is only a bang.
    assert np.abs(live - views(resampled(take.samples, take.sample_rate)))[60:].max() < 0.05


@pytest.mark.parametrize("tone", ["piano", "sustained"])
def test_the_notes_of_a_chord_are_heard_and_no_others(tone):
    sounding = [1 - classes[:, 0] for classes in heard(perform(CHORD, tone=tone, tail=0).samples)]
    assert (LOWEST_PITCH + np.flatnonzero(np.mean(sounding[60:100], axis=0) > 0.7)).tolist() == [50, 57, 66]
    assert np.mean(sounding[15:45], axis=0).max() < 0.2


@pytest.mark.parametrize("rate", [8000, 11025, 22050, 44100, 48000, 192000])
def test_any_rate_gives_the_same_sound_a_millisecond_or_two_later(rate):
    sound = resampled(np.sin(2 * np.pi * 1000 * np.arange(rate) / rate), rate)
    delay = np.ceil(16 * max(rate / RATE, 1)) / rate
    assert len(sound) == RATE
    assert np.abs(sound - np.sin(2 * np.pi * 1000 * (np.arange(RATE) / RATE - delay)))[2000:].max() < 0.13


def test_what_is_too_high_does_not_fold_down():
    assert (
        np.abs(resampled(np.sin(2 * np.pi * 11_000 * np.arange(48_000) / 48_000), 48_000)[2000:]).max()
        < 0.003
    )


@given(st.floats(-0.9, 0.9))
def test_a_constant_offset_is_silence(offset):
    assert np.abs(resampled(np.full(4800, offset), 48_000)).max() < 1e-4


@pytest.mark.parametrize("cents", [-35, 0, 20, 42])
def test_the_tuning_is_found_within_five_cents(cents):
    tuner = Tuner(440)
    for spectrum in spectra(perform(DUET, cents=cents, tone="sustained", lead=0, tail=0).excerpt(0, 6)):
        tuner.hear(spectrum.magnitudes, 1.0)
    assert 100 * tuner.semitones == pytest.approx(cents, abs=5)
