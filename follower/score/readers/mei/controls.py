"""MEI's control events: what is written beside the staff and points at notes or beats."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from follower.score.readers.notation.expression import ACCENTS, VELOCITIES
from follower.score.readers.notation.symbols import (
    Head,
    Notation,
    Ornament,
    OrnamentKind,
    Sign,
    SignKind,
    number,
)

ALTERS = {
    "n": 0,
    "s": 1,
    "f": -1,
    "ss": 2,
    "x": 2,
    "ff": -2,
    "xs": 3,
    "sx": 3,
    "ts": 3,
    "tf": -3,
    "nf": -1,
    "ns": 1,
}
_REPEAT_MARKS: dict[str, SignKind] = {
    "segno": "segno",
    "coda": "coda sign",
    "daCapo": "D.C.",
    "dalSegno": "D.S.",
    "fine": "Fine",
}
_PEDALS = {"down": (1,), "half": (1,), "bounce": (0, 1), "up": (0,)}
_OCTAVES = {"8": 12, "15": 24, "22": 36}
_LATER_BEAT = re.compile(r"(?:(\d{1,6})m\s*\+\s*)?([\d.]+)")


@dataclass(slots=True)
class Anchor:
    """A note, chord, rest or beat."""

    bar: int
    offset: float
    length: float = 0.0
    staff: str = ""
    heads: list[Head] = field(default_factory=list)


def words_of(element: Element) -> str:
    return " ".join("".join(element.itertext()).split())


def quarters_of(duration: str | None, dots: str | None) -> float:
    """Quarters in MEI's note value; 0 for none."""
    fraction = {"long": 0.25, "breve": 0.5}.get(duration or "") or number(duration)
    return 4 / fraction * (2 - 0.5 ** min(max(number(dots), 0), 8)) if fraction >= 0.25 else 0.0


class Controls:
    """Applies control events once all notes are known, since they may point forward."""

    def __init__(self, notation: Notation, part_of: Callable[[str], int]) -> None:
        self.notation, self.part_of = notation, part_of
        self.anchors: dict[str, Anchor] = {}  # by xml:id
        self.staves: dict[str, list[Anchor]] = {}  # every note, chord and rest
        self.at_sounding_octave: set[Head] = set()
        self.events: list[tuple[Element, int, float]] = []  # with their bar and its quarters per beat

    def apply(self) -> None:
        for anchors in self.staves.values():
            anchors.sort(key=_place)
        for element, bar, unit in self.events:
            start = self._anchor(element, "startid", "tstamp", bar, unit) or Anchor(bar, 0.0)
            end = self._anchor(element, "endid", "tstamp2", bar, unit)
            self._change_notes(element, start, end)
            for staff in element.get("staff", "").split() or [start.staff]:
                for kind, anchor, text, value in _signs(element, start, end, unit):
                    self.notation.signs.append(
                        Sign(kind, anchor.bar, anchor.offset, text, value, self.part_of(staff))
                    )

    def _anchor(self, element: Element, pointer: str, stamp: str, bar: int, unit: float) -> Anchor | None:
        if anchor := self.anchors.get(element.get(pointer, "").lstrip("#")):
            return anchor
        if not (beat := _LATER_BEAT.fullmatch(element.get(stamp, ""))):
            return None
        bar = min(bar + int(beat[1] or 0), len(self.notation.measures) - 1)
        staff = next(iter(element.get("staff", "").split()), "1")
        offset = max(number(beat[2]) - 1, 0) * unit
        there = self._between(staff, (bar, offset), (bar, offset))
        length = max((anchor.length for anchor in there), default=0.0)
        return Anchor(bar, offset, length, staff, [head for anchor in there for head in anchor.heads])

    def _between(self, staff: str, start: tuple[int, float], end: tuple[int, float]) -> list[Anchor]:
        anchors = self.staves.get(staff, [])
        first = bisect_left(anchors, (start[0], start[1] - 0.01), key=_place)
        return anchors[first : bisect_left(anchors, (end[0], end[1] + 0.01), key=_place)]

    def _change_notes(self, element: Element, start: Anchor, end: Anchor | None) -> None:
        if element.tag == "tie" and end:
            for head in start.heads:
                head.tie_starts = True
            for head in end.heads:
                head.tie_stops = True
        elif element.tag in ("trill", "mordent", "turn") and start.heads:
            kinds: dict[str, OrnamentKind] = {"trill": "trill", "turn": "turn"}
            mordent: OrnamentKind = "upper mordent" if element.get("form") == "upper" else "lower mordent"
            upper, lower = (ALTERS.get(element.get(side, "")) for side in ("accidupper", "accidlower"))
            top = max(start.heads, key=lambda head: head.step)
            top.ornaments = (*top.ornaments[-3:], Ornament(kinds.get(element.tag, mordent), upper, lower))
        elif element.tag == "slur" and end and start.heads and end.heads:
            self.notation.slurs.append((start.heads[0], end.heads[0]))
        elif element.tag == "gliss" and end:
            for head, goal in zip(start.heads, end.heads, strict=False):
                head.glides_to = goal
        elif element.tag == "arpeg" and element.get("order") != "nonarp":
            listed = (self.anchors.get(name.lstrip("#")) for name in element.get("plist", "").split())
            for anchor in (start, *filter(None, listed)):
                for head in anchor.heads:
                    head.spread = True
        elif element.tag == "octave" and end:
            shift = _OCTAVES.get(element.get("dis", ""), 0) * (
                -1 if element.get("dis.place") == "below" else 1
            )
            for anchor in self._between(start.staff, _place(start), _place(end)):
                for head in set(anchor.heads) - self.at_sounding_octave:
                    head.shift += shift
                    self.at_sounding_octave.add(head)


def _place(anchor: Anchor) -> tuple[int, float]:
    return anchor.bar, anchor.offset


def _signs(
    element: Element, start: Anchor, end: Anchor | None, unit: float
) -> Iterator[tuple[SignKind, Anchor, str, float]]:
    text = words_of(element)
    if element.tag in ("dir", "tempo", "repeatMark") and text:
        yield "words", start, text, 0
    if element.tag == "tempo":
        beat = quarters_of(element.get("mm.unit"), element.get("mm.dots")) or unit
        yield "bpm", start, "", number(element.get("midi.bpm")) or beat * number(element.get("mm"))
    elif element.tag == "repeatMark" and element.get("func") in _REPEAT_MARKS:
        yield _REPEAT_MARKS[element.get("func", "")], start, "", 0
    elif element.tag == "reh":
        yield "mark", start, text, 0
    elif element.tag in ("fermata", "caesura"):
        yield (
            "fermata",
            start if start.length else Anchor(start.bar, start.offset or math.inf),
            "",
            start.length,
        )
    elif element.tag == "dynam":
        if text in VELOCITIES:
            yield "dynamic", start, "", VELOCITIES[text]
        if text in ACCENTS:
            yield "accent", start, "", 0
        elif text not in VELOCITIES and re.search("cresc|dim", text):
            yield "words", start, text, 0
    elif element.tag == "pedal" and element.get("func", "sustain") == "sustain":
        yield from (("pedal", start, "", is_down) for is_down in _PEDALS.get(element.get("dir", ""), ()))
    elif element.tag == "hairpin" and end:
        yield "hairpin", start, "", 1 if element.get("form") == "cres" else -1
        yield "hairpin end", end, "", 0
