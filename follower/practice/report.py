"""What a report on one take holds. Times are seconds of the take, and pitches are as the score has them."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Literal, NamedTuple

from follower.events import MistakeKind
from follower.score.model import Score
from follower.score.places import bar_name

SLACK = 1e-6  # quarters

# A good take is long and clean enough for its timing to be what the player means.
_GOOD_BARS, _GOOD_SURE_SHARE = 4, 0.8
_GOOD_MISTAKES, _GOOD_STOPS = 0.04, 1 / 12  # for each note, and for each bar


class PlayedNote(NamedTuple):
    """The fields of a `Note` event, and what was measured of its sound."""

    time: float
    quarter: float
    bar: int
    beat: float
    pitch: int
    part: int
    end: float
    confidence: float
    grace: bool
    cents: float | None  # above equal temperament at the report's tuning; None for a wrong note
    level: float  # dB below full scale, or below the highest velocity
    vibrato_rate: float | None  # hertz
    vibrato_width: float | None  # cents to each side
    in_tune: bool | None  # None where it is not sure, or the instrument leaves the player no choice


class ReportedMistake(NamedTuple):
    """The fields of a `Mistake` event, and the pitch that should have been played."""

    time: float
    quarter: float
    kind: MistakeKind
    pitch: int
    written: int | None


class Stop(NamedTuple):
    """The player did not go straight on to `quarter`. After `seconds` they went on from `target`."""

    time: float
    quarter: float
    kind: Literal["stop", "back", "skip"]
    seconds: float
    target: float


class BarPass(NamedTuple):
    """One time through a bar, or through `share` of it."""

    quarter: float  # of the bar's start
    start: float
    end: float
    share: float


class PlayedBar(NamedTuple):
    """A bar, over all the times that it was played."""

    quarter: float
    sure: bool  # otherwise nothing is held against it
    tempo: float | None  # quarters per minute, without stops
    pace: Literal["slow", "fast"] | None  # beside the rest of the take, where the score asks for no change
    unevenness: float | None  # the usual difference between neighbours of equal written length, as a share
    uneven: bool
    level: float | None  # dB


class Contrast(NamedTuple):
    """A written change of dynamics, and by how many dB the playing got louder there."""

    quarter: float
    written: Literal["louder", "softer"]
    decibels: float


class Tendency(NamedTuple):
    """A written pitch that is sharp or flat nearly every time."""

    part: int
    pitch: int
    cents: float
    times: int


class Intonation(NamedTuple):
    """Of one part whose pitch is the player's to make."""

    part: int
    error: float  # median cents off
    drift: float | None  # cents from the first note to the last; None unless it surely drifts
    vibrato_rate: float | None
    vibrato_width: float | None
    vibrato_share: float  # of the long notes


class WeakPassage(NamedTuple):
    """Bars that need work. `first` and `last` are their names, as `--from` takes them."""

    quarter: float
    end_quarter: float
    first: str
    last: str
    reasons: str


class Gap(NamedTuple):
    """From one surely heard chord to the next on the page: what a profile is learnt from."""

    quarter: float
    until: float
    seconds: float
    tempo: float  # quarters per minute around here


@dataclass(frozen=True)
class Report:
    take: str  # the file's name
    recorded: float  # when the file was last changed, in seconds since 1970
    seconds: float
    parts: str  # who played, as `--solo` takes it
    transpose: int
    tuning: float | None  # hertz of the A that `cents` count from; None for a keyboard
    heard_tuning: float | None  # the same, unless a tuning was given
    tempo: float | None
    unevenness: float | None
    notes: tuple[PlayedNote, ...]
    mistakes: tuple[ReportedMistake, ...]
    stops: tuple[Stop, ...]
    passes: tuple[BarPass, ...]
    bars: tuple[PlayedBar, ...]
    contrasts: tuple[Contrast, ...]
    intonation: tuple[Intonation, ...]
    tendencies: tuple[Tendency, ...]
    passages: tuple[WeakPassage, ...]
    gaps: tuple[Gap, ...]

    @property
    def is_good(self) -> bool:
        """Whether a profile should learn from it."""
        sure = sum(bar.sure for bar in self.bars)
        return (
            bool(self.gaps)
            and sure >= max(_GOOD_BARS, _GOOD_SURE_SHARE * len(self.bars))
            and len(self.mistakes) <= _GOOD_MISTAKES * len(self.notes)
            and sum(stop.kind == "stop" for stop in self.stops) <= _GOOD_STOPS * len(self.passes)
        )

    def bar_at(self, quarter: float) -> PlayedBar:
        """The played bar that holds this place, or else the one before it."""
        return self.bars[max(bisect_right(self.bars, quarter + SLACK, key=lambda bar: bar.quarter) - 1, 0)]

    def clean_bars(self) -> dict[float, bool]:
        """By the quarter of each sure bar: whether it was played with no mistake and no stop."""
        places = [mistake.quarter for mistake in self.mistakes] + [stop.quarter for stop in self.stops]
        faulty = {self.bar_at(quarter).quarter for quarter in places}
        return {bar.quarter: bar.quarter not in faulty for bar in self.bars if bar.sure}


def name_of_bar(score: Score, quarter: float) -> str:
    """As `--from` takes it: "12", or "II 12"."""
    return bar_name(score.bar_and_beat(quarter)[0], score.movement_at(quarter) if score.movements else None)
