"""Causal log-frequency spectra of 16 kHz sound, one frame per 10 ms, whatever its level."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from follower.hearing import fourier
from follower.support.compiled import frame_kernel, inner_kernel
from follower.support.float32 import log
from follower.support.simd import LANES, aligned, load, total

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
_PEAKS = 100  # frames whose peaks are remembered
_BANG_FRAMES = 35  # of those; what is louder for fewer than these is no measure of the music

Floats = NDArray[np.float32]


def _window(length: int, fall: int) -> Floats:
    """A long rise and a short fall put the weight on the newest samples."""
    window = np.r_[np.hanning(2 * (length - fall))[: length - fall], np.hanning(2 * fall)[fall:]]
    return (window / window.sum()).astype(np.float32)


_LONG_WINDOW, _SHORT_WINDOW = _window(HISTORY, 320), _window(640, 80)
_FILTER = np.dtype([("first", "u4"), ("end", "u4"), ("weights", "u4")])  # FFT bins; where its weights start
_ROOM = LONG_SIZE // 2 + 32  # for one spectrum, and a filter that overhangs it
_RING = 2 * SURPRISE_LAG + 1
_WORK = np.dtype(
    [
        ("longs", "f4", (_RING, 2, _ROOM)),
        ("short", "f4", (2, _ROOM)),
        ("magnitudes", "f4", (VIEWS, _ROOM)),
        ("peaks", "f4", _PEAKS),
        ("lasting", "f4"),  # the level that has lasted
    ]
)


def _banks(semitones: float) -> tuple[np.ndarray, Floats]:
    """Triangles for the long and the short FFT, for an instrument tuned `semitones` above A = 440 Hz."""
    pitches = LOWEST_PITCH + (np.arange(BINS) - 1) / 3 + semitones
    centres = np.outer((LONG_SIZE, SHORT_SIZE), 440 * 2 ** ((pitches - 69) / 12) / RATE).ravel()
    widths, top = np.maximum(centres * (2 ** (1 / 36) - 1), 1), np.repeat((LONG_SIZE, SHORT_SIZE), BINS) // 2
    first, last = np.clip([np.ceil(centres - widths), centres + widths], 0, top).astype(int)
    counts = ((last - first) // LANES + 1) * LANES
    filters = np.zeros(2 * BINS, _FILTER)
    filters["first"], filters["end"], filters["weights"] = first, first + counts, np.cumsum(counts) - counts
    owner = np.repeat(np.arange(2 * BINS), counts)
    bins = first[owner] + np.arange(len(owner)) - filters["weights"][owner]
    weights = aligned(len(owner))
    weights[:] = np.maximum(1 - np.abs(bins - centres[owner]) / widths[owner], 0)
    return filters.reshape(2, BINS), weights


@inner_kernel
def _filter(magnitudes: Floats, filters: np.ndarray, weights: Floats, out: Floats) -> None:
    for index in range(BINS):
        at, end, row = filters[index].first, filters[index].end, filters[index].weights
        sums = load(magnitudes, at) * load(weights, row)
        while at + LANES < end:
            at, row = at + LANES, row + LANES
            sums = sums + load(magnitudes, at) * load(weights, row)
        out[index] = total(sums)


@inner_kernel
def _magnitudes(spectrum: Floats, size: int, out: Floats) -> None:
    for index in range(size // 2 + 1):
        real, imaginary = spectrum[0, index], spectrum[1, index]
        out[index] = math.sqrt(real * real + imaginary * imaginary)


@inner_kernel
def _surprise(now: Floats, before: Floats, earlier: Floats, out: Floats) -> None:
    """What is left of `now` when every partial that rings on steadily is taken away.

    It shows a soft attack under the pedal, which hardly changes the magnitudes.
    """
    for index in range(LONG_SIZE // 2 + 1):
        a, b, c, d = before[0, index], before[1, index], earlier[0, index], earlier[1, index]
        cosine, sine = a * c + b * d, b * c - a * d
        scale = np.float32(1) / math.sqrt(cosine * cosine + sine * sine + np.float32(1e-36))
        real = now[0, index] - (a * cosine - b * sine) * scale
        imaginary = now[1, index] - (a * sine + b * cosine) * scale
        out[index] = math.sqrt(real * real + imaginary * imaginary)


@inner_kernel
def _without_bangs(work: Any, frame: int, level: float, peak: np.float32) -> float:
    """A slammed door must not deafen the follower: a level far above what has lasted falls quickly."""
    work.peaks[frame % _PEAKS] = peak
    work.lasting *= _LEVEL_DECAY
    if frame % 10 == 0:
        for candidate in work.peaks:
            frames = np.int32(0)
            for index in range(_PEAKS):
                frames = np.int32(frames + (work.peaks[index] >= candidate))
            if frames >= _BANG_FRAMES:
                work.lasting = max(work.lasting, candidate)
    return level * 0.98 if level > 8 * work.lasting else level


@frame_kernel
def _measure(
    views: Floats,
    levels: Floats,
    works: np.ndarray,
    long_plan: np.ndarray,
    short_plan: np.ndarray,
    filters: np.ndarray,
    weights: Floats,
    history: Floats,
    frame: int,
    level: float,
    forgets_bangs: bool,
) -> tuple[float, float]:
    """Fill the views, levels and magnitudes of one frame, and return the level and the peak."""
    longs, short, magnitudes = works[0].longs, works[0].short, works[0].magnitudes
    now = longs[frame % _RING]
    fourier.transform(long_plan[0], history, now)
    _magnitudes(now, LONG_SIZE, magnitudes[0])
    before, earlier = longs[(frame - SURPRISE_LAG) % _RING], longs[(frame - 2 * SURPRISE_LAG) % _RING]
    _surprise(now, before, earlier, magnitudes[2])
    fourier.transform(short_plan[0], history, short)
    _magnitudes(short, SHORT_SIZE, magnitudes[1])
    for view in range(VIEWS):
        _filter(magnitudes[view], filters[view % 2], weights, views[view])
    peak = np.float32(0)
    for index in range(36, BINS):  # without the lowest octave: rumble and a DC offset live there
        peak = max(peak, views[1, index])
    level = max(level * _LEVEL_DECAY, float(peak), 1e-6)
    gain = np.float32(_RANGE / level)
    for view in range(VIEWS):
        for index in range(BINS):
            views[view, index] = log(np.float32(1) + gain * views[view, index]) / np.float32(_SPAN)
    for pitch in range(PITCHES):  # the stronger of its first two partials
        levels[pitch] = 0.5 * max(views[0, 3 * pitch + 1], views[0, min(3 * pitch + 37, BINS - 1)])
    return _without_bangs(works[0], frame, level, peak) if forgets_bangs else level, float(peak)


def amplitude(value: float) -> float:
    """The share of the running level that this value of a view stands for."""
    return math.expm1(_SPAN * value) / _RANGE


class Spectrum:
    """The spectra of a stream. After `hear`, `views`, `levels` and `magnitudes` describe the newest frame."""

    def __init__(self) -> None:
        self.views, self._work = aligned((VIEWS, BINS)), aligned(1, _WORK)
        self.magnitudes: Floats = self._work["magnitudes"][0, 0, : LONG_SIZE // 2 + 1]  # of the long FFT
        self.levels = np.zeros(PITCHES, np.float32)  # from 0 to about 1
        self.level = self.peak = 0.0  # of the music so far, and of this frame
        self._frame = 0
        self._plans = fourier.plan(_LONG_WINDOW, LONG_SIZE), fourier.plan(_SHORT_WINDOW, SHORT_SIZE)
        self.tune(0.0)

    def tune(self, semitones: float) -> None:
        """From now on, show an instrument that is `semitones` sharp as if it were in tune."""
        self.semitones = semitones
        self._tables = self.views, self.levels, self._work, *self._plans, *_banks(semitones)

    def hear(self, history: Floats, forgets_bangs: bool = True) -> None:
        """`history` is the last HISTORY samples."""
        self.level, self.peak = _measure(*self._tables, history, self._frame, self.level, forgets_bangs)
        self._frame += 1
