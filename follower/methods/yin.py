"""Pitch, aperiodicity and power by YIN (de Cheveigné and Kawahara 2002)."""

from typing import NamedTuple

import numpy as np

from follower.support.windows import Samples, Sound, windows

_RATE, _HOP = 16_000, 48
HOP_SECONDS = _HOP / _RATE
_SUM, _LONGEST, _SHORTEST = 256, 256, 7  # samples: 16 ms are compared, at periods from 62 Hz to 2.3 kHz
_SIZE = _SUM + _LONGEST
_EARLY = 96  # samples by which the compared sound lies before the window's centre, at a voice's usual period
_THRESHOLD = 0.15


class Yin(NamedTuple):
    """One value for every HOP_SECONDS from 0."""

    pitch: Samples  # MIDI numbers
    aperiodicity: Samples  # 0 for a steady tone, about 1 for noise
    power: Samples


def yin(take: Sound) -> Yin:
    return Yin(
        *np.concatenate([_analyse(found) for found in windows(take, _RATE, _SIZE, _HOP, _EARLY)], axis=1)
    )


def _analyse(frames: Samples) -> Samples:
    frames, rows = frames - frames.mean(axis=1, keepdims=True), np.arange(len(frames))
    products = np.fft.irfft(np.fft.rfft(frames) * np.fft.rfft(frames[:, :_SUM], _SIZE).conj())
    totals = np.cumsum(np.pad(frames * frames, ((0, 0), (1, 0))), axis=1)
    energies = totals[:, _SUM:-1] - totals[:, :_LONGEST]
    differences = (energies[:, :1] + energies - 2 * products[:, :_LONGEST]).clip(0) + np.float32(1e-20)
    normalised = differences * np.arange(_LONGEST, dtype=np.float32) / np.cumsum(differences, axis=1)
    inner = normalised[:, _SHORTEST:-1]
    good = inner <= np.maximum(inner.min(axis=1, keepdims=True), _THRESHOLD)
    dips = good & (
        (inner <= normalised[:, _SHORTEST + 1 :]) | (np.arange(inner.shape[1]) == inner.shape[1] - 1)
    )
    periods = dips.argmax(axis=1) + _SHORTEST
    left, dip, right = (differences[rows, periods + side] for side in (-1, 0, 1))
    between = ((left - right) / (2 * (left - 2 * dip + right)).clip(1e-20)).clip(-1, 1)
    pitch = 69 + 12 * np.log2(_RATE / (periods + between) / 440)
    power = energies[:, _SIZE // 2 - _EARLY - _SUM // 2] / _SUM
    return np.array([pitch, normalised[rows, periods].clip(0, 1), power], np.float32)
