"""A Kalman filter on when the player's beat falls and how fast it goes."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Feel:
    """The constants that were tuned. `benchmarks/accompaniment.py` tries others."""

    # Hearing.
    confidence: float = 0.3  # below which a report is not acted on
    reached: float = 0.9  # the same for the belief that a new chord has come
    attack: float = 0.03  # the most seconds from a note's onset to where its beat is felt

    # The beat.
    jitter: float = 0.04  # seconds by which an onset strays from the player's own beat
    entry: float = 0.08  # the same for the first note of a phrase
    sway: float = 0.03  # seconds by which the beat strays, per root second
    drift: float = 0.02  # spread of the tempo per root second
    bend: float = 0.5  # share of two like errors' product that the tempo's variance gains
    first_tempo: float = 0.2  # spread of the tempo before the second note
    surprise: float = 3.0  # spreads of error beyond which a note was held or rushed, and the tempo stays
    breath: float = 0.12  # seconds of delay at the end of a phrase that count as a breath
    hold: float = 0.25  # and as a fermata

    # Waiting for the player.
    patience: float = 1.6  # spreads of error for which a note that is due waits to hear the player's
    daring: float = 0.12  # seconds of doubt about the next onset above which it waits for good
    caution: float = 0.1  # chance of a breath above which it does so too
    grace: float = 0.15  # seconds for which it plays on past a note that has not come


@dataclass(frozen=True, slots=True)
class Beat:
    """The belief that the player's beat was at `distance` at `time`."""

    distance: float
    time: float
    pace: float  # played seconds per written second
    time_variance: float
    covariance: float
    pace_variance: float
    miss: float = 0.0  # mean square of the last errors of prediction
    error: float = 0.0  # seconds by which this note came later than expected
    surprise: int = 0  # 1 if it came far later, -1 if far earlier
    held: bool = False  # the player took their time before it

    @classmethod
    def first(cls, distance: float, onset: float, pace: float, feel: Feel) -> "Beat":
        return cls(distance, onset, pace, feel.entry**2, 0.0, (feel.first_tempo * pace) ** 2, feel.jitter**2)

    def time_at(self, distance: float) -> float:
        return self.time + (distance - self.distance) * self.pace

    def distance_at(self, time: float) -> float:
        return self.distance + (time - self.time) / self.pace

    def spread_at(self, distance: float) -> float:
        """Seconds by which `time_at` may be off, for this player."""
        return math.sqrt(self.pace_variance * min(distance - self.distance, 1) ** 2 + self.miss)

    def through(self, distance: float, time: float) -> "Beat":
        """The same beat, moved so that it is at this distance at this time."""
        return replace(self, time=self.time + time - self.time_at(distance))

    def after_breath(self, distance: float, onset: float, feel: Feel) -> "Beat":
        """A breath says nothing about the tempo."""
        variance, held = self._drifted(distance, feel), onset - self.time_at(distance) > feel.hold
        return Beat(distance, onset, self.pace, feel.entry**2, 0.0, variance, self.miss, held=held)

    def after_note(self, distance: float, onset: float, feel: Feel) -> "Beat":
        gap, error = distance - self.distance, onset - self.time_at(distance)
        drifted = self._drifted(distance, feel)
        # Late twice, or early twice: the tempo is on the move.
        trend = min(max(error * self.error - 2 * feel.jitter**2, 0.0), 0.02)
        pace_variance = drifted + feel.bend * trend / max(gap, 0.3) ** 2
        covariance = self.covariance + gap * pace_variance
        variance = self.time_variance + gap * (self.covariance + covariance + feel.sway**2 * self.pace)
        total = variance + feel.jitter**2
        pace = self.pace + covariance / total * error
        if abs(error) > feel.surprise * math.sqrt(total) or not 0.3 < pace / self.pace < 3:
            surprise = 1 if error > 0 else -1
            return Beat(
                distance, onset, self.pace, feel.jitter**2, 0.0, 2 * drifted, self.miss, 0.0, surprise
            )
        kept = feel.jitter**2 / total
        spreads = kept * variance, kept * covariance, pace_variance - covariance**2 / total
        miss = self.miss + 0.2 * (min(error**2, 0.04) - self.miss)
        return Beat(distance, onset - kept * error, pace, *spreads, miss, error)

    def _drifted(self, distance: float, feel: Feel) -> float:
        return self.pace_variance + (feel.drift * self.pace) ** 2 * (self.time_at(distance) - self.time)
