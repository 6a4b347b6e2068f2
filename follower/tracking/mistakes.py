"""Names wrong, extra and skipped notes.

The tracker's ghost states carry it past a mistake and say which chord was not played. Here the notes that
were heard are held against the notes that were passed, to say which pitch it was, also inside a chord. A
false accusation is worse than a miss, so nothing is said unless the notes around were heard clearly.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from follower.events import Mistake, MistakeKind
from follower.score.chords import DOOR, PLAIN, Chords
from follower.states import FRAME_SECONDS
from follower.tracking.reading import Move
from follower.tracking.recall import CONFIRMED, FRAMES, LIKELY, Pitches, Recall
from follower.tracking.search import Search

_VISITS = 32  # chords remembered
_WAIT = 30  # frames after an onset by which the position has settled
_TOGETHER = 14  # frames between a heard note and the written one that it may stand for
_EARLIEST = 60  # frames before its time in which a note must not have been heard, to be called skipped
_HARMONICS = (12, 19, 24, 28, 31, -12)  # semitones from a note at which its sound may be taken for another
_SILENT = 0.1  # probability
_CLEAR = 0.7  # share of recent notes, written or heard, that must have matched
_SLIP = 5  # semitones within which a note of a chord may stand for another
_BELOW, _ABOVE = 7, 12  # semitones around the written notes beyond which there are only thumps and overtones
_OPEN = 2  # notes sounding at once; among more, a soft one can go unheard and is never called skipped
_SHORTEST = 0.12  # seconds; a shorter note is never called skipped


class _Written(NamedTuple):
    """The pitches of a chord."""

    pitches: set[int]
    due: dict[int, float]  # the plain ones that begin with it, and their seconds
    graces: list[int]  # those that are not plain


@dataclass(slots=True)
class _Visit:
    chord: int
    frame: int  # of its onset
    end: int  # the next chord's
    trusted: bool  # the position was sure, and came here by the score
    ghost: bool = False


class Critic:
    def __init__(self, chords: Chords, search: Search, pitches: Pitches) -> None:
        self._chords, self._search, self._reading = chords, search, search.reading
        self._free = chords.table["free"].tolist()
        self._looked_up: dict[int, _Written] = {}
        self._recall, self._exact = Recall(pitches), pitches.is_exact
        self._heard: deque[tuple[int, int]] = deque()  # onset frame and pitch, not yet judged
        self._visits: deque[_Visit] = deque(maxlen=_VISITS)
        self._unjudged: deque[_Visit] = deque(maxlen=_VISITS)
        self._replaced: deque[tuple[int, int]] = deque(maxlen=16)  # chord and pitch, played wrong
        self._clarity, self._doubted = 0.85, -FRAMES

    def judge(self, time: float) -> list[Mistake]:
        """Call once a frame, after the search's step."""
        for pitch in self._recall.hear():
            self._heard.append((self._recall.frame - CONFIRMED, pitch))
        reading, frame, move = self._reading, self._recall.frame, self._search.move
        if reading.away > 0 or move is Move.AWAY or reading.chord == DOOR or self._free[reading.chord]:
            self._doubted = frame
        if move is not Move.NONE:
            self._visit(move)
        if self._visits and self._visits[-1].frame + CONFIRMED == frame:
            self._visits[-1].ghost = reading.ghost > 0.5
        found: list[Mistake] = []
        while self._heard and self._heard[0][0] + _WAIT <= frame:
            found += self._judge_heard(time, *self._heard.popleft())
        while frame % 5 == 0 and self._unjudged and self._unjudged[0].frame + _WAIT + _TOGETHER <= frame:
            found += self._judge_written(time, self._unjudged.popleft())
        return found

    def _visit(self, move: Move) -> None:
        passed, onset = self._reading.passed, self._recall.frame - self._reading.age
        seconds = self._chords.seconds
        for chord in passed:
            before = min(abs(seconds[passed[-1]] - seconds[chord]) * math.exp(self._reading.pace), 1.5)
            began = onset - round(before / FRAME_SECONDS)
            if self._visits:
                self._visits[-1].end = began = max(began, self._visits[-1].frame)
            self._visits.append(_Visit(chord, began, 2**62, move is Move.ON and len(passed) <= 3))
            self._unjudged.append(self._visits[-1])

    def _written(self, chord: int) -> _Written:
        if chord in self._looked_up:
            return self._looked_up[chord]
        row, written = self._chords.table[chord], self._looked_up.setdefault(chord, _Written(set(), {}, []))
        for pitch, manner, since, left, _ in self._chords.tones[row["first_tone"] : row["end_tone"]].tolist():
            written.pitches.add(pitch)
            if manner != PLAIN:
                written.graces.append(pitch)
            elif not since:
                written.due[pitch] = left
        return written

    def _was_struck(self, pitch: int, first: int, last: int) -> bool:
        return self._recall.was_struck(pitch + self._reading.shift, first, last)

    def _sounding(self, pitch: int, first: int, last: int) -> float:
        return self._recall.sounding(pitch + self._reading.shift, first, last)

    def _may_accuse(self, visit: _Visit, frame: int, matched: bool) -> bool:
        clear = self._exact or self._clarity > _CLEAR
        self._clarity += 0.06 * (matched - self._clarity)
        return clear and not matched and visit.trusted and self._doubted < frame - _WAIT

    def _mistake(self, time: float, visit: _Visit, kind: MistakeKind, pitch: int) -> list[Mistake]:
        quarter = float(self._chords.table["quarter"][visit.chord])
        return [Mistake(time, quarter, kind, pitch - self._chords.transpose)]

    def _judge_heard(self, time: float, frame: int, sounded: int) -> list[Mistake]:
        recent = takewhile(lambda visit: visit.end > frame - _TOGETHER, reversed(self._visits))
        around = [visit for visit in recent if visit.frame <= frame + 2 * _TOGETHER][::-1]
        if not around:
            return []
        pitch = sounded - self._reading.shift
        nearest = min(around, key=lambda visit: abs(visit.frame - frame))
        chords = [visit.chord for visit in around]
        # The position may be waiting for just this note.
        if around[-1] is self._visits[-1]:
            chords += [way.target for way in self._chords.ways[chords[-1]] if way.target >= 0]
        written = {p for chord in chords for p in self._written(chord).pitches}
        if pitch not in written and not self._exact:
            lowest, highest = min(written, default=0) - _BELOW, max(written, default=0) + _ABOVE
            if not lowest <= pitch <= highest or any(pitch - gap in written for gap in _HARMONICS):
                return []
            if any(self._was_struck(pitch - gap, frame - 3, frame + 3) for gap in _HARMONICS[:-1]):
                return []
        # Players start and end an ornament as they like.
        graces = (grace for chord in chords for grace in self._written(chord).graces)
        if pitch not in written and any(abs(grace - pitch) <= 2 for grace in graces):
            return []
        if not self._may_accuse(nearest, frame, pitch in written):
            return []
        if abs(nearest.frame - frame) <= _TOGETHER:
            new = self._written(nearest.chord).due
            due = [p for p in new if abs(p - pitch) <= _SLIP or len(new) == 1]
            window = frame - _TOGETHER // 2, frame + _TOGETHER
            missing = [p for p in due if nearest.ghost or not self._was_struck(p, *window)]
            if missing:
                self._replaced.append((nearest.chord, min(missing, key=lambda p: abs(p - pitch))))
                return self._mistake(time, nearest, "wrong", pitch)
            # It may stand for a note that only seems to be there, as the overtone of another.
            sources = {p - gap for p in due if abs(p - pitch) <= 2 for gap in _HARMONICS}
            if not self._exact and sources & written:
                return []
        # A singer scoops, and a note that is out of tune wavers over to its neighbour.
        beside = [p for p in (pitch - 1, pitch + 1) if p in written and not self._exact]
        if any(self._sounding(p, frame + 8, frame + 14) < LIKELY for p in beside):
            return []
        during = next((visit for visit in around if visit.frame <= frame + 5 < visit.end), nearest)
        return self._mistake(time, during, "extra", pitch)

    def _judge_written(self, time: float, visit: _Visit) -> list[Mistake]:
        found, (others, due, _) = [], self._written(visit.chord)
        for pitch, seconds in due.items():
            if not self._exact and any(pitch - gap in others for gap in _HARMONICS[:-1]):
                continue
            heard = self._was_struck(pitch, visit.frame - _TOGETHER, visit.frame + _TOGETHER)
            if not self._may_accuse(visit, visit.frame, heard) or (visit.chord, pitch) in self._replaced:
                continue
            silent = self._sounding(pitch, visit.frame + 5, visit.frame + 25) < _SILENT
            if silent and (self._exact or self._would_be_heard(visit, pitch, seconds)):
                found += self._mistake(time, visit, "skipped", pitch)
        return found

    def _would_be_heard(self, visit: _Visit, pitch: int, seconds: float) -> bool:
        """Whether the silence of this note proves that it was left out."""
        if seconds < _SHORTEST or self._chords.table["written"][visit.chord] > _OPEN:
            return False
        # A note that was out of tune, or a wrong one that went unreported, is heard beside it.
        beside = (p for p in range(pitch - 2, pitch + 3) if p not in self._written(visit.chord).due)
        if any(self._was_struck(p, visit.frame - 2, visit.frame + 2) for p in beside):
            return False
        # The tracker may have passed it at the wrong moment.
        return not self._was_struck(pitch, visit.frame - _EARLIEST, self._recall.frame)
