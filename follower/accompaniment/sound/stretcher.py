"""Plays a backing at any speed and pitch: a phase vocoder whose peaks keep the phases around them locked.

It can read ahead in the recording, so only a short piece from the middle of each long frame is used, and an
attack is heard about 20 ms after it is asked for. Partials that begin get their recorded phases, which keeps
attacks as they were.
"""

import math
import random
from functools import cache

import numpy as np
from numpy.typing import NDArray

from follower.accompaniment.backing import Backing
from follower.accompaniment.messages import Message, Playhead
from follower.support.compiled import bare_kernel, inner_kernel

Samples = NDArray[np.float32]

# Seconds.
_WINDOW, _HOP = 0.085, 0.008
_EARLY = 0.012  # before its attack at which a chord is taken up
_ATTACK = 0.05  # for which it then plays at the recorded speed
_WANDER = 0.012  # around a place where it stands still, since the same noise over and over would buzz
_CROSSFADE, _GLIDE = 0.05, 0.04  # time constants of the music that is left, and of a change in volume
_PATIENCE = 0.25  # for which it stands still before it begins to fade

_FADE_HELD, _FADE = 1.5, 60.0  # decibels a second then: of a held chord, and of anything else
_RISE = 3.0  # times its power in the last frame: a peak is a new partial
_INAUDIBLE = 1e-3


@inner_kernel
def _transform(values: np.ndarray, turns: np.ndarray) -> None:
    """The discrete Fourier transform, in place, of values that are in bit-reversed order."""
    size, half = len(values), 1
    while half < size:
        for first in range(0, size, 2 * half):
            for index in range(half):
                low, high = np.uint64(first + index), np.uint64(first + index + half)
                turned = values[high] * turns[np.uint64(half + index)]
                values[low], values[high] = values[low] + turned, values[low] - turned
        half *= 2


@bare_kernel
def _frame(
    samples: np.ndarray,
    centres: np.ndarray,
    step: float,
    window: np.ndarray,
    order: np.ndarray,
    turns: np.ndarray,
    spectra: np.ndarray,
    powers: np.ndarray,
    rotations: np.ndarray,
) -> None:
    """Leave in `spectra[0]` the conjugate of the frame around `centres[1]`, read `step` samples apart.

    Its partials are rotated to go on from the last frame, which by itself would have led to `centres[0]`. The
    left channel is the real part, and the right the imaginary one.
    """
    size, half = len(window), len(window) // 2
    for which in range(2):
        for index in range(size):
            place, value = centres[which] + (index - half) * step, 0j
            at = int(place)
            if 1 <= place < len(samples) - 2:
                x = place - at
                for tap, weight in enumerate(
                    (-x * (1 - x) ** 2, 2 + x * x * (3 * x - 5), x * (1 + x * (4 - 3 * x)), x * x * (x - 1))
                ):
                    value += weight * complex(samples[at - 1 + tap, 0], samples[at - 1 + tap, 1])
            spectra[which, order[index]] = value * window[index]
        _transform(spectra[which], turns)
    going, new, before, power = spectra[0], spectra[1], powers[0], powers[1]
    for index in range(half + 1):
        up, down = new[index], new[-index]
        before[index], power[index] = power[index], up.real**2 + up.imag**2 + down.real**2 + down.imag**2
    first = 1
    while first < half:  # from one trough of the spectrum to the next
        peak = first
        while peak + 1 < half and power[peak + 1] >= power[peak]:
            peak += 1
        end = peak + 1
        while end < half and power[end] < power[end - 1]:
            end += 1
        rotation = going[peak] * np.conj(new[peak]) + np.conj(going[-peak]) * new[-peak]
        rotation *= rotations[peak]
        length = math.sqrt(rotation.real**2 + rotation.imag**2)
        rotation = (
            rotation * (1 / length) if length > 1e-20 and power[peak] < _RISE * before[peak] else 1 + 0j
        )
        for index in range(first, end):
            rotations[index] = rotation
            new[index] *= rotation
            new[-index] *= np.conj(rotation)
        first = end
    for index in range(size):
        going[order[index]] = np.conj(new[index])
    _transform(going, turns)


class _Head:
    """One place in the recording that sounds. A jump needs two."""

    def __init__(self, backing: Backing, sample_rate: int, playhead: Playhead) -> None:
        self.playhead, self.gain, self.is_left = playhead, playhead.gain, False
        self._backing, self._rate, self._hop = backing, sample_rate, round(_HOP * sample_rate)
        size = 1 << round(math.log2(_WINDOW * sample_rate))
        self._tables, self._taper = _tables(size, self._hop)
        self._work = (
            np.zeros((2, size), complex),
            np.zeros((2, size // 2 + 1)),
            np.ones(size // 2 + 1, complex),
        )
        self._tail = np.zeros(self._hop, complex)
        self._seconds = self._centre = self._since_attack = self._stood = 0.0
        self._random = random.Random(0)

    def go_to(self, attack: float) -> None:
        self._seconds, self._since_attack, self._stood = attack - _EARLY, 0.0, 0.0

    def next_hop(self) -> np.ndarray:
        """Its samples, with the left channel as their real part."""
        playhead, hop, recorded_rate = self.playhead, self._hop, self._backing.sample_rate
        ratio, seconds = 2 ** (playhead.semitones / 12), hop / self._rate
        wanted = self._seconds + seconds * (ratio if self._since_attack < _ATTACK else playhead.speed)
        self._seconds = max(min(wanted, playhead.until), self._seconds)
        self._stood = self._stood + seconds if wanted > playhead.until else 0.0
        self._since_attack += seconds
        step = ratio * recorded_rate / self._rate
        centre = (self._seconds - bool(self._stood) * _WANDER * self._random.random()) * recorded_rate
        centres, self._centre = np.array([self._centre + hop * step, centre]), centre
        _frame(self._backing.samples, centres, step, *self._tables, *self._work)
        faded = max(self._stood - _PATIENCE, 0) * (_FADE_HELD if playhead.is_held else _FADE)
        goal = 0.0 if self.is_left else playhead.gain * 10 ** (-faded / 20)
        is_attack = self._since_attack == seconds and not self.is_left
        self.gain += (goal - self.gain) * (1 if is_attack else seconds / (_GLIDE if goal else _CROSSFADE))
        frame, middle = self._work[0][0], len(self._work[0][0]) // 2
        sound = self._tail + frame[middle - hop : middle] * self._taper[:hop] * self.gain
        self._tail = frame[middle : middle + hop] * self._taper[hop:] * self.gain
        return sound.conj()


@cache
def _tables(size: int, hop: int) -> tuple[tuple[np.ndarray, np.ndarray, np.ndarray], np.ndarray]:
    """The transform's window, order and turns; and a taper that undoes the window around its middle."""
    window, bits = np.hanning(size + 1)[:-1], size.bit_length() - 1
    order = sum(((np.arange(size) >> bit) & 1) << (bits - 1 - bit) for bit in range(bits))
    turns = np.concatenate(
        [[1], *(np.exp(-1j * np.pi * np.arange(1 << bit) / (1 << bit)) for bit in range(bits))]
    )
    taper = np.hanning(2 * hop + 1)[:-1] / window[size // 2 - hop : size // 2 + hop] / size
    return (window / 2 / 32768, np.asarray(order), turns), taper


class Stretcher:
    def __init__(self, backing: Backing, sample_rate: int) -> None:
        self._backing, self._rate = backing, sample_rate
        self._heads: list[_Head] = []  # the last one plays, and the others fade
        self._ready = np.zeros(0, complex)
        _Head(backing, sample_rate, Playhead(0, None, False, 1, 0, False, 0, 0)).next_hop()  # compiles

    def send(self, message: Message) -> None:
        if not isinstance(message, Playhead):
            return
        heads = self._heads
        if message.start is not None and (message.is_jump or not heads or heads[-1].is_left):
            for head in heads:
                head.is_left = True
            heads[:] = [*heads[-1:], _Head(self._backing, self._rate, message)]
        if heads and not heads[-1].is_left:
            heads[-1].playhead = message
            if message.start is not None:
                heads[-1].go_to(message.start)

    def render(self, frames: int) -> Samples:
        hops = [self._ready]
        while sum(map(len, hops)) < frames:
            silence = np.zeros(round(_HOP * self._rate), complex)
            hops.append(sum((head.next_hop() for head in self._heads), silence))
            self._heads = [head for head in self._heads if head.gain > _INAUDIBLE or not head.is_left]
        sound = np.concatenate(hops)
        self._ready = sound[frames:]
        return sound[:frames].astype(np.complex64).view(np.float32).reshape(frames, 2)

    def close(self) -> None:
        self._heads.clear()
