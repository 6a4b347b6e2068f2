"""What the follower says. Fields stand in the order in which OSC sends them.

`time` is seconds of audio heard when the event was emitted; only for a `Note` is it the onset.
`quarter` counts quarter notes along the written score, `bar` is the printed number, `beat` counts from 1.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

__all__ = [
    "Cue",
    "Event",
    "Heard",
    "Jump",
    "Mistake",
    "Note",
    "Piece",
    "Play",
    "Position",
    "Ramp",
    "Release",
    "State",
    "Unplayed",
]

StateName = Literal["waiting", "following", "paused", "lost", "finished"]
MistakeKind = Literal["wrong", "extra", "skipped"]
_PLAIN = {float, int, str, bool}


@dataclass(frozen=True)
class Event:
    type: ClassVar[str]

    def __post_init__(self) -> None:
        # A numpy scalar passes for a number until JSON, OSC or a user's arithmetic meets it.
        if not _PLAIN.issuperset(map(type, vars(self).values())):
            for name, value in vars(self).items():
                if hasattr(value, "item"):
                    object.__setattr__(self, name, value.item())

    def as_dict(self) -> dict[str, Any]:
        """The event as one line of `--jsonl` has it."""
        return {"type": self.type, **vars(self)}


@dataclass(frozen=True)
class Position(Event):
    """Where the player is; `tempo` is quarters per minute and `confidence` 0 to 1."""

    type = "position"
    time: float
    quarter: float
    bar: int
    beat: float
    tempo: float
    confidence: float


@dataclass(frozen=True)
class State(Event):
    """What the follower is doing has changed."""

    type = "state"
    time: float
    state: StateName


@dataclass(frozen=True)
class Jump(Event):
    """The player left the quarter `origin` for a place that the score does not lead to."""

    type = "jump"
    time: float
    quarter: float
    bar: int
    beat: float
    origin: float


@dataclass(frozen=True)
class Heard(Event):
    """Who plays, as `--solo` takes it; how many semitones above the score; and the hertz of their A."""

    type = "heard"
    time: float
    parts: str
    transpose: int
    tuning: float


@dataclass(frozen=True)
class Mistake(Event):
    """`pitch` is the one played for a wrong or extra note, and the one written for a skipped note."""

    type = "mistake"
    time: float
    quarter: float
    kind: MistakeKind
    pitch: int


@dataclass(frozen=True)
class Cue(Event):
    """A cue fires; it is `late` when its place was passed unheard."""

    type = "cue"
    time: float
    quarter: float
    name: str
    late: bool
    address: str
    arguments: tuple[int | float | str, ...]


@dataclass(frozen=True)
class Ramp(Event):
    """The next value of a ramp, whose first was a `Cue`. OSC sends it only to its own address."""

    type = "ramp"
    time: float
    name: str
    address: str
    arguments: tuple[int | float | str, ...]


@dataclass(frozen=True)
class Piece(Event):
    """A concert has gone to this piece of its programme, counted from 1. `time` starts again from 0."""

    type = "piece"
    time: float
    number: int
    name: str


@dataclass(frozen=True)
class Play(Event):
    """The accompanist starts a note."""

    type = "play"
    time: float
    quarter: float
    pitch: int
    velocity: int
    part: int


@dataclass(frozen=True)
class Release(Event):
    """The accompanist ends a note."""

    type = "release"
    time: float
    pitch: int
    part: int


@dataclass(frozen=True)
class Note(Event):
    """A played note of an aligned take, sounding from `time` to `end` in seconds."""

    type = "note"
    time: float
    quarter: float
    bar: int
    beat: float
    pitch: int
    part: int
    end: float
    confidence: float
    grace: bool


@dataclass(frozen=True)
class Unplayed(Event):
    """A note left out of a passage that was played."""

    type = "unplayed"
    quarter: float
    bar: int
    beat: float
    pitch: int
    part: int
