"""Sums the events up as what the live page shows now. It runs in the engine's thread, and is quick."""

import math
from bisect import bisect_right
from typing import TYPE_CHECKING, Any

from follower.events import Cue, Event, Heard, Jump, Mistake, Position
from follower.score.route import Route
from follower.score.solo import in_words

if TYPE_CHECKING:
    from follower.session.stage import Stage

_EVERY_SECONDS = 0.1  # when there are no events
_FALL = 0.4  # dB by which the level meter sinks in a frame
_MOST_MISTAKES = 200
_FRESH_SECONDS = 3.0  # a mistake older than this is of an earlier time through
_FORKS_AHEAD = 4
_PLAUSIBLE = 0.1


class Snapshots:
    def __init__(self) -> None:
        # Replaced and never changed, so any thread may read it. What an earlier piece left is blanked.
        self.latest: dict[str, Any] = {"mistakes": [], "heard": None, "fired": None}
        self._level = -100.0
        self._mistakes: list[Mistake] = []
        self._bar: int | None = None

    def note(self, events: list[Event], stage: "Stage") -> None:
        engine = stage.engine
        self._level = max(engine.level, self._level - _FALL, -100.0)
        if not events and engine.time - self.latest.get("time", -1.0) < _EVERY_SECONDS:
            return
        state, cue = "stopped" if engine.stopped else engine.state, stage.next_cue
        now: dict[str, Any] = self.latest | {
            "time": engine.time,
            "level": round(self._level),
            "state": state,
            "cue": (cue.quarter, cue.name) if cue else None,
            "panels": {name: shown() for name, shown in stage.panels.items()},
        }
        mistakes = self._mistakes
        for event in events:
            if isinstance(event, Position):
                now |= {"quarter": event.quarter, "tempo": round(event.tempo)}
                now["confidence"] = round(event.confidence, 2)
            elif isinstance(event, Jump):
                now["quarter"], self._bar = event.quarter, None
            elif isinstance(event, Mistake):
                mistakes = [*mistakes[1 - _MOST_MISTAKES :], event]
            elif isinstance(event, Heard):
                now["heard"] = in_words(engine.score, event.parts, event.transpose, event.tuning)
            elif isinstance(event, Cue):
                now["fired"] = event.time, event.name or event.address
        if engine.state == "waiting" or "quarter" not in now:
            outlook = engine.outlook
            now |= {"quarter": outlook.quarter, "tempo": round(outlook.tempo), "confidence": None}

        score = engine.score
        bar = score.bar_and_beat(now["quarter"])[0]
        if bar != self._bar or now["quarter"] < self.latest["quarter"]:
            self._bar = bar
            now["turns"] = turns_ahead(engine.route, now["quarter"])
        if events and state == "following":
            mistakes = [
                m for m in mistakes if not _is_played_again(m, now["quarter"], engine.time, self.latest)
            ]
        if mistakes != self._mistakes:
            self._mistakes = mistakes
            now["mistakes"] = [(m.quarter, m.kind, m.pitch) for m in mistakes]
        self.latest = now


def turns_ahead(route: Route, quarter: float) -> list[tuple[float, float, float]]:
    """Where the player may soon leave the straight path, for where, and how likely that is."""
    first = bisect_right(route.forks, quarter, key=lambda fork: fork.quarter)
    return [
        (fork.quarter, target, round(chance, 2))
        for index, fork in enumerate(route.forks[first : first + _FORKS_AHEAD], first)
        for target, chance in zip(fork.targets[1:], route.chances(index)[1:], strict=True)
        if chance >= _PLAUSIBLE and math.isfinite(target)
    ]


def _is_played_again(mistake: Mistake, quarter: float, time: float, before: dict[str, Any]) -> bool:
    """Its mark goes as the player passes it, and comes back if they make it again."""
    is_passed = before.get("quarter", quarter) <= mistake.quarter < quarter < mistake.quarter + 1
    return is_passed and time - mistake.time > _FRESH_SECONDS
