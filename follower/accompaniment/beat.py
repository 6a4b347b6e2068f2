"""When the player's beat falls and how fast it goes: a switching Kalman filter.

Each note is in tempo, or comes after a hold, or starts a new tempo. A few such histories are kept for each
kind of player, from steady to free, and the notes decide which kind this one is.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple


@dataclass(frozen=True)
class Feel:
    """The constants that were tuned. `benchmarks/accompaniment.py` tries others."""

    # Hearing.
    confidence: float = 0.4  # below which a report is not acted on
    reached: float = 0.8  # the same for the belief that a new chord has come
    certain: float = 0.87  # and that the first has, or one that did not come promptly
    attack: float = 0.02  # the most seconds from a note's onset to where its beat is felt

    # The beat.
    entry: float = 0.14  # seconds by which the first note of a phrase strays from it
    first_tempo: float = 0.1  # spread of the tempo before the second note
    change: float = 0.005  # chance that a note starts a new tempo
    hold: float = 0.5  # mean seconds by which a note is held up, if it is

    # Waiting for the player.
    patience: float = 1.6  # spreads of error for which a note that is due waits to hear the player's
    daring: float = 0.12  # seconds of doubt about the next onset above which it waits for good
    caution: float = 0.1  # chance of a breath above which it does so too
    wariness: float = 0.03  # the same for a hesitation
    grace: float = 0.15  # seconds for which it plays on past a note that has not come


class _Player(NamedTuple):
    jitter: float  # seconds by which an onset strays from the beat
    unevenness: float  # spread of the time between two notes, as a share of it
    drift: float  # spread of the tempo per root second


_PLAYERS = (
    _Player(0.012, 0.015, 0.01),  # steady
    _Player(0.05, 0.01, 0.008),  # steady, with soft attacks
    _Player(0.015, 0.1, 0.02),  # uneven
    _Player(0.015, 0.05, 0.07),  # with rubato
    _Player(0.02, 0.12, 0.15),  # free
)
_HISTORIES = 3  # kept for each
_SWITCH = 0.01  # chance at each note that the kind of player is drawn anew
_NEW_TEMPO = 0.6  # spread of the logarithm of its ratio to the old one
_FIRST_CHANGE = 0.15  # chance that the player does not begin in the expected tempo
_RUSHED = 0.1  # share of the notes out of tempo that are early
_LEAST_HOLD = 0.005  # chance, however steady the player has been
_SURE = 0.999  # that a delay is a hold, where the score suggests one: a breath says nothing about the tempo
_MEMORY = 40  # notes over which hesitations are counted
_NOTICED = 0.2  # seconds; a shorter delay is no breath or hesitation


class _History(NamedTuple):
    weight: float
    player: int
    time: float
    pace: float
    time_variance: float
    covariance: float
    pace_variance: float


@dataclass(frozen=True, slots=True)
class Beat:
    """The belief that the player's beat was at `distance` at `time`."""

    distance: float
    time: float
    pace: float  # played seconds per written second, up to the next note
    histories: tuple[_History, ...]
    pace_variance: float
    miss: float  # mean square of the last errors of prediction
    notes: int = 0  # heard since the first
    hesitation: float = 0.0  # share of them that were held up for no written reason
    held: bool = False  # the player took their time before this one

    @classmethod
    def first(cls, distance: float, onset: float, pace: float, feel: Feel, before: "Beat | None") -> "Beat":
        """`before` is the last one before a jump, which still says what kind of player this is."""
        variance, weights = (feel.first_tempo * pace) ** 2, [1 / len(_PLAYERS)] * len(_PLAYERS)
        for history in before.histories if before else ():
            weights[history.player] += 10 * history.weight
        histories = tuple(
            _History(weight / sum(weights), player, onset, pace, feel.entry**2, 0.0, variance)
            for player, weight in enumerate(weights)
        )
        known = (before.miss, 0, before.hesitation) if before else (_PLAYERS[1].jitter ** 2, 0, 0.0)
        return cls(
            distance, onset, pace, histories, variance + _FIRST_CHANGE * (_NEW_TEMPO * pace) ** 2, *known
        )

    def time_at(self, distance: float) -> float:
        return self.time + (distance - self.distance) * self.pace

    def distance_at(self, time: float) -> float:
        return self.distance + (time - self.time) / self.pace

    def spread_at(self, distance: float) -> float:
        """Seconds by which `time_at` may be off, for this player."""
        return math.sqrt(self.pace_variance * min(distance - self.distance, 1) ** 2 + self.miss)

    def through(self, distance: float, time: float) -> "Beat":
        """The same beat, moved so that it is at this distance at this time."""
        shift = time - self.time_at(distance)
        histories = tuple(history._replace(time=history.time + shift) for history in self.histories)
        return replace(self, time=self.time + shift, histories=histories)

    def at_pace(self, pace: float) -> "Beat":
        return replace(self, pace=pace, histories=tuple(h._replace(pace=pace) for h in self.histories))

    def after(self, distance: float, onset: float, feel: Feel, *, pause: float, stretch: float) -> "Beat":
        """The beat after one more note.

        `pause` is the chance that the score gives for a pause before it. `stretch` is how much longer than
        written the way to it is known to be.
        """
        gap = (distance - self.distance) * stretch
        error = onset - sum(h.weight * (h.time + gap * h.pace) for h in self.histories)
        is_held, miss, hesitation = error > _NOTICED, self.miss, self.hesitation
        hold = _SURE if pause and is_held else max(pause, self.hesitation, _LEAST_HOLD)
        chances = hold, feel.change if self.notes else _FIRST_CHANGE
        histories = _pruned(
            [new for old in self.histories for new in _continued(old, gap, onset, chances, feel)]
        )
        time, pace = sum(h.weight * h.time for h in histories), sum(h.weight * h.pace for h in histories)
        variance = sum(h.weight * (h.pace_variance + (h.pace - pace) ** 2) for h in histories)
        if not (pause and is_held):
            miss += 0.2 * (min(error**2, _NOTICED**2) - miss)
        if not pause and self.notes:
            hesitation += (is_held - hesitation) / _MEMORY * (1 + is_held)
        return Beat(distance, time, pace, histories, variance, miss, self.notes + 1, hesitation, is_held)


def _continued(
    old: _History, gap: float, onset: float, chances: tuple[float, float], feel: Feel
) -> Iterator[_History]:
    """With this note in tempo, after a hold, and in a new tempo. `chances` are those of the last two."""
    (jitter, unevenness, drift), (hold, change) = _PLAYERS[old.player], chances
    seconds, taken = gap * old.pace, max(onset - old.time, 0.02)
    error, pace_variance = onset - old.time - seconds, old.pace_variance + (drift * old.pace) ** 2 * seconds
    covariance = old.covariance + gap * pace_variance
    variance = (
        old.time_variance + gap * (old.covariance + covariance) + unevenness**2 * seconds * min(seconds, 1)
    )
    total = variance + jitter**2
    kept, pace = jitter**2 / total, max(old.pace + covariance / total * error, old.pace / 3)
    weight = old.weight * (1 - hold) * (1 - change) * _normal(error, total)
    spreads = kept * variance, kept * covariance, pace_variance - covariance**2 / total
    yield _History(weight, old.player, onset - kept * error, pace, *spreads)

    # Most holds are short, and a few last for minutes.
    weight = (
        old.weight
        * hold
        * (1 - _RUSHED if error > 0 else _RUSHED)
        / feel.hold
        / (1 + abs(error) / feel.hold) ** 2
    )
    yield _History(weight, old.player, onset, old.pace, feel.entry**2, 0.0, pace_variance)

    noise = (old.time_variance + jitter**2) / taken**2 + unevenness**2
    ratio, gain = math.log(taken / seconds), _NEW_TEMPO**2 / (_NEW_TEMPO**2 + noise)
    weight = old.weight * (1 - hold) * change * _normal(ratio, _NEW_TEMPO**2 + noise) / taken
    pace = old.pace * math.exp(gain * ratio)
    yield _History(weight, old.player, onset, pace, jitter**2, 0.0, gain * noise * pace**2)


def _pruned(histories: list[_History]) -> tuple[_History, ...]:
    """The likeliest of each kind of player, with weights that sum to 1."""
    total, kept = sum(history.weight for history in histories), []
    for player in range(len(_PLAYERS)):
        own = sorted((history for history in histories if history.player == player), reverse=True)
        share = (1 - _SWITCH) * sum(history.weight for history in own) / total + _SWITCH / len(_PLAYERS)
        scale = share / sum(history.weight for history in own[:_HISTORIES])
        kept += [_History(history.weight * scale, *history[1:]) for history in own[:_HISTORIES]]
    return tuple(kept)


def _normal(error: float, variance: float) -> float:
    return math.exp(-(error**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
