"""Names wrong, extra and skipped notes.

The tracker's ghost states carry it past a mistake and say which chord was not played. Here the notes that
were heard are held against the notes that were passed, to say which pitch it was, also inside a chord. A
false accusation is worse than a miss, so nothing is said unless the notes around were heard clearly.
"""

from collections import deque
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from follower.compiled import kernel
from follower.events import Mistake, MistakeKind
from follower.score.chords import DOOR, PLAIN, Chords
from follower.states import FRAME_SECONDS
from follower.tracking.reading import Move
from follower.tracking.search import Search

_RING = 256  # frames remembered
_CONFIRMED = 12  # age in frames at which a heard note is taken for one
_WAIT = 30  # frames after an onset by which the position has settled
_TOGETHER = 14  # frames between a heard note and the written one that it may stand for
_ASTRAY = 60  # frames before its time in which a note must not have been heard, to be called skipped
_HARMONICS = (12, 19, 24, 28, 31, -12)  # semitones from a note at which its sound may be taken for another
_HEARD, _UNHEARD, _SILENT = 0.85, 0.5, 0.1  # probabilities
_CLEAR = 0.7  # share of recent notes, written or heard, that must have matched
_SLIP = 5  # semitones within which a note of a chord may stand for another
_BELOW, _ABOVE = 7, 12  # semitones around the written notes beyond which there are only thumps and overtones
_OPEN = 2  # notes sounding at once; among more, a soft one can go unheard and is never called skipped
_SHORTEST = 0.12  # seconds; a shorter note is never called skipped


@kernel
def _notice(
    classes: np.ndarray, lowest: int, frame: int, struck: np.ndarray, sounding: np.ndarray, last: np.ndarray
) -> int:
    """Remember this frame, and count the pitches whose `last` onset it confirms."""
    found = 0
    for index, heard in enumerate(classes):
        pitch = lowest + index
        struck[frame % _RING, pitch], sounding[frame % _RING, pitch] = (
            heard[3] + heard[4] + heard[5],
            1 - heard[0],
        )
        lasts = heard[5] > heard[4] and heard[4] + heard[5] > _HEARD
        if lasts and struck[(frame - 4) % _RING, pitch] > _HEARD and frame - last[pitch] > _CONFIRMED:
            last[pitch] = frame
            found += 1
    return found


@dataclass(slots=True)
class _Visit:
    chord: int
    frame: int  # of its onset
    end: int  # the next chord's
    trusted: bool  # the position was sure, and came here by the score
    ghost: bool = False
    judged: bool = False


class Pitches(Protocol):
    """An observation model that hears single pitches."""

    classes: (
        np.ndarray
    )  # (pitches, classes): off, begun within 20, 40, 70, 120 and 200 ms, sounding for longer
    lowest: int  # the pitch of the first row
    muted: np.ndarray  # by MIDI pitch: the accompanist plays it
    is_exact: bool  # as a keyboard is: no note is the overtone of another


class Critic:
    def __init__(self, chords: Chords, search: Search, pitches: Pitches) -> None:
        self._chords, self._search, self._reading = chords, search, search.reading
        self._free = chords.table["free"]
        self._pitches, self._exact = pitches, pitches.is_exact
        self._struck, self._sounding = np.zeros((2, _RING, 128), np.float32)
        self._last = np.full(128, -_RING)
        self._heard: deque[tuple[int, int]] = deque()  # onset frame and pitch, not yet judged
        self._visits: deque[_Visit] = deque(maxlen=32)
        self._replaced: deque[tuple[int, int]] = deque(
            maxlen=16
        )  # chord and pitch for which a wrong note stood
        self._frame, self._clarity, self._doubted = 0, 0.85, -_RING

    def judge(self, time: float) -> list[Mistake]:
        """Call once a frame, after the search's step."""
        self._frame += 1
        reading, frame, move, hearing = self._reading, self._frame, self._search.move, self._pitches
        if _notice(hearing.classes, hearing.lowest, frame, self._struck, self._sounding, self._last):
            pitches = np.flatnonzero((self._last == frame) & (hearing.muted == 0)).tolist()
            self._heard.extend((frame - _CONFIRMED, pitch) for pitch in pitches)
        if reading.away > 0 or move is Move.AWAY or reading.chord == DOOR or self._free[reading.chord]:
            self._doubted = frame
        if move is not Move.NONE:
            self._visit(move)
        if self._visits and self._visits[-1].frame + _CONFIRMED == frame:
            self._visits[-1].ghost = reading.ghost > 0.5
        found: list[Mistake] = []
        while self._heard and self._heard[0][0] + _WAIT <= frame:
            found += self._judge_heard(time, *self._heard.popleft())
        if frame % 5 == 0:
            for visit in self._visits:
                if not visit.judged and visit.frame + _WAIT + _TOGETHER <= frame:
                    visit.judged = True
                    found += self._judge_written(time, visit)
        return found

    def _visit(self, move: Move) -> None:
        passed, onset = self._reading.passed, self._frame - self._reading.age
        seconds = self._chords.table["seconds"]
        for chord in passed:
            before = min(abs(seconds[passed[-1]] - seconds[chord]) * np.exp(self._reading.pace), 1.5)
            began = onset - round(before / FRAME_SECONDS)
            if self._visits:
                self._visits[-1].end = began = max(began, self._visits[-1].frame)
            self._visits.append(_Visit(chord, began, 2**62, move is Move.ON and len(passed) <= 3))

    def _tones(self, chord: int) -> np.ndarray:
        row = self._chords.table[chord]
        return self._chords.tones[row["first_tone"] : row["end_tone"]]

    def _new_tones(self, chord: int) -> np.ndarray:
        tones = self._tones(chord)
        return tones[(tones["since"] == 0) & (tones["manner"] == PLAIN)]

    def _during(self, table: np.ndarray, pitch: int, first: int, last: int) -> np.ndarray:
        first = max(first, self._frame - _RING + 1)
        frames = np.arange(first, max(min(last, self._frame), first) + 1)
        return table[frames % _RING, min(max(pitch + self._reading.shift, 0), 127)]

    def _was_struck(self, pitch: int, first: int, last: int) -> bool:
        """Whether it began between these frames. A flicker on a neighbour of the true pitch does not last."""
        chances = self._during(self._struck, pitch, first + 4, last + 18)
        return bool(np.count_nonzero(chances > _UNHEARD) >= 6)

    def _may_accuse(self, visit: _Visit, frame: int, matched: bool) -> bool:
        clear = self._exact or self._clarity > _CLEAR
        self._clarity += 0.06 * (matched - self._clarity)
        return clear and not matched and visit.trusted and self._doubted < frame - _WAIT

    def _mistake(self, time: float, visit: _Visit, kind: MistakeKind, pitch: int) -> list[Mistake]:
        quarter = float(self._chords.table["quarter"][visit.chord])
        return [Mistake(time, quarter, kind, pitch - self._chords.transpose)]

    def _judge_heard(self, time: float, frame: int, sounded: int) -> list[Mistake]:
        around = [v for v in self._visits if v.frame <= frame + 2 * _TOGETHER and v.end > frame - _TOGETHER]
        if not around:
            return []
        pitch, nearest = (
            sounded - self._reading.shift,
            min(around, key=lambda visit: abs(visit.frame - frame)),
        )
        chords = [visit.chord for visit in around]
        # The position may be waiting for just this note.
        if around[-1] is self._visits[-1]:
            chords += [way.target for way in self._chords.ways[chords[-1]] if way.target >= 0]
        written = {p for chord in chords for p in self._tones(chord)["pitch"].tolist()}
        if pitch not in written and not self._exact:
            overtone = any(self._was_struck(pitch - gap, frame - 3, frame + 3) for gap in _HARMONICS[:-1])
            if (
                overtone
                or not min(written, default=0) - _BELOW <= pitch <= max(written, default=0) + _ABOVE
                or any(pitch - gap in written for gap in _HARMONICS)
            ):
                return []
        # Players start and end an ornament as they like.
        graces = np.concatenate(
            [tones["pitch"][tones["manner"] != PLAIN] for tones in map(self._tones, chords)]
        )
        if pitch not in written and np.any(np.abs(graces - pitch) <= 2):
            return []
        if not self._may_accuse(nearest, frame, pitch in written):
            return []
        if abs(nearest.frame - frame) <= _TOGETHER:
            due = self._new_tones(nearest.chord)["pitch"].tolist()
            due = [p for p in due if abs(p - pitch) <= _SLIP or len(due) == 1]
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
        if any(self._during(self._sounding, p, frame + 8, frame + 14).mean() < _UNHEARD for p in beside):
            return []
        during = next((visit for visit in around if visit.frame <= frame + 5 < visit.end), nearest)
        return self._mistake(time, during, "extra", pitch)

    def _judge_written(self, time: float, visit: _Visit) -> list[Mistake]:
        found, others = [], set(self._tones(visit.chord)["pitch"].tolist())
        window = visit.frame - _TOGETHER, visit.frame + _TOGETHER
        due = self._new_tones(visit.chord)["pitch"].tolist()
        is_open = self._chords.table["written"][visit.chord] <= _OPEN
        for pitch, left in self._new_tones(visit.chord)[["pitch", "left"]].tolist():
            if not self._exact and any(pitch - gap in others for gap in _HARMONICS[:-1]):
                continue
            heard = self._was_struck(pitch, *window)
            if not self._may_accuse(visit, visit.frame, heard) or (visit.chord, pitch) in self._replaced:
                continue
            # A note that was out of tune, or a wrong one that went unreported, is heard beside it.
            beside = [] if self._exact else [p for p in range(pitch - 2, pitch + 3) if p not in due]
            silent = self._during(self._sounding, pitch, visit.frame + 5, visit.frame + 25).mean() < _SILENT
            silent &= not any(self._was_struck(p, visit.frame - 2, visit.frame + 2) for p in beside)
            # The tracker may have passed it at the wrong moment.
            silent &= self._exact or not self._was_struck(pitch, visit.frame - _ASTRAY, self._frame)
            if silent and (self._exact or (left >= _SHORTEST and is_open)):
                found += self._mistake(time, visit, "skipped", pitch)
        return found
