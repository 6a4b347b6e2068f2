"""The `where` of a cue: a place, a passage, every beat or bar of one, or the mistakes in one."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

from follower.errors import FollowerError, ScoreError
from follower.events import MistakeKind
from follower.score.model import Score
from follower.score.places import find_place, split_movement
from follower.support.text import excerpt

_IN_PASSAGE = r"(?:(?: in| at| from| of|:)? (?:bars )?(?P<passage>.+))?"
_MISTAKE = re.compile(r"(?:any )?(mistake|wrong|extra|skipped)s?(?: notes?)?" + _IN_PASSAGE, re.IGNORECASE)
_EVERY = re.compile(
    r"(?:every|each) (?:([1-9][0-9]{0,2})(?:/([1-9][0-9]?))? )?(beat|bar|measure)s?" + _IN_PASSAGE,
    re.IGNORECASE,
)
# A spreadsheet takes 13:3 for a time of day, and saves it as 13:03:00 or 01:03:00 PM.
_TIME_OF_DAY = re.compile(r"([0-9]{1,9}):([0-9]+)(?::00)?(?: ([AP]M))?", re.IGNORECASE)
_RANGE = re.compile(r" ?(?:[-\u2013\u2014]|\.\.| to ) ?")


@dataclass(frozen=True, slots=True)
class Where:
    quarters: tuple[float, ...]  # several for every beat or bar
    until: float = math.inf  # the end of a passage
    mistakes: tuple[MistakeKind, ...] = ()
    is_periodic: bool = False


def read_where(score: Score, text: str, most: int) -> Where:
    """Of every beat or bar, it gives up after `most` places."""
    if any(mark.name.casefold() == text.casefold() for mark in score.marks):
        return Where((find_place(score, text),))
    if mistake := _MISTAKE.fullmatch(text):
        kinds = tuple(kind for kind in get_args(MistakeKind) if mistake[1].lower() in (kind, "mistake"))
        start, until = _passage(score, mistake["passage"]) if mistake["passage"] else (0.0, math.inf)
        return Where((start,), until, kinds)
    if every := _EVERY.fullmatch(text):
        start, until = _passage(score, every["passage"]) if every["passage"] else (0.0, math.inf)
        quarters = _grid(score, start, min(until, score.length), every[3].lower(), int(every[2] or 1))
        step = int(every[1] or 1)
        chosen = tuple(quarter for _, quarter in zip(range(most * step), quarters, strict=False))[::step]
        if not chosen:
            raise FollowerError(f'"{excerpt(text)}" holds no {every[3].lower()}. Widen the passage.')
        return Where(chosen, is_periodic=True)
    try:
        return Where((_place(score, text),))
    except ScoreError:
        if not _RANGE.search(text[1:-1]):
            raise
    start, until = _passage(score, re.sub(r"(?i)^(from|bars) ", "", text))
    return Where((start,), min(until, score.length))


def _grid(score: Score, start: float, until: float, unit: str, division: int) -> Iterator[float]:
    """The quarter of each beat or bar line in a passage, or of each of their equal parts."""
    first = bisect_left(score.bars, score.bar_at(start).quarter, key=lambda bar: bar.quarter)
    for bar in score.bars[first:]:
        if bar.quarter >= until:
            return
        step = (bar.unit if unit == "beat" else bar.missing + bar.length) / division
        for index in range(math.ceil((bar.missing + bar.length) / step - 1e-6) if step > 0 else 0):
            quarter = round(bar.quarter - bar.missing + index * step, 6)
            if max(start, bar.quarter) - 1e-6 <= quarter < until - 1e-6:
                yield quarter


def whole(text: str) -> str:
    """12 for a spreadsheet's 12.0."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", text)


def _place(score: Score, where: str) -> float:
    text = whole(where)
    if found := _TIME_OF_DAY.fullmatch(text):
        bar, half = int(found[1]), (found[3] or "").upper()
        text = f"{bar % 12 + 12 * (half == 'PM') if half else bar}:{found[2]}"
    return find_place(score, re.sub(r"(?i),? beat ", ":", text))


def _passage(score: Score, text: str) -> tuple[float, float]:
    """Bars are inclusive. A mark or a beat ends the passage where it stands; a mark alone is its section."""
    first, last = [*_RANGE.split(text, maxsplit=1), text][:2]
    last = first if last == text else last
    movement, _ = split_movement(score, first)
    if movement and split_movement(score, last)[0] is None:
        last = f"movement {movement} {last}"
    start, end = _place(score, first), _place(score, last)
    is_one = first == last
    movement, last = split_movement(score, last)
    if re.fullmatch(r"(?i)(bar )?[0-9]+", last):
        end = next((bar.quarter for bar in score.bars if bar.quarter > end), math.inf)
    elif movement and not last:
        end = next((later.quarter for later in score.movements if later.quarter > end), math.inf)
    elif is_one and ":" in last:
        end += next(bar.unit for bar in reversed(score.bars) if bar.quarter <= start)
    elif is_one:
        end = next((mark.quarter for mark in score.marks if mark.quarter > end), math.inf)
    if end <= start:
        raise FollowerError(f'the passage "{excerpt(text)}" ends before it starts. Turn it round.')
    return start, end
