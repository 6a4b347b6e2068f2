"""Names wrong, extra and skipped notes.

The tracker carries on past a mistake. Here the notes that were heard are held against the notes that were
passed, to say which pitch it was, also inside a chord. In sound an unwritten note may be an overtone, and a
missing one only soft, so two small learnt classifiers say how likely each is to be the player's doing.
"""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from follower.events import Mistake, MistakeKind
from follower.score.chords import DOOR, PLAIN
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel
from follower.support.float32 import exp, tanh
from follower.tracking.reading import Move, Reading
from follower.tracking.recall import FRAMES, Pitches, Recall
from follower.tracking.states import FRAME_SECONDS, TOLD_EVERY

CLASSIFIERS = Path(__file__).with_name("mistakes.npz")
PHANTOM, REAL = range(2)  # the classes of an unwritten note
PLAYED, REPLACED, SKIPPED = range(3)  # and of a written one
SURE = 0.77  # a false accusation costs over three times as much as a miss

_REPLACING = 0.03  # the chance of its absence at which a note is taken to be replaced by one that is heard
_OPEN, _LIKELY = 2, 0.55  # among so few notes none masks another, and less is needed to call one skipped
_VISITS = 32  # chords remembered
_WAIT = 30  # frames after an onset by which the position has settled
_TOGETHER = 14  # frames between a heard note and the written one that it may stand for
_HARMONICS = 12, 19, 24, 28, -12, -19, 7  # semitones from a note at which it may be taken for another
_SLIP = 5  # semitones within which a note of a chord may stand for another
_HEARD, _FAINT = 0.6, 0.4  # attacks that need no classifier: of a written note, and of an unwritten one


class _Written(NamedTuple):
    """The pitches of a chord."""

    pitches: set[int]  # with those of the parts that are not playing
    due: dict[int, float]  # the plain ones that begin with it, and their seconds
    graces: list[int]  # those that are not plain
    targets: list[int]  # the chords that may follow


@dataclass(slots=True)
class _Visit:
    chord: int
    frame: int  # of its onset
    end: int  # the next chord's
    trusted: bool  # the position was sure, and came here by the score
    ghost: float = 0.0
    is_late: bool = False  # it came nearer the time of the next chord than its own
    pressed: set[int] = field(default_factory=set)  # at a keyboard, its notes that a key has stood for


@cache
def _classifier(name: str) -> list[np.ndarray]:
    with np.load(CLASSIFIERS) as stored:
        return [stored[f"{name}_{index}"] for index in range(4)]


@bare_kernel
def _classify(
    traits: np.ndarray, first: np.ndarray, bias: np.ndarray, second: np.ndarray, odds: np.ndarray
) -> None:
    """A network with one hidden layer. `odds` has the last bias, and gets the chance of each class."""
    for unit in range(len(bias)):
        total = bias[unit]
        for index in range(len(traits)):
            total += traits[index] * first[index, unit]
        for index in range(len(odds)):
            odds[index] += tanh(np.float32(total)) * second[unit, index]
    total = 0.0
    for index in range(len(odds)):
        odds[index] = exp(np.float32(odds[index]))
        total += odds[index]
    for index in range(len(odds)):
        odds[index] /= total


def classify(name: str, traits: list[float]) -> list[float]:
    first, bias, second, last = _classifier(name)
    _classify(np.array(traits, float), first, bias, second, odds := last.copy())
    return list(odds.tolist())


class Critic:
    def __init__(self, graph: Graph, reading: Reading, pitches: Pitches) -> None:
        self._graph, self._reading = graph, reading
        self._free = (graph.table["free"] | (graph.table["place"] == DOOR)).tolist()
        columns = "first_tone", "end_tone", "first_edge", "end_edge", "place"
        self._rows = np.stack([graph.table[name] for name in columns], axis=1)
        self._targets = graph.edges["target"]
        self._seconds, self._lengths = graph.table["seconds"], graph.table["length"]
        self._looked_up: dict[int, _Written] = {}
        self._recall, self._exact = Recall(pitches), pitches.is_exact
        self._heard: deque[tuple[int, int]] = deque()  # onset frame and pitch, not yet judged
        self._visits: deque[_Visit] = deque(maxlen=_VISITS)
        self._unjudged: deque[_Visit] = deque(maxlen=_VISITS)
        self._missed: deque[tuple[_Visit, Mistake]] = deque()  # to be named when the player goes on
        self._replaced: deque[tuple[int, int]] = deque(maxlen=16)  # frame and pitch, played wrong
        # Running means: how clearly written notes are heard, and how many heard ones are written.
        self._clarity = self._purity = 0.7
        self._doubted = self._last_attack = -FRAMES
        if not self._exact:
            classify("written", [])  # has its kernel loaded before the performance

    def judge(self, time: float) -> list[Mistake]:
        """Call once a frame, after the reading's update."""
        if heard := self._recall.hear():
            self._heard += heard
            self._last_attack = heard[-1][0]
        reading, frame = self._reading, self._recall.frame
        if reading.close < 0.05 or reading.move is Move.AWAY or self._free[reading.chord]:
            self._doubted = frame
            self._missed.clear()
        if reading.move is not Move.NONE:
            self._visit(reading.move)
        if self._visits and reading.age <= _TOGETHER:
            self._visits[-1].ghost = reading.ghost
        return [] if frame % TOLD_EVERY else self._name(time, frame)

    def _name(self, time: float, frame: int) -> list[Mistake]:
        found: list[Mistake] = []
        while self._heard and self._heard[0][0] + _WAIT <= frame:
            found += self._judge_heard(time, *self._heard.popleft())
        while self._unjudged and self._unjudged[0].frame + _WAIT + _TOGETHER <= frame:
            visit = self._unjudged.popleft()
            self._missed += [(visit, mistake) for mistake in self._judge_written(time, visit)]
        # A player who breaks off at a chord has skipped nothing.
        while self._missed and self._has_gone_on(self._missed[0][0]):
            found.append(replace(self._missed.popleft()[1], time=time))
        return found

    def chances(self, name: str, traits: list[float], frame: int, pitch: int) -> list[float]:
        """Of the classes of the "unwritten" or "written" note that sounds at this pitch and frame."""
        return classify(name, traits)

    def _visit(self, move: Move) -> None:
        passed, onset = self._reading.passed, self._recall.frame - self._reading.age
        seconds, pace = self._seconds.item, math.exp(self._reading.pace)
        for chord in passed:
            before = min(abs(seconds(passed[-1]) - seconds(chord)) * pace, 1.5)
            began = onset - round(before / FRAME_SECONDS)
            is_late = False
            if self._visits:
                last = self._visits[-1]
                last.end = began = max(began, last.frame)
                half_way = (self._lengths.item(last.chord) + self._lengths.item(chord) / 2) * pace
                is_late = (began - last.frame) * FRAME_SECONDS > half_way
            self._visits.append(
                _Visit(chord, began, 2**62, move is Move.ON and len(passed) <= 3, 0.0, is_late)
            )
            self._unjudged.append(self._visits[-1])

    def _written(self, chord: int) -> _Written:
        if chord in self._looked_up:
            return self._looked_up[chord]
        first_tone, end_tone, first_edge, end_edge, place = self._rows[chord].tolist()
        targets = [target for target in self._targets[first_edge:end_edge].tolist() if target >= 0]
        written = self._looked_up[chord] = _Written(set(), {}, [], targets)
        for pitch, manner, since, left, _, _ in self._graph.tones[first_tone:end_tone].tolist():
            written.pitches.add(pitch)
            if manner != PLAIN:
                written.graces.append(pitch)
            elif not since:
                written.due[pitch] = left
        if place != chord:
            written.pitches.update(self._written(place).pitches)
        return written

    def _has_gone_on(self, visit: _Visit) -> bool:
        return self._last_attack > visit.frame + _TOGETHER or not self._written(visit.chord).targets

    def _press(self, pitch: int, frame: int) -> bool:
        """Let a key stand for the nearest written note that no other stands for, if there is one."""
        recent = self._since(frame - 2 * _TOGETHER)
        free = [v for v in recent if pitch in self._written(v.chord).due and pitch not in v.pressed]
        if free:
            min(free, key=lambda visit: abs(visit.frame - frame)).pressed.add(pitch)
        return bool(free)

    def _may_accuse(self, visit: _Visit, frame: int) -> bool:
        return visit.trusted and self._doubted < frame - _WAIT

    def _mistake(self, time: float, visit: _Visit, kind: MistakeKind, pitch: int) -> list[Mistake]:
        quarter = float(self._graph.table["quarter"][visit.chord])
        return [Mistake(time, quarter, kind, pitch - self._graph.layers[0].transpose)]

    def _context(self, visit: _Visit, pitch: int, frame: int, written: set[int]) -> list[float]:
        nearest = min([abs(other - pitch) for other in written if other != pitch] or [24])
        traits = self._recall.traits(pitch + self._reading.shift, frame)
        traits += [pitch - gap in written for gap in _HARMONICS]
        traits += [nearest == 1, nearest == 2, math.log(nearest), math.log(len(written) + 1), visit.ghost]
        return [*traits, self._clarity, self._purity]

    def _since(self, frame: int) -> list[_Visit]:
        """The visits that ended after this frame, the latest first."""
        recent = []
        for visit in reversed(self._visits):
            if visit.end <= frame:
                break
            recent.append(visit)
        return recent

    def _judge_heard(self, time: float, frame: int, sounded: int) -> list[Mistake]:
        pitch, recent = sounded - self._reading.shift, self._since(frame - _TOGETHER)
        around = [visit for visit in recent[::-1] if visit.frame <= frame + 2 * _TOGETHER]
        if not around or (self._exact and self._press(pitch, frame)):
            return []
        passed = [self._written(visit.chord) for visit in around]
        # The position may be waiting for just this note.
        coming = [*map(self._written, passed[-1].targets)] if around[-1] is self._visits[-1] else []
        written: set[int] = set()
        for chord in passed + coming:
            written |= chord.pitches
        self._purity += 0.04 * ((pitch in written) - self._purity)
        if self._exact and around[-1].chord < self._graph.doors[1]:  # all play, and each note is struck once
            if any(pitch in chord.due for chord in coming):
                return []
        elif pitch in written:
            return []
        if not self._exact and self._struck(pitch, frame) < _FAINT:
            return []
        nearest = min(around, key=lambda visit: abs(visit.frame - frame))
        # Players start and end an ornament as they like.
        is_grace = any(abs(grace - pitch) <= 2 for chord in passed + coming for grace in chord.graces)
        if is_grace or not self._may_accuse(nearest, frame):
            return []
        due = self._written(nearest.chord).due if abs(nearest.frame - frame) <= _TOGETHER else {}
        rivals = [p for p in due if abs(p - pitch) <= _SLIP or len(due) == 1]
        if not self._exact:
            traits = [*self._context(nearest, pitch, frame, written), bool(due), len(due) ** 0.5]
            traits.append(min((self._struck(rival, nearest.frame) for rival in rivals), default=1.0))
            if self.chances("unwritten", traits, frame, sounded)[REAL] < SURE:
                return []
        unheard = (p for p in rivals if self._struck(p, nearest.frame) < _HEARD)
        fates = ((1 - self._fate(nearest, p)[PLAYED], -abs(p - pitch), p) for p in unheard)
        missing, _, replaced = max(fates, default=(0.0, 0, 0))
        if missing > _REPLACING:
            self._replaced.append((nearest.frame, replaced))
            return self._mistake(time, nearest, "wrong", pitch)
        during = next((visit for visit in around if visit.frame <= frame + 5 < visit.end), nearest)
        return self._mistake(time, during, "extra", pitch)

    def _judge_written(self, time: float, visit: _Visit) -> list[Mistake]:
        found = []
        for pitch in self._written(visit.chord).due:
            struck = self._played(visit, pitch)
            if (
                struck < _HEARD
                and (visit.frame, pitch) not in self._replaced
                and self._may_accuse(visit, visit.frame)
            ):
                _, replaced, skipped = self._fate(visit, pitch)
                replaced, skipped = (0.0, replaced + skipped) if visit.is_late else (replaced, skipped)
                if replaced > SURE:  # by a note of the chord before or after, so that it passed for written
                    found += self._mistake(time, visit, "wrong", self._beside(visit, pitch)[1])
                elif skipped > (_LIKELY if len(self._written(visit.chord).pitches) <= _OPEN else SURE):
                    found += self._mistake(time, visit, "skipped", pitch)
            self._clarity += 0.05 * (struck - self._clarity)
        return found

    def _struck(self, pitch: int, frame: int) -> float:
        return self._recall.struck(pitch + self._reading.shift, frame - _TOGETHER, frame + _TOGETHER)

    def _played(self, visit: _Visit, pitch: int) -> float:
        """How clearly this note of a chord was struck."""
        if not self._exact:
            return self._struck(pitch, visit.frame)
        sounded = pitch + self._reading.shift  # one key may serve two parts
        return float(pitch in visit.pressed or self._recall.struck(sounded, visit.frame - 2, visit.frame + 2))

    def _beside(self, visit: _Visit, pitch: int) -> tuple[float, int]:
        """How clearly a pitch near this one began in its place, and which."""
        due, shift = self._written(visit.chord).due, self._reading.shift
        others = (other for other in range(pitch - 2, pitch + 3) if other not in due)
        found = ((self._recall.struck(p + shift, visit.frame - 4, visit.frame + 4), p) for p in others)
        return max(found, default=(0.0, pitch))

    def _fate(self, visit: _Visit, pitch: int) -> list[float]:
        """The chances that a written note with no clear attack was PLAYED, REPLACED and SKIPPED."""
        if self._exact:
            is_replaced = self._beside(visit, pitch)[0] > _HEARD
            return [0.0, is_replaced, not is_replaced]
        (written, due, _, _), shift = self._written(visit.chord), self._reading.shift
        others = [self._struck(other, visit.frame) for other in due if other != pitch]
        seconds = due[pitch] * math.exp(self._reading.pace)
        traits = [
            *self._context(visit, pitch, visit.frame, written),
            math.log(seconds + 0.03),
            len(due) ** 0.5,
        ]
        traits.append(self._beside(visit, pitch)[0])
        traits += [max(others, default=0.0), math.log(min(visit.end - visit.frame, _WAIT) + 3)]
        return self.chances("written", traits, visit.frame, pitch + shift)
