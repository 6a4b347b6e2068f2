"""Runs of bars from MusicXML. The text is searched; only the bars that are asked for is parsed."""

import re
from collections import defaultdict
from copy import deepcopy
from functools import cache
from xml.etree.ElementTree import Element, SubElement, tostring

import verovio

from follower.score.readers.markup import parse_xml, root_tag
from follower.web.engraving.bars import Outline, as_mei, remove

_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_TAG = re.compile(r"<(/?)(part|measure)(?=[\s/>])[^>]*>")
_ATTRIBUTES = re.compile(r"<attributes[\s>].*?</attributes>", re.DOTALL)
_SPAN = re.compile(r"<(slur|wedge|octave-shift|ending|dashes|bracket|pedal)\s([^>]*)>")
_VALUE = re.compile(r"""([\w-]+)\s*=\s*["']([^"']*)""")
_CHANGE = re.compile(r"<(?:key|time|rehearsal|metronome|words|segno|coda|fermata|barline)[\s/>]| tempo=")
_CLOSING = re.compile(r"<(?:bar-style|repeat|ending|fermata)[\s/>]")
_LASTING = ("divisions", "key", "time", "staves", "part-symbol", "clef", "staff-details", "transpose")
_UNBEAMED = ("quarter", "half", "whole", "breve", "long", "maxima")


class _Part:
    def __init__(self, opening: str) -> None:
        self.id = dict(_VALUE.findall(opening)).get("id", "")
        self.opening = opening.replace("/>", ">")
        self.bars: list[str] = []


class MusicXmlBars:
    def __init__(self, toolkit: verovio.toolkit, text: str, name: str) -> None:
        self._toolkit, self._name = toolkit, name
        if root_tag(text) == "score-timewise":
            text = tostring(_partwise(parse_xml(text, name)), "unicode")
        self._head, self._parts = _split(_COMMENT.sub("", text))
        self._parse = cache(lambda attributes: parse_xml(attributes, name))
        self.outline = outline = Outline(max((len(part.bars) for part in self._parts), default=0))
        entries = re.findall(r"<score-part\s[^>]*>", self._head)
        listed = [dict(_VALUE.findall(entry)).get("id", "") for entry in entries]
        by_id = {part.id: part for part in self._parts}
        for number, identifier in enumerate(listed, 1):
            if part := by_id.get(identifier):
                staves = re.search(r"<staves>\s*(\d{1,2})", "".join(part.bars[:1]))
                for staff in range(int(staves[1]) if staves else 1):
                    outline.staves[str(len(outline.staves) + 1)] = number, staff
        for part in self._parts:
            self._survey(part)

    def excerpt(self, bars: range) -> Element:
        music = ""
        for part in self._parts:
            texts = part.bars[bars.start : bars.stop]
            texts += ["<measure/>"] * (len(bars) - len(texts))
            music += f"{part.opening}{''.join(texts)}</part>"
        root = parse_xml(f"{self._head}{music}</score-partwise>", self._name)
        for part, element in zip(self._parts, root.iterfind("part"), strict=False):
            if bars.start:
                self._carry_attributes(part.bars[: bars.start], element[0])
            for bar in element:
                _mend_beams(bar)
        styles = [style for style in root.iter("measure-style") if style.find("multiple-rest") is not None]
        remove(root, [*styles, *root.iter("print"), *root.iter("credit")])
        return as_mei(self._toolkit, tostring(root, "unicode"), "xml", self._name)

    def _survey(self, part: _Part) -> None:
        outline = self.outline
        begun: dict[tuple[str, str], int] = {}
        for bar, text in enumerate(part.bars):
            if "<pitch" in text or "<unpitched" in text:
                outline.sounding.add(bar)
            # Other players' words, such as "pizz.", are no reason to break a rest. The top part has tempi.
            if any(found != "<words" or part is self._parts[0] for found in _changes(text)):
                outline.changing.add(bar)
            if _CLOSING.search(text):
                outline.changing.add(bar + 1)
            for kind, inside in _SPAN.findall(text):
                values = dict(_VALUE.findall(inside))
                key, edge = (kind, "" if kind == "ending" else values.get("number", "1")), values.get("type")
                if edge in ("stop", "discontinue"):
                    outline.add_span(kind, begun.pop(key, bar), bar)
                elif edge not in ("continue", "change"):
                    begun[key] = bar

    def _carry_attributes(self, earlier: list[str], bar: Element) -> None:
        """Open the bar with the divisions, keys, metre, clefs and transposition that hold in it."""
        changes = [
            self._parse(found)
            for text in earlier
            if "<attributes" in text
            for found in _ATTRIBUTES.findall(text)
        ]
        for child in list(bar):
            if child.tag in ("note", "forward"):
                break
            if child.tag == "attributes":
                changes.append(child)
                bar.remove(child)
        held: dict[str, dict[str, Element]] = {tag: {} for tag in _LASTING}
        for setting in (setting for change in changes for setting in change if setting.tag in held):
            staff = setting.get("number", "1" if setting.tag in ("clef", "staff-details") else "")
            if not staff:  # it is for every staff
                held[setting.tag].clear()
            held[setting.tag][staff] = setting
        bar.insert(0, opening := Element("attributes"))
        opening.extend(deepcopy(staves[staff]) for staves in held.values() for staff in sorted(staves))


def _changes(text: str) -> list[str]:
    return [found[:-1] for found in _CHANGE.findall(text)]


def _split(text: str) -> tuple[str, list[_Part]]:
    """What stands before the first part, and the parts."""
    head, parts, start = text, list[_Part](), 0
    for tag in _TAG.finditer(text):
        if tag[2] == "part" and not tag[1]:
            head = head if parts else text[: tag.start()]
            parts.append(_Part(tag[0]))
        elif tag[2] == "measure" and parts:
            start = start if tag[1] else tag.start()
            if tag[1] or tag[0].endswith("/>"):
                parts[-1].bars.append(text[start : tag.end()])
    return head, parts


def _mend_beams(bar: Element) -> None:
    """Make every beam begin and end inside its bar.

    Exports have beams that never end, and verovio draws those on to whichever end comes next, bars later.
    """
    runs: dict[tuple[str, bool], list[list[Element]]] = defaultdict(lambda: [[]])  # by voice, and grace
    loose: list[Element] = []
    for note in bar.iterfind("note"):
        if note.find("chord") is not None:
            continue
        voice = runs[note.findtext("voice", ""), note.find("grace") is not None]
        beam = next((beam for beam in note.iterfind("beam") if beam.get("number", "1") == "1"), None)
        edge = "" if beam is None else (beam.text or "").strip()
        is_short = note.findtext("type", "").strip() not in _UNBEAMED or note.find(".//tremolo") is not None
        if edge == "begin" or not is_short or (not edge and note.find("rest") is None):
            voice.append([])
        if edge:
            (voice[-1] if is_short else loose).append(note)
        if edge == "end":
            voice.append([])
    for run in (run for voice in runs.values() for run in voice):
        if len(run) == 1:
            loose += run
        for note, edge in zip(run, ["begin", *["continue"] * (len(run) - 2), "end"], strict=False):
            next(beam for beam in note.iterfind("beam") if beam.get("number", "1") == "1").text = edge
    for note in loose:
        remove(note, note.iterfind("beam"))


def _partwise(timewise: Element) -> Element:
    score = Element("score-partwise")
    score.extend(child for child in timewise if child.tag != "measure")
    parts: dict[str | None, Element] = {}
    for measure in timewise.iterfind("measure"):
        for part in measure.iterfind("part"):
            if part.get("id") not in parts:
                parts[part.get("id")] = SubElement(score, "part", part.attrib)
            SubElement(parts[part.get("id")], "measure", measure.attrib).extend(part)
    return score
