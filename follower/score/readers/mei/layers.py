"""The notes and rests of one voice in one bar of MEI."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from follower.score.readers.mei.controls import ALTERS, Anchor, Controls, quarters_of, words_of
from follower.score.readers.notation.drums import drum_head, drum_key
from follower.score.readers.notation.symbols import (
    LETTERS,
    Head,
    Key,
    MarkKind,
    Ornament,
    Sign,
    key_of,
    number,
)
from follower.support.text import excerpt

XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
_ALTERNATIVES = ("app", "choice", "subst")
_PREFERRED = ("lem", "corr", "reg", "expan", "add")
_EDITORIAL = (*_PREFERRED, "rdg", "sic", "orig", "abbr", "supplied", "unclear", "restore", "damage", "ossia")
_REPEATED_BARS = {"mRpt": 1, "mRpt2": 2}
_MARKS: dict[str, MarkKind] = {"stacc": "staccato", "stacciss": "staccatissimo", "spicc": "staccatissimo"}
_MARKS |= {"ten": "tenuto", "acc": "accent", "marc": "marcato"}
_BOTTOM_LINE = 30  # E4, in letters above C0
_UNSPELLED = math.inf  # the accidental of a head that has none of its own
_LARGEST_CHORD = 16  # of a tremolo


@dataclass
class Staff:
    name: str
    part: int
    index: int = 0  # from the top of its part
    key: Key = field(default_factory=lambda: key_of(0))
    shift: float = 0.0
    drums: bool = False
    duration: str = "4"  # of a note that gives none


def chosen_children(parent: Element) -> Iterator[Element]:
    """An element's children, with an edition's variants resolved to its main reading."""
    for child in parent:
        if child.tag in _ALTERNATIVES:
            for reading in sorted(child, key=lambda reading: reading.tag not in _PREFERRED)[:1]:
                yield from chosen_children(reading)
        elif child.tag in _EDITORIAL:
            yield from chosen_children(child)
        elif child.tag not in ("del", "oStaff", "oLayer"):
            yield child


def spell_accidentals(heads: list[Head]) -> None:
    """A head of one bar and staff that has no accidental takes one from earlier in the bar, or the key's."""
    in_force: dict[int, float] = {}
    for head in sorted(heads, key=lambda head: head.offset):
        if head.alter == _UNSPELLED:
            head.alter = in_force.get(head.step, head.key[head.step % 7])
        else:
            in_force[head.step] = head.alter


@dataclass
class LayerReader:
    controls: Controls
    staff: Staff
    voice: str
    bar: int
    metre: tuple[int, float]
    tuplet_spans: list[Element]
    offset: float = 0.0
    span: Element | None = None  # the tuplet span that is open

    def read(self, parent: Element, scale: float = 1.0, grace: bool = False) -> list[list[Head]]:
        """Returns the chords that were read."""
        notation = self.controls.notation
        chords: list[list[Head]] = []
        for element in chosen_children(parent):
            if element.tag in ("note", "chord", "rest", "space"):
                chords.append(self._read_event(element, scale, grace or "grace" in element.attrib))
            elif element.tag == "tuplet":
                chords += self.read(element, scale * _ratio(element), grace)
            elif element.tag == "fTrem":  # both sides are written with the length of the whole
                sides = self.read(element, scale / 2, grace)
                for side, other in zip(sides[:2], sides[1::-1], strict=True):
                    for head in side:
                        head.alternates = tuple(other[:_LARGEST_CHORD])
            elif element.tag == "bTrem":
                for head in (head for chord in self.read(element, scale, grace) for head in chord):
                    head.ornaments = (Ornament("tremolo"),)
            elif element.tag == "mRest":
                self._note_place(element, Anchor(self.bar, 0.0, math.prod(self.metre), self.staff.name))
            elif element.tag in _REPEATED_BARS:
                back = _REPEATED_BARS[element.tag]
                notation.signs.append(Sign("same bar", self.bar, 0.0, self.staff.name, back, self.staff.part))
            elif element.tag in ("beatRpt", "halfmRpt", "multiRpt"):
                notation.remark(self.bar, f"the repeat sign {element.tag} is read as a rest.")
                self.offset += self.metre[1] * (1 if element.tag == "beatRpt" else self.metre[0] / 2)
            else:
                chords += self.read(element, scale, grace or element.tag == "graceGrp")
        return chords

    def _read_event(self, element: Element, scale: float, grace: bool) -> list[Head]:
        notes = [e for e in (element, *chosen_children(element)) if e.tag == "note"]
        names = {"#" + member.get(XML_ID, "?") for member in (element, *notes)}
        self.span = next((span for span in self.tuplet_spans if span.get("startid") in names), self.span)
        timed = next((member for member in (element, *notes) if "dur" in member.attrib), element)
        drawn = quarters_of(timed.get("dur", self.staff.duration), timed.get("dots"))
        value = quarters_of(timed.get("dur.ges"), timed.get("dots.ges", timed.get("dots"))) or drawn
        scale *= 0.0 if grace else _ratio(timed) * _ratio(self.span)
        # verovio cuts a note of kern that crosses a bar line, and goes on with a space.
        length = scale * (drawn if "straddle" in timed.get("type", "") else value)
        if self.span is not None and self.span.get("endid") in names:
            self.span = None

        anchor = Anchor(self.bar, self.offset, length, self.staff.name)
        for note in notes:
            if head := self._head(note, element, length, grace):
                anchor.heads.append(head)
                self.controls.anchors[note.get(XML_ID, "?")] = Anchor(
                    self.bar, self.offset, length, anchor.staff, [head]
                )
        self._note_place(element, anchor)
        self.offset += scale * value
        self.controls.notation.measure(self.bar).fill(self.staff.part, self.offset)
        return anchor.heads

    def _note_place(self, element: Element, anchor: Anchor) -> None:
        self.controls.anchors[element.get(XML_ID, "?")] = anchor
        self.controls.staves.setdefault(anchor.staff, []).append(anchor)
        if "fermata" in element.attrib:
            self.controls.notation.signs.append(Sign("fermata", self.bar, anchor.offset, "", anchor.length))

    def _head(self, note: Element, stem: Element, length: float, grace: bool) -> Head | None:
        notation, staff = self.controls.notation, self.staff
        letter = (note.get("pname.ges") or note.get("pname", "")).upper()
        is_lettered = len(letter) == 1 and letter in LETTERS
        step = _BOTTOM_LINE + int(number(note.get("loc"), 5))
        if is_lettered:
            step = LETTERS.index(letter) + 7 * int(number(note.get("oct.ges") or note.get("oct"), 4))
        if staff.drums or not is_lettered:
            key = int(number(note.get("pnum"))) or drum_key(notation.draft.parts[staff.part - 1].name, step)
            notation.drums.append(drum_head(staff.part, staff.name, self.bar, self.offset, length, key))
            notation.drums[-1].marks = _marks(note, stem)
            return None
        marks = [note, *(child for child in chosen_children(note) if child.tag == "accid")]
        written = next(
            (mark.attrib[a] for a in ("accid.ges", "accid") for mark in marks if a in mark.attrib), None
        )
        if written and written not in ALTERS:
            notation.remark(self.bar, "microtones are rounded to the nearest semitone.")
        alter = ALTERS.get(written, ALTERS.get(written[0], 0)) if written else _UNSPELLED
        head = Head(
            staff.part,
            staff.name,
            self.voice,
            self.bar,
            self.offset,
            length,
            step,
            alter,
            staff.shift,
            staff.key,
            grace,
        )
        head.hidden = "false" in (note.get("visible"), stem.get("visible"))
        head.home_staff, head.marks = staff.index, _marks(note, stem)
        ties = set((note.get("tie") or stem.get("tie", "")).split())
        head.tie_starts, head.tie_stops = bool(ties & {"i", "m"}), bool(ties & {"m", "t"})
        head.lyric = excerpt(next(map(words_of, stem.iter("syl")), stem.get("syl", "")))
        if "slash" in stem.get("stem.mod", "") and not grace:
            head.ornaments = (Ornament("tremolo"),)
        if "oct.ges" in note.attrib:
            self.controls.at_sounding_octave.add(head)
        notation.heads.append(head)
        return head


def _marks(note: Element, stem: Element) -> frozenset[MarkKind]:
    names = (
        name for element in (note, stem, *stem.iter("artic")) for name in element.get("artic", "").split()
    )
    return frozenset(_MARKS[name] for name in names if name in _MARKS)


def _ratio(tuplet: Element | None) -> float:
    if tuplet is None or "num" not in tuplet.attrib:
        return 1.0
    return max(number(tuplet.get("numbase"), 2), 1) / max(number(tuplet.get("num")), 1)
