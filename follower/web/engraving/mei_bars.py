"""Runs of bars from MEI as verovio writes it."""

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement

from follower.score.readers.mei.layers import XML_ID, chosen_children
from follower.score.readers.notation.symbols import number
from follower.web.engraving.bars import Outline

# A clef, a key and a metre, each as the starts of attributes' names and as elements.
_LASTING = (
    (("clef.",), ("clef",)),
    (("key.", "keysig"), ("keySig",)),
    (("meter.",), ("meterSig", "meterSigGrp")),
)
_CHANGES = ("tempo", "reh", "repeatMark", "fermata")


@dataclass
class _Bar:
    measure: Element
    head: Element  # the definition of its movement's staves
    changes: list[Element]  # definitions that stand just before it
    ending: Element | None


class MeiBars:
    def __init__(self, root: Element, staff_counts: Sequence[int]) -> None:
        """`staff_counts` are of each of our parts."""
        self._version = root.get("meiversion", "")
        self._bars: list[_Bar] = []
        self._head: Element | None = None
        self._changes: list[Element] = []
        for body in root.iter("body"):
            self._gather(body, None)
        self.outline = Outline(len(self._bars))
        if self._bars:
            numbers = [staff.get("n", "1") for staff in self._bars[0].head.iter("staffDef")]
            ours = [(part, staff) for part, count in enumerate(staff_counts, 1) for staff in range(count)]
            if len(ours) == len(numbers):
                self.outline.staves = dict(zip(numbers, ours, strict=True))
            self._survey()

    def excerpt(self, bars: range) -> Element:
        root = parent = Element("mei", meiversion=self._version)
        for tag in ("music", "body", "mdiv", "score"):
            parent = SubElement(parent, tag)
        parent.append(self._definition_at(bars.start))
        section = container = SubElement(parent, "section")
        ending = None
        for index in bars:
            bar = self._bars[index]
            if bar.ending is not ending:
                ending = bar.ending
                container = section if ending is None else SubElement(section, "ending", ending.attrib)
            container.extend(map(deepcopy, [*bar.changes * (index > bars.start), bar.measure]))
        return root

    def _gather(self, container: Element, ending: Element | None) -> None:
        for element in chosen_children(container):
            if element.tag == "scoreDef" and self._head is None:
                self._head = element
            elif element.tag in ("scoreDef", "staffDef"):
                self._changes.append(element)
            elif element.tag == "measure" and self._head is not None:
                for measure in _single_bars(element):
                    self._bars.append(_Bar(measure, self._head, self._changes, ending))
                    self._changes = []
            else:
                if element.tag == "score":
                    self._head, self._changes = None, []
                self._gather(element, element if element.tag == "ending" else ending)

    def _survey(self) -> None:
        outline, bars = self.outline, self._bars
        homes = {f"#{e.get(XML_ID)}": index for index, bar in enumerate(bars) for e in bar.measure.iter()}
        for index, bar in enumerate(bars):
            measure, before = bar.measure, bars[index - 1]
            if bar.head is not before.head:
                outline.openings.add(index)
            if measure.find(".//note") is not None or measure.find(".//mRpt") is not None:
                outline.sounding.add(index)
            lines = {measure.get("left"), before.measure.get("right")} - {None, "single"}
            signs = any(measure.find(tag) is not None for tag in _CHANGES)
            if lines or signs or bar.changes or bar.ending is not before.ending:
                outline.changing.add(index)
            if bar.ending is not None and bar.ending is before.ending:
                outline.add_span("ending", index - 1, index)
            for sign in measure:
                later = re.match(r"(\d{1,6})m", sign.get("tstamp2", ""))
                last = homes.get(sign.get("endid", ""), index + (int(later[1]) if later else 0))
                outline.add_span(sign.tag, index, last)

    def _definition_at(self, index: int) -> Element:
        """The movement's opening definition, with the clefs, keys and metre that hold at this bar."""
        opening = self._bars[index].head
        head = deepcopy(opening)
        staves = {staff.get("n"): staff for staff in head.iter("staffDef")}
        for bar in (bar for bar in self._bars[: index + 1] if bar.head is opening):
            for change in bar.changes:
                for staff in staves.values() if change.tag == "scoreDef" else ():
                    _take_over(staff, change)
                for definition in change.iter("staffDef"):
                    _take_over(staves.get(definition.get("n"), Element("")), definition)
            for staff in bar.measure.iterfind("staff") if bar is not self._bars[index] else ():
                for clef in (clef for clef in staff.iter("clef") if clef.get("shape")):
                    SubElement(change := Element(""), "clef", clef.attrib).attrib.pop(XML_ID, None)
                    _take_over(staves.get(clef.get("staff", staff.get("n")), Element("")), change)
        return head


def _take_over(staff: Element, change: Element) -> None:
    for starts, tags in _LASTING:
        attributes = {name: value for name, value in change.items() if name.startswith(starts)}
        children = [child for child in change if child.tag in tags]
        if attributes or children:
            staff.attrib = {k: v for k, v in staff.items() if not k.startswith(starts)} | attributes
            staff[:] = [*(child for child in staff if child.tag not in tags), *map(deepcopy, children)]


def _single_bars(measure: Element) -> list[Element]:
    """A rest of several bars as so many bars."""
    rests = list(measure.iter("multiRest"))
    count = int(max((number(rest.get("num")) for rest in rests), default=1))
    for rest in rests:
        rest.tag, rest.attrib = "mRest", {}
    bars = [measure]
    for index in range(1, count):
        bars.append(bar := Element("measure", {XML_ID: f"{measure.get(XML_ID)}-{index}"}))
        bar.set("n", str(int(number(measure.get("n"))) + index))
        for staff in measure.iterfind("staff"):
            SubElement(SubElement(SubElement(bar, "staff", n=staff.get("n", "1")), "layer"), "mRest")
    if count > 1 and "right" in measure.attrib:
        bars[-1].set("right", measure.attrib.pop("right"))
    return bars
