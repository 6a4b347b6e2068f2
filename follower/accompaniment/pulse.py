"""The player's beat, carried a little into the future: what the accompanist and the MIDI clock keep to."""

import math
from collections import deque
from dataclasses import replace

from follower.accompaniment.attack_time import AttackTime
from follower.accompaniment.beat import Beat, Feel
from follower.accompaniment.phrasing import BEFORE, Phrasing
from follower.accompaniment.progress import Progress, Step, marked_tempo, pace_of
from follower.engine import Engine
from follower.score.itinerary import SLACK, Ruler
from follower.tracking.reporter import Outlook

_LONG_REST = 2.0  # written seconds; an entry after one says little about the tempo


class Pulse:
    def __init__(self, engine: Engine, ruler: Ruler, feel: Feel) -> None:
        self.progress = Progress(engine, ruler, feel.confidence, feel.reached)
        self.feel, self.phrasing = feel, Phrasing(engine.score, ruler, engine.solo)
        self.next = math.inf  # the distance of the player's next chord
        self.leaps = 0  # how often distances have started afresh
        self._engine, self._bloom = engine, AttackTime()
        self._beats: deque[Beat] = deque(maxlen=16)  # earlier ones serve when a chord is taken back
        self._onset: float | None = None  # of the last chord, while a better estimate would still be taken
        self._idle_at: float | None = None

    @property
    def is_running(self) -> bool:
        return bool(self._beats)

    @property
    def beat(self) -> Beat:
        return self._beats[-1]

    def restart(self, quarter: float) -> None:
        """Wait for the player here."""
        self.leaps += 1
        self.progress.restart(quarter)
        self._beats.clear()
        self._idle_at = None

    def stop(self) -> None:
        """Stand still until the player's next chord."""
        if self._beats:
            self._idle_at = self.progress.chord
        self._beats.clear()

    def resume(self, distance: float, time: float) -> None:
        """Be at this distance at this time, and go on in tempo from there."""
        beat = self._beats.pop() if self._beats else self._first(time)
        self._beats.append(beat.through(distance, time))
        self._onset = None

    def set_tempo(self, bpm: float) -> None:
        if self._beats:
            time, distance = self._engine.time, self.beat.distance_at(self._engine.time)
            pace = marked_tempo(self._engine, self._engine.outlook.quarter) / bpm
            self._beats[-1] = replace(self.beat, pace=pace)
            self.resume(distance, time)

    def update(self, outlook: Outlook, jumped: bool) -> Step:
        if self._engine.sample_rate:
            self._bloom.hear(self._engine.time, self._engine.level, outlook.onset)
        step = self.progress.update(outlook, jumped)
        chord, beats, sure = self.progress.chord, self._beats, self.progress.sure
        if step is Step.UNSURE or (step is Step.ON and chord == self._idle_at and not beats):
            return Step.UNSURE
        if step is Step.LEAPT:
            self.leaps += 1
            beats.clear()
        is_new = not beats or abs(chord - self.beat.distance) > SLACK
        if is_new or step is Step.TURNED:
            self.next = self.progress.next_onset(chord)
        if is_new or (self._onset is not None and abs(sure.onset - self._onset) > 1e-3):
            while beats and self.beat.distance > chord - SLACK:
                beats.pop()
            beats.append(self._learn(sure))
            self._onset, self._idle_at = sure.onset, None
        return step

    def _learn(self, sure: Outlook) -> Beat:
        options, chord = self._engine.options, self.progress.chord
        onset = sure.onset + options.predict - options.lag
        beat = self._after(self.beat, onset) if self._beats else self._first(onset)
        if options.profile and math.isfinite(self.next):
            # The engine knows from the rehearsals how long this player takes over this very chord.
            return replace(beat, pace=max((sure.due - sure.onset) / (self.next - chord), 0.1))
        return beat

    def _first(self, onset: float) -> Beat:
        return Beat.first(self.progress.chord, onset, pace_of(self._engine, self.progress.sure), self.feel)

    def _after(self, last: Beat, onset: float) -> Beat:
        chord, feel, phrasing = self.progress.chord, self.feel, self.phrasing
        before = self.progress.itinerary.place(chord - BEFORE)
        felt = onset + min(self._bloom.seconds, feel.bloom)
        has_breathed = phrasing.breath(before) and felt - last.time_at(chord) > feel.breath
        has_rested = chord - last.distance > _LONG_REST and not phrasing.plays(before - _LONG_REST)
        if has_breathed or has_rested or phrasing.is_free(before):
            return last.after_breath(chord, onset, feel)
        beat = last.after_note(chord, felt, feel)
        # One surprise is a note held or rushed. Two of a kind are a new tempo.
        return self._first(felt) if beat.surprise and beat.surprise == last.surprise else beat
