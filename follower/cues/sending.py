"""Turns cues that are due into events, and keeps what that leaves open: ends, ramps and sounds."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from follower.cues.messages import PITCH, SOUND, STOP, Message
from follower.cues.ramps import Ramps, RunningRamp
from follower.cues.sheet import WrittenCue
from follower.engine import Engine
from follower.events import Cue, Event, Ramp
from follower.tracking.states import FRAME_SECONDS

INTERRUPTION = WrittenCue(0.0, "interruption")  # waits among the cues, so that it comes in its turn
_MIDDLE_C = 60  # the $pitch of a cue that is fired by hand
_SILENCE = WrittenCue(0.0, "sounds", (Message(SOUND, (STOP,)),))


@dataclass(slots=True)
class Timer:
    """A cue whose place has been passed, and what is left of its delay."""

    cue: WrittenCue
    quarters: float = 0.0
    seconds: float = 0.0  # negative once it is overdue
    armed: float = 0.0  # the engine's time when its place was passed
    late: bool = False
    tempo: float = 0.0  # quarters a second in the time by which it is overdue
    pitch: int | None = None  # of the mistake that it answers
    is_restored: bool = False  # it lies before the place of a start or a jump
    is_held: bool = False  # until the player begins
    is_forced: bool = False  # by the operator or an interruption, wherever the player is

    @classmethod
    def of(cls, cue: WrittenCue, time: float) -> "Timer":
        return cls(cue, cue.delay_quarters, cue.delay_seconds, time)

    def run(self, quarters: float, seconds: float) -> None:
        """So much has passed. The quarters of the delay come first, then its seconds."""
        share = min(self.quarters / quarters, 1.0) if quarters > 0 else float(self.quarters > 0)
        self.quarters = max(self.quarters - quarters, 0.0)
        self.seconds -= (1 - share) * seconds
        self.tempo = quarters / seconds if seconds > 0 else self.tempo

    @property
    def is_over(self) -> bool:
        return not self.is_held and self.quarters <= 1e-6 and self.seconds <= FRAME_SECONDS / 2


class Sender:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.ramps = Ramps()
        self.ends: dict[str, list[WrittenCue]] = {}  # by the tag of their start
        self.owed: dict[str, list[WrittenCue]] = {}  # those of them whose start has been sent
        self.fired: dict[int, bool] = {}  # by their line: whether they were late
        self._pitches: dict[str, int] = {}  # by tag: of the last mistake, for an end that is sent early
        self._has_sounded = False
        # The lines of the ends that an interruption has sent in this frame.
        self._just_ended: set[int] = set()
        self._receivers: dict[int, str] = {}

    def load(self, cues: Iterable[WrittenCue]) -> list[WrittenCue]:
        """Take the ends from these cues. Gives those that are owed, and that no cue will send any more."""
        ends = defaultdict(list)
        for cue in cues:
            if cue.ends:
                ends[cue.ends].append(cue)
        before, self.ends = self.ends, dict(ends)
        orphans = [end for tag, owed in self.owed.items() if tag not in ends for end in owed]
        self.owed = {
            tag: [end for end in ends[tag] if end in owed or end not in before[tag]]
            for tag, owed in self.owed.items()
            if tag in ends
        }
        return orphans

    def receiver_of(self, event: Event) -> str:
        """The receiver that the sheet names for an event of the latest frame, or ""."""
        return self._receivers.get(id(event), "")

    def begin_frame(self) -> None:
        self._just_ended.clear()
        self._receivers.clear()

    def fire(self, timer: Timer, quarter: float) -> list[Event]:
        """The events of a cue that is due, with the player at `quarter`."""
        cue = timer.cue
        if cue is INTERRUPTION:
            return self._interrupt(quarter)
        is_setting = timer.is_restored and cue.line not in self._just_ended
        if cue.ends and not (self._settle(cue) or timer.is_forced or is_setting):
            return []
        self.fired[cue.line] = timer.late
        events: list[Event] = []
        if cue.tag:
            for end in self.owed.pop(cue.tag, ()):  # it starts again before it has ended
                events += self.fire(Timer(end, is_forced=True), quarter)
            self.owed[cue.tag] = list(self.ends.get(cue.tag, ()))
        is_at_its_place = not (
            cue.delay_quarters or cue.delay_seconds or timer.is_restored or timer.is_forced
        )
        values = self._values(cue.quarter if is_at_its_place else quarter)
        if cue.mistakes:
            pitch = self._pitches.get(cue.ends, _MIDDLE_C) if timer.pitch is None else timer.pitch
            values[PITCH] = pitch
            self._pitches |= {cue.tag: pitch} if cue.tag else {}
        overdue = max(-timer.seconds, 0.0) * timer.late
        for message in cue.messages:
            self.ramps.give_way(cue, message)
            arguments = message.filled(values)
            if message.is_ramp and not (cue.ends and timer.is_forced):
                fixed = tuple(values.get(PITCH, one) if one == PITCH else one for one in message.arguments)
                ramp = self._ramp(timer, replace(message, arguments=fixed), overdue)
                share = ramp.share(quarter if timer.late else cue.quarter)
                ramp.sent = arguments = message.filled(values, share)
                self.ramps.start(ramp)
            elif message.sound_file:
                self._has_sounded, arguments = True, (*arguments[:3], round(overdue, 3))
            event = Cue(self._engine.time, cue.quarter, cue.name, timer.late, message.address, arguments)
            events.append(self._addressed(event, cue))
        return events

    def step_ramps(self, quarter: float) -> list[Event]:
        time = self._engine.time
        return [
            self._addressed(Ramp(time, ramp.cue.name, ramp.message.address, ramp.sent), ramp.cue)
            for ramp in self.ramps.step(quarter, self._values(quarter))
        ]

    def _interrupt(self, quarter: float) -> list[Event]:
        """What must be sent now so that nothing runs on, the latest start's ends first."""
        ends = [replace(ramp.cue, messages=(ramp.message,)) for ramp in self.ramps if ramp.cue.ends]
        self.ramps.keep(lambda ramp: not ramp.cue.ends)
        ends += [end for owed in reversed(self.owed.values()) for end in owed]
        ends += [replace(_SILENCE, quarter=self._engine.outlook.quarter)] * self._has_sounded
        self.owed, self._has_sounded = {}, False
        self._just_ended |= {end.line for end in ends}
        return [event for end in ends for event in self.fire(Timer(end, is_forced=True), quarter)]

    def _settle(self, end: WrittenCue) -> bool:
        """Whether this end was owed. It no longer is."""
        owed = self.owed.get(end.ends, [])
        left = [other for other in owed if (other.line, other.name) != (end.line, end.name)]
        if left:
            self.owed[end.ends] = left
        else:
            self.owed.pop(end.ends, None)
        return len(left) < len(owed)

    def _ramp(self, timer: Timer, message: Message, overdue: float) -> RunningRamp:
        cue = timer.cue
        length = message.beats * self._engine.score.bar_at(cue.quarter).unit
        if timer.is_forced and not (length or message.seconds):  # the player is not in its passage
            length = cue.until - cue.quarter
        return RunningRamp(cue, message, length, overdue * timer.tempo, overdue, is_held=timer.is_restored)

    def _values(self, quarter: float) -> dict[str, float]:
        bar, beat = self._engine.score.bar_and_beat(quarter)
        tempo = round(float(self._engine.outlook.tempo), 2)
        return {
            "$tempo": tempo,
            "$bar": bar,
            "$beat": round(float(beat), 4),
            "$quarter": round(float(quarter), 4),
        }

    def _addressed(self, event: Event, cue: WrittenCue) -> Event:
        # The fields of a `cue` event are fixed, so its receiver is kept beside it.
        if cue.receiver:
            self._receivers[id(event)] = cue.receiver
        return event
