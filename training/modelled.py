"""Instruments made of sine waves, so that the network does not learn two soundfonts by heart."""

import math

import numpy as np
from numpy.random import Generator

from follower.hearing.spectrum import RATE, Floats
from follower.support.compiled import kernel
from training.music import SECONDS, Key, between
from training.signals import CONTROL, HARMONICS, Curve, coloured, oscillate, smoothed, unit, white, wobble


@kernel
def _ring(out: Floats, hertz: Curve, gains: Curve, decays: Curve, held: int, damping: float) -> None:
    """Add decaying sine waves, damped after `held` samples."""
    turn_real = (np.exp(-decays / RATE) * np.cos(2 * np.pi * hertz / RATE)).astype(np.float32)
    turn_imaginary = (np.exp(-decays / RATE) * np.sin(2 * np.pi * hertz / RATE)).astype(np.float32)
    real, imaginary, gain = gains.astype(np.float32), np.zeros(len(gains), np.float32), 1.0
    for index in range(len(out)):
        total = np.float32(0)
        for p in range(len(real)):
            turned = real[p] * turn_real[p] - imaginary[p] * turn_imaginary[p]
            imaginary[p] = real[p] * turn_imaginary[p] + imaginary[p] * turn_real[p] + np.float32(1e-12)
            real[p] = turned
            total += imaginary[p]
        gain *= damping if index > held else 1.0
        out[index] += total * gain * min(index / 48, 1.0)


def strings(rng: Generator, notes: list[Key], detune: float, seconds: int = SECONDS) -> Floats:
    """Struck or plucked stiff strings in beating pairs, with the thump of the action."""
    audio = np.zeros(seconds * RATE, np.float32)
    stiffness, tilt, point = between(rng, 1e-4, 7e-4), rng.uniform(0.4, 1.6), rng.uniform(0.08, 0.2)
    decay, release, knock = between(rng, 0.4, 2.5), rng.uniform(0.02, 0.1), between(rng, 0.03, 0.6)
    board, offs = rng.normal(0, 0.6, 200), rng.normal(0, 0.035, 128)
    thumps = unit(coloured(rng, white(rng, RATE), 5, -5))
    number = np.arange(1, 25)
    for index, note in enumerate(notes):
        again = next((later.start for later in notes[index + 1 :] if later.pitch == note.pitch), math.inf)
        bend = stiffness * 2 ** (max(note.pitch - 60, -14) / 8)
        pitch = note.pitch + detune + offs[note.pitch] + 0.004 * (note.pitch - 64)
        hertz = 440 * 2 ** ((pitch - 69) / 12) * number * np.sqrt((1 + bend * number**2) / (1 + bend))
        gains = number**-tilt * (0.1 + np.abs(np.sin(np.pi * point * number))) * (hertz < 7600)
        gains *= np.exp(np.interp(np.log2(hertz), np.linspace(4, 13, 200), board)) / (1 + (90 / hertz) ** 3)
        gains *= np.exp(-hertz / (2500 * 2 ** (note.decibels / 12)))
        loudness = 10 ** (note.decibels / 20)
        gains *= loudness / (np.linalg.norm(gains) + 1e-9)
        decays = decay * (0.6 + hertz / 900) * np.exp(rng.normal(0, 0.3, len(hertz)))
        held = int((min(note.end, again) - note.start) * RATE)
        out = audio[int(note.start * RATE) :][: held + int(5 * release * RATE)]
        pair = hertz * (1 + rng.normal(0, 0.0007))
        partials = np.r_[hertz, pair], np.r_[gains, 0.4 * gains], np.r_[2.5 * decays, 0.5 * decays]
        _ring(out, *partials, held, math.exp(-1 / (release * RATE)))
        thump = thumps[rng.integers(RATE - 1600) :][: min(1600, len(out))]
        out[: len(thump)] += knock * loudness * thump * np.exp(-np.arange(len(thump)) / 350)
    return audio


def _contour(rng: Generator, notes: list[Key], time: Curve, sung: bool) -> tuple[Curve, Curve, Curve]:
    """Pitch, gain and the gain of tongue, bow or consonant noise, one value per millisecond."""
    pitch, gain, hiss = np.full(len(time), float(notes[0].pitch)), np.zeros(len(time)), np.zeros(len(time))
    glide = between(rng, 8, 45) if sung else between(rng, 1.5, 18)
    depth = rng.uniform(0, rng.choice([0.6, 1.0, 1.6])) if sung else rng.choice([0, 0.1, 0.2, 0.35])
    vibrato, separate = np.zeros(len(time)), rng.choice([0.1, 0.4, 0.9])
    for index, note in enumerate(notes):
        start, end = int(note.start * 1000), int(note.end * 1000)
        age = time[start:] - note.start
        scoop = rng.normal(-0.4, 0.7) if sung else rng.normal(0, 0.15)
        # The note begins when the glide is half way there.
        pitch[max(start - int(0.6 * glide), 0) :] = note.pitch + rng.normal(0, 0.16 if sung else 0.09)
        pitch[start:] += scoop * np.exp(-age / 0.06)
        vibrato[start:] = depth * np.clip(age / rng.uniform(0.05, 0.5), 0.2, 1)
        gain[start:end] = (10 ** (note.decibels / 20) * np.exp(rng.normal(0, 0.35) * age))[: end - start]
        if not index or notes[index - 1].pitch == note.pitch or rng.random() < separate:
            gap = int(rng.uniform(15, 110 if sung else 70))
            gap = min(gap, int(400 * (note.start - notes[index - 1].start))) if index else gap
            gain[max(start - gap, 0) : start] *= rng.choice([0, 0, 0.15, 0.4])
            hiss[max(start - gap * sung, 0) : start + 25 * (not sung)] = between(rng, 0.01, 0.35)
        else:
            gain[max(start - 12, 0) : start + 4] *= rng.uniform(0.3, 1)
    swing = np.sin(np.cumsum(2 * np.pi * (rng.uniform(4.6, 6.8) + 0.3 * wobble(rng, time, 2)) / 1000))
    pitch = smoothed(pitch, glide) + smoothed(vibrato, 30) * swing + 0.05 * wobble(rng, time, 12)
    gain = smoothed(gain, between(rng, 6, 45)) * (1 + rng.choice([0, 0.1, 0.35]) * swing)
    return pitch, gain, smoothed(hiss, 6)


def legato(rng: Generator, notes: list[Key], detune: float, sung: bool, seconds: int = SECONDS) -> Floats:
    """One oscillator that glides between notes, through formants: a voice, or a blown or bowed line."""
    time = np.arange(seconds * 1000 + 1) / 1000
    pitch, gain, hiss = _contour(rng, notes, time, sung)
    hertz = 440 * 2 ** ((pitch + detune - 69) / 12)
    number = np.arange(1, HARMONICS + 1)
    partials = hertz[::10, None] * number
    knots = np.linspace(0, 8000, 28 if sung else rng.choice([12, 40, 120]))
    vowels = [np.interp(partials, knots, rng.normal(0, 0.9, len(knots))) for _ in range(2)]
    blend = np.clip(0.5 + wobble(rng, time[::10], 3), 0, 1)[:, None] * sung
    shape = vowels[0] * (1 - blend) + vowels[1] * blend - rng.uniform(0.4, 2.6) * np.log(number)
    shape += 0.25 * np.stack([wobble(rng, time[::10], 5) for _ in number], 1)
    if not sung and rng.random() < 0.2:  # a clarinet's weak even harmonics
        shape[:, [1, 3]] -= rng.uniform(1, 3)
    if pitch.mean() < 60 and rng.random() < 0.4:  # a bassoon's or a bass's weak fundamental
        shape[:, 0] -= rng.uniform(1, 3)
    gains = np.exp(shape) * (partials < 7500)
    gains /= np.linalg.norm(gains, axis=1, keepdims=True) + 1e-9
    gains = np.repeat(gains.astype(np.float32), 10, axis=0)[: len(time)]
    # The upper harmonics come last in an attack.
    softness = np.minimum(gain / (smoothed(gain[::-1], 40)[::-1] + 1e-3), 1).astype(np.float32)
    gains *= softness[:, None] ** (rng.uniform(0, 0.25) * np.arange(HARMONICS, dtype=np.float32))
    tone = oscillate(hertz, gains * gain[:, None].astype(np.float32))
    breath = np.repeat((between(rng, 0.003, 0.12) * gain + hiss)[:-1], CONTROL).astype(np.float32)
    return tone + breath * unit(coloured(rng, white(rng, len(tone)), 5, rng.uniform(-4, 2)))
