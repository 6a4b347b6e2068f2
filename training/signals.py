"""Small pieces of signal that the instruments and rooms share."""

import math

import numpy as np
import scipy.fft
import scipy.signal
from numpy.random import Generator
from numpy.typing import NDArray

from follower.hearing.spectrum import RATE, Floats
from follower.support.compiled import kernel

Curve = NDArray[np.float64]
CONTROL = 16  # samples per value of a line's pitch and gains: a millisecond
HARMONICS = 24


def wobble(rng: Generator, time: Curve, hertz: float) -> Curve:
    """A random curve of about unit spread that changes `hertz` times a second."""
    knots = int(time[-1] * hertz) + 2
    return np.interp(time * hertz, np.arange(knots), rng.standard_normal(knots))


def smoothed(curve: Curve, steps: float) -> Curve:
    pole = np.exp(-1 / steps)
    return scipy.signal.lfilter([1 - pole], [1, -pole], curve - curve[0], axis=0) + curve[0]


def white(rng: Generator, length: int) -> Floats:
    return rng.standard_normal(length, np.float32)


def unit(signal: Floats) -> Floats:
    return signal / (signal.std() + np.float32(1e-9))


def band_limited(signal: Floats, rate: int, hertz: float) -> Floats:
    return scipy.signal.sosfilt(scipy.signal.butter(8, hertz, fs=rate, output="sos"), signal).astype(
        np.float32
    )


def coloured(rng: Generator, signal: Floats, decibels: float, tilt: float = 0.0) -> Floats:
    """Through a random equaliser with this spread, and `tilt` decibels per octave."""
    size = scipy.fft.next_fast_len(len(signal), real=True)
    octaves = np.log2(np.maximum(np.fft.rfftfreq(size, 1 / RATE), 30).astype(np.float32) / 500)
    curve = np.interp(octaves, np.linspace(-4, 4, 14), rng.normal(0, decibels, 14)) + tilt * octaves
    gains = np.exp(curve.astype(np.float32) * np.float32(np.log(10) / 20))
    return scipy.fft.irfft(scipy.fft.rfft(signal, size) * gains, size)[: len(signal)]


@kernel
def oscillate(hertz: Curve, gains: Floats) -> Floats:
    out, phase = np.zeros((len(hertz) - 1) * CONTROL, np.float32), 0.0
    for index in range(len(out)):
        step = index // CONTROL
        phase += 2 * np.pi * hertz[step] / RATE
        twice_cosine, wave, below = 2 * math.cos(phase), math.sin(phase), 0.0
        for harmonic in range(gains.shape[1]):
            out[index] += gains[step, harmonic] * wave
            wave, below = twice_cosine * wave - below, wave
    return out
