"""The signs that lead a player off the straight path, and the chance that each is obeyed."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Protocol

from follower.score.model import Ending, Leap, Repeat, Score

RETURNS = ("D.C.", "D.S.")

# The chance of taking a repeat, by (after a D.C. or D.S., whether the player took the last such repeat).
_TAKES_REPEAT = {
    (False, None): 0.7,
    (False, True): 0.85,
    (False, False): 0.3,
    (True, None): 0.15,
    (True, True): 0.75,
    (True, False): 0.05,
}
_OBEYS = 0.95  # a D.C., or a Fine after it, or the repeat sign at the end of a first ending
_STRAYS = 0.02  # a way that the page does not ask for on this pass
_TAKES_JUMP = 0.6  # Antescofo's @jump is a free choice
_NOWHERE = (math.inf, math.inf)


@dataclass(slots=True)
class History:
    """What one player has done at the signs so far."""

    mode: str  # as `--repeats` takes it
    returns: tuple[Leap, ...]  # the score's D.C. and D.S.
    passes: dict[object, int] = field(default_factory=dict)  # how often each mark has been obeyed
    habits: dict[bool, bool] = field(default_factory=dict)  # the keys of `_TAKES_REPEAT`
    step: int = 0  # the section of the score's listed order that is being played

    def copy(self) -> "History":
        return History(self.mode, self.returns, dict(self.passes), dict(self.habits), self.step)

    def leaving(self, asked: bool) -> float:
        """The chance of leaving the straight path where the page does, or does not, ask for it."""
        if self.mode == "auto":
            return _OBEYS if asked else _STRAYS
        return float(asked and self.mode == "always")

    def repeating(self, repeat: Repeat) -> float:
        """The chance that a passage which is being played for the first time will be repeated."""
        again = self.is_replayed(repeat)
        return (
            _TAKES_REPEAT[again, self.habits.get(again)] if self.mode == "auto" else self.leaving(not again)
        )

    def is_replayed(self, repeat: Repeat) -> bool:
        return self.has_returned(repeat.end) and not repeat.after_leap

    def has_returned(self, quarter: float) -> bool:
        """Whether the player comes to `quarter` by way of a D.C. or D.S."""
        return any(leap in self.passes and leap.target < quarter <= leap.quarter for leap in self.returns)


class Sign(Protocol):
    mark: object  # its key in `History.passes`
    quarter: float
    targets: list[float]
    span: tuple[float, float]  # the music that it has the player go through again

    def shares(self, history: History) -> list[float]:
        """The chance of each target, for a player whom no earlier sign has sent away."""

    def record(self, history: History, target: float, obeyed: bool) -> None:
        """The player went on at `target`, and if `obeyed`, because of this sign."""

    def decides(self, target: float) -> bool:
        """Whether one who goes to this target is past the later signs at this quarter."""
        return True


class _RepeatSign(Sign):
    def __init__(self, repeat: Repeat, closes_ending: bool) -> None:
        self.mark = self._repeat = repeat
        self.quarter, self.targets, self.span = repeat.end, [repeat.start], (repeat.start, repeat.end)
        self._closes_ending = closes_ending

    def shares(self, history: History) -> list[float]:
        repeat, passes = self._repeat, history.passes.get(self.mark, 0)
        if self._closes_ending:
            return [history.leaving(not passes)]  # once for each time that its ending is chosen
        if passes or repeat.times < 2:
            return [history.leaving(passes + 1 < repeat.times)]
        return [history.repeating(repeat)]

    def record(self, history: History, target: float, obeyed: bool) -> None:
        passes = history.passes.pop(self.mark, 0)
        if not passes and not self._closes_ending:
            history.habits[history.is_replayed(self._repeat)] = obeyed
        if obeyed:
            history.passes[self.mark] = passes + 1


class _LeapSign(Sign):
    def __init__(self, leap: Leap) -> None:
        self.mark, self.quarter, self.targets, self._kind = leap, leap.quarter, [leap.target], leap.kind
        self.span = (leap.target, leap.quarter) if leap.target < leap.quarter else _NOWHERE

    def shares(self, history: History) -> list[float]:
        passes = history.passes.get(self.mark, 0)
        if self._kind in ("To Coda", "Fine"):
            return [history.leaving(history.has_returned(self.quarter))]
        if self._kind == "@jump" and history.mode == "auto":
            return [_TAKES_JUMP / (1 + passes)]
        return [history.leaving(not passes)]

    def record(self, history: History, target: float, obeyed: bool) -> None:
        if obeyed:
            history.passes[self.mark] = history.passes.get(self.mark, 0) + 1


class _Endings(Sign):
    """Endings that follow one another. Whoever plays none of them goes on after the last."""

    def __init__(self, endings: list[Ending], repeat_ending_at: dict[float, Repeat]) -> None:
        self.mark, self.quarter, self._endings = self, endings[0].start, endings
        found = (repeat_ending_at.get(ending.end) for ending in endings)
        self.repeats = [r if r and r.start < self.quarter else None for r in found]  # that close each
        after = [endings[-1].end] if self.repeats[-1] or len(endings) == 1 else []
        self.targets = [ending.start for ending in endings] + after
        self.repeats += [None] * len(after)
        self.span = min((repeat.start for repeat in self.repeats if repeat), default=0.0), endings[-1].end

    def shares(self, history: History) -> list[float]:
        count, passes = len(self.targets), history.passes.get(self, 0)
        due = next((i for i, ending in enumerate(self._endings) if passes + 1 in ending.passes), count - 1)
        way_out = next((i for i in range(due, count) if not self.repeats[i]), count - 1)
        shares = [_STRAYS if history.mode == "auto" else 0.0] * count
        if repeat := self.repeats[due]:
            chance = history.leaving(True) if passes else history.repeating(repeat)
            shares[due] += chance
            shares[way_out] += 1 - chance
        else:
            shares[count - 1 if history.mode == "never" else due] += 1
        return [share / sum(shares) for share in shares]

    def record(self, history: History, target: float, obeyed: bool) -> None:
        index, passes = self.targets.index(target), history.passes.pop(self, 0)
        for closing in filter(None, self.repeats):
            history.passes.pop(closing, 0)
        repeat = next(filter(None, self.repeats), None)
        if repeat and not passes:
            history.habits[history.is_replayed(repeat)] = bool(self.repeats[index])
        # Endings with no repeat sign count the passes of a D.C., so they are never done with.
        # One that has no sign of its own runs on into the next, which may lead back.
        if any(self.repeats[index:]) or not repeat:
            history.passes[self] = passes + 1


class _SectionEnd(Sign):
    """Where a section of the score's listed order ends."""

    def __init__(self, quarter: float, onward: dict[int, float]) -> None:
        """`onward` has, for each step of the order that ends here, where the next one starts."""
        self.mark, self.quarter, self.span, self._onward = self, quarter, _NOWHERE, onward
        self.targets = list(dict.fromkeys(onward.values()))

    def shares(self, history: History) -> list[float]:
        step, here = self._step_from(history.step), self.quarter
        due = self._onward[step] if step >= history.step else here  # past the order, nothing leads back
        if history.mode == "never":
            due = next((t for t in reversed(self._onward.values()) if here <= t < math.inf), here)
        if history.mode != "auto":
            return [float(target == due) for target in self.targets]
        # Going back is a repeat, which may be left out: then the section leads where it does the next time.
        instead = next((t for index, t in self._onward.items() if index > step and t != due), None)
        taken = _TAKES_REPEAT[False, None] if due < here and instead is not None else _OBEYS
        shares = [taken if t == due else 1 - taken if t == instead else _STRAYS for t in self.targets]
        straight_on = 0.0 if here in self.targets else _OBEYS if due == here else _STRAYS
        return [share / (sum(shares) + straight_on) for share in shares]

    def record(self, history: History, target: float, obeyed: bool) -> None:
        step = self._step_from(history.step, target if obeyed else None)
        history.step = max(step + 1, 0 if obeyed and target != self.quarter else history.step)

    def decides(self, target: float) -> bool:
        """Whoever goes straight on to the next section still has to heed the endings that start there."""
        return target != self.quarter

    def _step_from(self, step: int, target: float | None = None) -> int:
        """The next step that ends here, and leads to `target` if one is given; or else the first such."""
        fitting = [index for index, start in self._onward.items() if target in (None, start)]
        return next((index for index in fitting if index >= step), fitting[0])


def signs_of(score: Score) -> list[Sign]:
    """Those at one quarter stand in the order in which a musician obeys them."""
    groups = _endings(score)
    closing = {repeat for group in groups for repeat in group.repeats}
    return [
        *(_RepeatSign(repeat, repeat in closing) for repeat in score.repeats),
        *map(_LeapSign, sorted(score.leaps, key=lambda leap: leap.kind in RETURNS)),
        *_section_ends(score),
        *groups,
    ]


def _section_ends(score: Score) -> list[_SectionEnd]:
    onward: dict[float, dict[int, float]] = defaultdict(dict)
    for step, section in enumerate(score.order):
        last = section.end if section.end >= score.length else math.inf
        onward[section.end][step] = score.order[step + 1].start if step + 1 < len(score.order) else last
    return [_SectionEnd(quarter, starts) for quarter, starts in onward.items()]


def _endings(score: Score) -> list[_Endings]:
    groups: list[list[Ending]] = []
    for ending in score.endings:
        if groups and groups[-1][-1].end == ending.start and 1 not in ending.passes:
            groups[-1].append(ending)
        else:
            groups.append([ending])
    repeats = {repeat.end: repeat for repeat in reversed(score.repeats)}
    return [_Endings(group, repeats) for group in groups]
