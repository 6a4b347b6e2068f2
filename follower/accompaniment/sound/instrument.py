"""The built-in instrument: a soft, piano-like tone in a small room. It turns events into samples."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from follower.events import Play, Release
from follower.score.model import Score
from follower.support.compiled import kernel
from follower.support.files import PathLike

Samples = NDArray[np.float32]

_PARTIALS = 16
_MOST = 1536  # oscillators
_DETUNE = 1.0007  # of a partial's second string, which makes it beat slowly
_HIGHEST = 7000.0  # hertz
_ATTACK, _DAMPER = 0.003, 0.06  # time constants, seconds
_INAUDIBLE = 1e-5
_CEILING = 0.9
_ECHOES = (0.0297, 0.0371, 0.0411, 0.0533)  # seconds
_REVERBERATION, _WET = 0.9, 0.12  # seconds to fall by 60 dB; share of the sound

# Rows of the oscillators' table: a phasor, the step that turns and shrinks it, and what its attack lacks.
_REAL, _IMAGINARY, _COSINE, _SINE, _RISE = range(5)


class Instrument(Protocol):
    def send(self, event: Play | Release) -> None: ...
    def render(self, frames: int) -> Samples: ...
    def close(self) -> None: ...


def instrument(
    score: Score, sample_rate: int, soundfont: PathLike | None = None, tuning: float | None = None
) -> Instrument:
    """Ready to play when it returns. `tuning` is the hertz of the A above middle C."""
    if soundfont is None:
        return Piano(sample_rate, tuning or 440.0)
    from follower.accompaniment.sound.soundfont import SoundFont

    return SoundFont(score, sample_rate, soundfont, tuning or 440.0)


@kernel
def _ring(table: np.ndarray, count: int, attack: float, out: np.ndarray) -> None:
    real, imaginary, cosine, sine, rise = table[0], table[1], table[2], table[3], table[4]
    for frame in range(len(out)):
        total = 0.0
        for index in range(count):
            x, y = real[index], imaginary[index]
            real[index] = x * cosine[index] - y * sine[index]
            imaginary[index] = x * sine[index] + y * cosine[index]
            rise[index] = rise[index] * attack + 1e-30  # never denormal, which is slow
            total += y * (1 - rise[index]) ** 2
        out[frame] = total


@kernel
def _room(sound: np.ndarray, lines: np.ndarray, delays: np.ndarray, gains: np.ndarray, now: int) -> None:
    """Add the echoes of four delay lines that feed each other, each duller than the last."""
    size = lines.shape[1]
    for frame in range(len(sound)):
        at, total = now + frame, 0.0
        for line in range(len(lines)):
            total += lines[line, (at - delays[line]) % size]
        for line in range(len(lines)):
            fed = sound[frame] + gains[line] * (lines[line, (at - delays[line]) % size] - total / 2) + 1e-20
            lines[line, at % size] = 0.7 * fed + 0.3 * lines[line, (at - 1) % size]
        sound[frame] += _WET * total


@kernel
def _limit(sound: np.ndarray, peak: float, recovery: float) -> float:
    """Turn a loud passage down instead of clipping it. Return the running peak."""
    for frame in range(len(sound)):
        peak = max(peak * recovery, abs(sound[frame]), _CEILING)
        sound[frame] *= _CEILING / peak
    return peak


class Piano:
    def __init__(self, sample_rate: int, tuning: float = 440.0) -> None:
        self._rate, self._tuning = sample_rate, tuning
        self._table, self._count = np.zeros((5, _MOST)), 0
        self._keys = np.zeros(_MOST, int)  # whose oscillator each is; 0 once it is damped
        self._delays = np.round(np.array(_ECHOES) * sample_rate).astype(int)
        self._gains = 10 ** (-3 * np.array(_ECHOES) / _REVERBERATION)
        self._lines, self._now = np.zeros((len(_ECHOES), self._delays.max() + 1)), 0
        self._peak = _CEILING
        self.render(0)

    def send(self, event: Play | Release) -> None:
        key = 128 * event.part + event.pitch
        held = np.flatnonzero(self._keys[: self._count] == key)
        self._table[_COSINE : _SINE + 1, held] *= math.exp(-1 / (_DAMPER * self._rate))
        self._keys[held] = 0
        if isinstance(event, Play):
            oscillators = self._oscillators(event.pitch, event.velocity / 127)
            self._make_room(added := oscillators.shape[1])
            self._table[:, self._count : self._count + added] = oscillators
            self._keys[self._count : self._count + added] = key
            self._count += added

    def render(self, frames: int) -> Samples:
        sound = np.empty(frames)
        if self._now // self._rate != (self._now + frames) // self._rate:
            self._make_room(0)
        _ring(self._table, self._count, math.exp(-1 / (_ATTACK * self._rate)), sound)
        _room(sound, self._lines, self._delays, self._gains, self._now)
        self._peak = _limit(sound, self._peak, math.exp(-2 / self._rate))
        self._now += frames
        return sound.astype(np.float32)

    def close(self) -> None:
        self._count = 0

    def _oscillators(self, pitch: int, force: float) -> np.ndarray:
        """Two strings a partial: one gives the quick fall after the blow, the other the long tone."""
        hertz = self._tuning * 2 ** ((pitch - 69) / 12)
        numbers = np.arange(1, _PARTIALS + 1)
        partials = hertz * numbers * np.sqrt(1 + 1.2e-4 * (hertz / 260) ** 0.5 * (numbers**2 - 1))
        audible = partials < min(_HIGHEST, 0.45 * self._rate)
        numbers, partials = numbers[audible], partials[audible]
        # A hammer strikes at an eighth of the string, and a harder blow is brighter.
        levels = (0.1 + np.abs(np.sin(np.pi * numbers / 8))) / numbers**1.5
        levels /= 1 + (partials / (500 + 1800 * force**2 + 0.7 * hertz)) ** 2
        levels *= 0.16 * force**1.5 / math.sqrt((levels**2).sum() + 1e-12)
        slow = 0.25 + partials / 1400  # per second
        turns = 2 * np.pi * np.r_[partials * _DETUNE, partials] / self._rate
        kept = np.exp(-np.r_[2 + 4 * slow, slow] / self._rate)
        amplitudes, phases = np.r_[0.45 * levels, 0.55 * levels], np.tile(0.9 * numbers**2 + pitch, 2)
        phasors, steps = amplitudes * np.exp(1j * phases), kept * np.exp(1j * turns)
        return np.array([phasors.real, phasors.imag, steps.real, steps.imag, np.ones(len(turns))])

    def _make_room(self, wanted: int) -> None:
        """Drop the oscillators that have died away, and if need be the faintest of the others."""
        levels = np.hypot(self._table[_REAL, : self._count], self._table[_IMAGINARY, : self._count])
        kept = np.flatnonzero(levels > _INAUDIBLE)
        if len(kept) + wanted > _MOST:
            kept = np.argsort(-levels)[: _MOST - wanted]
        self._count = len(kept)
        self._table[:, : self._count], self._keys[: self._count] = self._table[:, kept], self._keys[kept]
