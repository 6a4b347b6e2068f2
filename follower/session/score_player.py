"""An engine that plays the score itself, so that cues can be tried without a player."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from typing import Any

from follower.accompaniment.progress import marked_tempo
from follower.engine import Engine
from follower.errors import FollowerError
from follower.events import Event, Jump, Play, Position, Release, State, StateName
from follower.options import Options
from follower.score.itinerary import SLACK, Ruler
from follower.score.model import Score
from follower.score.places import find_place
from follower.score.route import Route
from follower.tracking.reporter import Outlook
from follower.tracking.states import FRAME_SECONDS, FRAMES_PER_SECOND

_POSITION_FRAMES = 5  # as the follower reports
_GRACE_SECONDS = 0.06


class ScorePlayer(Engine):
    """It hears nothing: `wait` moves it along the likeliest way through the repeats, at the marked tempi.

    It finishes at the quarter `until`, or else at the end. `notes` has what is to sound, for a sink to take.
    """

    def __init__(self, score: Score, /, *, until: float = math.inf, **options: Any) -> None:
        super().__init__(score, sample_rate=None, **options)
        self.notes: list[Play | Release] = []
        self.first = 0.0 if self.options.start is None else find_place(score, self.options.start)
        self._ruler, self._until = Ruler(score), until
        self._onsets = sorted({note.quarter for note in score.notes})
        self._frames = self._reported_at = 0
        self._is_running = self._is_halted = False
        self._told: StateName | None = None
        self._jumps: list[tuple[float, float]] = []  # target and origin
        self._sounding: dict[tuple[int, int], float] = {}  # by pitch and part: written seconds that are left
        self._move_to(self.first)
        self._speed = self.options.tempo / marked_tempo(self, self.first) if self.options.tempo else 1.0

    def start(self) -> None:
        self._is_running, self._is_halted = True, False

    def stop(self) -> None:
        self._is_running, self._is_halted = False, True
        self._release(math.inf)

    def goto(self, quarter: float) -> None:
        if not 0 <= quarter <= self.score.length:
            raise FollowerError(f"{self.score.name} has quarters 0 to {self.score.length:g}, not {quarter}.")
        self._jumps.append((quarter, self._quarter))
        self._move_to(quarter)

    def set_tempo(self, bpm: float) -> None:
        Options(tempo=bpm)  # refuses what `--tempo` would
        self._speed = bpm / marked_tempo(self, self._quarter)

    def wait(self, seconds: float) -> Iterator[list[Event]]:
        return (self._play_frame() for _ in range(round(seconds / FRAME_SECONDS)))

    @property
    def time(self) -> float:
        return self._frames / FRAMES_PER_SECOND

    @property
    def level(self) -> float:
        return -20.0 if self._sounding else -90.0

    @property
    def state(self) -> StateName:
        return "waiting" if not self._is_running else "finished" if self._is_over else "following"

    @property
    def stopped(self) -> bool:
        return self._is_halted

    @property
    def route(self) -> Route:
        return self._way

    @property
    def outlook(self) -> Outlook:
        following, seconds = self._next_onset()
        pace, tempo = 1 / self._speed, marked_tempo(self, self._quarter) * self._speed
        due = self.time + seconds * pace
        return Outlook(
            self._quarter, self._chord, self._struck, following, due, pace, tempo, 1.0, 1.0, 0.0, 0.0
        )

    def _move_to(self, quarter: float) -> None:
        self._release(math.inf)
        self._way = Route(self.score, self.options.repeats)
        self._way.restart(quarter)
        self._quarter = self._chord = quarter
        self._struck, self._is_over, self._has_arrived = self.time, False, True
        self._passes: Counter[float] = Counter()

    def _play_frame(self) -> list[Event]:
        self._frames += 1
        chord, was_playing = self._chord, self.state == "following"
        if was_playing:
            seconds = 0.0 if self._has_arrived else FRAME_SECONDS * self._speed
            self._release(seconds)
            self._advance(seconds)
        events: list[Event] = [State(self.time, self.state)] * (self.state != self._told)
        self._told = self.state
        for target, origin in self._jumps:
            events.append(Jump(self.time, target, *self._bar_and_beat(target), round(origin, 4)))
        self._jumps.clear()
        is_due = self._frames - self._reported_at >= _POSITION_FRAMES or self._chord != chord
        if was_playing and (events or is_due):
            self._reported_at, quarter = self._frames, round(self._quarter, 4)
            tempo = round(self.outlook.tempo, 2)
            events.append(Position(self.time, quarter, *self._bar_and_beat(quarter), tempo, 1.0))
        return events

    def _advance(self, seconds: float) -> None:
        """Move on by so many written seconds, and strike the notes that are reached."""
        place, forks = self._ruler.place, self._way.forks
        while not self._is_over:
            index = bisect_left(forks, self._quarter + SLACK, key=lambda fork: fork.quarter)
            fork = forks[index].quarter if index < len(forks) else math.inf
            end = self._until if self._quarter < self._until else math.inf
            limit = min(fork, end, max(self.score.length, forks[-1].quarter if forks else 0.0))
            room = place(limit) - place(self._quarter)
            if seconds < room - SLACK:
                reached = self._ruler.quarter(place(self._quarter) + seconds)
                self._strike(reached + SLACK)
                self._quarter = max(reached, self._chord)
                return
            self._strike(limit - SLACK)
            self._quarter, seconds = limit, max(seconds - room, 0.0)
            target = self._take_fork(index) if limit == fork < end else math.inf
            if target < self.score.length:
                self._quarter, self._has_arrived = target, True
                self._chord = self._chord if target == limit else target
            else:
                self._is_over = True
                self._release(math.inf)

    def _take_fork(self, index: int) -> float:
        chances = self._way.chances(index)
        choice = chances.index(max(chances))
        self._way.take(index, choice)
        return self._way.forks[index].targets[choice]

    def _strike(self, before: float) -> None:
        """The notes since the last frame, up to this quarter."""
        notes, after = self.score.notes, self._quarter + (-SLACK if self._has_arrived else SLACK)
        first, last = (
            bisect_left(notes, quarter, key=lambda note: note.quarter) for quarter in (after, before)
        )
        self._has_arrived = False
        self._passes.update({note.quarter for note in notes[first:last]})
        for note in notes[first:last]:
            self._chord, self._struck = note.quarter, self.time
            if note.passes and self._passes[note.quarter] not in note.passes:
                continue
            if (note.pitch, note.part) in self._sounding:
                self.notes.append(Release(self.time, note.pitch, note.part))
            length = self._ruler.place(note.quarter + note.length) - self._ruler.place(note.quarter)
            self._sounding[note.pitch, note.part] = length or _GRACE_SECONDS
            self.notes.append(Play(self.time, note.quarter, note.pitch, note.velocity, note.part))

    def _release(self, seconds: float) -> None:
        """End the notes that last no more than so many written seconds."""
        self.notes += [Release(self.time, *key) for key, left in self._sounding.items() if left <= seconds]
        self._sounding = {key: left - seconds for key, left in self._sounding.items() if left > seconds}

    def _next_onset(self) -> tuple[float | None, float]:
        """Its quarter, if there is one, and the written seconds up to it or to the end."""
        seconds, place = 0.0, self._ruler.place
        for number, (start, end) in enumerate(() if self._is_over else self._way.ahead(self._quarter)):
            index = bisect_left(self._onsets, start + (-SLACK if number or self._has_arrived else SLACK))
            if index < len(self._onsets) and self._onsets[index] < end - SLACK:
                return self._onsets[index], seconds + place(self._onsets[index]) - place(start)
            seconds += place(end) - place(start)
        return None, seconds

    def _bar_and_beat(self, quarter: float) -> tuple[int, float]:
        bar, beat = self.score.bar_and_beat(quarter - 1e-5 * self._is_over)  # the end closes its own bar
        return bar, round(beat, 4)
