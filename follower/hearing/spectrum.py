"""Causal log-frequency spectra of 16 kHz sound, one frame per 10 ms, whatever its level."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from follower.compiled import kernel
from follower.hearing import fourier

RATE, HOP = 16_000, 160
LOWEST_PITCH, PITCHES = 21, 88
BINS = 3 * 99  # three per semitone, from MIDI 21 to 119
VIEWS = 3  # long, short, surprise
HISTORY = 2048  # samples that a frame looks back on
LONG_SIZE, SHORT_SIZE = 4096, 1024
SURPRISE_LAG = 2  # frames
_RANGE = 600.0  # the views show 56 dB below the running level
_SPAN = 3.3  # natural logarithms of amplitude in one unit of a view
_LEVEL_DECAY = 0.9985  # per frame: 1.3 dB a second
_BANG_FRAMES = 35  # in a second; what is louder for fewer than these is no measure of the music

Floats = NDArray[np.float32]
Complexes = NDArray[np.complex64]


def _window(length: int, fall: int) -> Floats:
    """A long rise and a short fall put the weight on the newest samples."""
    window = np.r_[np.hanning(2 * (length - fall))[: length - fall], np.hanning(2 * fall)[fall:]]
    return (window / window.sum()).astype(np.float32)


LONG_WINDOW, SHORT_WINDOW = _window(HISTORY, 320), _window(640, 160)


class Bank(NamedTuple):
    """Triangles: filter `i` weighs the FFT bins from `first[i]` by `weights[rows[i]:rows[i + 1]]`."""

    first: NDArray[np.uint32]
    rows: NDArray[np.uint32]
    weights: Floats


def bank(size: int, semitones: float = 0.0) -> Bank:
    """Filters for an FFT of `size`, for an instrument tuned `semitones` above A = 440 Hz."""
    pitches = LOWEST_PITCH + (np.arange(BINS) - 1) / 3 + semitones
    centres = 440 * 2 ** ((pitches - 69) / 12) * size / RATE
    widths = np.maximum(centres * (2 ** (1 / 36) - 1), 1)
    first = np.clip(np.ceil(centres - widths), 0, size // 2).astype(int)
    counts = np.clip(np.floor(centres + widths), 0, size // 2).astype(int) + 1 - first
    rows = np.r_[0, np.cumsum(counts)]
    owner = np.repeat(np.arange(BINS), counts)
    bins = first[owner] + np.arange(rows[-1]) - rows[owner]
    weights = np.maximum(1 - np.abs(bins - centres[owner]) / widths[owner], 0)
    return Bank(first.astype(np.uint32), rows.astype(np.uint32), weights.astype(np.float32))


@kernel
def _filter(magnitudes: Floats, filters: Bank, out: Floats) -> None:
    first, rows, weights = filters
    for index in range(BINS):
        total, at = np.float32(0), first[index]
        for row in range(rows[index], rows[index + 1]):
            total += weights[row] * magnitudes[at]
            at += np.uint32(1)
        out[index] = total


@kernel
def _magnitudes(spectrum: Complexes, out: Floats) -> None:
    for index in range(len(spectrum)):
        out[index] = math.sqrt(spectrum[index].real ** 2 + spectrum[index].imag ** 2)


@kernel
def _surprise(now: Complexes, before: Complexes, earlier: Complexes, out: Floats) -> None:
    """What is left of `now` when every partial that rings on steadily is taken away.

    It shows a soft attack under the pedal, which hardly changes the magnitudes.
    """
    for index in range(len(now)):
        turn = before[index] * earlier[index].conjugate()
        scale = np.float32(1) / math.sqrt(turn.real**2 + turn.imag**2 + np.float32(1e-36))
        expected = before[index] * turn
        real, imaginary = now[index].real - expected.real * scale, now[index].imag - expected.imag * scale
        out[index] = math.sqrt(real * real + imaginary * imaginary)


@kernel
def _log(x: np.float32) -> np.float32:
    """Right to four places for all that a view can hold. Unlike the library's, it vectorises."""
    root = np.sqrt(np.sqrt(np.sqrt(np.sqrt(x))))
    z = (root - np.float32(1)) / (root + np.float32(1))
    square = z * z
    series = np.float32(1 / 5) + square * (np.float32(1 / 7) + square * np.float32(1 / 9))
    return np.float32(32) * z * (np.float32(1) + square * (np.float32(1 / 3) + square * series))


@kernel
def fold(
    longs: Complexes,
    frame: int,
    short: Complexes,
    long_bank: Bank,
    short_bank: Bank,
    level: float,
    magnitudes: Floats,
    views: Floats,
) -> tuple[float, float]:
    """Fill `views` (VIEWS, BINS) and the long `magnitudes` for one frame; return the level and the peak.

    `longs` is a ring of long spectra in which this frame's stands at `frame`.
    """
    ring = len(longs)
    now = longs[frame % ring]
    _magnitudes(short, magnitudes)
    _filter(magnitudes, short_bank, views[1])
    _surprise(now, longs[(frame - SURPRISE_LAG) % ring], longs[(frame - 2 * SURPRISE_LAG) % ring], magnitudes)
    _filter(magnitudes, long_bank, views[2])
    _magnitudes(now, magnitudes)
    _filter(magnitudes, long_bank, views[0])
    # The lowest octave is left out of the level: rumble and a DC offset live there.
    peak = views[1, 36:].max()
    level = max(level * _LEVEL_DECAY, peak, 1e-6)
    gain = np.float32(_RANGE / level)
    for view in range(VIEWS):
        for index in range(BINS):
            views[view, index] = _log(np.float32(1) + gain * views[view, index]) / np.float32(_SPAN)
    return level, peak


def amplitude(value: float) -> float:
    """The share of the running level that this value of a view stands for."""
    return math.expm1(_SPAN * value) / _RANGE


class Spectrum:
    """The spectra of a stream. After `hear`, `views` and `magnitudes` describe the newest frame."""

    def __init__(self) -> None:
        self.views = np.zeros((VIEWS, BINS), np.float32)
        self.magnitudes = np.zeros(LONG_SIZE // 2 + 1, np.float32)
        self.level = self.peak = 0.0  # of the music so far, and of this frame
        self._frame = 0
        self._peaks, self._lasting = deque([0.0] * 100, maxlen=100), 0.0
        self._longs = np.zeros((2 * SURPRISE_LAG + 1, LONG_SIZE // 2 + 1), np.complex64)
        self._short = np.zeros(SHORT_SIZE // 2 + 1, np.complex64)
        self._plans = fourier.plan(LONG_WINDOW, LONG_SIZE), fourier.plan(SHORT_WINDOW, SHORT_SIZE)
        self.tune(0.0)

    def tune(self, semitones: float) -> None:
        """From now on, show an instrument that is `semitones` sharp as if it were in tune."""
        self.semitones = semitones
        self._banks = bank(LONG_SIZE, semitones), bank(SHORT_SIZE, semitones)

    def hear(self, history: Floats) -> None:
        """`history` is the last HISTORY samples."""
        fourier.transform(self._plans[0], history, self._longs[self._frame % len(self._longs)])
        fourier.transform(self._plans[1], history, self._short)
        self.level, self.peak = fold(
            self._longs, self._frame, self._short, *self._banks, self.level, self.magnitudes, self.views
        )
        self._forget_bangs()
        self._frame += 1

    def _forget_bangs(self) -> None:
        """A slammed door must not deafen the follower: a level far above what has lasted falls quickly."""
        self._peaks.append(self.peak)
        self._lasting *= _LEVEL_DECAY
        if self._frame % 10 == 0:
            self._lasting = max(self._lasting, sorted(self._peaks)[-_BANG_FRAMES])
        if self.level > 8 * self._lasting:
            self.level *= 0.98
