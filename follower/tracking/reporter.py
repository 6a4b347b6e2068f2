"""Turns the reported chord into `position`, `state` and `jump` events."""

import math
from bisect import bisect_right
from dataclasses import dataclass

from follower.events import Event, Jump, Position, State, StateName
from follower.score.chords import DOOR
from follower.score.graph import Graph
from follower.score.ways import END
from follower.tracking.reading import LEAST_JUMP, Move, Reading
from follower.tracking.states import FRAME_SECONDS, TOLD_EVERY

_SHORT = 0.02  # quarters by which a glide stays short of the next chord
_SHORT_BY_EAR = 0.08  # the same in a transcription, where a mark at a note may lie so far before it
_PROOF = 800  # frames of music
_OVERDUE = 0.6  # seconds past the next chord's time at which the player has paused
_LOST, _FOUND = 0.45, 0.3  # the running belief in other music at which it is lost, and found again
_BOLDER = 3.0  # multiplies the odds of the confidence: real players err less often than generated ones
_PER_ATTACK, _PER_SOUND = 0.06, 0.005  # rates per frame at which the belief in other music is averaged


@dataclass(frozen=True, slots=True)
class Outlook:
    """What whoever plays along needs to know. Times are seconds heard."""

    quarter: float  # the glided position
    chord_quarter: float  # of the chord last reached; while waiting, where the wait is
    onset: float  # when that chord is now thought to have begun
    next_quarter: float | None  # of the chord likely to come next; None at the end
    due: float  # when that one is expected
    pace: float  # played over written time
    tempo: float  # quarters per minute
    confidence: float
    reached: float  # the belief that the chord has come, which is only one half when it is first reported
    silence: float  # seconds since the last music
    ghost: float  # the belief that something else is being played in the chord's place


class Reporter:
    def __init__(self, graph: Graph, reading: Reading) -> None:
        self.state: StateName = "waiting"
        self._graph, self._chords, self._reading = graph, graph.layers[0], reading
        # Seconds since the last music, and of music since the last move.
        self._silence = self._adrift = 0.0
        self._sounding = self._sure = 0  # frames
        self._strayed = 0.0  # the running belief that the music is another
        self._said: StateName | None = None
        self._frame = self._last_position = 0
        self._running = False  # whether the position moves on through an introduction
        self._short = _SHORT_BY_EAR if self._chords.score.is_transcribed else _SHORT
        self._enter(DOOR)

    def wait(self, *, running: bool) -> None:
        """The tracker has been put back to wait. If `running`, an introduction begins now."""
        if self._reading.chord == DOOR:
            self._enter(DOOR)
        self._running, self.state = running, "following" if running else "waiting"
        self._last_position = self._frame - TOLD_EVERY

    def jump(self, time: float, origin: float) -> Jump:
        return Jump(time, self._chord_quarter, *self._place(self._chord_quarter), origin)

    def tell(self, time: float, move: Move | None, sound: float, attack: float) -> list[Event]:
        """The events of one frame. `move` is None while following is switched off."""
        self._frame += 1
        events: list[Event] = []
        has_moved, is_time = move is not Move.NONE, self._frame - self._last_position >= TOLD_EVERY
        if move is not None:
            origin, left = self._quarter, self._chord
            self._silence = 0.0 if sound > 0.5 else self._silence + FRAME_SECONDS
            # A clear attack counts, and so does lasting sound that is not the chord that was stopped on.
            rate = _PER_ATTACK * (attack > 0.7) + _PER_SOUND * sound * sound * (
                self._reading.paused < 0.5 or self._reading.close < 0.5
            )
            self._strayed += rate * (self._reading.strayed - self._strayed)
            if has_moved:
                self._enter(self._reading.chord)
                if move is Move.AWAY and self._is_jump(left):
                    events.append(self.jump(time, round(origin, 4)))
            self._adrift = 0.0 if has_moved else self._adrift + sound * FRAME_SECONDS
            if has_moved or is_time:
                self.state = self._state()
            if sound > 0.5:
                self._sounding += 1
                self._sure += (
                    self._chord != DOOR and self._reading.close > 0.8 and self._reading.strayed < 0.3
                )
        if self.state != self._said:
            self._said = self.state
            events.insert(0, State(time, self.state))
        due = is_time and self.state not in ("waiting", "finished")
        if move is not None and (due or has_moved):
            self._last_position = self._frame
            quarter = self._quarter if has_moved else self._glide()
            confidence = round(self._confidence, 3)
            events.append(Position(time, quarter, *self._place(quarter), round(self._tempo(), 2), confidence))
        return events

    @property
    def sure_share(self) -> float:
        """Of the music so far, in which the place was sure. A few seconds count for less."""
        return self._sure / max(self._sounding, _PROOF)

    def outlook(self, time: float) -> Outlook:
        pace, onset = self._pace(), time - self._elapsed()
        ahead = None if self._way.target == END else float(self._layer.table["quarter"][self._way.target])
        quarter = self._quarter if self.state == "waiting" else self._glided()
        due = onset + self._length * pace
        belief = self._confidence, self._reading.reached, self._silence, self._reading.ghost
        return Outlook(quarter, self._chord_quarter, onset, ahead, due, pace, self._tempo(), *belief)

    @property
    def _confidence(self) -> float:
        """Other music may fit for a note or two, so that is not enough to be sure again."""
        close, bolder = self._reading.close, (_BOLDER - 1) * max(1 - self._strayed / _FOUND, 0)
        return close * (1 + bolder) / (1 + bolder * close) * (1 - self._strayed * (self.state == "lost"))

    def _enter(self, chord: int) -> None:
        row, self._layer = self._graph.table[chord], self._graph.locate(chord)[0]
        self._chord, self._entered, self._progress = chord, self._frame, 0.0
        self._chord_quarter = self._quarter = float(row["quarter"])
        self._is_free = bool(row["free"])
        self._bpm, self._stretch = float(row["bpm"]), math.exp(row["stretch"])
        self._way = self._reading.passes.likeliest(chord)
        self._seconds, self._quarters = self._chords.clock.knots(self._way)
        self._length, spans = self._seconds[-1], self._way.spans
        # The last stretch that has a length is the one that ends where the next chord begins.
        self._last_span = next((span for span in spans[::-1] if span[1] > span[0]), spans[0])
        self._running = chord != DOOR

    def _place(self, quarter: float) -> tuple[int, float]:
        is_over = self._way.target == END and quarter >= self._last_span[1] > self._chord_quarter
        bar, beat = self._chords.score.bar_and_beat(quarter - 1e-5 * is_over)  # a Fine closes its own bar
        return bar, round(float(beat), 4)

    def _pace(self) -> float:
        return math.exp(self._reading.pace) * self._stretch

    def _tempo(self) -> float:
        if len(self._seconds) > 2:  # the tempo may change on the way, as in a long rest
            self._bpm = self._chords.bpm_at(self._quarter)
        return self._bpm / math.exp(self._reading.pace)

    def _elapsed(self) -> float:
        frames = self._frame - self._entered if self._chord == DOOR else self._reading.age + 1
        return frames * FRAME_SECONDS

    def _glided(self) -> float:
        seconds, quarters = self._seconds, self._quarters
        progress = max(self._progress, self._elapsed() / self._pace())
        index = bisect_right(seconds, progress)
        if index < len(seconds):
            share = (progress - seconds[index - 1]) / (seconds[index] - seconds[index - 1])
            quarter = quarters[index - 1] + share * (quarters[index] - quarters[index - 1])
        start, end = self._last_span
        if index == len(seconds) or (seconds[index] == seconds[-1] and quarter > end - self._short):
            quarter = end - self._short * (self._way.target != END)
            return max(math.floor(quarter * 1e4) / 1e4, start)
        return max(math.floor(quarter * 1e4) / 1e4, quarters[index - 1])

    def _glide(self) -> float:
        self._quarter = self._glided()
        self._progress = max(self._progress, self._elapsed() / self._pace())
        return self._quarter

    def _is_jump(self, left: int) -> bool:
        """Catching up with a player who played on unheard is no jump."""
        seconds = self._graph.table["seconds"]
        distance = (seconds[self._chord] - seconds[left]) * math.exp(self._reading.pace)
        return not -LEAST_JUMP < distance < LEAST_JUMP + 1.5 * self._adrift * (left != DOOR)

    def _state(self) -> StateName:
        if not self._running:
            return "waiting"
        quiet, is_last = self._silence > _OVERDUE, self._way.target == END
        overdue = self._elapsed() - self._length * self._pace()
        if self._is_free and not quiet and not is_last:  # nothing is due in a cadenza
            overdue = 0.0
        if is_last and (self.state == "finished" or (quiet and overdue > 0) or overdue > 2):
            return "finished"
        if not quiet and self._strayed > (_FOUND if self.state == "lost" else _LOST) and self._chord != DOOR:
            return "lost"
        stopped = quiet and self._reading.paused > 0.9 and self._chord != DOOR and overdue > -_OVERDUE
        stays_paused = self.state == "paused" and self._entered < self._frame
        is_paused = stopped or overdue > _OVERDUE + 0.5 * self._length or stays_paused
        return "paused" if is_paused and not is_last else "following"
