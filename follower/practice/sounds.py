"""The pitch, vibrato and level of each played note (after Devaney, Mandel and Ellis 2009)."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from follower.alignment.notes import Entry
from follower.alignment.onset_likelihoods import Doubles
from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake, SoundTake
from follower.practice.partials import HOP_SECONDS, Tone, Track, tracks
from follower.score.model import Score

_LONGEST, _LONGEST_STRUCK = 6.0, 0.5  # seconds of a note that are measured
_ATTACK, _RELEASE = 0.2, 0.15  # shares of a note in which its pitch is not yet, or no longer, steady
_MOST_ATTACK = 0.2  # seconds
_LEAST_FRAMES, _LEAST_CLEAR = 3, 0.5  # of the steady part: frames with a pitch, and their share
_LEAST_OWN = 0.6  # two notes in unison each own half of every partial
_FARTHEST = 100.0  # cents beyond which it is another note
_UNFOLLOWED = 0.1  # the power of a part that is not followed, but may come from the speakers
_RATES = np.arange(3.5, 9.01, 0.1)  # hertz of a vibrato
_CYCLE = 17  # frames: one cycle at the usual 6 Hz
_VIBRATO_FRAMES, _VIBRATO_STRETCH = 35, 60  # two cycles; and how long its rate and phase hold
_NARROWEST, _REGULAR = 6.0, 0.6  # cents to each side, and the share of the pitch's variance that it explains
_FADING = 2.0  # dB from the first half of a note to the second, at which it was struck or plucked
_FIXED_PROGRAMS = (
    *range(2, 32),
    46,
    47,
)  # General MIDI keyboards, mallets, guitars; files give 0 or 1 to any
_CHORDAL = 0.3  # share of a part's onsets that are chords, above which it is for a keyboard or a guitar


class Sound(NamedTuple):
    level: float  # dB
    cents: float | None = None  # above the pitch that it was heard as, at A = 440 Hz
    own: float = 0.0  # 0 to 1: how far the partials that gave the pitch are free of other notes
    is_long: bool = False  # enough for a vibrato to show
    vibrato: tuple[float, float] | None = None  # hertz, and cents to each side
    fall: float | None = None  # dB from its first half to its second


def sounds_of(
    alignment: Alignment, entries: Sequence[Entry], pitches: Sequence[int], cents: float
) -> list[Sound]:
    """For `entries` in order of time, which sounded at `pitches`, and about `cents` above A = 440 Hz."""
    take = alignment.source
    if isinstance(take, KeyTake):
        return _of_keys(take, entries, pitches)
    return _of_recording(take, alignment, entries, pitches, cents)


def freely_tuned(score: Score, entries: Sequence[Entry], sounds: Sequence[Sound]) -> set[int]:
    """The parts whose pitch the player makes: by the score, and by notes that do not die away."""
    free = set()
    for part in {entry.note.part for entry in entries} - _fixed_parts(score):
        own = [sound for entry, sound in zip(entries, sounds, strict=True) if entry.note.part == part]
        falls = [sound.fall for sound in own if sound.fall is not None]
        if falls and np.percentile(falls, 30) < _FADING:
            free.add(part)
    return free


def _fixed_parts(score: Score) -> set[int]:
    fixed = {number for number, part in enumerate(score.parts, 1) if part.program in _FIXED_PROGRAMS}
    sizes = Counter((note.part, note.quarter) for note in score.notes if not note.grace)
    onsets, chords = (
        Counter(part for part, _ in sizes),
        Counter(p for (p, _), size in sizes.items() if size > 1),
    )
    unnamed = {part for part in onsets if score.parts[part - 1].program < 2}
    return fixed | {part for part in unnamed if chords[part] > _CHORDAL * onsets[part]}


def _of_keys(take: KeyTake, entries: Sequence[Entry], pitches: Sequence[int]) -> list[Sound]:
    starts, _, keys, velocities = np.array(take.keys).T
    sounds = []
    for entry, pitch in zip(entries, pitches, strict=True):
        velocity = entry.velocity or velocities[(np.abs(starts - entry.time) + (keys != pitch)).argmin()]
        sounds.append(Sound(40 * math.log10(velocity / 127)))  # General MIDI's curve
    return sounds


def _of_recording(
    take: SoundTake, alignment: Alignment, entries: Sequence[Entry], pitches: Sequence[int], cents: float
) -> list[Sound]:
    def hertz(pitch: int) -> float:
        return 440 * 2 ** ((pitch - 69 + cents / 100) / 12)

    score, fixed = alignment.score, _fixed_parts(alignment.score)
    tones = [Tone(e.time, e.end, hertz(pitch)) for e, pitch in zip(entries, pitches, strict=True)]
    staves = {(entry.note.part, entry.note.staff) for entry in entries}
    shift = entries[0].heard_as - entries[0].note.pitch
    unfollowed = [note for note in score.notes if (note.part, note.staff) not in staves]
    others = [
        Tone(line.time_at(n.quarter), line.time_at(n.quarter + n.length), hertz(n.pitch + shift), _UNFOLLOWED)
        for line in alignment.lines
        for n in unfollowed
        if line.holds(n.quarter)
    ]
    most = [_LONGEST_STRUCK if entry.note.part in fixed else _LONGEST for entry in entries]
    sounds = []
    for entry, track in zip(entries, tracks(take, tones, others, most), strict=True):
        sound = _sound(track, has_one_pitch=not entry.note.ornament)
        sounds.append(sound if sound.cents is None else sound._replace(cents=sound.cents + cents))
    return sounds


def _sound(track: Track, *, has_one_pitch: bool) -> Sound:
    count = len(track.power)
    decibels = 10 * np.log10(track.power + 1e-12)
    level = float(np.percentile(decibels, 80))
    steady = slice(round(min(_ATTACK * count, _MOST_ATTACK / HOP_SECONDS)), count - round(_RELEASE * count))
    cents = track.cents[steady]
    clear = np.isfinite(cents)
    if not has_one_pitch or clear.sum() < max(_LEAST_FRAMES, _LEAST_CLEAR * len(cents)):
        return Sound(level)
    first, second = np.array_split(decibels[steady], 2)
    fall = float(first.mean() - second.mean()) if len(cents) >= _CYCLE else None
    own = float(np.median(track.own[steady][clear]))
    curve = np.interp(np.arange(len(cents)), np.flatnonzero(clear), cents[clear])
    # The ear hears the middle of a vibrato, which its single frames seldom are at.
    centres = np.convolve(curve, np.full(_CYCLE, 1 / _CYCLE), "valid") if len(curve) >= _CYCLE else curve
    centre = float(np.median(centres))
    if own < _LEAST_OWN or abs(centre) > _FARTHEST:
        return Sound(level, fall=fall)
    is_long = len(curve) >= _VIBRATO_FRAMES
    return Sound(level, centre, own, is_long, _vibrato(curve, track.window) if is_long else None, fall)


def _vibrato(cents: Doubles, window: float) -> tuple[float, float] | None:
    """Rate and width of the sinusoid that fits each stretch of a note, if one fits half of them."""
    length = min(len(cents), _VIBRATO_STRETCH)
    times = HOP_SECONDS * np.arange(length)
    phases = 2 * np.pi * _RATES[:, None] * times
    trend = np.linalg.qr(np.vander(times, 3))[0]
    waves = np.stack([np.sin(phases), np.cos(phases)], axis=2)
    waves -= trend @ (trend.T @ waves)
    starts = np.linspace(0, len(cents) - length, 2 * len(cents) // length - 1).astype(int)
    stretches = cents[starts + np.arange(length)[:, None]]
    stretches -= trend @ (trend.T @ stretches)
    products = waves.transpose(0, 2, 1) @ stretches
    amounts = np.linalg.solve(waves.transpose(0, 2, 1) @ waves, products)
    explained = (amounts * products).sum(axis=1) / ((stretches**2).sum(axis=0) + 1e-9)
    best, columns = explained.argmax(axis=0), np.arange(len(starts))
    cycles = _RATES[best] * window
    # A window averages the pitch over its length, which narrows a vibrato by the window's own spectrum.
    widths = np.hypot(*amounts[best, :, columns].T) / np.exp(-0.645 * cycles**2)
    found = (
        (explained[best, columns] > _REGULAR) & (widths > _NARROWEST) & (best > 0) & (best < len(_RATES) - 1)
    )
    if found.mean() < 0.5:
        return None
    return float(np.median(_RATES[best][found])), float(np.median(widths[found]))
