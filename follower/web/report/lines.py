"""The lines of music that were played: engraved, or as a piano roll if the score has no notation."""

import json
import logging
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from follower.errors import ScoreError
from follower.practice.report import SLACK, name_of_bar
from follower.score.model import Bar, Score
from follower.web.engraving.engraver import Engraver
from follower.web.report.markup import add

MOST_LINES = 400
_UNITS = 10  # of a drawing, in one of verovio's page width
_TRANSLATION = re.compile(r"translate\((-?[\d.]+)[, ]+(-?[\d.]+)")
_HALF_HEAD = 110
_SAME_ONSET = 0.01  # quarters
_ROLL_LEFT, _ROLL_TOP, _ROLL_ROW = 1500, 500, 90
_ROLL_QUARTER, _ROLL_ONSET = 750, 420  # the least width of each
_ROLL_PITCHES = 14


class Head(NamedTuple):
    quarter: float
    pitch: int
    x: float
    y: float


@dataclass(frozen=True)
class Line:
    """Lengths are in the drawing's units, of which a staff space has 180."""

    drawing: Element
    width: float
    height: float
    top: float  # of the staves
    bottom: float
    bars: list[tuple[float, float, float]]  # quarter, left and right
    knots: list[tuple[float, float]]  # quarter and x, up to the line's end
    heads: list[Head]

    def holds(self, quarter: float) -> bool:
        return self.knots[0][0] - SLACK <= quarter < self.knots[-1][0] - SLACK

    def x_at(self, quarter: float) -> float:
        return float(np.interp(quarter, *np.array(self.knots).T))

    def head(self, quarter: float, pitch: int) -> Head:
        """The nearest in pitch, since a transposing instrument is not engraved as it sounds."""
        chord = [head for head in self.heads if abs(head.quarter - quarter) < _SAME_ONSET]
        unseen = Head(quarter, pitch, self.x_at(quarter), (self.top + self.bottom) / 2)
        return min(chord, key=lambda head: abs(head.pitch - pitch), default=unseen)


async def played_lines(score: Score, quarters: Sequence[float], widths: Sequence[int]) -> list[list[Line]]:
    """For each of verovio's page `widths`, the first MOST_LINES lines that hold any of the `quarters`."""
    engraver = Engraver(score)
    try:
        if engraver.is_notation:
            return [await _engraved(engraver, quarters, width) for width in widths]
    except ScoreError as error:
        logging.getLogger("follower").warning("%s The report shows a piano roll.", error)
    finally:
        await engraver.close()
    layouts = []
    for width in widths:
        rows = _rows(score, width * _UNITS)
        chosen = _holding([row[0].quarter for row in rows], quarters)
        layouts.append([_roll(score, rows[index], width * _UNITS) for index in chosen])
    return layouts


def _holding(starts: Sequence[float], quarters: Sequence[float]) -> list[int]:
    return sorted({max(bisect_right(starts, quarter + SLACK) - 1, 0) for quarter in quarters})[:MOST_LINES]


async def _engraved(engraver: Engraver, quarters: Sequence[float], width: int) -> list[Line]:
    lines = []
    for index in _holding(json.loads(await engraver.ask(width)), quarters):
        plan: dict[str, Any] = json.loads(await engraver.ask(width, index))
        drawing = fromstring(plan["svg"].replace(' xmlns="http://www.w3.org/2000/svg"', "", 1))
        drawing.tag, drawing.attrib = "g", {"class": "engraved"}
        sizes = (plan[name] for name in ("width", "height", "top", "bottom", "bars", "knots"))
        lines.append(Line(drawing, *sizes, list(_heads(drawing, 0, 0))))  # type: ignore[call-arg]
    return lines


def _heads(element: Element, x: float, y: float) -> Iterator[Head]:
    if moved := _TRANSLATION.match(element.get("transform", "")):
        x, y = x + float(moved[1]), y + float(moved[2])
    glyph = element.find("g[@class='notehead']/use") if "data-pitch" in element.attrib else None
    if glyph is not None and (at := _TRANSLATION.match(glyph.get("transform", ""))):
        quarter, pitch = float(element.attrib["data-start"]), int(element.attrib["data-pitch"])
        yield Head(quarter, pitch, x + float(at[1]) + _HALF_HEAD, y + float(at[2]))
    for child in element:
        yield from _heads(child, x, y)


def _rows(score: Score, width: float) -> list[list[Bar]]:
    """The bars of each line of a piano roll. Busy bars get more room."""
    onsets = sorted({round(note.quarter * 12) / 12 for note in score.notes})
    rows: list[list[Bar]] = []
    room = 0.0
    for bar in score.bars:
        count = bisect_left(onsets, bar.quarter + bar.length) - bisect_left(onsets, bar.quarter)
        need = max(bar.length * _ROLL_QUARTER, count * _ROLL_ONSET)
        if need > room or not rows:
            rows.append([])
            room = width - _ROLL_LEFT
        rows[-1].append(bar)
        room -= need
    return rows


def _roll(score: Score, bars: list[Bar], width: float) -> Line:
    start, end = bars[0].quarter, bars[-1].quarter + bars[-1].length
    notes = [
        n for n in score.notes if n.quarter < end - SLACK and n.quarter + max(n.length, 0.01) > start + SLACK
    ]
    low, high = min((n.pitch for n in notes), default=60), max((n.pitch for n in notes), default=72)
    count = max(high - low + 3, _ROLL_PITCHES)
    highest, bottom = high + (count - (high - low + 1)) // 2, _ROLL_TOP + count * _ROLL_ROW
    right = width - 100
    if bars[-1] is score.bars[-1]:  # a short last line is not stretched
        right = min(right, _ROLL_LEFT + 3 * _ROLL_QUARTER * (end - start))

    def x(quarter: float) -> float:
        return float(np.interp(quarter, (start, end), (_ROLL_LEFT, right)))

    drawing, heads = Element("g", {"class": "roll"}), []
    for pitch in range(highest, highest - count, -1):
        y = _ROLL_TOP + (highest - pitch) * _ROLL_ROW
        if pitch % 12 in (1, 3, 6, 8, 10):
            add(drawing, "rect", "", "black", x=_ROLL_LEFT, y=y, width=right - _ROLL_LEFT, height=_ROLL_ROW)
        if pitch % 12 == 0:
            add(drawing, "text", f"C{pitch // 12 - 1}", x=_ROLL_LEFT - 80, y=y + 140, text_anchor="end")
    for bar in bars:
        add(drawing, "path", "", "barline", d=f"M{x(bar.quarter):.0f} {_ROLL_TOP - 300}V{bottom}")
        add(drawing, "text", name_of_bar(score, bar.quarter), x=x(bar.quarter) + 70, y=_ROLL_TOP - 80)
    add(drawing, "path", "", "barline", d=f"M{right:.0f} {_ROLL_TOP}V{bottom}")
    for note in notes:
        left, y = x(note.quarter), _ROLL_TOP + (highest - note.pitch) * _ROLL_ROW
        length = max(x(note.quarter + note.length) - left - 25, 50)
        add(
            drawing,
            "rect",
            "",
            f"part-{(note.part - 1) % 4 + 1}",
            x=left,
            y=y,
            width=length,
            height=_ROLL_ROW,
        )
        heads.append(Head(note.quarter, note.pitch, left + min(length / 2, _HALF_HEAD), y + _ROLL_ROW / 2))
    edges = [(bar.quarter, x(bar.quarter), x(bar.quarter + bar.length)) for bar in bars]
    return Line(
        drawing, width, bottom + 100, _ROLL_TOP, bottom, edges, [(start, _ROLL_LEFT), (end, right)], heads
    )
