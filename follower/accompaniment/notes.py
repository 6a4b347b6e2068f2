"""The notes that the accompanist has sounding: how loud, how long and in which key. Each one is released."""

import math
from dataclasses import dataclass

from follower.accompaniment.backing import BackingCursor
from follower.accompaniment.controls import BACKING, GUIDE, Controls
from follower.accompaniment.expression import SHORT_NOTE, Expression
from follower.accompaniment.intonation import Intonation, given_semitones
from follower.accompaniment.messages import CLICK_PART, Message, Swell, Tune
from follower.accompaniment.parts import Keystroke
from follower.engine import Engine
from follower.events import Play, Release

_SHORTEST = 0.04  # seconds
_NEARLY = 0.08  # written seconds; a chord that is this much short is still held for a late player
_GUIDE_GAIN = 0.3  # 10 dB softer than written
_AUDIBLE = 0.03  # the least change in a note's gain that is sent


@dataclass(slots=True)
class _Sounding:
    stroke: Keystroke
    start: float  # a distance
    end: float
    since: float  # a time
    volume: float  # of its channel then
    gain: float = 1.0


class Notes:
    """`events` and `sounds` are those of the frame. The instrument is not sent the notes of a backing."""

    def __init__(self, engine: Engine, controls: Controls, backing: BackingCursor | None) -> None:
        self.expression, self.intonation = Expression(engine), Intonation(engine)
        self.events: list[Play | Release] = []
        self.sounds: list[Message] = []
        self._engine, self._controls, self._backing = engine, controls, backing
        self._sounding: dict[tuple[int, int], _Sounding] = {}  # by part and pitch
        self._over = 0.0  # the distance up to which notes were ended in the last frame
        self._semitones = given_semitones(engine.options.tuning)
        # The distance of the backing's chord, and of its last note's end.
        self._backed = math.nan, -math.inf

    def begin_frame(self) -> None:
        self.events, self.sounds = [], []

    def strike(self, distance: float, stroke: Keystroke, pace: float, *, volume: float | None = None) -> None:
        """Unless its channel is muted, which a `volume` overrides."""
        time, length = self._engine.time, stroke.length
        volume = self._controls.gain(stroke.channel) if volume is None else volume
        pitch = self.pitch_of(stroke)
        if not volume or not 0 <= pitch <= 127:
            return
        if stroke.is_plain and stroke.channel != BACKING and length * pace < SHORT_NOTE:
            length *= self.expression.length
        key, end = (stroke.part, pitch), distance + max(length, stroke.pedalled)
        if old := self._sounding.get(key):
            end = old.end = max(end, old.end)
            if old.since == time:  # two voices in unison
                return
            self._end(key)
        gain = volume * (1 if stroke.part == CLICK_PART else self.expression.gain)
        gain *= _GUIDE_GAIN if stroke.channel == GUIDE else 1
        velocity = min(max(round(stroke.velocity * math.sqrt(gain)), 1), 127)  # General MIDI squares it
        self._sounding[key] = _Sounding(stroke, distance, end, time, volume)
        self._send(Play(time, stroke.quarter, pitch, velocity, stroke.part), stroke)

    def cue(self, distance: float, stroke: Keystroke, chord: float, time_through: int, pace: float) -> None:
        """Have the backing at this stroke's chord, whose distance is `chord`, even while it is muted."""
        assert self._backing
        if not abs(chord - self._backed[0]) < 1e-4:
            self._backing.strike(stroke.quarter, time_through, pace)
        self._backed = chord, max(self._backed[1], distance + max(stroke.length, stroke.pedalled))

    def silence(self) -> None:
        for key in list(self._sounding):
            self._end(key)
        self._backed = math.nan, -math.inf
        if self._backing:
            self._backing.stop()

    def release(self, cursor: float, limit: float) -> None:
        """End the notes that are over at `cursor`, or muted. `limit` is where the accompanist will wait."""
        time, over = self._engine.time, min(cursor, limit - _NEARLY)
        before, self._over = self._over, over
        for key, note in list(self._sounding.items()):
            if note.stroke.is_legato and before < note.end <= over:
                continue  # for one frame more
            is_over = (
                note.end <= (cursor if note.stroke.is_detached else over)
                or note.stroke.is_drum
                or not self._controls.gain(note.stroke.channel)
            )
            if is_over and time - note.since >= _SHORTEST:
                self._end(key)
        if self._backed[1] <= over:
            self._backed = self._backed[0], -math.inf

    def end_frame(self, cursor: float) -> None:
        """Bring what sounds up to date with the hairpins, the mixer and the tuning."""
        time, intonation = self._engine.time, self.intonation
        for (part, pitch), note in self._sounding.items():
            stroke = note.stroke
            share = min(max((cursor - note.start) / stroke.length, 0), 1)
            gain = max(1 + share * stroke.swell / stroke.velocity, 0.1) ** 2
            gain *= self._controls.volume(stroke.channel) / note.volume
            if abs(gain - note.gain) > _AUDIBLE * note.gain and stroke.channel != BACKING:
                note.gain = gain
                self.sounds.append(Swell(time, pitch, part, gain))
        if intonation.semitones != self._semitones:
            self._semitones = intonation.semitones
            self.sounds.insert(0, Tune(time, self._semitones))
        if self._backing:
            gain = self._controls.gain(BACKING) * self.expression.gain
            semitones = intonation.transpose + intonation.semitones
            self.sounds += self._backing.tell(time, self._backed[1] > -math.inf, gain, semitones)

    def pitch_of(self, stroke: Keystroke) -> int:
        shift = self.intonation.heard if stroke.channel == GUIDE else self.intonation.transpose
        return stroke.pitch + (0 if stroke.is_drum else shift)

    def _end(self, key: tuple[int, int]) -> None:
        self._send(Release(self._engine.time, key[1], key[0]), self._sounding.pop(key).stroke)

    def _send(self, event: Play | Release, stroke: Keystroke) -> None:
        self.events.append(event)
        if stroke.channel != BACKING:
            self.sounds.append(event)
