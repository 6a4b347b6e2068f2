"""The peaks of a spectrum, and the energy in each semitone. The papers' models start from these."""

import math

import numpy as np

from follower.hearing.spectrum import LONG_SIZE, RATE, Floats
from follower.support.compiled import bare_kernel

BIN_HERTZ = RATE / LONG_SIZE
SEMITONES = 176  # MIDI pitches, with room for the harmonics of the highest
LOWEST, HIGHEST = 33, 111  # MIDI pitches between which partials are looked for: 55 Hz to 5 kHz
MOST = 40  # partials in a frame

PARTIAL = np.dtype(
    [
        ("pitch", "f8"),  # MIDI, with the tuning taken out
        ("decibels", "f8"),  # below the loudest partial, so 0 or less
    ]
)

_FIRST, _LAST = (round(440 * 2 ** ((pitch - 69) / 12) / BIN_HERTZ) for pitch in (LOWEST, HIGHEST))
_AROUND = 32  # bins on each side that set a peak's threshold
_DECIBELS = 20 / math.log(10)
_PROMINENT = 8.0  # decibels above its surroundings that make a peak a partial
_CLEAR = 11.0  # and which a peak of noise seldom reaches
_RANGE = 45.0  # decibels below the loudest


@bare_kernel
def _pick(logs: Floats, semitones: float, out: np.ndarray) -> tuple[int, float]:
    loudest, around = -math.inf, 0.0
    for index in range(_FIRST, _LAST):
        loudest = max(loudest, logs[index])
    for index in range(2 * _AROUND + 1):
        around += logs[index]
    count, clarity = 0, 0.0
    for index in range(_FIRST, _LAST):
        if index > _AROUND:
            around += logs[index + _AROUND] - logs[index - _AROUND - 1]
        peak = logs[index]
        if not logs[index - 1] < peak >= logs[index + 1] or not logs[index - 3] < peak > logs[index + 3]:
            continue
        prominence, decibels = _DECIBELS * (peak - around / (2 * _AROUND + 1)), _DECIBELS * (peak - loudest)
        if prominence > _PROMINENT and decibels > -_RANGE and count < len(out):
            left, right = peak - logs[index - 1], peak - logs[index + 1]
            hertz = (index + 0.5 * (left - right) / (left + right)) * BIN_HERTZ
            out[count].pitch, out[count].decibels = 69 + 12 * math.log2(hertz / 440) - semitones, decibels
            count += 1
            if index > _AROUND:  # hum and rumble are no music
                clarity += max(prominence - _CLEAR, 0)
    return count, clarity


class Partials:
    """After `hear`, `found` holds the partials, and `clarity` their decibels beyond those of noise."""

    def __init__(self) -> None:
        self._room, self._logs = np.zeros(MOST, PARTIAL), np.zeros(_LAST + _AROUND + 1, np.float32)
        self.found, self.clarity = self._room[:0], 0.0

    def hear(self, magnitudes: Floats, semitones: float) -> None:
        np.add(magnitudes[: len(self._logs)], np.float32(1e-9), out=self._logs)
        count, self.clarity = _pick(np.log(self._logs, out=self._logs), semitones, self._room)
        self.found = self._room[:count]


@bare_kernel
def by_semitone(magnitudes: Floats, semitones: float, out: Floats) -> None:
    """Fill `out[pitch]` with the energy within a quarter tone of each MIDI pitch."""
    edge = 440 * 2 ** ((LOWEST - 69.5 + semitones) / 12) / BIN_HERTZ
    for pitch in range(LOWEST, HIGHEST + 1):
        low, edge, out[pitch] = edge, min(edge * 2 ** (1 / 12), len(magnitudes) - 1), 0
        for index in range(int(low + 0.5), int(edge + 0.5) + 1):
            out[pitch] += max(min(edge, index + 0.5) - max(low, index - 0.5), 0) * magnitudes[index] ** 2
