"""What stands on the page, before it is given a meaning. Places are a bar's index and quarters into it."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Literal

from follower.score import limits
from follower.score.readers.draft import Draft

LETTERS = "CDEFGAB"
_SEMITONES = (0, 2, 4, 5, 7, 9, 11)
_SHARPS = "FCGDAEB"
# Every tuplet in use is a whole number of these ticks a quarter, so one place is always one float.
_GRID = 2**10 * 3**3 * 5**2 * 7 * 11 * 13

Place = tuple[int, float]  # a bar's index, and quarters into it
Key = tuple[float, ...]  # semitones added to each of LETTERS
OrnamentKind = Literal["trill", "turn", "upper mordent", "lower mordent", "tremolo"]
MarkKind = Literal["staccato", "staccatissimo", "tenuto", "accent", "marcato"]
SignKind = Literal[
    "words",
    "mark",
    "bpm",
    "modulation",  # the tempo is multiplied by `value`
    "dashes",  # words go on up to here
    "dynamic",
    "accent",
    "hairpin",
    "hairpin end",
    "pedal",  # down if `value` is 1, and up if 0
    "fermata",  # held for `value` quarters
    "open repeat",
    "close repeat",  # played `value` times
    "open ending",
    "close ending",
    "segno",
    "coda sign",  # either where the coda is or where to leave for it
    "coda",
    "To Coda",
    "Fine",
    "D.C.",
    "D.S.",
    "with repeats",  # after a D.C. or D.S.
    "double bar",
    "section",  # a repeat with no opening sign goes back no further than this
    "swing",  # notes of the value `text` are played in the ratio `value`
    "same bar",  # the part plays the bar `value` bars back again
]


@dataclass(frozen=True, slots=True)
class Ornament:
    kind: OrnamentKind
    upper: float | None = None  # a small accidental printed with it, in semitones
    lower: float | None = None


@dataclass(slots=True, eq=False)
class Head:
    """One note head."""

    part: int
    staff: str
    voice: str
    bar: int
    offset: float
    length: float
    step: int  # letters above C0
    alter: float
    shift: float  # semitones from written to sounding
    key: Key
    grace: bool = False
    tie_starts: bool = False
    tie_stops: bool = False
    spread: bool = False
    hidden: bool = False  # not printed
    passes: tuple[int, ...] = ()
    lyric: str = ""
    velocity: int | None = None
    marks: frozenset[MarkKind] = frozenset()
    ornaments: tuple[Ornament, ...] = ()
    alternates: tuple["Head", ...] = ()  # the other side of a tremolo
    glides_to: "Head | None" = None
    bend: int = 0  # semitones by which it is pulled up or down while it sounds
    home_staff: int = 0  # of its voice, from 0 at the top of the part
    quarter: float = 0.0  # set once the bars are laid out

    @property
    def pitch(self) -> int:
        return self.pitch_of(self.step, self.alter)

    def pitch_of(self, step: int, alter: float) -> int:
        """The sounding pitch of another note on this head's staff."""
        return math.floor(natural_pitch(step) + alter + self.shift + 0.5)


@dataclass(slots=True)
class Sign:
    """Anything on the page that is not a note."""

    kind: SignKind
    bar: int
    offset: float = 0.0  # infinite at the closing bar line
    text: str = ""
    value: float = 0.0
    part: int = 0
    quarter: float = 0.0  # set once the bars are laid out


@dataclass(slots=True)
class Measure:
    """One bar of all parts."""

    label: str = ""
    counted: bool = True  # false for a pickup or the second half of a split bar
    metre: tuple[int, float] | None = None  # a new one: beats, and quarters per beat
    unmetred: bool = False  # senza misura starts here
    movement: str | None = None  # the title, perhaps empty, of a movement that the file says starts here
    # By part: quarters up to its last note's or rest's end.
    fills: dict[int, float] = field(default_factory=dict)
    rested: float = 0.0  # the length given to a whole-bar rest
    metred: bool = False  # set once the bars are laid out

    @property
    def filled(self) -> float:
        return max(self.fills.values(), default=0.0)

    def fill(self, part: int, quarters: float) -> None:
        self.fills[part] = max(self.fills.get(part, 0.0), quarters)


@dataclass
class Notation:
    draft: Draft
    measures: list[Measure] = field(default_factory=list)
    heads: list[Head] = field(default_factory=list)
    drums: list[Head] = field(default_factory=list)  # unpitched; a pitch is a key of General MIDI's kit
    slurs: list[tuple[Head, Head]] = field(default_factory=list)  # each one's first and last
    signs: list[Sign] = field(default_factory=list)
    ties_lack_stops: bool = False  # then a tie ends on the next note of its voice, if that has its pitch
    order: list[tuple[Place, Place]] = field(default_factory=list)  # each section's start and end, as played
    order_has_repeats: bool = False  # it lists every pass, so repeat signs add nothing to it
    remarks: dict[str, set[int]] = field(default_factory=dict)  # warnings, with the indices of their bars

    def remark(self, bar: int, text: str) -> None:
        """Warn once, with every bar that it is said of."""
        self.remarks.setdefault(text, set()).add(bar)

    def measure(self, index: int) -> Measure:
        """The bar at `index`, which is added if need be."""
        self.draft.check(index + 1, limits.BARS, "bars")
        self.draft.check(len(self.heads), limits.NOTES, "notes")
        self.draft.check(len(self.drums), limits.NOTES, "notes of percussion")
        self.draft.check(len(self.signs), limits.NOTES, "directions")
        while len(self.measures) <= index:
            self.measures.append(Measure())
        return self.measures[index]

    def find(self, *kinds: SignKind) -> list[Sign]:
        return [sign for sign in self.signs if sign.kind in kinds]

    def bar_end(self, index: int) -> float:
        """The quarter at which a bar ends, or the last one if there are fewer."""
        bar = self.draft.bars[min(index, len(self.draft.bars) - 1)]
        return snapped(bar.quarter + bar.length)

    def bar_at(self, quarter: float) -> int:
        return bisect_right(self.draft.bars, quarter, key=lambda bar: bar.quarter) - 1

    def quarter_at(self, index: int, offset: float) -> float:
        if index >= len(self.draft.bars):
            return self.bar_end(index)
        bar = self.draft.bars[index]
        return snapped(bar.quarter + min(max(offset, 0.0), bar.length))


def natural_pitch(step: int) -> int:
    return 12 * (step // 7 + 1) + _SEMITONES[step % 7]


def snapped(quarters: float) -> float:
    return round(quarters * _GRID) / _GRID


def key_of(fifths: int) -> Key:
    """The key signature with so many sharps, or flats if negative."""
    return tuple((fifths - _SHARPS.index(letter) + 6) // 7 for letter in LETTERS)


def number(text: str | None, default: float = 0.0) -> float:
    """A file's number, or the default where there is none that music could need."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return default
    return value if abs(value) < 1e12 else default
