"""What happens to music on its way to the follower, and the sounds that are not music."""

import io
import subprocess

import numpy as np
import scipy.signal
import soundfile
import soxr
from numpy.random import Generator

from follower.hearing.spectrum import RATE, Floats
from training.music import Key, between
from training.signals import coloured, unit, white, wobble

_LANGUAGES = ("en", "en-us", "de", "fr", "it", "es", "pl", "nl", "sv", "pt")
_VOICES = ("m1", "m2", "m3", "m4", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "klatt2", "croak")


def speech(rng: Generator) -> Floats:
    """A sentence of nonsense, spoken by eSpeak NG."""

    def syllable() -> str:
        return (
            rng.choice(list("bdfghklmnprstvw")) + rng.choice(list("aeiou")) + rng.choice(["", "", "n", "s"])
        )

    words = ["".join(syllable() for _ in range(rng.integers(1, 4))) for _ in range(18)]
    text = " ".join(word + rng.choice(["", "", "", "", ",", "?", "."]) for word in words)
    voice = f"{rng.choice(_LANGUAGES)}+{rng.choice(_VOICES)}"
    options = f"--stdout -v {voice} -p {rng.integers(20, 85)} -s {rng.integers(125, 200)}".split()
    wave = subprocess.run(["espeak-ng", *options, text], check=True, capture_output=True).stdout
    samples, rate = soundfile.read(io.BytesIO(wave), dtype="float32")
    return unit(soxr.resample(samples, rate * rng.uniform(0.9, 1.15), RATE))


def knocks(rng: Generator, length: int) -> Floats:
    """Coughs, claps, steps and turned pages."""
    audio = np.zeros(length, np.float32)
    for _ in range(rng.integers(1, 8)):
        seconds = between(rng, 0.004, 0.15)
        time = np.arange(int(5 * seconds * RATE)) / RATE
        burst = unit(coloured(rng, white(rng, len(time)), 7, rng.uniform(-6, 1)))
        burst *= np.exp(-time / seconds) * (1 - np.exp(-time / (seconds * rng.uniform(0.01, 0.4))))
        out = audio[rng.integers(length) :][: len(burst)]
        out += between(rng, 0.3, 4) * burst[: len(out)]
    return audio


def handling(rng: Generator, length: int, notes: list[Key]) -> Floats:
    """What players do besides playing, far softer than their notes: breaths, keys, a touched string."""
    audio = np.zeros(length, np.float32)
    rests = np.array([min([1, *(n.start - o.end for o in notes if o.start < n.start)]) for n in notes])
    chances = 0.02 + rests.clip(0)  # most of it comes in the rests
    for _ in range(rng.integers(2, 10)):
        note = notes[rng.choice(len(notes), p=chances / chances.sum())]
        kind = rng.choice(["breath", "click", "string"])
        seconds = between(rng, 0.15, 0.5) if kind == "breath" else between(rng, 0.02, 0.25)
        time = np.arange(int(seconds * RATE)) / RATE
        sound = unit(coloured(rng, white(rng, len(time)), 8, rng.uniform(-5, 1)))
        if kind == "string":
            hertz = 440 * 2 ** ((note.pitch + rng.normal(0, 1) - 69) / 12) * np.arange(1, 7)
            gains = np.exp(rng.normal(0, 1, 6)) * (hertz < 7000) / np.arange(1, 7)
            sound = unit(np.sin(2 * np.pi * time[:, None] * hertz) @ gains) + rng.uniform(0.1, 1) * sound
        shape = np.sin(np.pi * time / seconds) if kind == "breath" else np.exp(-5 * time / seconds)
        out = audio[int(max(note.start - rng.uniform(0.08, 0.7), 0) * RATE) :][: len(time)]
        out += 10 ** (-rng.uniform(22 if kind == "string" else 14, 45) / 20) * (sound * shape)[: len(out)]
    return audio


def reverberated(rng: Generator, audio: Floats) -> Floats:
    seconds = between(rng, 0.25, 3.2)
    time = np.arange(int(min(seconds, 2) * RATE), dtype=np.float32) / RATE
    tail = coloured(rng, white(rng, len(time)), 2, -4) * 10 ** (-3 * time / seconds)
    tail = unit(tail) + 0.6 * unit(white(rng, len(time)) * 10 ** (-3 * time / (0.5 * seconds)))
    tail *= np.clip((time - rng.uniform(0.002, 0.02)) / between(rng, 0.003, 0.06), 0, 1)
    tail /= np.linalg.norm(tail)
    tail[rng.integers(30, 900, 6)] += rng.normal(0, 0.15, 6)
    tail *= 10 ** (rng.uniform(-14, 9) / 20)
    tail[0] = 1
    return scipy.signal.fftconvolve(audio, tail.astype(np.float32))[: len(audio)]


def _noise(rng: Generator, length: int) -> Floats:
    time = np.arange(length) / RATE
    noise = unit(coloured(rng, white(rng, length), 4, rng.uniform(-6, 0)))
    if rng.random() < 0.2:
        noise *= np.exp(0.7 * wobble(rng, time, between(rng, 1, 20)))
    if rng.random() < 0.15:
        mains = (2 * np.pi * rng.choice([50, 60]) * time).astype(np.float32)
        noise += sum(between(rng, 0.03, 2) / number * np.sin(number * mains) for number in range(1, 7))
    return unit(noise)


def recorded(rng: Generator, audio: Floats) -> Floats:
    """With the noise of the room, through a microphone that may be a bad one."""
    audio = unit(coloured(rng, audio, rng.choice([2, 4, 6]), rng.normal(-0.3, 1.5)))
    if rng.random() < 0.95:
        audio += _noise(rng, len(audio)) * 10 ** (
            -rng.uniform(*rng.choice([(2, 25), (20, 60), (20, 60)])) / 20
        )
    if rng.random() < 0.15:
        band = between(rng, 80, 450), between(rng, 2800, 7500)
        audio = scipy.signal.sosfilt(
            scipy.signal.butter(rng.choice([2, 4, 6]), band, "bandpass", fs=RATE, output="sos"), audio
        )
    if rng.random() < 0.08:
        limit = between(rng, 0.3, 2.5) * audio.std()
        audio = np.clip(audio, -limit, limit)
    return audio.astype(np.float32)
