"""A score from which any run of bars can be cut, so that a line costs the same in a song and a symphony."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol
from xml.etree.ElementTree import Element

import verovio

from follower.errors import ScoreError
from follower.score.readers.verovio_conversion import parse_output

_LONGEST_SLUR = 16  # bars; a longer slur or hairpin has most likely lost its end
_LONGEST_BRACKET = 200


@dataclass
class Outline:
    """What is known of the bars without engraving them. They count from 0."""

    count: int = 0
    sounding: set[int] = field(default_factory=set)  # hold a note, be it only a drum's
    changing: set[int] = field(default_factory=set)  # begin with something that a long rest would hide
    openings: set[int] = field(default_factory=set)  # of movements
    spans: set[tuple[int, int]] = field(default_factory=set)  # first and last of signs across bar lines
    staves: dict[str, tuple[int, int]] = field(default_factory=dict)  # our part and staff, by MEI's number

    def add_span(self, kind: str, first: int, last: int) -> None:
        most = _LONGEST_BRACKET if kind in ("octave", "octave-shift", "ending") else _LONGEST_SLUR
        if 0 < last - first <= most:
            self.spans.add((first, last))

    def around(self, line: range) -> range:
        """The bars that a line must be engraved among, for its ties, slurs and brackets to be whole."""
        touching = [span for span in self.spans if span[0] < line.stop and span[1] >= line.start]
        first = min([line.start - 1, *(span[0] for span in touching)])
        stop = max([line.stop + 1, *(span[1] + 1 for span in touching)])
        first = max([first, 0, *(bar for bar in self.openings if bar <= line.start)])
        return range(first, min([stop, self.count, *(bar for bar in self.openings if bar >= line.stop)]))


class Bars(Protocol):
    outline: Outline

    def excerpt(self, bars: range) -> Element:
        """New MEI with one `measure` for each bar, in the clefs, keys and metre that hold there."""


def as_mei(toolkit: verovio.toolkit, text: str, format: str, name: str) -> Element:
    """`format` is verovio's name for it."""
    toolkit.setOptions({"inputFrom": format, "breaks": "none"})
    if not toolkit.loadData(text):
        raise ScoreError(f"{name} cannot be engraved: verovio refuses it.")
    return parse_output(toolkit.getMEI(), name)


def remove(root: Element, unwanted: Iterable[Element]) -> None:
    gone = set(unwanted)
    for parent in [parent for parent in root.iter() if not gone.isdisjoint(parent)]:
        parent[:] = [child for child in parent if child not in gone]
