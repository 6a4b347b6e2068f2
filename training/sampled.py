"""Instruments played from soundfont samples."""

import math
import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.random import Generator

from follower.hearing.spectrum import RATE, Floats
from follower.support.compiled import kernel
from training.music import SECONDS, Key
from training.signals import band_limited, wobble

# General MIDI program: lowest and highest pitch.
PIANOS = {0: (21, 108), 1: (21, 108), 3: (24, 104)}
STRUCK = {2: (28, 100), 4: (30, 96), 6: (30, 90), 8: (60, 104), 11: (53, 89), 12: (45, 96), 24: (40, 84)}
STRUCK |= {25: (40, 84), 26: (40, 84), 32: (28, 62), 45: (36, 84), 46: (28, 100)}
ORGANS = {16: (36, 92), 19: (30, 92), 20: (36, 90), 21: (43, 88), 48: (33, 94), 52: (40, 82)}
HELD = {40: (55, 100), 41: (48, 86), 42: (36, 78), 43: (28, 58), 53: (43, 82), 56: (54, 86), 57: (38, 72)}
HELD |= {58: (28, 58), 60: (38, 77), 64: (56, 87), 65: (49, 81), 66: (44, 76), 67: (37, 68), 68: (58, 91)}
HELD |= {69: (52, 81), 70: (34, 74), 71: (50, 91), 72: (74, 104), 73: (59, 98), 74: (60, 94), 75: (60, 91)}
BOWED = (40, 41, 42, 43)
RANGES = PIANOS | STRUCK | ORGANS | HELD

_OVERSAMPLING = 2  # keeps linear interpolation clean
Bank = dict[int, list[Floats]]  # pitch: its samples from soft to loud


def sample_bank(font: Path, program: int) -> Bank:
    low, high = RANGES[program]
    velocities = (30, 55, 80, 110) if program == 0 else (50, 105)
    keys = [
        (pitch, velocity) for pitch in range(low, high + 1, 3 if program else 2) for velocity in velocities
    ]
    track = mido.MidiTrack([mido.Message("program_change", program=program)])
    for pitch, velocity in keys:
        track.append(mido.Message("note_on", note=pitch, velocity=velocity))
        track.append(mido.Message("control_change", control=120, time=2880))  # all sound off, after 3 s
    rate = _OVERSAMPLING * RATE
    with tempfile.TemporaryDirectory() as folder:
        midi, wave = Path(folder, "bank.mid"), Path(folder, "bank.wav")
        mido.MidiFile(ticks_per_beat=480, tracks=[track]).save(midi)
        options = f"-ni -R 0 -C 0 -o synth.dynamic-sample-loading=1 -r {rate} -O float -F".split()
        subprocess.run(["fluidsynth", *options, wave, font, midi], check=True, capture_output=True)
        audio = soundfile.read(wave, dtype="float32")[0]
    bank: Bank = {}
    for index, (pitch, _) in enumerate(keys):
        note = audio[index * 3 * rate : (index + 1) * 3 * rate - 320, index % 2].copy()
        note[:64] = 0
        if np.abs(note).max() > 1e-5:
            note = band_limited(note, rate, 7200)
            audible = 0.03 if program in PIANOS | STRUCK else 0.1
            note = note[np.argmax(np.abs(note) > audible * np.abs(note[: rate // 2]).max()) :]
            bank.setdefault(pitch, []).append(note / np.sqrt(np.mean(note[: rate // 3] ** 2)))
    return bank


_CONTROL = 32  # samples per value of a note's speed and gain


@kernel
def _mix(out: Floats, sample: Floats, place: float, speeds: Floats, gains: Floats) -> None:
    for index in range(min(len(out), (len(gains) - 1) * _CONTROL)):
        whole, step = int(place), index // _CONTROL
        if whole + 1 >= len(sample):
            break
        gain = gains[step] + (gains[step + 1] - gains[step]) * (index % _CONTROL) / _CONTROL
        out[index] += gain * (sample[whole] + (place - whole) * (sample[whole + 1] - sample[whole]))
        place += speeds[step]


def play(rng: Generator, notes: list[Key], bank: Bank, struck: bool, detune: float) -> Floats:
    audio = np.zeros(SECONDS * RATE, np.float32)
    vibrato = 0 if struck else rng.choice([0, 0, 0.1, 0.2, 0.35])
    release, legato, decay = rng.uniform(0.015, 0.09), rng.choice([0.1, 0.6, 0.9]), rng.uniform(-0.4, 1.5)
    stretch, sources = rng.uniform(0, 0.006) * struck, np.array(list(bank))
    chosen: dict[int, tuple[int, float]] = {}
    for index, note in enumerate(notes):
        again = next((later.start for later in notes[index + 1 :] if later.pitch == note.pitch), math.inf)
        length = max(min(note.end, again - (0 if struck else rng.uniform(0.01, 0.08))) - note.start, 0.03)
        if not struck or note.pitch not in chosen:  # a string keeps its sound and its tuning
            nearest = sources[np.argmin(np.abs(sources - note.pitch - rng.normal(0, 1.5)))]
            chosen[note.pitch] = nearest, rng.normal(0, 0.03 if struck else 0.1)
        source, off = chosen[note.pitch]
        layers = bank[source]
        layer = int(
            np.clip((0.55 + note.decibels / 20 + rng.normal(0, 0.15)) * len(layers), 0, len(layers) - 1)
        )
        time = np.arange(int((length + 5 * release) * RATE / _CONTROL) + 2) * _CONTROL / RATE
        bend = np.full(len(time), detune + note.pitch - source + off + stretch * (note.pitch - 64))
        gains = np.exp(-np.maximum(time - length, 0) / release) * 10 ** (note.decibels / 20)
        skip = 0.0
        if struck:
            gains *= np.exp(-time * decay)
        else:
            bend += vibrato * np.sin(2 * np.pi * rng.uniform(4.8, 7) * time + rng.uniform(0, 6.3))
            bend += rng.normal(0, 0.2) * np.exp(-time / 0.05) + 0.03 * wobble(rng, time, 6)
            gains *= np.exp(0.2 * wobble(rng, time, 3))
            if rng.random() < legato:  # a slurred note has no attack of its own
                skip = rng.uniform(0.05, 0.4) * RATE * _OVERSAMPLING
                gains *= 1 - np.exp(-time / rng.uniform(0.008, 0.05))
        speeds = (_OVERSAMPLING * 2 ** (bend / 12)).astype(np.float32)
        _mix(audio[int(note.start * RATE) :], layers[layer], skip, speeds, gains.astype(np.float32))
    return audio
