"""Turns verovio's SVG of one line into a plain drawing, and measures where its music stands.

A score can carry SVG, links, images, colours and class names of its own, and verovio passes them on. So the
drawing is built anew from the shapes and attributes listed here, and all else is left behind.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

_SHAPES = {"defs", "g", "use", "path", "polygon", "polyline", "rect", "ellipse", "text", "tspan"}
_ATTRIBUTES = {
    *("d", "points", "transform", "x", "y", "cx", "cy", "rx", "ry", "width", "height", "visibility"),
    *("stroke-width", "stroke-linecap", "stroke-linejoin", "stroke-dasharray", "fill-opacity"),
    *("text-anchor", "font-size", "font-style", "font-weight", "letter-spacing"),
}
_CLASSES = {"note", "chord", "notehead", "ending", "fing", "reh", "tempo", "dir", "dynam", "mNum"}
_SIGNATURES = ("clef", "keySig", "meterSig")
_GLYPH = re.compile(r"[0-9A-F]{4,5}-\w+")
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_HALF_HEAD = 110  # in the drawing's units, of which a staff space has 180


class Span(NamedTuple):
    start: float
    end: float
    pitch: int | None


Spans = Callable[[str], Span | None]  # by the id of a bar, note or rest


def draw_line(engraving: Element, span_of: Spans, end: float) -> dict[str, Any]:
    """What static/sheet/line.js shows. `end` is the quarter at which the line ends."""
    music = next(child for child in engraving if child.tag == "svg")
    _, _, width, height = _numbers(music.get("viewBox"))
    drawing = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {width:g} {height:g}")
    for child in (*engraving.iterfind("defs"), *music):
        _copy(child, drawing, span_of)

    left, top = _numbers(music[0].get("transform"))
    bars: list[tuple[float, float, float]] = []
    heights: list[float] = []
    places: dict[float, float] = {}
    for bar in _groups(music, "measure"):
        span = span_of(bar.get("id", ""))
        rules = [
            _numbers(rule.get("d")) for staff in _groups(bar, "staff") for rule in staff.iterfind("path")
        ]
        if span and rules:
            bars.append((span.start, left + rules[0][0], left + rules[0][2]))
            heights += (top + rule[1] for rule in rules)
            onsets = {span.start: _after_signatures(bar, rules[0][0])} | _onsets(bar, span_of)
            places |= {quarter: left + x for quarter, x in onsets.items()}
    knots: list[tuple[float, float]] = []
    for quarter, x in sorted((places | {end: bars[-1][2] if bars else width}).items()):
        knots.append((quarter, max(x, knots[-1][1]) if knots else x))
    return {
        "svg": tostring(drawing, "unicode"),
        "width": width,
        "height": height,
        "top": min(heights, default=0),
        "bottom": max(heights, default=height),
        "bars": bars,
        "knots": knots,
    }


def _copy(source: Element, parent: Element, span_of: Spans) -> None:
    kind, *others = source.get("class", "").split() or [""]
    tag = "g" if source.tag == "a" else source.tag
    if tag not in _SHAPES or "placeholder" in others:
        return
    kept = {name: value for name, value in source.items() if name in _ATTRIBUTES}
    if source.get("fill") == "none":
        kept["fill"] = "none"
    if source.get("font-family") == "Leipzig":
        kept["class"] = "signs"
    elif kind in _CLASSES:
        kept["class"] = kind
    identifier, link = source.get("id", ""), source.get("href", "")
    if parent.tag == "defs" and _GLYPH.fullmatch(identifier):
        kept["id"] = identifier
    if tag == "use" and link.startswith("#") and _GLYPH.fullmatch(link[1:]):
        kept["href"] = link
    if kind in ("note", "chord") and (span := span_of(identifier)):
        kept |= {"data-start": f"{span.start:.4f}", "data-end": f"{span.end:.4f}"}
        if kind == "note" and span.pitch is not None:
            kept["data-pitch"] = str(span.pitch)
    copy = SubElement(parent, tag, kept)
    copy.text = source.text if tag in ("text", "tspan") else None
    for child in source:
        _copy(child, copy, span_of)
    if tag == "g" and not len(copy):
        parent.remove(copy)


def _after_signatures(bar: Element, left: float) -> float:
    """The x at which the music of a bar can begin."""
    signs = [sign for staff in _groups(bar, "staff") for sign in staff if sign.get("class") in _SIGNATURES]
    ends = (
        _numbers(glyph.get("transform"))[0] + 4 * _HALF_HEAD for sign in signs for glyph in sign.iter("use")
    )
    return max([left, *ends]) + 2 * _HALF_HEAD


def _onsets(bar: Element, span_of: Spans) -> dict[float, float]:
    """The x of the leftmost head or rest at each quarter. Grace notes stand before theirs."""
    found: dict[float, float] = {}
    for sign in (*_groups(bar, "note"), *_groups(bar, "rest")):
        span, glyph = span_of(sign.get("id", "")), sign.find(".//use")
        if span and span.end > span.start and glyph is not None:
            x, quarter = _numbers(glyph.get("transform"))[0] + _HALF_HEAD, round(span.start, 6)
            found[quarter] = min(x, found.get(quarter, x))
    return found


def _groups(parent: Element, kind: str) -> list[Element]:
    return [group for group in parent.iter("g") if group.get("class", "").partition(" ")[0] == kind]


def _numbers(text: str | None) -> list[float]:
    return [float(number) for number in _NUMBER.findall(text or "")] or [0.0] * 4
