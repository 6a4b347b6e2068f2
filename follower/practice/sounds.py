"""The pitch, vibrato and level of each played note (after Devaney, Mandel and Ellis 2009)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from follower.alignment.notes import Entry
from follower.alignment.onset_likelihoods import Doubles
from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake, SoundTake
from follower.practice.partials import HOP_SECONDS, Tone, Track, tracks
from follower.score.model import Score

_SHORTEST, _LONGEST, _LONGEST_STRUCK = 0.07, 6.0, 0.5  # seconds of a note that are measured
_ATTACK, _RELEASE = 0.2, 0.15  # shares of a note in which its pitch is not yet, or no longer, steady
_LINGERING = 0.1  # seconds by which one player may be behind the others
_PRESENT, _LASTING = 0.5, 0.05  # the presence and the seconds of a note that the alignment has heard
_MOST_ATTACK = 0.2  # seconds
_LEAST_FRAMES, _LEAST_CLEAR = 3, 0.5  # of the steady part: frames with a pitch, and their share
_LEAST_OWN = 0.6  # two notes in unison each own half of every partial
_FARTHEST, _FARTHEST_UNSURE = 140.0, 50.0  # cents beyond which it may be another note's pitch
_UNFOLLOWED = 0.1  # the power of a part that is not followed, but may come from the speakers
_RATES = np.arange(3.5, 9.01, 0.1)  # hertz of a vibrato
_CYCLE = 17  # frames: one cycle at the usual 6 Hz
_VIBRATO_FRAMES, _VIBRATO_STRETCH = 35, 60  # two cycles; and how long its rate and phase hold
_NARROWEST, _REGULAR = 6.0, 0.6  # cents to each side, and the share of the pitch's variance that it explains
_FADING = 1.0  # dB from the first half of a note to the second, at which it was struck or plucked
_SAME_PITCH = 20.0  # cents within which two stretches of a note agree
_OFF_PITCH = 60.0  # cents: the spread of a note around its written pitch
_SURE_AGREEING, _SURE_CONFIRMED = 0.7, 0.5  # shares of its steady part
# General MIDI programs. Files give 0 or 1 to any instrument, so those say nothing.
_UNNAMED, _FIXED = (0, 1), (*range(2, 32), 46, 47)  # keyboards, mallets, guitars, harp and timpani
_BOWED_OR_BLOWN = (*range(40, 46), *range(48, 80))
_CHORDAL = 0.3  # share of a part's notes that begin under another, above which it is for a keyboard or guitar


class Sound(NamedTuple):
    level: float  # dB
    cents: float | None = None  # above the pitch that it was measured at, at A = 440 Hz
    is_sure: bool = False  # the pitch is steady, and its partials are free of other notes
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


def is_barely_heard(entry: Entry) -> bool:
    return entry.presence < _PRESENT or entry.end - entry.time < _LASTING


def freely_tuned(score: Score, entries: Sequence[Entry], sounds: Sequence[Sound]) -> set[int]:
    """The parts whose pitch the player makes: by the score, or else by notes that do not die away."""
    free = set()
    for part in {entry.note.part for entry in entries} - _fixed_parts(score):
        own = [s for e, s in zip(entries, sounds, strict=True) if e.note.part == part and s.cents is not None]
        falls = [sound.fall for sound in own if sound.fall is not None]
        if own and (score.parts[part - 1].program in _BOWED_OR_BLOWN or np.median(falls or np.inf) < _FADING):
            free.add(part)
    return free


def _fixed_parts(score: Score) -> set[int]:
    """Those that the score gives to a keyboard or the like: by name, by two staves, or by its chords."""
    fixed = set()
    for number, part in enumerate(score.parts, 1):
        notes = [note for note in score.notes if note.part == number and not note.grace]
        ends = np.maximum.accumulate([note.quarter + 0.7 * note.length for note in notes])
        overlaps = sum(note.quarter < end for note, end in zip(notes[1:], ends, strict=False))
        is_chordal = overlaps > _CHORDAL * len(notes) or any(note.staff for note in notes)
        if part.program in _FIXED or (part.program in _UNNAMED and is_chordal):
            fixed.add(number)
    return fixed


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
    tones, most = [], []
    for entry, pitch in zip(entries, pitches, strict=True):
        # A note may ring on into the next, or be taken for it, but its player has left it by then.
        left = alignment.lines[entry.line].time_at(entry.note.quarter + entry.note.length)
        left, is_struck = max(left, entry.time + _SHORTEST), entry.note.part in fixed
        end = entry.end if is_struck else min(entry.end, left + _LINGERING)
        if is_barely_heard(entry):  # then its end says nothing
            end = left
        tones.append(Tone(entry.time, end, hertz(pitch), entry.played))
        most.append(min(_LONGEST_STRUCK if is_struck else _LONGEST, left - entry.time))
    staves = {(entry.note.part, entry.note.staff) for entry in entries}
    shift = entries[0].heard_as - entries[0].note.pitch
    unfollowed = [note for note in score.notes if (note.part, note.staff) not in staves]
    others = [
        Tone(line.time_at(n.quarter), line.time_at(n.quarter + n.length), hertz(n.pitch + shift), _UNFOLLOWED)
        for line in alignment.lines
        for n in unfollowed
        if line.holds(n.quarter)
    ]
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
    # Its onset or end may be misplaced, so that a stretch of it is the neighbouring note.
    agreeing = np.abs(centres - centres[:, None]) < _SAME_PITCH
    chosen = agreeing[(agreeing.sum(axis=1) * np.exp(-0.5 * (centres / _OFF_PITCH) ** 2)).argmax()]
    centre = float(np.median(centres[np.abs(centres - np.median(centres[chosen])) < 1.5 * _SAME_PITCH]))
    is_steady = np.mean(np.abs(centres - centre) < _SAME_PITCH) >= _SURE_AGREEING
    is_sure = bool(is_steady and track.confirmed[steady].mean() >= _SURE_CONFIRMED)
    if own < _LEAST_OWN or abs(centre) > (_FARTHEST if is_sure else _FARTHEST_UNSURE):
        return Sound(level, fall=fall)
    is_long = len(curve) >= _VIBRATO_FRAMES
    return Sound(level, centre, is_sure, is_long, _vibrato(curve, track.window) if is_long else None, fall)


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
