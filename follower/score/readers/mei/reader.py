"""Copies MEI into `Notation`. Older MEI and Humdrum kern are first made current MEI by verovio."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from follower.errors import ScoreError
from follower.score import limits
from follower.score.model import Part
from follower.score.readers.draft import Draft
from follower.score.readers.mei.controls import Anchor, Controls, words_of
from follower.score.readers.mei.layers import XML_ID, LayerReader, Staff, chosen_children, spell_accidentals
from follower.score.readers.notation.interpret import interpret
from follower.score.readers.notation.symbols import Notation, Sign, SignKind, key_of, number
from follower.score.readers.source import Source
from follower.score.readers.verovio_conversion import parse_output, to_mei

_BAR_LINES: dict[str, tuple[SignKind, ...]] = {
    "rptstart": ("open repeat",),
    "rptend": ("close repeat",),
    "rptboth": ("close repeat", "open repeat"),
    "dbl": ("double bar",),
    "end": ("double bar",),
}
_INCLUDE = re.compile(r"<\w{1,30}:include\b")
_METRE_SYMBOLS = {"common": ("4", "4"), "cut": ("2", "2")}


def read(source: Source) -> Draft:
    text, complaints = to_mei(source)
    root = parse_output(text, source.name)
    notation = Notation(Draft(source.name, source.format))
    for complaint in complaints:
        notation.draft.warn(f"verovio: {complaint}")
    if " copyof=" in source.text:
        notation.draft.warn("Music that is given only as a copy (copyof) is left out.")
    if _INCLUDE.search(source.text, max(source.text.find("<music"), 0)):
        notation.draft.warn("Music in other files (xi:include) is left out.")
    notation.draft.title = next(filter(None, map(words_of, root.iterfind("meiHead//title"))), "")
    # verovio puts a brace on any two staves of kern, so there it does not mean one player.
    _read_music(root, notation, braces_join=source.format == "MEI")
    if not notation.measures and root.find(".//note") is not None:
        raise ScoreError(
            f"{source.name} has no bars; mensural and neume notation are not read. Give an edition."
        )
    return interpret(notation)


def read_anchors(root: Element, name: str) -> tuple[Draft, dict[str, Anchor]]:
    """The music of an engraving's MEI, and the place of each of its bars, notes and rests by xml:id."""
    notation = Notation(Draft(name, "MEI"))
    anchors = _read_music(root, notation, braces_join=True)
    return interpret(notation), anchors


def _read_music(root: Element, notation: Notation, *, braces_join: bool) -> dict[str, Anchor]:
    reader = _Reader(notation, braces_join)
    for music in root.iter("body"):
        reader.read(music)
    reader.controls.apply()
    reader.list_order()
    return reader.controls.anchors


@dataclass
class _Reader:
    notation: Notation
    braces_join: bool

    def __post_init__(self) -> None:
        self.staves: dict[str, Staff] = {}
        self.controls = Controls(self.notation, lambda staff: self._staff(staff or "1").part)
        self.metre: tuple[int, float] = 4, 1.0
        self.new_metre: tuple[int, float] | None = None
        self.waiting: list[tuple[SignKind, str, float]] = []  # signs for the start of the next bar
        self.movement: str | None = None  # the title of one that starts with the next bar
        # By xml:id, the indices of a first bar and after a last.
        self.sections: dict[str, tuple[int, int]] = {}
        self.expansions: list[tuple[int, int, list[str]]] = []  # a section's bars, and its sections as played

    def list_order(self) -> None:
        order: list[tuple[int, int]] = []
        done = 0
        for first, end, names in sorted(self.expansions, key=lambda found: (found[0], -found[1])):
            if first >= done and names and all(name in self.sections for name in names):
                listed = [self.sections[name] for name in names]
                order += [(done, min(listed)[0]), *listed]
                done = end
            else:
                self.notation.remark(first, "a list of sections cannot be followed; it is ignored.")
        if order:
            order.append((done, len(self.notation.measures)))
            self.notation.order = [((first, 0.0), (end, 0.0)) for first, end in order]
            self.notation.order_has_repeats = True

    def read(self, container: Element) -> None:
        first = len(self.notation.measures)
        if container.tag == "mdiv":
            self.movement = container.get("label", "")
        self._read_children(container)
        bars = self.sections["#" + container.get(XML_ID, "?")] = first, len(self.notation.measures)
        # Of kern's lists, verovio makes the one without a name the original and the others its alternatives.
        lists = [*container.iterfind("expansion"), *container.iterfind("choice/*/expansion")]
        if lists:
            self.expansions.append(
                (*bars, min(lists, key=lambda e: "type" in e.attrib).get("plist", "").split())
            )

    def _read_children(self, container: Element) -> None:
        for element in chosen_children(container):
            if element.tag == "measure":
                self._read_bar(element)
            elif element.tag == "scoreDef":
                self._read_definition(element)
            elif element.tag == "staffDef":
                self._define(element, [self._staff(element.get("n", "1"))])
            elif element.tag == "ending":
                self.waiting.append(("open ending", element.get("label") or element.get("n", ""), 0))
                self.read(element)
                if self.notation.measures:
                    self.notation.signs.append(
                        Sign("close ending", len(self.notation.measures) - 1, math.inf)
                    )
            else:
                self.read(element)

    def _staff(self, name: str) -> Staff:
        if name not in self.staves:
            self.staves[name] = Staff(name, self._new_part(None))
        return self.staves[name]

    def _new_part(self, definition: Element | None) -> int:
        parts = self.notation.draft.parts
        instrument = None if definition is None else definition.find("instrDef")
        program = 0 if instrument is None else int(min(max(number(instrument.get("midi.instrnum")), 0), 127))
        parts.append(Part("" if definition is None else _label(definition), program))
        self.notation.draft.check(len(parts), limits.PARTS, "parts")
        return len(parts)

    def _read_definition(self, score: Element) -> None:
        for player, definitions in self._players(score):
            if new := [name for d in definitions if (name := d.get("n", "1")) not in self.staves]:
                part = self._new_part(player)
                self.staves |= {name: Staff(name, part, index) for index, name in enumerate(new)}
        self._define(score, list(self.staves.values()))
        for definition in score.iter("staffDef"):
            self._define(definition, [self._staff(definition.get("n", "1"))])
        self.waiting.append(("bpm", "", number(score.get("midi.bpm"))))

    def _players(self, group: Element) -> Iterator[tuple[Element, list[Element]]]:
        """What names each part, and its staves."""
        for element in group:
            if element.tag == "staffDef":
                yield element, [element]
            elif element.tag == "staffGrp":
                staves = list(element.iter("staffDef"))
                braced = (
                    element.get("symbol") == "brace" or element.find("grpSym[@symbol='brace']") is not None
                )
                joined = _label(element) or (braced and self.braces_join)
                if joined and len(staves) <= 3 and not any(map(_label, staves)):
                    yield element, staves
                else:
                    yield from self._players(element)

    def _define(self, definition: Element, staves: list[Staff]) -> None:
        def setting(attribute: str, tag: str, inner: str) -> str | None:
            child = definition.find(tag)
            return definition.get(attribute) or (None if child is None else child.get(inner))

        count, unit = (setting(f"meter.{name}", "meterSig", name) for name in ("count", "unit"))
        if not count:
            count, unit = _METRE_SYMBOLS.get(setting("meter.sym", "meterSig", "sym") or "", ("", ""))
        beats = sum(map(number, count.split("+")))
        if beats >= 1 and number(unit) >= 1:
            self.metre = self.new_metre = int(beats), 4 / number(unit)
        key = re.fullmatch(
            r"(\d\d?)([sf]?)", setting("keysig", "keySig", "sig") or definition.get("key.sig", "")
        )
        clef = setting("clef.shape", "clef", "shape")
        for staff in staves:
            if key:
                staff.key = key_of(int(key[1]) * (-1 if key[2] == "f" else 1))
            staff.drums = clef == "perc" if clef else staff.drums
            staff.shift = number(definition.get("trans.semi"), staff.shift)
            staff.duration = definition.get("dur.default", staff.duration)

    def _read_bar(self, element: Element) -> None:
        bar = len(self.notation.measures)
        measure = self.notation.measure(bar)
        self.controls.anchors[element.get(XML_ID, "?")] = Anchor(bar, 0.0)
        measure.label = element.get("n", "")
        measure.counted = bool(measure.label) or (self.movement is None and element.get("metcon") != "false")
        measure.movement, self.movement = self.movement, None
        measure.metre, self.new_metre = self.new_metre, None
        self.notation.signs += (Sign(kind, bar, 0.0, text, value) for kind, text, value in self.waiting)
        self.waiting = []
        children = list(chosen_children(element))
        spans = [child for child in children if child.tag == "tupletSpan"]
        for child in children:
            if child.tag == "staff":
                staff, first = self._staff(child.get("n", "1")), len(self.notation.heads)
                for index, layer in enumerate(c for c in chosen_children(child) if c.tag == "layer"):
                    LayerReader(self.controls, staff, str(index), bar, self.metre, spans).read(layer)
                spell_accidentals(self.notation.heads[first:])
            else:
                self.controls.events.append((child, bar, self.metre[1]))
        rested = max((number(rest.get("num")) for rest in element.iter("multiRest")), default=1)
        last = bar + max(int(rested), 1) - 1
        self.notation.measure(last)
        for side, index, offset in (("left", bar, 0.0), ("right", last, math.inf)):
            self.notation.signs += (
                Sign(kind, index, offset) for kind in _BAR_LINES.get(element.get(side, ""), ())
            )


def _label(definition: Element) -> str:
    label = definition.find("label")
    return definition.get("label", "") if label is None else words_of(label)
