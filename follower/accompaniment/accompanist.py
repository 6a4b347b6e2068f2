"""Plays the other parts on the player's pulse: by prediction where that is safe, and else by ear."""

import math
from bisect import bisect_left
from collections.abc import Callable

from follower.accompaniment.backing import Backing, BackingCursor
from follower.accompaniment.bleed import Bleed
from follower.accompaniment.click import CountIn, clicks_of
from follower.accompaniment.controls import BACKING, CLICK, GUIDE, Controls, Settings
from follower.accompaniment.messages import CLICK_PART, Message
from follower.accompaniment.notes import Notes
from follower.accompaniment.parts import Keystroke, keystrokes_of
from follower.accompaniment.phrasing import BEFORE
from follower.accompaniment.progress import Step, marked_tempo
from follower.accompaniment.pulse import SILENT, Pulse
from follower.accompaniment.schedule import Schedule
from follower.accompaniment.waiting import STALE, Waiting
from follower.engine import Engine
from follower.errors import ScoreError
from follower.events import Event, Play, Release
from follower.options import RANGES
from follower.score.itinerary import SLACK
from follower.tracking.reporter import Outlook
from follower.tracking.states import FRAME_SECONDS

# Seconds.
_LONGEST = 30.0  # of a note
_RUN = 0.15  # notes closer than this are hurried to catch up, but never played in a heap
_HURRY = 1.6  # times the tempo
_HOLD, _HOLD_FERMATA = 3.0, 10.0  # the longest that a chord is held for a player who does not go on
_CUT_OFF, _LAST_CUT_OFF = 4.0, 1.0  # the longest wait for a fermata to end, and for the last note


class Accompanist:
    def __init__(
        self,
        engine: Engine,
        pulse: Pulse,
        lead: float,
        settings: Settings,
        backing: Backing | None,
        *,
        plays_others: bool,
    ) -> None:
        """Unless it `plays_others`, it has only the click and the guide."""
        score, ruler = engine.score, pulse.ruler
        others = [note for note in (*score.notes, *score.drums) if plays_others and note not in engine.solo]
        if plays_others and not others:
            raise ScoreError(
                f"{score.name} has no other parts to accompany with. Name only yours with --solo."
            )
        self.controls, self.backing = Controls(score, others, settings), backing
        self._engine, self._pulse, self._lead, self._phrasing = engine, pulse, lead, pulse.phrasing
        recording = BackingCursor(backing, ruler) if backing else None
        if recording:
            others = [note for note in others if recording.has(note.quarter)]
            if not (engine.options.tempo or engine.options.profile):
                pulse.set_tempo(self._share_tempo(recording.opening_pace, engine.outlook.quarter))
        strokes = keystrokes_of(score, ruler, others, BACKING if backing else "")
        strokes += keystrokes_of(score, ruler, [note for note in score.notes if note in engine.solo], GUIDE)
        self._schedule = Schedule([*strokes, *clicks_of(score, ruler)], pulse.progress.itinerary)
        self._notes, self._bleed = Notes(engine, self.controls, recording), Bleed(engine, lead)
        self._waiting = Waiting(pulse, self._bleed, self._notes.intonation, lead, self._pitches_at)
        self._count_in: CountIn | None = None
        self._start: Callable[[], None] | None = None  # to be called at its end
        self._cursor: float | None = None  # the distance up to which all is played; None before an entry
        self._last = (-math.inf, 0.0)  # time and distance of the last stroke
        self._waited = 0.0  # seconds for which the cursor has stood still
        self._held = 0.0  # seconds for which it has stood at a cut-off
        self._chord = math.nan
        self._tempo_is_shared = False
        pulse.firmness = self.controls.firmness

    @property
    def sounds(self) -> list[Message]:
        """What an instrument is to do in the frame that was last told, or on `close`."""
        return self._notes.sounds

    @property
    def is_counting(self) -> bool:
        return self._count_in is not None

    def key(self, pitch: int, velocity: int) -> None:
        self._notes.expression.key(pitch, velocity)

    def close(self) -> list[Play | Release]:
        """End all that sounds."""
        self._notes.begin_frame()
        self._notes.silence()
        self._notes.end_frame(0.0)
        return self._notes.events

    def restart(self) -> None:
        """The next note is wherever the player is found."""
        self._cursor = None

    def stop(self) -> None:
        self._count_in = None

    def resume(self) -> None:
        """After a stop, take up an interlude. Anywhere else it is for the player to begin."""
        if self._cursor is not None and not self._phrasing.plays(self._place(self._cursor)):
            self._pulse.resume(self._cursor, self._engine.time + self._lead)

    def bar_reached(self) -> float | None:
        """The quarter at which the bar begins that was being played; None before an entry."""
        engine = self._engine
        return None if self._cursor is None else engine.score.bar_at(engine.outlook.quarter).quarter

    def count_in(self, start: Callable[[], None]) -> None:
        """Count up to where the player is awaited. `start` starts the engine, and is called in good time."""
        engine, progress = self._engine, self._pulse.progress
        self._start = start
        if progress.has_onset(progress.snapped(progress.chord)):
            self._start = None
            start()  # the player may be early
        elif engine.state == "following":  # an introduction, which has to wait
            engine.stop()
        self._count_in = CountIn(engine.score, engine.outlook.quarter, self.controls.count_in)

    def tell(self, outlook: Outlook, step: Step, events: list[Event]) -> list[Play | Release]:
        """The notes of one frame, given the engine's events."""
        notes, key = self._notes, self._notes.intonation.transpose
        notes.begin_frame()
        notes.intonation.hear(events)
        self._pulse.firmness = self.controls.firmness
        if notes.intonation.transpose != key:
            self.restart()
        if self._count_in:
            self._count(self._count_in, outlook)
        if self._pulse.is_running:
            self._play(outlook, step)
        elif self._count_in:
            notes.release(math.inf, math.inf)
        else:
            notes.silence()
        notes.expression.hear(self._bleed.pitches)
        notes.end_frame(self._cursor or 0.0)
        pitched = [note for note in notes.events if CLICK_PART < note.part <= len(self._engine.score.parts)]
        self._bleed.tell(pitched, self._waiting.expected(self._cursor, self._engine.time))
        return notes.events

    def _count(self, count: CountIn, outlook: Outlook) -> None:
        frame = FRAME_SECONDS * marked_tempo(self._engine, outlook.quarter) / self._pulse.starting_pace / 60
        # The engine begins an introduction in the frame after it is started.
        if self._pulse.is_running or count.left < frame * (1.5 if self._start else 0.5):
            self._count_in = None
            if self._start:
                self._start()
            else:
                self._pulse.begin(self._engine.time + self._lead)
        elif click := count.advance(frame):
            self._notes.silence()
            self._notes.strike(0.0, click, 1.0, volume=self.controls.volume(CLICK))

    def _play(self, outlook: Outlook, step: Step) -> None:
        pulse, progress, time = self._pulse, self._pulse.progress, self._engine.time
        strokes: list[tuple[float, Keystroke]] = []
        has_overrun = pulse.has_rejoined and (self._cursor or 0) > progress.chord + (
            2 * STALE if pulse.firmness else 0
        )
        if self._cursor is None or step is Step.LEAPT or has_overrun:
            self._notes.silence()
            strokes = self._enter()
        elif step is Step.TURNED and self._cursor > progress.fork - SLACK:
            self._notes.silence()
            self._cursor = progress.fork - SLACK
        assert self._cursor is not None
        self._mind_chord(outlook)
        self._mind_cut_off(outlook)
        wanted = pulse.beat.distance_at(time + self._lead + FRAME_SECONDS / 2)
        limit = self._cursor if pulse.has_stopped else self._waiting.limit(outlook, wanted)
        target = self._unhurried(self._cursor, min(wanted, limit))
        strokes += self._schedule.between(self._cursor, target)
        self._waited = self._waited + FRAME_SECONDS if wanted > limit else 0.0
        if self._waited > STALE:
            pulse.give_way()
        self._cursor = max(self._cursor, target)
        self._release(outlook, limit)
        for distance, stroke in strokes:
            self._strike(distance, stroke)

    def _unhurried(self, cursor: float, target: float) -> float:
        """As much of the way to the target as keeps the notes of a run apart."""
        since, pace = self._engine.time - self._last[0], self._pulse.beat.pace
        if since < _RUN and (target - cursor) * pace < 2 * STALE + self._lead:
            return min(target, self._last[1] + _HURRY * (since + FRAME_SECONDS) / pace)
        return target

    def _enter(self) -> list[tuple[float, Keystroke]]:
        """Start at the player's chord, with the notes that are held through it."""
        pulse, chord = self._pulse, self._pulse.progress.chord
        self._cursor, self._last = chord - SLACK, (-math.inf, 0.0)
        if not pulse.progress.has_onset(chord):  # an introduction: its first note is as early as the others
            pulse.resume(chord, self._engine.time + self._lead)
        earlier = self._schedule.between(chord - _LONGEST, self._cursor)
        return [(start, stroke) for start, stroke in earlier if start + stroke.length > chord + 2 * STALE]

    def _mind_chord(self, outlook: Outlook) -> None:
        pulse, beat, notes = self._pulse, self._pulse.beat, self._notes
        if beat.distance != self._chord:
            if beat.distance > self._chord:
                self._waiting.count_breath()
            self._chord, self._tempo_is_shared = beat.distance, False
            struck = self._phrasing.notes(self._place(beat.distance))
            notes.expression.begin(struck, notes.intonation.heard, pulse.heard.time)
        # In an interlude the accompanist sets the tempo, and the position and the cues must keep to it.
        is_long = min(pulse.next, pulse.progress.itinerary.end) - beat.distance > 4 / beat.pace
        if is_long and not self._tempo_is_shared and self._engine.time > beat.time + 0.3:
            self._tempo_is_shared = True
            if outlook.confidence > pulse.feel.confidence and not self._engine.options.profile:
                self._share_tempo(beat.pace, outlook.quarter)

    def _share_tempo(self, pace: float, quarter: float) -> float:
        """Have the engine expect this pace. Returns it as quarters per minute."""
        bpm = min(max(marked_tempo(self._engine, quarter) / pace, RANGES["tempo"][0]), RANGES["tempo"][1])
        self._engine.set_tempo(bpm)
        return bpm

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

    def _release(self, outlook: Outlook, limit: float) -> None:
        cursor = self._cursor or 0.0
        most = _HOLD_FERMATA if self._waited and self._phrasing.is_free(self._place(cursor)) else _HOLD
        if self._waited > most or (outlook.silence > SILENT and self._waited > STALE):
            self._notes.silence()
        else:
            self._notes.release(cursor + 2 * SLACK, limit)

    def _strike(self, distance: float, stroke: Keystroke) -> None:
        cursor, pulse, pace = self._cursor or 0.0, self._pulse, self._pulse.beat.pace
        is_late = (cursor - distance) * pace > STALE + self._lead
        if is_late and (distance + stroke.length - cursor) * pace < STALE:
            return
        if stroke.channel == BACKING:
            chord = distance + pulse.ruler.place(stroke.quarter) - stroke.place
            self._notes.cue(distance, stroke, chord, pulse.progress.itinerary.pass_at(distance), pace)
        if stroke.channel not in (CLICK, GUIDE):
            self._last = self._engine.time, distance
        self._notes.strike(distance, stroke, pace)

    def _pitches_at(self, distance: float) -> list[int]:
        found = (stroke for _, stroke in self._schedule.between(distance - BEFORE, distance + BEFORE))
        return [self._notes.pitch_of(s) for s in found if not s.is_drum and self.controls.gain(s.channel)]

    def _place(self, distance: float) -> float:
        return self._pulse.progress.itinerary.place(distance)
