"""Plays the other parts on the player's pulse: by prediction where that is safe, and else by ear."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from follower.accompaniment.bleed import Bleed
from follower.accompaniment.parts import Stroke, strokes_of
from follower.accompaniment.phrasing import BEFORE
from follower.accompaniment.progress import Step, marked_tempo
from follower.accompaniment.pulse import Pulse
from follower.engine import Engine
from follower.errors import ScoreError
from follower.events import Play, Release
from follower.options import RANGES
from follower.score.itinerary import SLACK, Ruler
from follower.tracking.reporter import Outlook
from follower.tracking.states import FRAME_SECONDS

_COST = 2.0  # weight of the lead against waiting: a note that waits for the player sounds that much late

# Seconds.
_STALE = 0.15  # a note that is later than this is left out, unless it has long to go
_SHORTEST, _LONGEST = 0.04, 30.0  # of a note
_RUN = 0.15  # notes closer than this are hurried to catch up, but never played in a heap
_HURRY = 1.6  # times the tempo
_SILENT = 0.35  # without a sound that the score asks for: the player has stopped
_ENTRY = 0.25  # before the player's entry, from which it is listened for through the speakers' sound
_TRUST = 2.0  # for which the player's repeated notes may be taken on trust
_HOLD, _HOLD_FERMATA = 3.0, 10.0  # the longest that a chord is held for a player who does not go on
_CUT_OFF, _LAST_CUT_OFF = 4.0, 1.0  # the longest wait for a fermata to end, and for the last note


class _Sounding(NamedTuple):
    end: float  # a distance
    since: float  # a time


class Accompanist:
    def __init__(self, engine: Engine, ruler: Ruler, pulse: Pulse, lead: float) -> None:
        score = engine.score
        others = [note for note in score.notes if note not in engine.solo]
        if not others:
            raise ScoreError(
                f"{score.name} has no other parts to accompany with. Name only yours with --solo."
            )
        self._engine, self._pulse, self._lead = engine, pulse, lead
        self._strokes = strokes_of(score, ruler, others, engine.options.transpose or 0)
        self._places = [stroke.place for stroke in self._strokes]
        self._last_pass = max([2, *(max(stroke.passes) for stroke in self._strokes if stroke.passes)])
        self._phrasing = pulse.phrasing
        self._bleed = Bleed(engine, lead)
        self._sounding: dict[tuple[int, int], _Sounding] = {}  # by part and pitch
        self._cursor: float | None = None  # the distance up to which all is played; None before an entry
        self._last = (-math.inf, 0.0)  # time and distance of the last stroke
        self._waited = 0.0  # seconds for which the cursor has stood still
        self._held = 0.0  # seconds for which it has stood at a cut-off
        self._chord = math.nan
        self._breaths: Counter[tuple[str, bool]] = Counter()  # by kind of place, and whether it was held
        self._tempo_is_shared = False

    def silence(self) -> list[Release]:
        releases = [Release(self._engine.time, pitch, part) for part, pitch in self._sounding]
        self._sounding.clear()
        return releases

    def restart(self) -> None:
        """The next note is wherever the player is found."""
        self._cursor = None

    def resume(self) -> None:
        """After a stop, take up an interlude. Anywhere else it is for the player to begin."""
        if self._cursor is not None and not self._phrasing.plays(self._place(self._cursor)):
            self._pulse.resume(self._cursor, self._engine.time + self._lead)

    def tell(self, outlook: Outlook, step: Step) -> list[Play | Release]:
        """The notes of one frame."""
        notes = self._play(outlook, step)
        self._bleed.tell(notes, self._expected())
        return notes

    def _expected(self) -> list[int]:
        """The pitches that may be heard from the player now: none in a rest, until their entry is near."""
        pulse = self._pulse
        if pulse.is_running and self._cursor is not None:
            is_near = pulse.beat.time_at(pulse.next) - self._engine.time < _ENTRY
            if not is_near and not self._phrasing.plays(self._place(self._cursor - _ENTRY)):
                return []
        onsets = (
            pulse.progress.chord,
            pulse.next,
            self._after_repetitions() if pulse.is_running else pulse.next,
        )
        return [pitch for onset in onsets for pitch in self._players(onset)]

    def _players(self, distance: float) -> list[int]:
        """The pitches that the player strikes there."""
        pitches = self._phrasing.pitches(self._place(distance))
        return [pitch + (self._engine.options.transpose or 0) for pitch in pitches]

    def _play(self, outlook: Outlook, step: Step) -> list[Play | Release]:
        pulse, progress, time = self._pulse, self._pulse.progress, self._engine.time
        if not pulse.is_running:
            return [*self.silence()]
        events: list[Play | Release] = []
        strokes: list[tuple[float, Stroke]] = []
        if self._cursor is None or step is Step.LEAPT:
            events += self.silence()
            strokes = self._enter()
        elif step is Step.TURNED and self._cursor > progress.fork - SLACK:
            events += self.silence()
            self._cursor = progress.fork - SLACK
        assert self._cursor is not None
        self._mind_chord(outlook)
        self._mind_cut_off(outlook)
        wanted = pulse.beat.distance_at(time + self._lead + FRAME_SECONDS / 2)
        limit = self._limit(outlook, wanted)
        target = self._unhurried(self._cursor, min(wanted, limit))
        strokes += self._between(self._cursor, target)
        self._waited = self._waited + FRAME_SECONDS if wanted > limit else 0.0
        self._cursor = max(self._cursor, target)
        events += self._release(outlook, limit)
        for distance, stroke in strokes:
            events += self._strike(distance, stroke)
        return events

    def _unhurried(self, cursor: float, target: float) -> float:
        """As much of the way to the target as keeps the notes of a run apart."""
        since, pace = self._engine.time - self._last[0], self._pulse.beat.pace
        if since < _RUN and (target - cursor) * pace < 2 * _STALE + self._lead:
            return min(target, self._last[1] + _HURRY * (since + FRAME_SECONDS) / pace)
        return target

    def _enter(self) -> list[tuple[float, Stroke]]:
        """Start at the player's chord, with the notes that are held through it."""
        pulse, chord = self._pulse, self._pulse.progress.chord
        self._cursor, self._last = chord - SLACK, (-math.inf, 0.0)
        if not pulse.progress.has_onset(chord):  # an introduction: its first note is as early as the others
            pulse.resume(chord, self._engine.time + self._lead)
        earlier = self._between(chord - _LONGEST, self._cursor)
        return [(start, stroke) for start, stroke in earlier if start + stroke.length > chord + 2 * _STALE]

    def _mind_chord(self, outlook: Outlook) -> None:
        pulse, beat = self._pulse, self._pulse.beat
        if beat.distance != self._chord:
            if beat.distance > self._chord:
                self._breaths[self._phrasing.breath(self._place(beat.distance - BEFORE)), beat.held] += 1
            self._chord, self._tempo_is_shared = beat.distance, False
        # In an interlude the accompanist sets the tempo, and the position and the cues must keep to it.
        is_long = min(pulse.next, pulse.progress.itinerary.end) - beat.distance > 4 / beat.pace
        if is_long and not self._tempo_is_shared and self._engine.time > beat.time + 0.3:
            self._tempo_is_shared = True
            if outlook.confidence > pulse.feel.confidence and not self._engine.options.profile:
                bpm = marked_tempo(self._engine, outlook.quarter) / beat.pace
                self._engine.set_tempo(min(max(bpm, RANGES["tempo"][0]), RANGES["tempo"][1]))

    def _mind_cut_off(self, outlook: Outlook) -> None:
        """Hold a fermata that no note of the player's ends for as long as they do."""
        cursor, cut_offs = self._cursor or 0.0, self._phrasing.cut_offs
        place = self._place(cursor)
        index = bisect_left(cut_offs, place)
        if index < len(cut_offs) and (cut_offs[index] - place) * self._pulse.beat.pace < 3 * FRAME_SECONDS:
            most = _CUT_OFF if self._phrasing.is_free(place) else _LAST_CUT_OFF
            self._held += FRAME_SECONDS
            if not outlook.silence and self._held < most:
                self._pulse.resume(cursor, self._engine.time + self._lead + FRAME_SECONDS / 2)
        else:
            self._held = 0.0

    def _limit(self, outlook: Outlook, wanted: float) -> float:
        """How far the accompanist may go before it hears another note."""
        pulse = self._pulse
        limit = self._awaited() + (self._lead + pulse.feel.grace) / pulse.beat.pace
        onset = pulse.next
        while onset < min(limit, wanted + _STALE):
            # The less steady the player, the more it is worth to hear their note first.
            patience = pulse.feel.patience * math.sqrt(pulse.beat.miss) - _COST * self._lead
            # Once it has waited so long that its own note would be stale, only the player's can release it.
            is_waiting = (wanted - onset) * pulse.beat.pace < patience or patience > _STALE - FRAME_SECONDS
            if is_waiting or self._waits_for(onset, outlook):
                return onset - 2 * SLACK
            onset = pulse.progress.next_onset(onset)
        return limit

    def _awaited(self) -> float:
        """The distance of the first chord that must be heard. Through speakers, a repeated one need not."""
        pulse = self._pulse
        is_hidden = self._bleed.hides_repetition(self._players(pulse.progress.chord))
        return self._after_repetitions() if is_hidden else pulse.next

    def _after_repetitions(self) -> float:
        """The distance of the player's first chord that is not the one they have reached."""
        pulse, onset = self._pulse, self._pulse.next
        held = self._players(pulse.progress.chord)
        while held and (onset - pulse.next) * pulse.beat.pace < _TRUST and self._players(onset) == held:
            onset = pulse.progress.next_onset(onset)
        return onset

    def _waits_for(self, onset: float, outlook: Outlook) -> bool:
        pulse, phrasing, before = self._pulse, self._phrasing, self._place(onset - BEFORE)
        if phrasing.is_free(before) or pulse.progress.itinerary.forks_between(onset - BEFORE, onset):
            return True
        if kind := phrasing.breath(before):
            held, passed = self._breaths[kind, True], self._breaths[kind, False]
            chance = (held + 0.5) / (held + passed + 1)
            if chance > pulse.feel.caution + _COST * self._lead:
                return True
        if not phrasing.plays(self._place(onset - _SILENT / pulse.beat.pace)):
            return False  # after a rest it is the player who comes in on the accompanist's beat
        own = (stroke.pitch for _, stroke in self._between(onset - BEFORE, onset + BEFORE))
        if self._bleed.masks(own, self._players(onset)):
            return True
        return outlook.silence > _SILENT or pulse.beat.spread_at(onset) > pulse.feel.daring + self._lead

    def _release(self, outlook: Outlook, limit: float) -> list[Release]:
        time, cursor = self._engine.time, self._cursor or 0.0
        if self._waited:
            most = _HOLD_FERMATA if self._phrasing.is_free(self._place(cursor)) else _HOLD
            if self._waited > most or (outlook.silence > _SILENT and self._waited > _STALE):
                return self.silence()
        # A chord that is written a little short is still held for a player who takes their time.
        over = min(cursor + 2 * SLACK, limit - 0.08)
        ended = [
            key for key, note in self._sounding.items() if note.end <= over and time - note.since >= _SHORTEST
        ]
        for key in ended:
            del self._sounding[key]
        return [Release(time, pitch, part) for part, pitch in ended]

    def _strike(self, distance: float, stroke: Stroke) -> Iterator[Play | Release]:
        time, cursor, pace = self._engine.time, self._cursor or 0.0, self._pulse.beat.pace
        key, end = (stroke.part, stroke.pitch), distance + stroke.length
        if (cursor - distance) * pace > _STALE + self._lead and (end - cursor) * pace < _STALE:
            return
        if old := self._sounding.get(key):
            end = max(end, old.end)
            if old.since == time:  # two voices in unison
                self._sounding[key] = _Sounding(end, time)
                return
            yield Release(time, stroke.pitch, stroke.part)
        self._sounding[key], self._last = _Sounding(end, time), (time, distance)
        yield Play(time, stroke.quarter, stroke.pitch, stroke.velocity, stroke.part)

    def _between(self, start: float, end: float) -> list[tuple[float, Stroke]]:
        return [
            (self._places[index] + offset, self._strokes[index])
            for first, last, offset in self._pulse.progress.itinerary.spans(start, end)
            for index in range(bisect_left(self._places, first), bisect_left(self._places, last))
            if self._is_played(self._strokes[index], self._places[index] + offset)
        ]

    def _is_played(self, stroke: Stroke, distance: float) -> bool:
        """On this pass. After a D.C., the last pass that the score tells apart holds."""
        itinerary = self._pulse.progress.itinerary
        return not stroke.passes or min(itinerary.pass_at(distance), self._last_pass) in stroke.passes

    def _place(self, distance: float) -> float:
        return self._pulse.progress.itinerary.place(distance)
