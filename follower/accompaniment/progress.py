"""The player's progress along the itinerary, from the reports that are sure enough to act on."""

import math
from bisect import bisect_left, bisect_right
from enum import Enum
from typing import NamedTuple

from follower.engine import Engine
from follower.score.itinerary import SLACK, Itinerary, Turning
from follower.score.ruler import Ruler
from follower.tracking.reporter import Outlook
from follower.tracking.states import FRAME_SECONDS

_WOBBLE = 1.5  # seconds of music; the engine calls no smaller move a jump either
_PROMPT = 0.115  # seconds after a chord is first reported
_ECHO = 0.12  # seconds for which one attack may be taken for two
_SNAP = 0.05  # written seconds
_SLIPS = 3  # more wrong chords than right ones, lately, that are taken for other music
_SKIP = 3.0  # seconds of music that can be passed unheard in no time


class Step(Enum):
    UNSURE = 0  # nothing new is known
    ON = 1  # on, or back by a wobble
    TURNED = 2  # on by another way than foreseen, which left the itinerary at `fork`
    LEAPT = 3  # somewhere else: distances start afresh


class Sureness(NamedTuple):
    """The beliefs from which a report is acted on."""

    confidence: float
    reached: float  # that its chord has come
    certain: float  # the same for the first chord, and for one that did not come promptly


class Progress:
    """`distance` is where the player was last seen, and `chord` that of the chord they had reached."""

    def __init__(self, engine: Engine, ruler: Ruler, least: Sureness) -> None:
        self._engine, self._ruler, self._least = engine, ruler, least
        heard = (note for note in engine.score.notes if note in engine.solo)
        self._onsets = [ruler.place(quarter) for quarter in sorted({note.quarter for note in heard})]
        self.itinerary = Itinerary(ruler, engine.route, 0.0)
        self.restart(engine.outlook.quarter)

    def restart(self, quarter: float) -> None:
        """The player is expected here."""
        self.itinerary.restart(self._engine.route, quarter)
        self.distance = self.chord = self.fork = self._ruler.place(quarter)
        self.unseen = 0.0  # seconds before the last sure report in which there was none
        self.sure = self._engine.outlook  # the last one that counted
        self._last, self._slips = self.sure, 0  # the last report, and the count of wrong chords before it
        self._doubted: Outlook | None = None
        self._reported = 0.0  # when that one's chord was first reported
        self._unsure_frames, self._jumped, self._chord_quarter = 0, False, math.nan

    def update(self, outlook: Outlook, jumped: bool) -> Step:
        """Take in one frame. `jumped` is whether it had a `jump` event."""
        self._jumped |= jumped
        state = self._engine.state
        if state == "waiting":
            return Step.UNSURE
        if state == "lost" or not (sure := self._sift(outlook)):
            self._unsure_frames += 1
            return Step.UNSURE
        self.sure = outlook = sure
        is_new = outlook.chord_quarter != self._chord_quarter
        self.unseen, self._unsure_frames = self._unsure_frames * FRAME_SECONDS, 0
        step = self._move(outlook)
        self._jumped, self._chord_quarter = False, outlook.chord_quarter
        place = self._ruler.place(outlook.chord_quarter)
        passes = [d for d in self.itinerary.distances(place) if d <= self.distance + SLACK]
        if passes and (is_new or passes[-1] != self.chord):
            self.chord = passes[-1]
            self.itinerary.foresee(self._engine.route, outlook.chord_quarter, self.chord)
        return step

    @property
    def is_unsure(self) -> bool:
        return bool(self._unsure_frames or self._doubted)

    def snapped(self, place: float) -> float:
        """The place of a chord that comes just after this one, as in a score that was played in."""
        index = bisect_left(self._onsets, place - SLACK)
        onset = self._onsets[index] if index < len(self._onsets) else math.inf
        return onset if onset < place + _SNAP else place

    def next_onset(self, distance: float) -> float:
        """The distance of the player's first chord after this one; infinite if there is none."""
        for start, end, offset in self.itinerary.spans(distance + 2 * SLACK, math.inf):
            index = bisect_left(self._onsets, start)
            if index < len(self._onsets) and self._onsets[index] < end:
                return self._onsets[index] + offset
        return math.inf

    def has_onset(self, distance: float) -> bool:
        return self._is_onset(self.itinerary.place(distance))

    def _is_onset(self, place: float) -> bool:
        return bisect_left(self._onsets, place - SLACK) < bisect_right(self._onsets, place + SLACK)

    def _sift(self, outlook: Outlook) -> Outlook | None:
        """The engine reports a chord at even odds, also one that is merely due. Wait for better ones."""
        doubted, self._doubted = self._doubted, None
        last, self._last, least = self._last, outlook, self._least
        if outlook.chord_quarter != last.chord_quarter:
            self._slips = min(self._slips + 1, _SLIPS) if last.ghost > 0.5 else max(self._slips - 1, 0)
        if outlook.confidence < least.confidence or self._slips + (outlook.ghost > 0.5) >= _SLIPS:
            return None
        if not doubted or doubted.chord_quarter != outlook.chord_quarter:
            self._reported = self._engine.time
        # A note that is played lifts the belief at once. One that is merely due lets it creep up.
        if self._engine.time - self._reported < _PROMPT:
            is_reached = outlook.reached >= (
                least.certain if math.isnan(self._chord_quarter) else least.reached
            )
        else:
            is_reached = outlook.reached >= least.certain and outlook.silence < _PROMPT
        is_reached = is_reached and not self._is_echo(outlook)
        is_old = outlook.chord_quarter == self._chord_quarter
        if is_old or is_reached or not self._is_onset(self._ruler.place(outlook.chord_quarter)):
            return outlook
        self._doubted = outlook
        # In a fast run no chord is ever certain, but the one before it is.
        return doubted if doubted and doubted.next_quarter == outlook.chord_quarter else None

    def _is_echo(self, outlook: Outlook) -> bool:
        """Whether the last chord's attack is being counted again for this one, long before it is due."""
        last = self.sure
        is_next = last.next_quarter == outlook.chord_quarter != last.chord_quarter
        return (
            is_next
            and not math.isnan(self._chord_quarter)
            and outlook.onset - last.onset < min(_ECHO, (last.due - last.onset) / 4)
        )

    def _move(self, outlook: Outlook) -> Step:
        place = self._ruler.place(outlook.quarter)
        if outlook.next_quarter is None and outlook.quarter > outlook.chord_quarter:
            place -= 4 * SLACK  # what stands after a Fine is not reached
        pace = pace_of(self._engine, outlook)
        back = _WOBBLE / pace
        on = (_WOBBLE if self._jumped else _SKIP + 2 * self.unseen) / pace

        def remoteness(way: tuple[float, Turning | None]) -> float:
            gap = way[0] - self.distance
            return abs(gap) + SLACK * (way[1] is not None) if -back < gap < on else math.inf

        ways: list[tuple[float, Turning | None]] = [(d, None) for d in self.itinerary.distances(place)]
        if not ways or min(map(remoteness, ways)) > 0.05:
            ways += self.itinerary.detours(place, min(self.chord, self.distance - back), self.distance + on)
        way = min(ways, key=remoteness, default=None)
        if way is None or remoteness(way) == math.inf:
            self.itinerary.restart(self._engine.route, outlook.chord_quarter)
            self.chord = self._ruler.place(outlook.chord_quarter)
            self.distance = next((d for d in self.itinerary.distances(place) if d >= self.chord), self.chord)
            return Step.LEAPT
        self.distance, turning = way
        if turning is None:
            return Step.ON
        self.itinerary.turn(turning)
        self.fork = turning.fork
        return Step.TURNED


def pace_of(engine: Engine, outlook: Outlook) -> float:
    """Played seconds per written second."""
    return marked_tempo(engine, outlook.quarter) / outlook.tempo


def marked_tempo(engine: Engine, quarter: float) -> float:
    tempi = engine.score.tempi
    return tempi[max(bisect_right(tempi, quarter, key=lambda tempo: tempo.quarter) - 1, 0)].bpm
