"""The one engine: samples or keys in, events out. Its only clock is what it has heard."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from follower.errors import FollowerError
from follower.events import Event, StateName
from follower.hearing.ear import Ear
from follower.hearing.evidence import Evidence
from follower.hearing.features import RINGING, STRUCK
from follower.hearing.keys import Keys
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES
from follower.hearing.stream import SILENCE, Stream
from follower.options import Options
from follower.score.chords import DOOR, Chords
from follower.score.graph import Graph
from follower.score.model import Bar, Part, Score, Tempo, WrittenNote
from follower.score.places import find_place
from follower.score.route import Route
from follower.score.solo import find_solo
from follower.support.first_start import compiling_beside
from follower.tracking.displaced import Displaced
from follower.tracking.forward import Forward
from follower.tracking.heard import HeardReporter
from follower.tracking.mistakes import Critic
from follower.tracking.model import doubt_entry, learnt_player
from follower.tracking.passes import Passes
from follower.tracking.profile import load_profile
from follower.tracking.reading import KEY_COSTS, SPECTRUM_COSTS, Costs, Reading
from follower.tracking.recall import Recall
from follower.tracking.reporter import Outlook, Reporter
from follower.tracking.states import FRAME_SECONDS, FRAMES_PER_SECOND, MOST_SHIFT, OPENING, TOLD_EVERY, Judge

_warm: set[tuple[object, ...]] = set()


class Engine:
    """What `api.Follower` wraps, and documents. The stage and the aligner use the rest of it too."""

    def __init__(self, score: Score, /, *, sample_rate: int | None = 48_000, **options: Any) -> None:
        self.score, self.sample_rate, self.options = score, sample_rate, Options(**options)
        _warm_up(self.options, keyboard=sample_rate is None)
        chosen, route = self.options, Route(score, self.options.repeats)
        self.solo = find_solo(score, chosen.solo)
        quarter = find_place(score, chosen.start) if chosen.start is not None else 0.0
        marked = score.tempi[bisect_right(score.tempi, quarter, key=lambda tempo: tempo.quarter) - 1].bpm
        profile = None if chosen.profile is None else load_profile(chosen.profile, score)
        speed = chosen.tempo / marked if chosen.tempo else profile.nominal_speed(score) if profile else 1.0
        model = Keys if sample_rate is None else chosen.model("observation")
        player = learnt_player(model.medium, concert=chosen.concert, transcribed=score.is_transcribed)
        # Only a model that hears single pitches can tell hands and keys apart, or name a wrong note.
        discerns = issubclass(model, Evidence)
        # Transposed notes are looked for where they sound, so no observation model needs to know.
        self.chords = Chords(score, route, self.solo, speed, chosen.transpose or 0)
        self.graph = graph = Graph(self.chords, route, self.solo, divided=discerns)
        if profile:
            for layer in graph.layers:
                profile.shape(layer, float(player["timing"][0]))
            graph.join()
        self.judge: Judge = model(graph)
        hertz = chosen.tuning or (profile and profile.tuning) or 440.0
        if sample_rate is not None:
            self.stream, self.ear = Stream(sample_rate), Ear(self.judge, hertz)  # type: ignore[arg-type]
        is_tuned = chosen.tuning is not None or sample_rate is None  # else it may be a semitone out
        most_shift = MOST_SHIFT if discerns and chosen.transpose is None else int(not is_tuned)
        self.tracker: Forward = chosen.model("tracker")(graph, player, chosen, most_shift)
        costs = KEY_COSTS if sample_rate is None else Costs() if discerns else SPECTRUM_COSTS
        self.reading = self._reported = Reading(graph, Passes(graph, route), costs)
        self._displaced = None
        if chosen.lag or chosen.predict:  # that belief comes to each fork at its own time
            self._displaced = Displaced(self.tracker, chosen.lag, chosen.predict)
            self._reported = Reading(
                graph, Passes(graph, route.copy(), weighs=False), Costs(early=1.0, tolerance=1.0)
            )
        self._reporter, self._heard = Reporter(graph, self._reported), HeardReporter(graph)
        self.critic = Critic(graph, self.reading, self.judge) if isinstance(self.judge, Evidence) else None
        self._frame, self._waited = 0, 0.0
        self._started = self._stopped = self._is_muted = False
        self._pending: list[Event] = []
        if profile and not chosen.tempo:
            self._set_pace(math.log(speed / profile.speed(score)))
        self._wait_at(quarter)

    def push(self, samples: ArrayLike) -> list[Event]:
        return [event for events in self.frames(samples) for event in events]

    def frames(self, samples: ArrayLike) -> Iterator[list[Event]]:
        if self.sample_rate is None:
            raise FollowerError("This follower follows a keyboard. Give it a sample rate to follow sound.")
        for history in self.stream.frames(samples):
            self.ear.hear(history)
            yield self.follow()

    def key(self, pitch: int, velocity: int) -> None:
        self._keys().key(pitch, velocity)

    def pedal(self, down: bool) -> None:
        self._keys().pedal(down)

    def wait(self, seconds: float) -> Iterator[list[Event]]:
        keys = self._keys()
        self._waited += seconds
        while (self._frame + 1) * FRAME_SECONDS <= self._waited + 1e-9:
            keys.tick()
            yield self.follow()

    def start(self) -> None:
        if self._stopped and self._reported.chord != DOOR:
            self._started, self._stopped = True, False
            self._hold(self._reported.chord)
        elif self._stopped or not self._started:
            self._started, self._stopped = True, False
            if self.state == "waiting":
                self._wait_at(self.outlook.quarter)

    def stop(self) -> None:
        self._stopped = True
        self._reporter.wait(running=False)

    def goto(self, quarter: float) -> None:
        if not 0 <= quarter <= self.score.length:
            raise FollowerError(f"{self.score.name} has quarters 0 to {self.score.length:g}, not {quarter}.")
        origin = self.outlook.quarter
        self._wait_at(float(quarter))
        self._pending.append(self._reporter.jump(self.time, origin))

    def set_tempo(self, bpm: float) -> None:
        Options(tempo=bpm)  # refuses what `--tempo` would
        self.tracker.states["pace"] = pace = math.log(self.chords.bpm_at(self.outlook.quarter) / bpm)
        self._set_pace(pace)

    def mute(self, pitches: ArrayLike, ringing: ArrayLike = ()) -> None:
        """Take these MIDI pitches, and no others, as saying nothing: the microphone hears them from speakers.

        On those that are only `ringing`, a new attack still counts.
        """
        if isinstance(self.judge, Evidence):
            self.judge.muted[:] = 0
            self.judge.muted[np.asarray(ringing, int)] = RINGING
            self.judge.muted[np.asarray(pitches, int)] = STRUCK
            if self._is_muted != bool(np.size(pitches) or np.size(ringing)):
                self._is_muted = not self._is_muted
                doubt_entry(self.tracker.player, self._is_muted)

    def hears(self, pitch: int) -> float:
        """The chance that this pitch sounds, muted or not; 0 with a model that knows no single pitches."""
        if not isinstance(self.judge, Evidence) or not 0 <= pitch - LOWEST_PITCH < PITCHES:
            return 0.0
        return 1 - float(self.judge.classes[pitch - LOWEST_PITCH, 0])

    @property
    def time(self) -> float:
        return self._frame / FRAMES_PER_SECOND

    @property
    def level(self) -> float:
        if self.sample_rate is None:
            return -20.0 if self.judge.sound > 0.5 else SILENCE
        return self.stream.level

    @property
    def state(self) -> StateName:
        return self._reporter.state

    @property
    def stopped(self) -> bool:
        """Whether it waits for `start`, and not for the player."""
        return self._stopped

    @property
    def outlook(self) -> Outlook:
        return self._reporter.outlook(self.time)

    @property
    def sure_share(self) -> float:
        """Of the music so far; 0 with a model that hears no single pitches."""
        return self._reporter.sure_share if isinstance(self.judge, Evidence) else 0.0

    @property
    def route(self) -> Route:
        """The repeats taken so far. Ask again after each event: it may be replaced."""
        return self._reported.passes.route

    def follow(self) -> list[Event]:
        """Move on by the frame that `judge` has just taken in."""
        self._frame += 1
        time = self.time
        if self._stopped:
            events = self._reporter.tell(time, None, 0.0, 0.0)
        else:
            self.tracker.step(self.judge)
            move = self.reading.update(self.tracker.states, 1.0 if self._is_muted else self.judge.sound)
            if self._displaced:
                move = self._reported.update(self._displaced.states)
            events = self._reporter.tell(time, move, self.judge.sound, self.judge.attack)
            if self._frame % TOLD_EVERY == 0:
                semitones = 0.0 if self.sample_rate is None else self.ear.spectrum.semitones
                events += self._heard.tell(time, self.reading, semitones)
            if self.critic:
                events += self.critic.judge(time)
        if self._pending:
            events[:0] = [replace(event, time=time) for event in self._pending]  # type: ignore[call-arg]
            self._pending.clear()
        return events

    def _set_pace(self, pace: float) -> None:
        self.reading.set_pace(pace)
        self._reported.set_pace(pace)

    def _wait_at(self, quarter: float) -> None:
        """Silence in all parts is skipped; what others play before the soloist is an introduction."""
        notes = self.score.notes
        first = bisect_left(notes, quarter - 1e-6, key=lambda note: note.quarter)
        quarter = notes[first].quarter if first < len(notes) else quarter
        for reading in (self._reported, self.reading):
            reading.passes.restart(quarter)
        self.graph.open_door(quarter, self.reading.passes.route)
        self._hold(DOOR)
        way = self.reading.passes.likeliest(DOOR)
        introduction = (
            self.options.solo is not None and way.target >= 0 and self.chords.clock.length(way) > 0.05
        )
        self._reporter.wait(running=introduction and self._started and not self._stopped)

    def _hold(self, chord: int) -> None:
        """Believe that the player has stopped after this chord, in the tempo and the key that they had."""
        self.tracker.wait(None if chord == DOOR else chord, self.reading.pace, self._heard.shift)
        self.reading.settle(chord)
        self._reported.settle(chord)

    def _keys(self) -> Keys:
        if not isinstance(self.judge, Keys):
            raise FollowerError("This follower follows sound. Make it with sample_rate=None to follow keys.")
        return self.judge


def _warm_up(options: Options, keyboard: bool) -> None:
    """Have every kernel compiled or loaded, by a trial with an engine that is thrown away."""
    tracking: dict[str, Any] = {"tracker": options.tracker}
    tracking |= {name: 0.01 for name in ("lag", "predict") if getattr(options, name)}
    if (kind := (*tracking.items(), options.observation, keyboard)) in _warm:
        return
    _warm.add(kind)
    with compiling_beside(try_tracking, tracking):
        rate = None if keyboard else 16_000
        trial = Engine(_trial_score(), sample_rate=rate, observation=options.observation, **tracking)
        list(trial.wait(0.06) if keyboard else trial.frames(np.zeros(960, np.float32)))
        trial.judge.attack = 1.0
        trial.follow()


def try_tracking(tracking: dict[str, Any]) -> None:
    """Run the tracker's kernels first, since an engine comes to them last. They are half of all."""
    score, options = _trial_score(), Options(**tracking)
    graph = Graph(Chords(score, route := Route(score)), route, find_solo(score))
    judge, tracker = Keys(graph), options.model("tracker")(graph, learnt_player("keys"), options, MOST_SHIFT)
    tracker.wait()
    judge.attack = 1.0
    for _ in range(OPENING + 1):
        tracker.step(judge)
    Recall(judge).hear()


def _trial_score() -> Score:
    notes = tuple(WrittenNote(quarter, 1, 69 + quarter, 1) for quarter in range(3))
    return Score(notes, (Part(""),), (Bar(1, 0, 4),), (Tempo(0, 120),))
