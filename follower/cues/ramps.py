"""The ramps that are under way."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from follower.cues.messages import Arguments, Message
from follower.cues.settings import subject_of
from follower.cues.sheet import WrittenCue

MOST_RUNNING = 128  # one more sends the oldest to its end
_NEARLY = 1e-3  # quarters


@dataclass(slots=True)
class RunningRamp:
    """Through its cue's passage, or else over its `length` in quarters or its message's seconds."""

    cue: WrittenCue
    message: Message
    length: float = 0.0
    quarters: float = 0.0  # that have passed
    seconds: float = 0.0
    is_held: bool = False  # until the player begins
    is_cut_short: bool = False
    sent: Arguments = ()

    @property
    def is_placed(self) -> bool:
        return not (self.length or self.message.seconds)

    def share(self, quarter: float) -> float:
        """How far it has come, from 0 to 1, with the player at `quarter`."""
        if self.is_cut_short or (self.is_placed and quarter > self.cue.until - _NEARLY):
            return 1.0
        if self.is_placed:
            return max(quarter - self.cue.quarter, 0.0) / (self.cue.until - self.cue.quarter)
        done = self.quarters / self.length if self.length else self.seconds / self.message.seconds
        return 1.0 if done > 1 - 1e-6 else done


class Ramps:
    def __init__(self) -> None:
        self._running: dict[tuple[object, ...], RunningRamp] = {}

    def __bool__(self) -> bool:
        return bool(self._running)

    def __iter__(self) -> Iterator[RunningRamp]:
        return iter(self._running.values())

    def start(self, ramp: RunningRamp) -> None:
        self._running[ramp.cue.receiver, ramp.message.subject] = ramp
        for oldest in list(self)[:-MOST_RUNNING]:
            oldest.is_cut_short = True

    def give_way(self, cue: WrittenCue, message: Message) -> None:
        """End the ramp whose value this message sets, where it stands."""
        self._running.pop((cue.receiver, message.subject), None)
        if cue.subject:
            subject = subject_of(cue, message)
            self.keep(lambda ramp: ramp.cue.line == cue.line or subject_of(ramp.cue, ramp.message) != subject)

    def keep(self, is_kept: Callable[[RunningRamp], bool]) -> None:
        self._running = {key: ramp for key, ramp in self._running.items() if is_kept(ramp)}

    def run(self, quarters: float, seconds: float, *, is_waiting: bool) -> None:
        for ramp in self:
            ramp.is_held &= is_waiting
            if not ramp.is_held:
                ramp.quarters += quarters
                ramp.seconds += seconds

    def leap(self, origin: float, target: float) -> None:
        """The written way has led from one quarter to another, as at a repeat sign."""
        for ramp in self:
            ramp.is_cut_short |= ramp.is_placed and origin > ramp.cue.until - _NEARLY
        self.keep(lambda ramp: ramp.is_cut_short or not ramp.is_placed or target >= ramp.cue.quarter)

    def step(self, quarter: float, values: Mapping[str, float]) -> list[RunningRamp]:
        """Those whose arguments have changed, which are then in `sent`."""
        changed = []
        for key, ramp in list(self._running.items()):
            share = ramp.share(quarter)
            if (arguments := ramp.message.filled(values, share)) != ramp.sent:
                ramp.sent = arguments
                changed.append(ramp)
            if share == 1:
                del self._running[key]
        return changed
