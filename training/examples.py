"""Random chords on sampled instruments in random rooms, as the papers' observation models hear them."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from follower.hearing.spectrum import HOP, RATE, Floats, Spectrum
from training import rooms, sampled
from training.clips import Banks, histories
from training.music import SECONDS, Key
from training.signals import unit, white

FRAMES_PER_CHORD = 60
CHORDS = SECONDS * RATE // HOP // FRAMES_PER_CHORD  # in a clip
_ALL = slice(None)


def sound(rng: Generator, banks: Banks, voices: list[tuple[int, list[Key]]]) -> Floats:
    """Each voice is a General MIDI program and its notes."""
    audio = np.zeros(SECONDS * RATE, np.float32)
    for program, notes in voices:
        bank = banks[program][rng.integers(len(banks[program]))]
        audio += sampled.play(rng, notes, bank, program not in sampled.HELD, rng.normal(0, 0.05))
    audio = unit(rooms.reverberated(rng, audio) if rng.random() < 0.5 else audio)
    return audio + white(rng, len(audio)) * np.float32(10 ** (-rng.uniform(30, 60) / 20))


def instrument(rng: Generator) -> int:
    return 0 if rng.random() < 0.35 else int(rng.choice(list(sampled.HELD)))


def random_chords(rng: Generator, banks: Banks, size: int) -> tuple[Floats, np.ndarray]:
    """A clip and its pitches (CHORDS, size). A chord with the pitch 0 is a rest."""
    programs = [instrument(rng) for _ in range(size)]
    pitches = np.transpose([rng.integers(*sampled.RANGES[p], CHORDS, endpoint=True) for p in programs])
    pitches[rng.integers(1, CHORDS)] = 0
    seconds = FRAMES_PER_CHORD * HOP / RATE
    voices = [
        (
            program,
            [Key(i * seconds, (i + 1) * seconds, int(p), rng.normal(0, 3)) for i, p in enumerate(line) if p],
        )
        for program, line in zip(programs, pitches.T, strict=True)
    ]
    return sound(rng, banks, voices), pitches


def heard(audio: Floats, frames: slice | np.ndarray = _ALL) -> Iterator[tuple[Floats, Spectrum]]:
    """Each frame's history, and one spectrum that changes."""
    spectrum = Spectrum()
    for history in histories(audio)[frames]:
        spectrum.hear(history)
        yield history, spectrum
