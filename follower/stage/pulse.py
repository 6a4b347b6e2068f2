"""The player's beat, carried a little into the future: what the accompanist and the MIDI clock keep to."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from follower.engine import Follower
from follower.stage.bloom import Bloom
from follower.stage.itinerary import SLACK, Page
from follower.stage.phrasing import BEFORE, Phrasing
from follower.stage.progress import Progress, Step, marked_tempo, pace_of
from follower.tracking.reporter import Outlook


@dataclass(frozen=True)
class Feel:
    """The constants that were tuned. `benchmarks/accompaniment.py` searches them."""

    confidence: float = 0.3  # below which a report is not acted on
    reached: float = 0.85  # the same for the belief that a new chord has come
    jitter: float = 0.03  # seconds by which an onset strays from the player's own beat
    sway: float = 0.03  # seconds by which that beat strays, per root second
    drift: float = 0.02  # spread of the tempo per root second
    bend: float = 0.5  # share of two like errors' product that the tempo's variance gains
    first_tempo: float = 0.2  # its spread before the second note
    surprise: float = 3.0  # spreads of error beyond which a note was held or rushed, and the tempo stays
    breath: float = 0.12  # seconds of delay at the end of a phrase that count as a breath
    entry: float = 0.08  # seconds by which the first note of a phrase strays from the beat
    patience: float = 1.0  # spreads of error for which a note that is due waits to hear the player's
    bloom: float = 0.04  # the most seconds from a note's onset to where its beat is felt
    grace: float = 0.15  # seconds for which the accompanist plays on past a note that has not come
    daring: float = 0.12  # seconds of doubt about the next onset above which it waits for the player
    caution: float = 0.1  # chance of a breath above which it waits for the player


class Beat(NamedTuple):
    """A Kalman filter's belief: the player's beat was at `distance` at `time`."""

    distance: float
    time: float
    pace: float  # played seconds per written second
    time_variance: float
    covariance: float
    pace_variance: float
    miss: float = 0.0  # mean square of the last errors of prediction
    error: float = 0.0  # seconds by which this note came later than expected
    surprise: int = 0  # 1 if this note came far later than expected, -1 if far earlier
    held: bool = False  # the player took their time before it


class Pulse:
    def __init__(self, engine: Follower, page: Page, feel: Feel) -> None:
        self.progress = Progress(engine, page, feel.confidence, feel.reached)
        self.feel, self.phrasing = feel, Phrasing(engine.score, page, engine.solo)
        self.next = math.inf  # the distance of the player's next chord
        self.leaps = 0  # how often distances have started afresh
        self._engine, self._bloom = engine, Bloom()
        self._beats: deque[Beat] = deque(maxlen=16)
        self._onset: float | None = None  # of the last chord, while a better estimate would still be taken
        self._idle_at: float | None = None

    @property
    def is_running(self) -> bool:
        return bool(self._beats)

    @property
    def beat(self) -> Beat:
        return self._beats[-1]

    def distance_at(self, time: float) -> float:
        return self.beat.distance + (time - self.beat.time) / self.beat.pace

    def time_at(self, distance: float) -> float:
        return self.beat.time + (distance - self.beat.distance) * self.beat.pace

    def tempo(self, quarter: float) -> float:
        """Quarters per minute."""
        return marked_tempo(self._engine, quarter) / self.beat.pace

    def spread_at(self, distance: float) -> float:
        """Seconds by which `time_at` may be off, for this player."""
        return math.sqrt(
            self.beat.pace_variance * min(distance - self.beat.distance, 1) ** 2 + self.beat.miss
        )

    def restart(self, quarter: float) -> None:
        """Wait for the player here."""
        self.leaps += 1
        self.progress.restart(quarter)
        self._beats.clear()
        self._idle_at = None

    def stop(self) -> None:
        """Stand still until the player's next chord."""
        if self._beats:
            self._idle_at = self.progress.chord
        self._beats.clear()

    def resume(self, distance: float, time: float) -> None:
        """Be at this distance at this time, and go on in tempo from there."""
        beat = self._beats.pop() if self._beats else self._first(time, self._engine.outlook)
        self._beats.append(beat._replace(time=time - (distance - beat.distance) * beat.pace))
        self._onset = None

    def set_tempo(self, bpm: float) -> None:
        if self._beats:
            time, distance = self._engine.time, self.distance_at(self._engine.time)
            pace = marked_tempo(self._engine, self._engine.outlook.quarter) / bpm
            self._beats[-1] = self.beat._replace(pace=pace)
            self.resume(distance, time)

    def update(self, outlook: Outlook, jumped: bool) -> Step:
        step = self.progress.update(outlook, jumped)
        chord, beats = self.progress.chord, self._beats
        self._bloom.hear(self._engine.time, self._engine.level, outlook.onset)
        outlook = self.progress.sure
        if step is Step.UNSURE or (step is Step.ON and chord == self._idle_at and not beats):
            return Step.UNSURE
        if step is Step.LEAPT:
            self.leaps += 1
            beats.clear()
        is_new = not beats or abs(chord - self.beat.distance) > SLACK
        if is_new or (self._onset is not None and abs(outlook.onset - self._onset) > 1e-3):
            while beats and self.beat.distance > chord - SLACK:
                beats.pop()
            beats.append(self._learn(self.beat, outlook) if beats else self._first(outlook.onset, outlook))
            self._onset, self._idle_at = outlook.onset, None
        if is_new or step is Step.TURNED:
            self.next = self.progress.next_onset(chord)
        return step

    def _first(self, onset: float, outlook: Outlook) -> Beat:
        pace, feel = pace_of(self._engine, outlook), self.feel
        return Beat(self.progress.chord, onset, pace, feel.entry**2, 0.0, (feel.first_tempo * pace) ** 2)

    def _learn(self, last: Beat, outlook: Outlook) -> Beat:
        feel, chord = self.feel, self.progress.chord
        onset = outlook.onset + min(self._bloom.seconds, feel.bloom)
        gap = chord - last.distance
        seconds = gap * last.pace
        pace_variance = last.pace_variance + (feel.drift * last.pace) ** 2 * seconds
        error = onset - last.time - seconds
        # Late twice, or early twice: the tempo is on the move.
        bent = feel.bend * min(max(error * last.error, 0.0), 0.02) / max(gap, 0.3) ** 2
        covariance = last.covariance + gap * (pace_variance + bent)
        variance = last.time_variance + gap * (last.covariance + covariance) + feel.sway**2 * seconds
        total = variance + feel.jitter**2
        before = self.progress.itinerary.place(chord - BEFORE)
        if self.phrasing.is_free(before) or (self.phrasing.breath(before) and error > feel.breath):
            # A breath says nothing about the tempo.
            return Beat(
                chord, outlook.onset, last.pace, feel.entry**2, 0.0, pace_variance, last.miss, held=True
            )
        pace = last.pace + covariance / total * error
        if abs(error) > feel.surprise * math.sqrt(total) or not 0.3 < pace / last.pace < 3:
            surprise = 1 if error > 0 else -1
            if surprise == last.surprise:  # twice is a new tempo
                return self._first(onset, outlook)
            return Beat(
                chord, onset, last.pace, feel.jitter**2, 0.0, 2 * pace_variance, last.miss, 0.0, surprise
            )
        kept = feel.jitter**2 / total
        pace_variance += bent - covariance**2 / total
        miss = last.miss + 0.2 * (min(error**2, 0.04) - last.miss)
        return Beat(
            chord, onset - kept * error, pace, kept * variance, kept * covariance, pace_variance, miss, error
        )
