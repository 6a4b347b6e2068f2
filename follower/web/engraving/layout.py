"""A score as lines of any width, each of whose signs is tied to a place in our own reading.

A line is engraved from its own bars and a few around it, so the first comes as soon in any score.
"""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, tostring

import verovio

from follower.errors import ScoreError
from follower.score.readers.mei.layers import XML_ID
from follower.score.readers.mei.reader import read_anchors
from follower.score.readers.source import Source
from follower.score.readers.verovio_conversion import parse_output
from follower.web.engraving.bars import Bars, as_mei, remove
from follower.web.engraving.breaks import bar_groups, bar_widths, break_lines, notes_by_bar
from follower.web.engraving.drawing import Span, draw_line
from follower.web.engraving.job import Job
from follower.web.engraving.mei_bars import MeiBars
from follower.web.engraving.musicxml_bars import MusicXmlBars
from follower.web.engraving.part import gather_rests, keep_staves

_AGREEMENT = 0.8  # the share of our onsets that the engraving must have in the same place
_TRIED_NOTES = (60, 1000)  # that is asked of the first few, or else of the first many
_WIDER = 1.08  # a line that does not fit gets so much more room at a time, and is shown smaller
_MOST_TRIES = 16
_OPTIONS = {
    "breaksSmartSb": 0.0,
    "systemMaxPerPage": 1,
    "pageHeight": 60000,
    "adjustPageHeight": True,
    "pageMarginTop": 20,
    "pageMarginBottom": 20,
    "pageMarginLeft": 40,
    "pageMarginRight": 10,
    "header": "none",
    "footer": "none",
    "mdivAll": True,
    "expandNever": True,
    "minLastJustification": 0.4,
    "multiRestStyle": "block",
    "smuflTextFont": "none",
    "svgRemoveXlink": True,
    "svgFormatRaw": True,
    "outputFormatRaw": True,
}


class Layout:
    """Widths are in verovio's units, of which a staff space has 18."""

    def __init__(self, job: Job) -> None:
        self._job, self._toolkit = job, verovio.toolkit()
        self._toolkit.setOptions(_OPTIONS)
        self._bars = _open(self._toolkit, job)
        outline = self._bars.outline
        if not outline.count:
            raise ScoreError(f"{job.name} cannot be engraved: verovio finds no bars in it.")
        self._quarters = [bar[0] for bar in job.bars]
        if outline.count != len(job.bars) or all(self._agreement(n) < _AGREEMENT for n in _TRIED_NOTES):
            raise ScoreError(
                f"{job.name} cannot be engraved: verovio reads other notes in it than are followed."
            )
        outline.openings |= {bisect_left(self._quarters, quarter - 1e-6) for quarter in job.movements}
        shown = {tuple(staff) for staff in job.staves or ()}
        self._staves = [number for number, staff in outline.staves.items() if staff in shown]
        notes = notes_by_bar(job)
        silent = {bar for bar in range(outline.count) if not notes[bar]}
        if not self._staves:
            silent -= outline.sounding
        groups = bar_groups(outline.count, silent, outline.changing | outline.openings)
        widths = bar_widths(job, notes, outline.changing)
        self._lines = lru_cache(8)(lambda width: break_lines(groups, widths, outline.openings, width))

    def starts(self, width: int) -> list[float]:
        """The quarter at which each line begins."""
        return [self._quarters[groups[0].start] for groups in self._lines(width)]

    def line(self, width: int, index: int) -> dict[str, Any] | None:
        if not 0 <= index < len(self._lines(width)):
            return None
        groups = self._lines(width)[index]
        line = range(groups[0].start, groups[-1].stop)
        among = self._bars.outline.around(line)
        mei = self._bars.excerpt(among)
        measures = dict(zip(among, mei.iter("measure"), strict=False))
        if len(measures) < len(among):
            raise ScoreError(f"{self._job.name} cannot be engraved: verovio leaves bars out.")
        spans = self._spans(mei, among)
        if self._staves:
            keep_staves(mei, self._staves, lambda note: self._beat(spans[note].start) if note in spans else 1)
        for group in (group for group in groups if len(group) > 1):
            gather_rests(mei, [measures[bar] for bar in group])
        _break_before(mei, [measures[bar] for bar in (line.start, line.stop) if bar in among[1:]])
        first, last = (measures[group.start].attrib[XML_ID] for group in (groups[0], groups[-1]))
        engraving = parse_output(self._engrave(mei, width, first, last), self._job.name)
        return draw_line(engraving, spans.get, sum(self._job.bars[line[-1]][:2]))

    def _engrave(self, mei: Element, width: int, first: str, last: str) -> str:
        """The SVG of the line that holds the bars with these ids."""
        toolkit = self._toolkit
        toolkit.setOptions({"inputFrom": "mei", "breaks": "smart", "pageWidth": width})
        if not toolkit.loadData(tostring(mei, "unicode")):
            raise ScoreError(f"{self._job.name} cannot be engraved: verovio refuses it.")
        for tries in range(1, _MOST_TRIES):
            if toolkit.getPageWithElement(first) == toolkit.getPageWithElement(last):
                break
            toolkit.setOptions({"pageWidth": round(width * _WIDER**tries)})
            toolkit.redoLayout()
        return toolkit.renderToSVG(toolkit.getPageWithElement(first))

    def _spans(self, mei: Element, among: range) -> dict[str, Span]:
        """By id. verovio's time map moves notes aside for grace notes and arpeggios, so we read the MEI."""
        spans = {}
        for identifier, anchor in read_anchors(mei, self._job.name)[1].items():
            if anchor.bar < len(among):
                quarter, length, _ = self._job.bars[among[anchor.bar]]
                start = quarter + min(anchor.offset, length)
                pitch = anchor.heads[0].pitch if anchor.heads else None
                spans[identifier] = Span(start, start + anchor.length, pitch)
        return spans

    def _beat(self, quarter: float) -> float:
        start, _, unit = self._job.bars[bisect_right(self._quarters, quarter + 1e-6) - 1]
        return 1 + (quarter - start) / unit

    def _agreement(self, count: int) -> float:
        """The share of our first onsets at which verovio has a note too."""
        job = self._job
        is_abc = job.format == "ABC"  # whose pitches verovio can misread; elsewhere they are only transposed
        notes = [note for note in job.notes if note.length][: None if is_abc else count]
        if not notes:
            return 1.0
        first, last = (bisect_right(self._quarters, notes[end].quarter + 1e-6) - 1 for end in (0, -1))
        among = range(max(first, 0), last + 1)

        def key(quarter: float, pitch: int) -> tuple[float, int]:
            return round(quarter, 2), pitch % 12 * is_abc

        spans = self._spans(self._bars.excerpt(among), among).values()
        found = {key(span.start, span.pitch) for span in spans if span.pitch is not None}
        wanted = {key(note.quarter, note.pitch) for note in notes}
        return len(wanted & found) / len(wanted)


def _open(toolkit: verovio.toolkit, job: Job) -> Bars:
    if job.format == "MEI":
        return MeiBars(parse_output(job.text, job.name), job.staff_counts)
    if job.format == "ABC":
        return MeiBars(as_mei(toolkit, job.text, "abc", job.name), job.staff_counts)
    if job.format == "MusicXML":
        return MusicXmlBars(toolkit, job.text, job.name)
    from follower.score.readers import guitar_pro, musescore
    from follower.score.readers.converting.writer import musicxml_of

    if job.format == "MuseScore":
        sheet = musescore.convert(Source(job.name, "MuseScore", job.text))
    else:
        sheet = guitar_pro.convert(Source(job.name, "Guitar Pro", data=job.text.encode("latin-1")))
    return MusicXmlBars(toolkit, musicxml_of(sheet), job.name)


def _break_before(mei: Element, measures: list[Element]) -> None:
    """Have lines begin with these bars, and with no others."""
    remove(mei, [sign for tag in ("sb", "pb", "expansion") for sign in mei.iter(tag)])
    parents = {child: parent for parent in mei.iter() for child in parent}
    for element in measures:
        while parents[element].tag == "ending" and parents[element].find("measure") is element:
            element = parents[element]
        parents[element].insert(list(parents[element]).index(element), Element("sb"))
