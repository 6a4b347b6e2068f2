"""How loud and how detached the player is, compared with what is written."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from follower.engine import Engine
from follower.hearing.spectrum import LONG_SIZE, RATE
from follower.score.model import WrittenNote

_SHARE = 0.7  # of the player's decibels that are followed; the rest of them is balance, and chance
_MOST_DECIBELS = 9.0
_ATTACK = 0.2  # seconds from its onset in which a note's level is taken
_RECENT, _USUAL = 1.2, 120.0  # seconds over which the present level and the usual one are averaged
_SETTLING = 8.0  # seconds of music that set the usual level, since nobody knows the microphone's gain
_MOST_SECONDS = 0.6  # that one note counts for: its level also depends on its pitch
_PARTIALS = np.arange(1, 5)
_WIDTH, _LEAST_BINS = 0.03, 4  # of a partial's peak: half a semitone, or the window's own width

SHORT_NOTE = 0.8  # seconds; a longer one dies away, or is cut short for a breath, and is not articulation
_JOINED = 0.75  # share of the time to the next note from which on a note is not detached
_LEAST_LENGTH = 0.45
_LEARN = 0.3  # weight of each new note in that share


@dataclass
class _Chord:
    notes: Sequence[WrittenNote]
    pitches: list[int]
    onset: float
    power: float = 0.0
    is_weighed: bool = False
    last_heard: float | None = None


class Expression:
    def __init__(self, engine: Engine) -> None:
        self.gain = 1.0  # of the amplitude, around the written dynamics
        self.length = 1.0  # share of their written length for which to play short, unmarked notes
        self._engine = engine
        self._chord: _Chord | None = None
        self._velocities: dict[int, int] = {}
        self._recent = self._usual = 0.0  # decibels above the written dynamics
        self._seconds, self._weighed_at, self._joined = 0.0, -math.inf, 1.0

    def key(self, pitch: int, velocity: int) -> None:
        if velocity:
            self._velocities[pitch] = velocity

    def begin(self, notes: Sequence[WrittenNote], shift: int, onset: float) -> None:
        """The player has struck these notes, `shift` semitones higher."""
        if last := self._chord:
            self._weigh(last)
            if notes:
                self._measure_length(last, notes[0].quarter, onset)
        self._chord = _Chord(notes, [note.pitch + shift for note in notes], onset) if notes else None

    def hear(self, own: Collection[int]) -> None:
        """Take in a frame. `own` are the pitches that the microphone hears from the speakers."""
        chord, engine = self._chord, self._engine
        if chord is None or engine.time > chord.onset + SHORT_NOTE:
            return
        if any(engine.hears(pitch) > 0.5 for pitch in chord.pitches):
            chord.last_heard = engine.time
        if not chord.is_weighed:
            chord.power = max(chord.power, self._power(chord.pitches, own))
            if engine.time > chord.onset + _ATTACK or engine.sample_rate is None:
                self._weigh(chord)

    def _power(self, pitches: list[int], own: Collection[int]) -> float:
        """Of the loudest of these notes, in its partials that are none of ours; 0 if none can be told."""
        if self._engine.sample_rate is None:
            return max(self._velocities.pop(pitch, 0) for pitch in pitches) ** 4.0  # General MIDI's law
        spectrum = self._engine.ear.spectrum
        magnitudes, ours, powers = spectrum.magnitudes, _bins(own, spectrum.semitones).ravel(), [0.0]
        for partials in _bins(pitches, spectrum.semitones):
            widths = np.maximum(_WIDTH * partials, _LEAST_BINS)
            is_clear = (np.abs(partials[:, None] - ours) > 1.5 * widths[:, None]).all(axis=1)
            if is_clear[0]:
                edges = np.c_[np.maximum(partials - widths, 0), partials + widths + 1][is_clear].astype(int)
                powers.append(sum(float(magnitudes[low:high].max(initial=0)) ** 2 for low, high in edges))
        return max(powers)

    def _weigh(self, chord: _Chord) -> None:
        was_weighed, chord.is_weighed = chord.is_weighed, True
        if was_weighed or not chord.power:
            return
        written = fmean(max(note.velocity, 1) for note in chord.notes)
        decibels = 10 * math.log10(chord.power) - 40 * math.log10(written)
        seconds = min(max(chord.onset - self._weighed_at, 0.01), _MOST_SECONDS)
        self._seconds, self._weighed_at = self._seconds + seconds, chord.onset
        memory = self._seconds if self._seconds < _SETTLING else _USUAL
        self._usual += seconds / memory * (decibels - self._usual)
        self._recent += seconds / min(self._seconds, _RECENT + seconds) * (decibels - self._recent)
        change = min(max(_SHARE * (self._recent - self._usual), -_MOST_DECIBELS), _MOST_DECIBELS)
        self.gain = 10 ** (change / 20)

    def _measure_length(self, chord: _Chord, next_quarter: float, next_onset: float) -> None:
        seconds, first = next_onset - chord.onset, chord.notes[0]
        is_written_full = 0 < next_quarter - first.quarter < first.length / 0.9
        is_open = is_written_full and first.articulation in ("", "legato", "tenuto")
        if is_open and chord.last_heard is not None and 0.1 < seconds < SHORT_NOTE:
            self._joined += _LEARN * (min((chord.last_heard - chord.onset) / seconds, 1) - self._joined)
            self.length = min(max(self._joined / _JOINED, 0) ** 1.5, 1)
            self.length = max(self.length, _LEAST_LENGTH)


def _bins(pitches: Collection[int], semitones: float) -> np.ndarray:
    """Where the partials of each pitch lie in the long spectrum; shape (pitches, partials)."""
    hertz = 440 * 2 ** ((np.fromiter(pitches, float) + semitones - 69) / 12)
    return np.outer(hertz * LONG_SIZE / RATE, _PARTIALS)
