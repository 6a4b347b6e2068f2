"""What the accompanist tells its instrument: the notes, and what no event says. Times are seconds heard."""

import math
from dataclasses import dataclass

from follower.events import Play, Release

CLICK_PART = 0  # its pitches are keys of General MIDI's kit, as those of a drum part are
EXPRESSION = 11  # MIDI's controller
_USUAL_EXPRESSION = 100  # which leaves room for a crescendo


@dataclass(frozen=True, slots=True)
class Swell:
    """A note that sounds is now `gain` times as strong as when it began."""

    time: float
    pitch: int
    part: int
    gain: float


@dataclass(frozen=True, slots=True)
class Tune:
    """All parts are now so many semitones above A = 440 Hz."""

    time: float
    semitones: float


@dataclass(frozen=True, slots=True)
class Playhead:
    """How the backing goes on. Places are seconds of the recording."""

    time: float
    start: float | None  # the attack to go to, if any
    is_jump: bool  # that attack does not follow on what sounds
    speed: float  # seconds of the recording per second
    until: float  # where it stands still
    is_held: bool  # there it sounds on, and else it fades
    gain: float
    semitones: float  # by which it is moved


Message = Play | Release | Swell | Tune | Playhead


def expression_of(gain: float) -> int:
    """The value of that controller for the gain of a `Swell`."""
    return min(round(_USUAL_EXPRESSION * math.sqrt(gain)), 127)
