"""The player's beat, carried a little into the future: what the accompanist and the MIDI clock keep to."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from follower.accompaniment.attack_time import AttackTime
from follower.accompaniment.beat import Beat, Feel
from follower.accompaniment.habits import Habits
from follower.accompaniment.phrasing import BEFORE, Phrasing
from follower.accompaniment.progress import Progress, Step, Sureness, marked_tempo, pace_of
from follower.accompaniment.swing import SwungRuler
from follower.engine import Engine
from follower.score.itinerary import SLACK
from follower.tracking.reporter import Outlook

SILENT = 0.35  # seconds without a sound that the score asks for: the player has stopped
_OVERDUE, _LONG_OVERDUE = 0.3, 1.0  # seconds past their next note: the same, in silence and while it rings
_LONG_REST = 2.0  # written seconds; an entry after one says little about the tempo
_AROUND, _FURTHEST = 3.0, 30.0  # written seconds over which a habit is taken for the tempo, and looked up
_BREATH, _FERMATA = 0.4, 0.8  # chance of a pause where one is likely, and where it is written or rehearsed
_AGAIN = 0.15  # seconds after the last chord; an earlier one that began since then is being played again
_SETTING = 8  # chords in which the player sets the tempo to be held, if nothing else does


class _Beats(NamedTuple):
    heard: Beat  # the player's
    kept: Beat  # what the firmness leaves of it


class Pulse:
    def __init__(self, engine: Engine, feel: Feel) -> None:
        self.ruler = SwungRuler(engine.score)
        self.progress = Progress(engine, self.ruler, Sureness(feel.confidence, feel.reached, feel.certain))
        self.feel, self.phrasing = feel, Phrasing(engine.score, self.ruler, engine.solo)
        self.habits = Habits(engine, self.ruler)
        self.firmness = 0.0
        self.next = math.inf  # the distance of the player's next chord
        self.leaps = 0  # how often distances have started afresh
        self.has_stopped = False  # the player has, while a firm beat went on
        self.has_rejoined = False  # in this frame, after that or because they went back
        self._engine, self._attack = engine, AttackTime()
        self._beats: deque[_Beats] = deque(maxlen=16)  # earlier ones serve when a chord is taken back
        self._onset: float | None = None  # of the last chord, while a better estimate would still be taken
        self._idle_at: float | None = None
        self._gives_way = False
        self._last: Beat | None = None  # the player's, even from before a jump
        is_set = engine.score.tempo_is_marked or engine.options.tempo or engine.options.profile
        self._firm_pace = pace_of(engine, engine.outlook) if is_set else None

    @property
    def is_running(self) -> bool:
        return bool(self._beats)

    @property
    def beat(self) -> Beat:
        """The one to play to."""
        return self._beats[-1].kept

    @property
    def heard(self) -> Beat:
        """The player's own, which is another only with some firmness."""
        return self._beats[-1].heard

    @property
    def starting_pace(self) -> float:
        return self._firmed(pace_of(self._engine, self._engine.outlook))

    def restart(self, quarter: float) -> None:
        """Wait for the player here."""
        self.leaps += 1
        self.progress.restart(quarter)
        self._beats.clear()
        self._idle_at, self.has_stopped = None, False

    def stop(self) -> None:
        """Stand still until the player's next chord."""
        if self._beats:
            self._idle_at = self.progress.chord
        self._beats.clear()

    def begin(self, time: float) -> None:
        """Have the awaited chord at this time, as a count-in has promised, unless it has come."""
        if not self._beats:
            self.resume(self.progress.chord, time)
            self.next, self._onset = self.progress.next_onset(self.progress.chord), -math.inf

    def resume(self, distance: float, time: float) -> None:
        """Be at this distance at this time, and go on in tempo from there."""
        beats = self._beats.pop() if self._beats else self._joined(self._first(time))
        self._beats.append(_Beats(*(beat.through(distance, time) for beat in beats)))
        self._onset, self.has_stopped = None, False

    def give_way(self) -> None:
        """The accompanist has had to wait, so however firm it is, it goes on from the player's next note."""
        self._gives_way = True

    def set_tempo(self, bpm: float) -> None:
        self._firm_pace = pace = marked_tempo(self._engine, self._engine.outlook.quarter) / bpm
        if self._beats:
            time, distance = self._engine.time, self.beat.distance_at(self._engine.time)
            self._beats[-1] = _Beats(*(beat.at_pace(pace) for beat in self._beats[-1]))
            self.resume(distance, time)

    def update(self, outlook: Outlook, jumped: bool) -> Step:
        if self._engine.sample_rate:
            self._attack.hear(self._engine.time, self._engine.level, outlook.onset)
        step = self.progress.update(outlook, jumped)
        chord, beats, sure = self.progress.chord, self._beats, self.progress.sure
        self.has_rejoined = False
        if beats and self.firmness and not self.has_stopped:
            overdue = self._engine.time - max(beat.time_at(self.next) for beat in beats[-1])
            self.has_stopped = overdue > (_OVERDUE if outlook.silence > SILENT else _LONG_OVERDUE)
        if step is Step.UNSURE or (step is Step.ON and chord == self._idle_at and not beats):
            return Step.UNSURE
        if step is Step.LEAPT:
            self.leaps += 1
            beats.clear()
        is_new = not beats or abs(chord - self.beat.distance) > SLACK
        if is_new or step is Step.TURNED:
            self.next = self.progress.next_onset(chord)
        if is_new or (self._onset is not None and abs(sure.onset - self._onset) > 1e-3):
            if is_new:
                has_gone_back = (
                    bool(beats) and chord < self.beat.distance and sure.onset > self.heard.time + _AGAIN
                )
                self.has_rejoined, self.has_stopped = self.has_stopped or has_gone_back, False
            joins = (self.has_rejoined or self._gives_way) if is_new else self.beat.time == self.heard.time
            while beats and self.beat.distance > chord - SLACK:
                beats.pop()
            self._last = heard = self._learn(sure)
            if len(beats) >= _SETTING and not (self._firm_pace and self.firmness):
                self._firm_pace = heard.pace
            beats.append(self._joined(heard) if joins or not beats else self._resisted(heard))
            self._onset, self._idle_at, self._gives_way = sure.onset, None, self._gives_way and not is_new
        return step

    def _firmed(self, pace: float) -> float:
        return pace * ((self._firm_pace or pace) / pace) ** self.firmness

    def _joined(self, heard: Beat) -> _Beats:
        return _Beats(heard, replace(heard, pace=self._firmed(heard.pace)))

    def _resisted(self, heard: Beat) -> _Beats:
        """A firm accompanist makes up only a share of the gap to the player at each note."""
        if not (self.firmness and self._firm_pace):
            return self._joined(heard)
        due = self.beat.time_at(heard.distance)
        time = due + (1 - self.firmness) ** 2 * (heard.time - due)
        return _Beats(heard, replace(heard, time=time, pace=self._firmed(heard.pace)))

    def _learn(self, sure: Outlook) -> Beat:
        options, chord = self._engine.options, self.progress.chord
        onset = sure.onset + options.predict - options.lag
        beat = self._after(self.heard, onset) if self._beats else self._first(onset)
        return replace(beat, pace=beat.pace * self._stretch(chord, self.next, with_holds=False))

    def _first(self, onset: float) -> Beat:
        chord, pace = self.progress.chord, pace_of(self._engine, self.progress.sure)
        pace /= self._stretch(chord, chord + _AROUND, with_holds=False)  # the engine's tempo has that in it
        return Beat.first(chord, onset, pace, self.feel, self._last)

    def _after(self, last: Beat, onset: float) -> Beat:
        chord, phrasing = self.progress.chord, self.phrasing
        before = self.progress.itinerary.place(chord - BEFORE)
        is_held = self.habits.holds(before)
        has_rested = chord - last.distance > _LONG_REST and not phrasing.plays(before - _LONG_REST)
        pause = _BREATH if is_held is None and phrasing.breath(before) else 0.0
        if has_rested or is_held or phrasing.is_free(before):
            pause = _FERMATA
        felt = onset + min(self._attack.seconds, self.feel.attack)
        stretch = self._stretch(last.distance, chord, with_holds=True)
        beat = last.after(chord, felt, self.feel, pause=pause, stretch=stretch)
        # A note out of silence is heard to begin when it does.
        return beat.through(chord, beat.time + onset - felt) if pause and beat.held else beat

    def _stretch(self, start: float, end: float, *, with_holds: bool) -> float:
        """Of the player's habits, between two distances."""
        place = self.progress.itinerary.place(start)
        return self.habits.stretch(place, place + min(end - start, _FURTHEST), with_holds=with_holds)
