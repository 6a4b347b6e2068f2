"""Wrong, extra and skipped notes. A false accusation is worse than a miss, so blurred passages get none."""

import numpy as np

from follower.alignment.activations import Activations
from follower.alignment.notes import Entry
from follower.alignment.onset_likelihoods import Doubles
from follower.alignment.timeline import Line
from follower.events import Mistake
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES
from follower.tracking.states import FRAME_SECONDS

_HEARD = 0.05  # strength of an attack that was certainly there
_NO_ATTACK, _NO_SOUND = 0.02, 0.12  # strength and presence of a note that certainly was not
_STRAY, _EXTRA = 0.15, 0.4  # strength of an unwritten attack in a missing note's place, and anywhere else
_BESIDE = 0.8  # the same a semitone from a written note, where it may be a scoop or vibrato
_LASTING = 0.7  # how surely it must sound in the frames after
_AFTER = np.arange(4, 12)
_CLEAR = 0.85  # share of the notes around a missing one that must have been heard
_AROUND = 12  # notes on each side
_INSTEAD = 0.12  # seconds from a missing note in which another is played in its place
_FARTHEST_WRONG = 7  # semitones
_PARTIALS = (12, 19, 24, 28)  # semitones above a note at which another is hidden, or imagined
_MISHEARD = (*_PARTIALS, *range(31, PITCHES), -12, -19)  # from the sixth on, partials are everywhere


def find_mistakes(
    entries: list[Entry], lines: list[Line], heard: Activations, *, exact: bool
) -> list[Mistake]:
    """Also marks skipped notes as not played. `exact` is for a keyboard, where nothing is misheard."""
    expected = _expected(entries, len(heard))
    strays = _strays(heard, expected, exact)
    times, used = strays["frame"] * FRAME_SECONDS, np.zeros(len(strays), bool)
    clarity = around(np.array([entry.strength > _HEARD for entry in entries], float), _AROUND)
    mistakes = []
    for entry, clear in zip(entries, clarity, strict=True):
        note, frame = entry.note, min(round(entry.time / FRAME_SECONDS), len(heard) - 1)
        absent = entry.strength < _HEARD if exact else entry.presence < 0.5 and entry.strength < _STRAY
        if not absent or entry.column != entry.heard_as - LOWEST_PITCH:
            continue
        near = np.arange(*np.searchsorted(times, (entry.time - _INSTEAD, entry.time + _INSTEAD)))
        distances = np.abs(strays["pitch"][near] - entry.heard_as) + 100 * used[near]
        silent = entry.strength < _NO_ATTACK and entry.presence < _NO_SOUND and clear > _CLEAR
        if len(near) and distances.min() <= _FARTHEST_WRONG:
            used[stray := near[distances.argmin()]] = True
            entry.confidence /= 4
            pitch = int(strays["pitch"][stray]) - entry.heard_as + note.pitch
            mistakes.append(Mistake(round(entry.time, 4), note.quarter, "wrong", pitch))
        elif exact or (silent and not _has_below(expected[frame], entry.column, _PARTIALS)):
            entry.played = False
            mistakes.append(Mistake(round(entry.time, 4), note.quarter, "skipped", note.pitch))
    starts, onset_times = [line.times[0] for line in lines], np.array([entry.time for entry in entries])
    for frame, pitch, strength in strays[~used].tolist():
        time = frame * FRAME_SECONDS
        line = lines[max(np.searchsorted(starts, time) - 1, 0)]
        doubtful = strength < _EXTRA or _has_below(expected[frame], pitch - LOWEST_PITCH, _MISHEARD)
        doubtful |= strength < _BESIDE and _has_below(expected[frame], pitch - LOWEST_PITCH, (1, -1))
        if line.times[0] < time < line.times[-1] and (exact or not doubtful):
            entry = entries[np.abs(onset_times - time).argmin()]
            quarter = round(float(np.interp(time, line.times, line.quarters)), 4)
            mistakes.append(
                Mistake(round(time, 4), quarter, "extra", pitch - entry.heard_as + entry.note.pitch)
            )
    return sorted(mistakes, key=lambda mistake: mistake.time)


def _strays(heard: Activations, expected: np.ndarray, exact: bool) -> np.ndarray:
    """The onsets of notes that the score does not account for, without their partials."""
    onsets = heard.onsets()
    frames, columns = onsets["frame"], onsets["pitch"] - LOWEST_PITCH
    lasting = heard.sounding[(frames + _AFTER[:, None]).clip(0, len(heard) - 1), columns].mean(axis=0) / 255
    strays = onsets[(onsets["strength"] > _STRAY) & (lasting > _LASTING) & ~expected[frames, columns]]
    kept = np.ones(len(strays), bool)
    for step in () if exact else (-2, -1, 1, 2):
        other = np.roll(strays, step)
        kept &= ~(
            np.isin(strays["pitch"] - other["pitch"], _PARTIALS) & (abs(strays["frame"] - other["frame"]) < 6)
        )
    return strays[kept]


def around(values: Doubles, reach: int) -> Doubles:
    """The mean of each value's neighbours, so many on each side."""
    totals, places = np.r_[0, np.cumsum(values)], np.arange(len(values))
    low, high = (places - reach).clip(0), (places + reach + 1).clip(0, len(values))
    return (totals[high] - totals[low] - values) / (high - low - 1).clip(1)


def _expected(entries: list[Entry], frames: int) -> np.ndarray:
    """(frames, PITCHES): where the score accounts for a sound."""
    expected = np.zeros((frames, PITCHES), bool)
    for entry in entries:
        span = slice(max(round(entry.time / FRAME_SECONDS) - 15, 0), round(entry.end / FRAME_SECONDS) + 8)
        pitches = [entry.note.pitch, *entry.note.ornament]
        if entry.note.ornament:  # players add closing notes, and differ on the accidentals
            pitches += range(entry.note.pitch - 2, entry.note.pitch + 3)
        for pitch in pitches:
            expected[span, min(max(entry.column + pitch - entry.note.pitch, 0), PITCHES - 1)] = True
    return expected


def _has_below(sounding: np.ndarray, column: int, steps: tuple[int, ...]) -> bool:
    return any(sounding[column - step] for step in steps if 0 <= column - step < PITCHES)
