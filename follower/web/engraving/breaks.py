"""Where lines break. Bars' widths are estimated from their notes, since engraving them all takes seconds.

Widths are in verovio's units, of which a staff space has 18.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from follower.web.engraving.job import Job, Sign

# A little more than verovio takes, so that a line seldom needs a second try.
_QUARTER, _POWER = 70.0, 0.6  # the room for a length is _QUARTER * quarters ** _POWER
_HEAD, _ACCIDENTAL, _GRACE, _LETTER = 31.0, 22.0, 36.0, 21.0
_BAR_LINE, _CHANGE, _LONG_REST = 26.0, 40.0, 200.0
_OPENING, _NAMES = 210.0, 200.0  # margins, clef and key; and before a movement, the parts' names
_FULL = 0.96  # of a line is filled at most, which leaves room for a wrong estimate
_KEY_BARS = 8  # the commonest seven pitch classes of so many bars pass for the key


def notes_by_bar(job: Job) -> list[list[Sign]]:
    """The notes that sound in each bar, wherever they begin."""
    starts = [bar[0] for bar in job.bars]
    bars: list[list[Sign]] = [[] for _ in starts]
    for note in job.notes:
        first = max(bisect_right(starts, note.quarter + 1e-6) - 1, 0)
        for bar in bars[first : max(bisect_right(starts, note.quarter + note.length - 1e-3), first + 1)]:
            bar.append(note)
    return bars


def bar_groups(count: int, silent: Collection[int], changing: Collection[int]) -> list[range]:
    """Each bar alone, but a run of silent ones together."""
    starts = [bar for bar in range(count) if bar in changing or bar not in silent or bar - 1 not in silent]
    return [range(*ends) for ends in pairwise([*starts, count])]


def bar_widths(job: Job, notes: Sequence[Sequence[Sign]], changing: Collection[int]) -> list[float]:
    widths = []
    for first in range(0, len(notes), _KEY_BARS):
        counts = Counter(note.pitch % 12 for bar in notes[first : first + _KEY_BARS] for note in bar)
        key = {pitch for pitch, _ in counts.most_common(7)}
        for index in range(first, min(first + _KEY_BARS, len(notes))):
            start, length, _ = job.bars[index]
            widths.append(_width(start, start + length, notes[index], key) + _CHANGE * (index in changing))
    return widths


def break_lines(
    groups: Sequence[range], widths: Sequence[float], openings: Collection[int], width: int
) -> list[list[range]]:
    """The groups of each line, such that lines are evenly filled (Knuth and Plass 1981)."""
    needs = [widths[group.start] if len(group) == 1 else _LONG_REST for group in groups]
    best = [(0.0, 0)]  # for each number of groups, the least cost and where the last line starts
    for stop in range(1, len(groups) + 1):
        choices, filled = list[tuple[float, int]](), 0.0
        for start in range(stop - 1, -1, -1):
            filled += needs[start]
            opens = start == 0 or groups[start].start in openings
            spare = _FULL * (width - _OPENING - _NAMES * opens) - filled
            if spare < 0 and choices:
                break
            choices.append((best[start][0] + spare**2, start))
            if opens:
                break
        best.append(min(choices))
    lines, stop = [], len(groups)
    while stop:
        lines.append(list(groups[best[stop][1] : stop]))
        stop = best[stop][1]
    return lines[::-1]


def _width(start: float, end: float, notes: Sequence[Sign], key: Collection[int]) -> float:
    least = {round(start, 3): _HEAD}  # by quarter, the room that its signs need however short they are
    graces: Counter[float] = Counter()
    for quarter, length, pitch, letters in notes:
        if not length:
            graces[quarter] += 1
            continue
        if quarter >= start:
            need = max(_HEAD + _ACCIDENTAL * (pitch % 12 not in key), _LETTER * (letters + 1) * bool(letters))
            least[round(quarter, 3)] = max(least.get(round(quarter, 3), 0.0), need)
        if quarter + length < end - 0.01:  # a rest may follow
            least.setdefault(round(quarter + length, 3), _HEAD)
    columns = pairwise([*sorted(least), end])
    room = sum(max(_QUARTER * max(later - at, 0) ** _POWER, least[at]) for at, later in columns)
    return max(room, 3 * _HEAD) + _GRACE * graces.total() + _BAR_LINE
