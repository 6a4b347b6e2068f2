"""A score as it is written. Places and lengths are in quarter notes from its start, repeats not unfolded."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

_NOTE_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


def note_name(pitch: int) -> str:
    """C4 for 60."""
    return f"{_NOTE_NAMES[pitch % 12]}{pitch // 12 - 1}"


Articulation = Literal["", "legato", "tenuto", "portato", "staccato", "staccatissimo"]


@dataclass(frozen=True, slots=True)
class WrittenNote:
    """One sounding note, with its ties merged."""

    quarter: float
    length: float
    pitch: int
    part: int  # from 1
    velocity: int = 72
    grace: bool = False  # then it has length 0 and its main note's quarter
    ornament: tuple[int, ...] = ()  # other pitches of its trill, turn, mordent, tremolo or glissando
    restruck: bool = False  # it and its ornament may be struck any number of times: trill, tremolo
    spread: bool = False  # part of an arpeggiated chord
    lyric: str = ""
    staff: int = 0  # of its part, from 0 at the top; a cross-staff note has the staff of its voice
    passes: tuple[int, ...] = ()  # if any, it is played only these times through a repeat (from 1)
    articulation: Articulation = ""  # legato: a slur leads on to the next note
    swell: int = 0  # the velocity that a hairpin adds by its end


@dataclass(frozen=True, slots=True)
class Part:
    name: str
    program: int = 0  # General MIDI, from 0


@dataclass(frozen=True, slots=True)
class Bar:
    number: int  # as printed
    quarter: float
    length: float
    beats: int = 4  # the metre's upper number
    unit: float = 1.0  # quarters per beat: 0.5 in 6/8
    missing: float = 0.0  # quarters that a pickup lacks at its start


@dataclass(frozen=True, slots=True)
class Tempo:
    quarter: float
    bpm: float  # quarters per minute


@dataclass(frozen=True, slots=True)
class Mark:
    """A name for a place: a rehearsal mark, a MIDI marker or an Antescofo label."""

    quarter: float
    name: str


@dataclass(frozen=True, slots=True)
class Movement:
    quarter: float
    title: str = ""


@dataclass(frozen=True, slots=True)
class Swing:
    """From here on, the first of two notes of `unit` quarters lasts `ratio` times as long as the second."""

    quarter: float
    ratio: float  # 2 is triplet swing, and 1 is straight
    unit: float = 0.5


@dataclass(frozen=True, slots=True)
class Span:
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Pedal:
    """The sustain pedal of a part is down."""

    start: float
    end: float
    part: int


@dataclass(frozen=True, slots=True)
class Repeat:
    """A closing repeat sign at `end`, which leads back to `start`."""

    start: float
    end: float
    times: int = 2  # how often the passage is played in all
    after_leap: bool = False  # it is marked to be taken again after a D.C. or D.S.


@dataclass(frozen=True, slots=True)
class Ending:
    """Bars under a bracket, played on these `passes` only (from 1)."""

    start: float
    end: float
    passes: tuple[int, ...]


LeapKind = Literal["D.C.", "D.S.", "To Coda", "Fine", "@jump"]


@dataclass(frozen=True, slots=True)
class Leap:
    """A written instruction to go on at `target`, which is infinite where the piece ends."""

    quarter: float
    target: float
    kind: LeapKind


@dataclass(frozen=True, slots=True)
class Action:
    """A message that the score itself asks to have sent."""

    quarter: float
    address: str
    arguments: tuple[int | float | str, ...] = ()
    delay_quarters: float = 0.0
    delay_seconds: float = 0.0
    tight: bool = False  # its delay follows the player's position, not just their tempo
    local: bool = False  # dropped, not sent late, when its place is passed unheard
    name: str = ""
    at_start: bool = False  # it stands before the first event, so it does not wait for the player


@dataclass(frozen=True)
class Score:
    """Every sequence is in order of `quarter`. There is at least one note, and a bar and a tempo at 0."""

    notes: tuple[WrittenNote, ...]
    parts: tuple[Part, ...]
    bars: tuple[Bar, ...]
    tempi: tuple[Tempo, ...]
    tempo_is_marked: bool = True  # false when `tempi` is a guess
    marks: tuple[Mark, ...] = ()
    fermatas: tuple[Span, ...] = ()  # the note, rest or bar line that is held
    loose: tuple[Span, ...] = ()  # rit., accel., rubato, or just after a tempo word: the tempo may move fast
    free: tuple[Span, ...] = ()  # cadenza, senza misura: written lengths say nothing
    actions: tuple[Action, ...] = ()
    warnings: tuple[str, ...] = ()  # what the reader ignored
    title: str = ""
    path: Path | None = None
    format: str = ""  # of the file: MIDI, MusicXML, kern and so on
    repeats: tuple[Repeat, ...] = ()  # in order of `end`
    endings: tuple[Ending, ...] = ()
    leaps: tuple[Leap, ...] = ()
    # Sections in the order of playing, where the score lists one; not by quarter.
    order: tuple[Span, ...] = ()
    movements: tuple[Movement, ...] = ()  # none unless there are several
    swing: tuple[Swing, ...] = ()  # the notes' own places stay straight
    is_transcribed: bool = False  # from a recording: a quarter is a second of it, and bars mean nothing
    pedals: tuple[Pedal, ...] = ()
    drums: tuple[WrittenNote, ...] = ()  # played, but not followed; a pitch is a key of General MIDI's kit
    drum_parts: tuple[Part, ...] = ()  # numbered on from `parts`

    @property
    def name(self) -> str:
        """What messages call this score."""
        return self.path.name if self.path else self.title or "The score"

    @cached_property
    def length(self) -> float:
        """Quarters up to the end of the last note."""
        return max(note.quarter + note.length for note in self.notes)

    def bar_index(self, quarter: float) -> int:
        """Where in `bars` this place is."""
        return max(bisect_right(self._bar_quarters, quarter + 1e-6) - 1, 0)

    def bar_at(self, quarter: float) -> Bar:
        return self.bars[self.bar_index(quarter)]

    def bar_and_beat(self, quarter: float) -> tuple[int, float]:
        bar = self.bar_at(quarter)
        return bar.number, 1 + max(quarter - bar.quarter + bar.missing, 0) / bar.unit

    def movement_at(self, quarter: float) -> int:
        """The number, from 1, of the movement that holds this place."""
        return max(bisect_right(self.movements, quarter + 1e-6, key=lambda movement: movement.quarter), 1)

    def seconds_at(self, quarters: ArrayLike) -> NDArray[np.float64]:
        """Seconds from the start at the written tempo."""
        starts, seconds, paces = self._tempo_map
        places = np.asarray(quarters, float)
        index = np.maximum(np.searchsorted(starts, places, "right") - 1, 0)
        return seconds[index] + (places - starts[index]) * paces[index]

    def quarter_at(self, seconds: float) -> float:
        """The inverse of `seconds_at`."""
        starts, times, paces = self._tempo_map
        index = max(int(np.searchsorted(times, seconds, "right")) - 1, 0)
        return float(starts[index] + (seconds - times[index]) / paces[index])

    @cached_property
    def _bar_quarters(self) -> list[float]:
        return [bar.quarter for bar in self.bars]

    @cached_property
    def _tempo_map(self) -> tuple[NDArray[np.float64], ...]:
        starts = np.array([tempo.quarter for tempo in self.tempi], float)
        paces = 60 / np.array([tempo.bpm for tempo in self.tempi], float)
        return starts, np.r_[0, np.cumsum(np.diff(starts) * paces[:-1])], paces
