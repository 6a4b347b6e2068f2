"""The music of one voice of an ABC tune."""

import math
import re
from dataclasses import dataclass, field

from follower.score.readers.abc import fields
from follower.score.readers.notation.drums import drum_head, drum_key
from follower.score.readers.notation.expression import ACCENTS, VELOCITIES
from follower.score.readers.notation.leap_words import leap_in
from follower.score.readers.notation.symbols import (
    LETTERS,
    Head,
    Key,
    MarkKind,
    Notation,
    Ornament,
    OrnamentKind,
    Sign,
    SignKind,
)
from follower.support.text import excerpt, folded

ACCIDENTAL = r"\^\^|__|=|[_^](?:\d{0,3}/\d{0,3})?"
NOTE = re.compile(rf"({ACCIDENTAL})?([A-Ga-g])([,']*)([\d/]*)(-?)")
_ORNAMENTS: dict[str, OrnamentKind] = {"T": "trill", "trill": "trill", "trill(": "trill", "~": "turn"}
_ORNAMENTS |= {"M": "lower mordent", "mordent": "lower mordent", "lowermordent": "lower mordent"}
_ORNAMENTS |= {"P": "upper mordent", "uppermordent": "upper mordent", "pralltriller": "upper mordent"}
_ORNAMENTS |= {
    "roll": "turn",
    "turn": "turn",
    "turnx": "turn",
    "invertedturn": "turn",
    "invertedturnx": "turn",
}
_ORNAMENTS |= {"/": "tremolo", "//": "tremolo", "///": "tremolo"}
_SIGNS: dict[str, tuple[SignKind, float]] = {
    **dict.fromkeys(("S", "segno"), ("segno", 0)),
    **dict.fromkeys(("O", "coda"), ("coda sign", 0)),
    **dict.fromkeys(("d.c.", "dacapo", "d.c.alcoda", "d.c.alfine"), ("D.C.", 0)),
    **dict.fromkeys(("d.s.", "dalsegno", "d.s.alcoda", "d.s.alfine"), ("D.S.", 0)),
    **dict.fromkeys(("<(", "crescendo("), ("hairpin", 1)),
    **dict.fromkeys((">(", "diminuendo("), ("hairpin", -1)),
    **dict.fromkeys(("<)", ">)", "crescendo)", "diminuendo)"), ("hairpin end", 0)),
    **dict.fromkeys(ACCENTS, ("accent", 0)),
    **{name: ("dynamic", velocity) for name, velocity in VELOCITIES.items()},
    "ped": ("pedal", 1),
    "ped-up": ("pedal", 0),
    "fine": ("Fine", 0),
    "dacoda": ("To Coda", 0),
}
_MARKS: dict[str, MarkKind] = {".": "staccato", "staccato": "staccato", "wedge": "staccatissimo"}
_MARKS |= {"tenuto": "tenuto", "marcato": "marcato", "^": "marcato"}
_MARKS |= dict.fromkeys(("L", ">", "accent", "emphasis"), "accent")
_FERMATAS = {"H", "fermata", "invertedfermata"}
_AT_BAR_END = ("D.C.", "D.S.", "Fine", "To Coda")


def is_decoration(name: str) -> bool:
    return name in _SIGNS or name in _ORNAMENTS


@dataclass
class Voice:
    notation: Notation
    part: int
    key: Key
    unit: float  # quarters in a note with no length after it
    metre: tuple[int, float] | None
    sound: fields.Sound = field(default_factory=fields.Sound)
    accidentals_reach: str = "pitch"  # every octave; or one "octave"; or "not" another note
    bar: int = 0
    offset: float = 0.0
    grace: bool = False
    _started: bool = False  # this bar has a note or rest
    after_section: bool = False  # the last bar line was more than a plain one
    _accidentals: dict[int, float] = field(default_factory=dict)  # by step
    _leaps: list[Sign] = field(default_factory=list)  # since the bar line, with no note after them yet
    _decorations: list[str] = field(default_factory=list)  # for the next note
    _last: list[Head] = field(default_factory=list)
    _last_length: float = 0.0
    _broken: float = 1.0  # what a > or < does to the next note
    _tuplet: tuple[float, int] = (1.0, 0)  # its ratio, and the notes left in it
    _unsung: list[Head] = field(default_factory=list)  # since the last line of lyrics
    _slurs: list[Head | None] = field(default_factory=list)  # the open ones' first notes, once they have come

    def sign(self, kind: SignKind, text: str = "", value: float = 0.0) -> None:
        """Put a sign here. What closes a bar belongs to the last one that has music."""
        leaps = (leap_in(folded(text)) if kind == "words" else kind) in _AT_BAR_END
        closes = (leaps or kind in ("close repeat", "close ending")) and not self._started and self.bar > 0
        bar, offset = (self.bar - 1, math.inf) if closes else (self.bar, self.offset)
        self.notation.signs.append(Sign(kind, bar, offset, text, value, self.part))
        if closes and leaps and not self.after_section:
            self._leaps.append(self.notation.signs[-1])

    def end_line(self) -> None:
        self._leaps = []

    def decorate(self, name: str) -> None:
        name = name.lower() if len(name) > 1 else name
        if name in _SIGNS:
            self.sign(_SIGNS[name][0], "", _SIGNS[name][1])
        elif len(self._decorations) < 16:
            self._decorations.append(name)

    def play(self, notes: list[re.Match[str]], multiple: float) -> None:
        """A note or chord, which is as long as its first note; or a rest, if there are no notes."""
        length = self.unit * multiple * (fields.multiple(notes[0][4]) if notes else 1)
        if self.grace:
            self.notation.heads += [self._head(note, 0.0) for note in notes if not self.sound.drums]
            return
        for sign in self._leaps:  # it stands on this bar's first note after all
            sign.bar, sign.offset = self.bar, 0.0
        self._leaps = []
        ratio, left = self._tuplet
        length *= self._broken * (ratio if left > 0 else 1)
        self._broken, self._tuplet = 1.0, (ratio, left - 1)
        heads = [self._head(note, length) for note in notes]
        marks = frozenset(_MARKS[name] for name in self._decorations if name in _MARKS)
        if self.sound.drums:
            name = self.notation.draft.parts[self.part - 1].name
            for head in heads:
                self.notation.drums.append(
                    drum_head(self.part, "1", self.bar, self.offset, length, drum_key(name, head.step))
                )
                self.notation.drums[-1].marks = marks
            heads = []
        tied = {head.step: head for head in self._last if head.tie_starts}
        for head in heads:
            if before := tied.get(head.step):
                head.tie_stops, head.alter = True, before.alter
            head.spread, head.marks = "arpeggio" in self._decorations, marks
        if heads:
            top = max(heads, key=lambda head: head.step)
            top.ornaments = tuple(
                Ornament(_ORNAMENTS[name]) for name in self._decorations if name in _ORNAMENTS
            )
            self._unsung.append(top)
            self._slurs = [first or top for first in self._slurs]
        if _FERMATAS.intersection(self._decorations):
            self.sign("fermata", "", length)
        self.notation.heads += heads
        self._decorations, self._last, self._last_length, self._started = [], heads, length, True
        self.offset += length

    def open_slur(self) -> None:
        self._slurs = [*self._slurs[-7:], None]

    def close_slur(self) -> None:
        if self._slurs and (first := self._slurs.pop()) and self._last:
            self.notation.slurs.append((first, self._last[0]))

    def tie(self) -> None:
        for head in self._last:
            head.tie_starts = True

    def break_rhythm(self, marks: str) -> None:
        """`>` dots the last note and halves the next; `<` does the opposite."""
        moved = (1 - 0.5 ** len(marks)) * (1 if marks[0] == ">" else -1)
        for head in self._last:
            head.length *= 1 + moved
        self.offset += self._last_length * moved if self._started else 0
        self._broken, self._last_length = 1 - moved, 0.0

    def start_tuplet(self, text: str) -> None:
        """`p:q:r` puts p notes in the time of q, for the next r notes."""
        p, q, r = (int(number or 0) for number in [*text.split(":"), "", ""][:3])
        compound = self.metre is not None and self.metre[0] % 3 == 0 and self.metre[0] > 3
        usual = {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}.get(p, 3 if compound else 2)
        self._tuplet = (q or usual) / max(p, 1), r or p

    def rest_bars(self, count: int) -> None:
        self.notation.measure(self.bar + max(count, 1) - 1)
        self.bar += max(count, 1) - 1
        self.offset, self._started, self._last = math.prod(self.metre or (4, 1.0)), True, []

    def rewind(self) -> None:
        """Go back to the start of the bar, for a second line of music in it."""
        self.notation.measure(self.bar).fill(self.part, self.offset)
        self.offset = 0.0

    def close_bar(self) -> None:
        if _FERMATAS.intersection(self._decorations):
            self.sign("fermata")
        self._decorations, self._accidentals, self.grace, self._leaps = [], {}, False, []
        if self._started:
            self.rewind()
            self.bar, self._started = self.bar + 1, False

    def sing(self, line: str) -> None:
        heads, self._unsung = self._unsung, []
        index = 0
        for syllable in fields.syllables(line):
            if syllable == "|":
                while 0 < index < len(heads) and heads[index].bar == heads[index - 1].bar:
                    index += 1
            elif index < len(heads):
                heads[index].lyric = excerpt(syllable)
                index += 1

    def _head(self, note: re.Match[str], length: float) -> Head:
        accidental, letter, marks, _, tie = note.groups()
        name = letter.upper()
        step = LETTERS.index(name) + 7 * (4 + letter.islower() + marks.count("'") - marks.count(","))
        line = step if self.accidentals_reach == "octave" else step % 7
        alter = fields.alter(accidental) if accidental else self._accidentals.get(line, self.key[step % 7])
        if accidental and self.accidentals_reach != "not":
            self._accidentals[line] = alter
        head = Head(
            self.part, "1", "1", self.bar, self.offset, length, step, alter, self.sound.shift, self.key
        )
        head.grace, head.tie_starts = self.grace, bool(tie)
        return head
