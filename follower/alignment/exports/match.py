"""The match format, version 1.0.0, as partitura reads it. Its score has the bars as they were played."""

import re
from bisect import bisect_right
from fractions import Fraction

from follower.alignment.result import Alignment
from follower.score.model import Bar, note_name

_TICKS, _MICROSECONDS = 500, 500_000  # a quarter of the performance's clock, so that a tick is a millisecond
_GRID = 96  # the finest division of a quarter; a finer one would make a reader's common denominator overflow


def as_match(alignment: Alignment) -> str:
    score = alignment.score
    info = {
        "matchFileVersion": "1.0.0",
        "piece": _plain(score.title or score.name),
        "scoreFileName": _plain(score.name),
        "audioFileName": _plain(alignment.take.name),
        "midiClockUnits": _TICKS,
        "midiClockRate": _MICROSECONDS,
    }
    head, rows = [f"info({key},{value})." for key, value in info.items()], []
    starts, metre = [bar.quarter for bar in score.bars], None
    origins: dict[tuple[int, int], tuple[int, int]] = {}  # (passage, bar): its measure and first beat
    measure, beats = (-1, -score.bars[0].beats) if score.bars[0].missing else (0, 0)
    for number, line in enumerate(alignment.lines):
        first = bisect_right(starts, line.quarters[0] + 1e-6) - 1
        if not number and first:
            measure = beats = 0
        for index in range(first, max(bisect_right(starts, line.quarters[-1] - 1e-6), first + 1)):
            bar = score.bars[index]
            if bar.missing and _leaves_room(origins, score.bars, bar):  # the rest of a bar that a sign splits
                beats -= bar.beats
            else:
                measure += 1
            if (written := f"{bar.beats}/{round(4 / bar.unit)}") != metre:
                head.append(f"scoreprop(timeSignature,{written},{measure}:1,0,{beats:.4f}).")
                metre = written
            origins[number, index] = measure, beats
            beats += max(bar.beats, round((bar.missing + bar.length) / bar.unit))
    head.insert(len(info), f"scoreprop(keySignature,C,{head[len(info)].split(',', 2)[2]}")
    times: dict[int, int] = {}
    ids = {id(note): number for number, note in enumerate(score.notes, 1)}
    for count, entry in enumerate(alignment.entries, 1):
        note = entry.note
        index = bisect_right(starts, note.quarter + 1e-6) - 1
        index = next(i for i in (index, index - 1, index + 1) if (entry.line, i) in origins)
        bar, (measure, beats) = score.bars[index], origins[entry.line, index]
        unit, offset = (
            _fraction(bar.unit),
            max(_fraction(note.quarter - bar.quarter + bar.missing), Fraction(0)),
        )
        length = max(_fraction(note.length), Fraction(not note.grace, _GRID))
        name = note_name(note.pitch).rstrip("-0123456789")
        times[id(note)] = times.get(id(note), 0) + 1
        written = (
            f"snote(n{ids[id(note)]}-{times[id(note)]},[{name[0]},{name[1:] or 'n'}],{note.pitch // 12 - 1},"
            f"{measure}:{offset // unit + 1},{offset % unit / 4},{length / 4},"
            f"{beats + float(offset / unit):.4f},{beats + float((offset + length) / unit):.4f},"
            f"[v{note.part},staff1{',grace' * note.grace}])"
        )
        velocity = entry.velocity or note.velocity
        key = f"{entry.heard_as},{1000 * entry.time:.0f},{1000 * entry.end:.0f},{velocity}"
        rows.append(f"{written}-note(n{count},{key},0,0)." if entry.played else f"{written}-deletion.")
    return "\n".join([*head, *rows, ""])


def _leaves_room(origins: dict[tuple[int, int], tuple[int, int]], bars: tuple[Bar, ...], bar: Bar) -> bool:
    """Whether the bar before, as played, leaves room for this upbeat."""
    if not origins:
        return False
    before = bars[next(reversed(origins))[1]]
    return before.missing + before.length <= bar.missing + 1e-6


def _fraction(quarters: float) -> Fraction:
    return Fraction(round(quarters * _GRID), _GRID)


def _plain(text: str) -> str:
    """The format has no quoting and no stated encoding."""
    return re.sub(r"[^A-Za-z0-9._ -]", "_", text).strip() or "_"
