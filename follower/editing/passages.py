"""Finding the passage of an edit in its take, which may play it several times."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from follower.alignment.result import Alignment
from follower.alignment.summary import bars_of
from follower.editing.edits import Edit
from follower.errors import TakeError
from follower.support.text import clock

_SLACK = 1e-6


class Stretch(NamedTuple):
    """An edit as one take plays it: from its first attack to that of what follows."""

    alignment: Alignment
    start: float
    end: float
    quarter: float
    end_quarter: float


def find_stretch(edit: Edit, alignment: Alignment, before: Stretch | None) -> tuple[Stretch, list[str]]:
    """The stretch that is meant, and warnings about it. `before` is that of the edit before."""
    score, name = alignment.score, edit.name(alignment.score)
    start, end = edit.quarters(score)
    heard = {entry.note.part for entry in alignment.entries}
    inside = [
        n.quarter for n in score.notes if start - _SLACK <= n.quarter < end - _SLACK and n.part in heard
    ]
    first, last = (inside[0], inside[-1]) if inside else (start, end)
    found = [
        Stretch(alignment, *times, start, end) for times in _times_through(alignment, first, last, start, end)
    ]
    if not found:
        covered = ", ".join(map(bars_of, alignment.passages[:12]))
        raise TakeError(
            f"{edit.take} does not play {name} in one go. It plays bars {covered}: choose another take."
        )
    chosen, remarks = found[0], []
    if edit.near is not None:
        chosen = min(found, key=lambda stretch: abs(stretch.start - (edit.near or 0)))
    elif len(found) > 1:
        later = [s for s in found if before and before.alignment is alignment and s.start >= before.end - 0.1]
        chosen = later[0] if later else min(reversed(found), key=_mistakes)
        remarks.append(
            f"{edit.take.name} plays {name} at {', '.join(clock(s.start) for s in found)}. The one at "
            f"{clock(chosen.start)} is used; to choose another, give its seconds in a column called near."
        )
    if count := _mistakes(chosen):
        remarks.append(f"{edit.take.name} has {count} mistake{'s' * (count > 1)} in {name}.")
    return chosen, remarks


def _times_through(
    alignment: Alignment, first: float, last: float, start: float, end: float
) -> Iterator[tuple[float, float]]:
    """Each time that the take plays the notes from `first` to `last`, with the repeats between them."""
    lines, score = alignment.lines, alignment.score
    turns = [(r.start, r.end) for r in score.repeats] + [(leap.target, leap.quarter) for leap in score.leaps]
    turns += [(after.start, section.end) for section, after in pairwise(score.order)]
    within = [(to, at) for to, at in turns if start - _SLACK <= to and at <= end + _SLACK]

    def leads_on(index: int) -> bool:
        left, entered = lines[index].quarters[-1], lines[index + 1].quarters[0]
        by_sign = lines[index + 1].is_written
        return by_sign and (
            left < entered < end or any(abs(left - at) + abs(entered - to) < _SLACK for to, at in within)
        )

    index = 0
    while index < len(lines):
        opening = index
        if lines[index].holds(first) and first < lines[index].quarters[-1] - _SLACK:
            while index + 1 < len(lines) and leads_on(index):
                index += 1
            if lines[index].quarters[-1] > last + _SLACK or lines[index].quarters[-1] >= end - _SLACK:
                yield _attack(alignment, opening, start), _attack(alignment, index, end)
            else:
                index = opening
        index += 1


def _attack(alignment: Alignment, line: int, quarter: float) -> float:
    """The earliest note at this place, grace notes included, or the bar line if none begins there."""
    time = alignment.lines[line].time_at(quarter)
    times = [
        e.time
        for e in alignment.entries
        if e.played and e.line == line and abs(e.note.quarter - quarter) < _SLACK
    ]
    return min(times, default=time)


def _mistakes(stretch: Stretch) -> int:
    return sum(
        stretch.start - 0.03 <= mistake.time < stretch.end - 0.03 for mistake in stretch.alignment.mistakes
    )
