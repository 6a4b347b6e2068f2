"""The engine with what answers the player. Like the engine, it knows no device and no wall clock."""

import math
from collections.abc import Callable, Iterator

from numpy.typing import ArrayLike

from follower.accompaniment.accompanist import Accompanist
from follower.accompaniment.backing import Backing
from follower.accompaniment.beat import Feel
from follower.accompaniment.controls import Settings
from follower.accompaniment.progress import Step
from follower.accompaniment.pulse import Pulse
from follower.cues.desk import CueDesk
from follower.cues.firing import Cues
from follower.cues.sheet import CueSheet, WrittenCue
from follower.engine import Engine
from follower.errors import FollowerError
from follower.events import Event, Jump, StateName
from follower.ports.remote import Command
from follower.score.itinerary import Ruler
from follower.score.places import find_place
from follower.support.files import PathLike

MOST_LEAD = 1.0  # seconds


class Stage:
    """Gives the engine's events with `cue`, `play` and `release` among them.

    `cues` is a cue sheet. `lead` is the seconds that sound takes to come out, by which notes are sent early.
    """

    _feel = Feel()

    def __init__(
        self,
        engine: Engine,
        *,
        cues: CueSheet | PathLike | None = None,
        accompany: bool = False,
        lead: float = 0.0,
        settings: Settings | None = None,
        backing: Backing | None = None,
    ) -> None:
        if not (math.isfinite(lead) and 0 <= lead <= MOST_LEAD):
            raise FollowerError(f"The lead must be between 0 and {MOST_LEAD:g} second, not {lead}.")
        self.engine, self.lead, self.ruler = engine, lead, Ruler(engine.score)
        start = 0.0 if engine.options.start is None else find_place(engine.score, engine.options.start)
        self.sheet = cues if isinstance(cues, CueSheet) else CueSheet(engine.score, cues)
        self.cues = Cues(engine, self.ruler, self.sheet, start) if self.sheet.cues else None
        self._pulse: Pulse | None = None
        self.commands: dict[str, Command] = {}  # the operator's, each at /follower/NAME
        self.panels: dict[str, Callable[[], object]] = {}  # as JSON, for web/static/live/panels/NAME.js
        if self.cues and (self.sheet.path or engine.score.actions):
            desk = CueDesk(self.cues)
            self.commands["fire"], self.panels["cues"] = desk.fire, desk.panel
        if "cues" in self.panels or engine.options.concert:
            self.add_alarm()
        self.announced: list[Event] = []  # go out before the events of the next frame
        self._ordered = False
        self.accompanist: Accompanist | None = None
        if accompany or settings:
            self.accompanist = Accompanist(
                engine, self.pulse(), lead, settings or Settings(), backing, plays_others=accompany
            )
            self.commands |= self.accompanist.controls.commands
            self.panels["mixer"] = self.accompanist.controls.panel

    def add_alarm(self) -> None:
        """Have the page warn of a silent input and of a lost place."""
        panel = {"hearsSound": self.engine.sample_rate is not None}
        self.panels["alarm"] = lambda: panel

    def push(self, samples: ArrayLike) -> list[Event]:
        return [event for events in self.frames(samples) for event in events]

    def frames(self, samples: ArrayLike) -> Iterator[list[Event]]:
        return map(self._answer, self.engine.frames(samples))

    def key(self, pitch: int, velocity: int) -> None:
        self.engine.key(pitch, velocity)
        if self.accompanist:
            self.accompanist.key(pitch, velocity)

    def pedal(self, down: bool) -> None:
        self.engine.pedal(down)

    def wait(self, seconds: float) -> Iterator[list[Event]]:
        return map(self._answer, self.engine.wait(seconds))

    def start(self) -> None:
        accompanist = self.accompanist
        if not (accompanist and accompanist.controls.count_in) or self.state in ("following", "finished"):
            return self._start()
        if (quarter := accompanist.bar_reached()) is not None:
            self._goto(quarter)
        accompanist.count_in(self._start)

    def _start(self) -> None:
        was_stopped = self.engine.stopped
        self.engine.start()
        if was_stopped and self.engine.state == "following":  # an introduction begins again
            if self.cues:
                self.cues.goto(self.engine.outlook.quarter)
            self._has_moved()
        elif was_stopped and self.accompanist:
            self.accompanist.resume()

    def stop(self) -> None:
        self.engine.stop()
        if self.cues:
            self.cues.interrupt()
        if self._pulse:
            self._pulse.stop()
        if self.accompanist:
            self.accompanist.stop()

    def goto(self, quarter: float) -> None:
        self._goto(quarter)
        accompanist = self.accompanist
        if (
            accompanist
            and accompanist.controls.count_in
            and (accompanist.is_counting or not self.engine.stopped)
        ):
            accompanist.count_in(self._start)

    def _goto(self, quarter: float) -> None:
        self.engine.goto(quarter)
        if self.cues:
            self.cues.goto(quarter)
        self._has_moved()

    def next(self) -> None:
        """The operator's rescue: fire the next cue now, and expect the player there."""
        if self.cues and self.cues.upcoming():
            self.cues.rescue()
            self._has_moved()

    def set_tempo(self, bpm: float) -> None:
        self.engine.set_tempo(bpm)
        if self._pulse:
            self._pulse.set_tempo(bpm)

    def close(self) -> list[Event]:
        """The ends of the cues that have started, and the releases of the notes that still sound."""
        ends = self.cues.close() if self.cues else []
        return [*ends, *self.accompanist.close()] if self.accompanist else ends

    def receiver_of(self, event: Event) -> str:
        """The receiver that the cue sheet names for an event of the latest frame, or ""."""
        return self.cues.sender.receiver_of(event) if self.cues else ""

    def pulse(self) -> Pulse:
        """The player's beat, which is kept from the first call on."""
        self._pulse = self._pulse or Pulse(self.engine, self._feel)
        return self._pulse

    @property
    def next_cue(self) -> WrittenCue | None:
        return self.cues.upcoming() if self.cues else None

    @property
    def time(self) -> float:
        return self.engine.time

    @property
    def level(self) -> float:
        return self.engine.level

    @property
    def state(self) -> StateName:
        return self.engine.state

    def _has_moved(self) -> None:
        self._ordered = True
        if self._pulse:
            self._pulse.restart(self.engine.outlook.quarter)
        if self.accompanist:
            self.accompanist.restart()

    def _answer(self, events: list[Event]) -> list[Event]:
        if self.announced:
            events, self.announced = self.announced + events, []
        if not (self._pulse or (self.cues and (events or not self.cues.is_idle))):
            return events
        outlook, ordered, self._ordered = self.engine.outlook, self._ordered, False
        jumped = not ordered and any(isinstance(event, Jump) for event in events)
        if self.cues:
            events += self.cues.tell(outlook, events, jumped=jumped, stopped=self.engine.stopped)
        step = self._pulse.update(outlook, jumped) if self._pulse else Step.UNSURE
        if self.accompanist:
            events += self.accompanist.tell(outlook, step, events)
        return events
