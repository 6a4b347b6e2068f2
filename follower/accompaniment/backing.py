"""A recording of the accompaniment, and where in it to be for the chords that the accompanist strikes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from follower.accompaniment.messages import Playhead
from follower.score.ruler import Ruler

# Seconds before an attack at which to stand still: players are not together, nor found exactly.
_MARGIN = 0.06
_MOST_MARGIN = 0.35  # share of the time between two attacks
_PAUSE = 1.6  # times the usual pace: the recording has a fermata or a breath there, which is not hurried
_OPENING = 16  # chords that give the recording's tempo
_LEVEL_SECONDS = 0.02
_FADED = 8.0  # decibels below its earlier level at which a chord is ending
_HELD = 0.6  # share of its written length for which a chord sounds that may be held
_NEVER_HELD, _ALWAYS_HELD = 0.25, 0.6  # seconds, whatever that share
_RELEASE = 0.1  # seconds before it has faded that a chord still sounds fully


class RecordedChord(NamedTuple):
    """Times are seconds of the recording."""

    quarter: float
    start: float
    sustained: float  # the last moment at which it sounds fully, or `end` if it is not one to be held
    end: float  # the next one's start, or the end of the recording


@dataclass(frozen=True, eq=False)
class Backing:
    samples: NDArray[np.int16]  # shape (frames, 2)
    sample_rate: int
    chords: tuple[RecordedChord, ...]  # in order of time; a place has one for each time that it is played
    semitones: float  # above the score at A = 440 Hz
    is_stereo: bool


def sustained_until(samples: np.ndarray, rate: int, start: float, over: float, end: float) -> float:
    """Where to hold a chord that is written to sound until `over`: before the players let go of it."""
    size = round(_LEVEL_SECONDS * rate)
    count = (min(round(end * rate), len(samples)) - round(start * rate)) // size
    if over - start < _NEVER_HELD or count < 2:
        return end
    frames = samples[round(start * rate) :][: count * size].reshape(count, -1).astype(np.float32)
    decibels = 10 * np.log10((frames**2).mean(axis=1) + 1)
    full = np.median(decibels[: round(_HELD * (over - start) / _LEVEL_SECONDS)])
    last = int(np.flatnonzero(decibels >= full - _FADED)[-1])
    seconds = (last + 1) * _LEVEL_SECONDS
    is_held = last < count - 1 and seconds > np.clip(_HELD * (over - start), _NEVER_HELD, _ALWAYS_HELD)
    return start + seconds - _RELEASE if is_held else end


class BackingCursor:
    def __init__(self, backing: Backing, ruler: Ruler) -> None:
        self._backing, chords = backing, backing.chords
        self._indices: dict[float, list[int]] = defaultdict(list)
        for index, chord in enumerate(chords):
            self._indices[chord.quarter].append(index)
        places = [ruler.place(chord.quarter) for chord in chords]
        written = np.diff(places, append=-np.inf)
        self._paces = [
            (c.end - c.start) / w if w > 1e-3 else 0.0 for c, w in zip(chords, written, strict=True)
        ]
        known = [pace for pace in self._paces if pace] or [1.0]
        self.opening_pace, self._usual_pace = median(known[:_OPENING]), median(known)
        self._index: int | None = None  # of the chord that sounds
        self._next, self._told = Playhead(0.0, None, False, 1.0, 0.0, False, 0.0, 0.0), (False, 0.0, 0.0)

    def has(self, quarter: float) -> bool:
        return quarter in self._indices

    def strike(self, quarter: float, time_through: int, pace: float) -> None:
        """Go to this chord, and through it at so many seconds per written second."""
        indices, last = self._indices[quarter], self._index
        follows = next((index for index in indices if last is not None and 0 < index - last <= 3), None)
        self._index = indices[min(time_through, len(indices)) - 1] if follows is None else follows
        usual, recorded = self._usual_pace, self._paces[self._index]
        recorded = recorded if 0 < recorded < _PAUSE * usual else usual
        start = self._backing.chords[self._index].start
        self._next = replace(self._next, start=start, is_jump=follows is None, speed=recorded / pace)

    def stop(self) -> None:
        self._index, self._next = None, replace(self._next, start=None)

    def tell(self, time: float, is_held: bool, gain: float, semitones: float) -> list[Playhead]:
        """What has changed in this frame. `is_held` is whether any note is written to sound on."""
        now = (
            is_held,
            round(gain, 2) * (self._index is not None),
            round(semitones - self._backing.semitones, 3),
        )
        if self._next.start is None and now == self._told:
            return []
        playhead = replace(self._next, time=time, is_held=is_held, gain=now[1], semitones=now[2])
        if self._index is not None:
            chord = self._backing.chords[self._index]
            until = chord.end - min(_MARGIN, _MOST_MARGIN * (chord.end - chord.start))
            playhead = replace(playhead, until=min(until, chord.sustained) if is_held else until)
        self._next, self._told = replace(playhead, start=None), now
        return [playhead]
