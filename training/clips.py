"""Labelled clips: random music in a random room, as the network sees it."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from follower.hearing import spectrum
from follower.hearing.layout import AGE_EDGES
from follower.hearing.spectrum import BINS, HOP, LOWEST_PITCH, PITCHES, RATE, VIEWS, Floats
from training import modelled, music, rooms, sampled
from training.articulated import articulated
from training.music import SECONDS, Key, between
from training.signals import unit

FRAMES = SECONDS * RATE // HOP
SCALE = 110  # views are stored as bytes, multiplied by this
Banks = dict[int, list[sampled.Bank]]  # General MIDI program: one bank per soundfont
Sounds = tuple[Banks, list[Floats], list[Floats]]  # with sentences, and metronomes and drums
Bytes = NDArray[np.uint8]

_STRINGS, _CHOIR, _VOICE = 48, 52, -1  # programs; the last is made of sine waves
_GRIP = 35 * RATE // 1000  # samples of a bowed note's sound before it is heard to begin


def _keyboard(rng: Generator, banks: Banks, detune: float) -> tuple[Floats, list[Key]]:
    family = [sampled.PIANOS, sampled.STRUCK, sampled.ORGANS][rng.choice(3, p=[0.78, 0.13, 0.09])]
    program = 0 if family is sampled.PIANOS and rng.random() < 0.65 else rng.choice(list(family))
    struck = family is not sampled.ORGANS
    notes = music.keyboard(rng, *family[program], has_pedal=struck)
    if struck and rng.random() < 0.3:
        return modelled.strings(rng, notes, detune), notes
    return sampled.play(rng, notes, banks[program][rng.integers(len(banks[program]))], struck, detune), notes


def _line(rng: Generator, banks: Banks, line: list[Key], program: int, detune: float) -> Floats:
    if program == _VOICE:
        return modelled.legato(rng, line, detune, sung=True)
    bowed, maker = program in sampled.BOWED, rng.random()
    if maker < 0.45:
        return articulated(rng, line, detune, bowed)
    if maker < 0.55:
        audio = modelled.legato(rng, line, detune, sung=False)
    else:
        audio = sampled.play(rng, line, banks[program][rng.integers(len(banks[program]))], False, detune)
    early = bowed * _GRIP
    return np.r_[audio[early:], np.zeros(early, np.float32)]


def _section(rng: Generator, banks: Banks, line: list[Key], program: int, detune: float) -> Floats:
    """Several who sing or bow one line, not quite together or in tune."""
    audio, spread = np.zeros(SECONDS * RATE, np.float32), rng.uniform(0.05, 0.2)
    if rng.random() < 0.4:
        program = _CHOIR if program == _VOICE else _STRINGS
        return sampled.play(rng, line, banks[program][rng.integers(len(banks[program]))], False, detune)
    for _ in range(rng.integers(2, 4)):
        own, off = music.loosened(rng, line, 0.03), detune + rng.normal(0, spread)
        audio += unit(_line(rng, banks, own, program, off))
    return audio


def _players(rng: Generator, banks: Banks, detune: float, count: int) -> tuple[Floats, list[Key]]:
    grid = music.rhythm(rng, 0.07, 0.8, rng.random() < 0.3) if count == 1 else music.rhythm(rng, 0.14, 0.8)
    classes, choir = music.scale(rng), rng.random() < (0.25 if count == 1 else 0.22)
    in_sections = count > 1 and rng.random() < (0.7 if choir else 0.15)
    rest = rng.uniform(1, 2 * SECONDS - 3) + np.array([0, between(rng, 0.15, 0.9)])  # or after the clip
    audio, notes = np.zeros(SECONDS * RATE, np.float32), []
    for _ in range(count):
        program = rng.choice([*sampled.HELD, *[40] * 6, 41, 42, 66, 70, 71, 73, 73])
        program = _VOICE if choir else rng.choice(sampled.BOWED) if in_sections else program
        low, high = (42, 82) if choir else sampled.HELD[program]
        share = 1 if count == 1 else rng.choice([0.4, 0.7, 1, 1])
        line = music.breathed(music.line(rng, grid, low, high, classes, share), *rest)
        if not (line := music.loosened(rng, line, 0.025)):
            continue
        part = (_section if in_sections else _line)(rng, banks, line, program, detune)
        audio += unit(part) * np.float32(np.exp(rng.normal(0, 0.4)))
        notes += line
    if notes and rng.random() < 0.6:
        audio = unit(audio) + rooms.handling(rng, len(audio), notes)
    return audio, notes


def _performance(rng: Generator, sounds: Sounds) -> tuple[Floats, list[Key]]:
    banks, talk, beats = sounds
    detune, kind = rng.normal(0, 0.09), rng.random()
    audio, notes = np.zeros(SECONDS * RATE, np.float32), []
    if kind < 0.48:
        audio, notes = _keyboard(rng, banks, detune)
    if 0.43 < kind < 0.94:
        more, lines = _players(rng, banks, detune, rng.choice([1, 1, 1, 1, 2, 2, 3, 4, 4]))
        audio, notes = unit(audio) + unit(more), notes + lines
    audio = unit(audio)
    if notes and rng.random() < 0.15:  # the music starts late
        delay = int(rng.uniform(0.5, 3) * RATE)
        audio = np.r_[np.zeros(delay, np.float32), audio[:-delay]]
        notes = [Key(n.start + delay / RATE, n.end + delay / RATE, n.pitch) for n in notes]
    if rng.random() < (0.08 if notes else 0.7):
        said = talk[rng.integers(len(talk))][rng.integers(RATE) :]
        out = audio[rng.integers(RATE) :][: len(said)]
        out += said[: len(out)] * between(rng, 0.1, 0.8)
    if rng.random() < 0.1:
        beat = beats[rng.integers(len(beats))]
        audio += beat[rng.integers(len(beat) - len(audio)) :][: len(audio)] * between(rng, 0.15, 1.2)
    if rng.random() < (0.12 if notes else 0.5):
        audio += rooms.knocks(rng, len(audio))
    return rooms.recorded(rng, rooms.reverberated(rng, audio) if rng.random() < 0.85 else audio), notes


def histories(audio: Floats) -> Floats:
    """(frames, HISTORY): what each frame looks back on."""
    padded = np.r_[np.zeros(spectrum.HISTORY - HOP, np.float32), audio].astype(np.float32, copy=False)
    return np.lib.stride_tricks.sliding_window_view(padded, spectrum.HISTORY, writeable=True)[::HOP]


def views(audio: Floats, level: float = 0.0) -> Floats:
    """(frames, VIEWS, BINS): what `Spectrum` gives frame by frame, from this level on."""
    frames, heard = histories(audio), spectrum.Spectrum()
    out, heard.level = np.zeros((len(frames), VIEWS, BINS), np.float32), level
    for frame, history in enumerate(frames):
        heard.hear(history, forgets_bangs=False)
        out[frame] = heard.views
    return out


def clip(rng: Generator, sounds: Sounds) -> tuple[Bytes, Bytes]:
    """Views (FRAMES, BINS, VIEWS) and classes (FRAMES, PITCHES)."""
    audio, notes = _performance(rng, sounds)
    labels = np.zeros((FRAMES, PITCHES), np.uint8)
    for note in sorted(notes):
        first = round(note.start * 100)
        ages = np.arange(min(max(round(note.end * 100) - first, 7), FRAMES - first))
        labels[first + ages, note.pitch - LOWEST_PITCH] = 1 + np.searchsorted(AGE_EDGES, ages, "right")
    earlier_level = between(rng, 0.3, 12) if rng.random() < 0.6 else 0.0  # louder music may have gone before
    seen = views(unit(audio), earlier_level).transpose(0, 2, 1)
    return (seen * SCALE + 0.5).clip(0, 255).astype(np.uint8), labels
