"""A report in words, which the terminal and the page share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from follower.practice.passages import in_words
from follower.practice.progress import comparison, standing
from follower.practice.report import Contrast, Report, ReportedMistake, Stop, WeakPassage, name_of_bar
from follower.score.model import Score, note_name
from follower.score.solo import in_words as who_in_words
from follower.support.text import clock

_LISTED = 6
_HEARD_DECIBELS = 1.0  # the least change of level that a listener notices
_TREND, _TREND_BARS = 0.1, 9  # share by which the last third of so many bars differs from the first
PROGRESS_COLUMNS = ("take", "clean bars", "mistakes", "stops", "tempo", "unevenness", "cents off")


def headline(report: Report) -> str:
    """As in "14 of 16 bars clean, tempo 112"."""
    now = standing(report)
    if not now.bars:
        return "not heard clearly enough to judge"
    return f"{now.clean} of {counted(now.bars, 'bar')} clean" + f", tempo {report.tempo or 0:.0f}" * bool(
        report.tempo
    )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def passage_name(passage: WeakPassage) -> str:
    return f"bar {passage.first}" if passage.first == passage.last else f"bars {passage.first}-{passage.last}"


def mistake_words(mistake: ReportedMistake) -> str:
    played = note_name(mistake.pitch)
    if mistake.kind == "wrong" and mistake.written is not None:
        return f"{played} for {note_name(mistake.written)}"
    return f"extra {played}" if mistake.kind == "extra" else f"missed {played}"


def stop_words(score: Score, stop: Stop) -> str:
    if stop.kind == "stop":
        return f"stopped {stop.seconds:.1f} s"
    return f"{'back' if stop.kind == 'back' else 'skipped'} to bar {name_of_bar(score, stop.target)}"


def is_made(contrast: Contrast) -> bool:
    return contrast.decibels * (1 if contrast.written == "louder" else -1) >= _HEARD_DECIBELS


def findings(score: Score, report: Report) -> dict[str, list[str]]:
    """Lines under their headings. A heading with nothing to say is left out."""
    mistakes = [(mistake.quarter, mistake_words(mistake)) for mistake in report.mistakes]
    stops = [(stop.quarter, stop_words(score, stop)) for stop in report.stops]
    rows = {
        "played": list(_played(score, report)),
        "notes": _by_place(score, mistakes) or ["no mistake heard"],
        "stops": _by_place(score, stops) or ["none"],
        "tempo": list(_tempo(score, report)),
        "evenness": list(_evenness(score, report)),
        "dynamics": list(_dynamics(score, report)),
        "intonation": list(_intonation(score, report)),
    }
    if len(mistakes) > 2:
        rows["notes"].insert(0, in_words(Counter(mistake.kind for mistake in report.mistakes)))
    return {heading: lines for heading, lines in rows.items() if lines}


def progress_rows(reports: Sequence[Report]) -> list[tuple[str, ...]]:
    """A row of PROGRESS_COLUMNS for each take."""
    rows = []
    for report in reports:
        now = standing(report)
        measures = zip((now.tempo, now.unevenness, now.cents), ("{:.0f}", "{:.0%}", "{:.0f}"), strict=True)
        counts = f"{now.clean} of {now.bars}", str(now.mistakes), str(now.stops)
        rows.append((report.take, *counts, *("-" if v is None else form.format(v) for v, form in measures)))
    return rows


def progress_words(reports: Sequence[Report]) -> str | None:
    if not (compared := comparison(reports)):
        return None
    earlier, then, now = compared
    changes = [f"clean bars {then.clean} to {now.clean}", f"mistakes {then.mistakes} to {now.mistakes}"]
    changes.append(f"stops {then.stops} to {now.stops}")
    if then.tempo and now.tempo:
        changes.append(f"tempo {then.tempo:.0f} to {now.tempo:.0f}")
    return f"From {earlier.take} to {reports[-1].take}, in the {now.bars} bars of both: {', '.join(changes)}."


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_LISTED]) + f" and {len(items) - _LISTED} more" * (len(items) > _LISTED)


def _bars(score: Score, quarters: Sequence[float]) -> str:
    """As in "bars 1-4, 7"."""
    indices, spans = sorted({score.bar_index(quarter) for quarter in quarters}), []
    for _, group in groupby(enumerate(indices), lambda pair: pair[1] - pair[0]):
        names = [name_of_bar(score, score.bars[index].quarter) for _, index in group]
        spans.append(names[0] if names[0] == names[-1] else f"{names[0]}-{names[-1]}")
    return f"bar{'s' * (len(indices) > 1)} {_listed(spans)}"


def _by_place(score: Score, found: list[tuple[float, str]]) -> list[str]:
    """A line for each bar."""
    lines = []
    for name, group in groupby(sorted(found), lambda pair: name_of_bar(score, pair[0])):
        counts = Counter(words for _, words in group)
        items = [words + f" ({count} times)" * (count > 1) for words, count in counts.items()]
        lines.append(f"bar {name}: {_listed(items)}")
    return lines[:_LISTED] + [f"and in {counted(len(lines) - _LISTED, 'more bar')}"] * (len(lines) > _LISTED)


def _played(score: Score, report: Report) -> Iterator[str]:
    who = who_in_words(score, report.parts, report.transpose, report.heard_tuning or 440)
    who = who if report.heard_tuning else who.rpartition(", ")[0]
    yield f"{_bars(score, [bar.quarter for bar in report.bars])} in {clock(report.seconds)}; {who}"
    if unsure := [bar.quarter for bar in report.bars if not bar.sure]:
        yield f"not heard clearly enough to judge: {_bars(score, unsure)}"


def _tempo(score: Score, report: Report) -> Iterator[str]:
    timed = [bar for bar in report.bars if bar.tempo]
    if not timed or not report.tempo:
        return
    tempi, starts = np.array([bar.tempo for bar in timed], float), np.array([bar.quarter for bar in timed])
    marks = 60e-3 / (score.seconds_at(starts + 1e-3) - score.seconds_at(starts))
    marked = f" (marked {np.median(marks):.0f})" * score.tempo_is_marked
    extremes = f", from {tempi.min():.0f} to {tempi.max():.0f}" * bool(np.ptp(tempi.round()))
    yield f"{report.tempo:.0f} quarters a minute{marked}{extremes}"
    if len(timed) >= _TREND_BARS and np.ptp(marks) < 1:
        first, _, last = (np.median(third) for third in np.array_split(tempi, 3))
        if abs(last / first - 1) > _TREND:
            yield f"{'speeds up' if last > first else 'slows down'} from {first:.0f} to {last:.0f}"
    for pace, words in (("slow", "slower"), ("fast", "faster")):
        if bars := [bar.quarter for bar in report.bars if bar.pace == pace]:
            yield f"{words} in {_bars(score, bars)}"


def _evenness(score: Score, report: Report) -> Iterator[str]:
    if report.unevenness is not None:
        yield f"equal notes differ in length by {report.unevenness:.0%}"
    if bars := [bar.quarter for bar in report.bars if bar.uneven]:
        yield f"uneven in {_bars(score, bars)}"


def _dynamics(score: Score, report: Report) -> Iterator[str]:
    levels = sorted((bar.level, bar.quarter) for bar in report.bars if bar.level is not None and bar.sure)
    if len(levels) > 1:
        (low, softest), (high, loudest) = levels[0], levels[-1]
        places = f"from bar {name_of_bar(score, softest)}, the softest, to bar {name_of_bar(score, loudest)}"
        yield f"{high - low:.0f} dB {places}" if high - low >= _HEARD_DECIBELS else "the same throughout"
    if report.contrasts:
        yield f"written changes heard: {sum(map(is_made, report.contrasts))} of {len(report.contrasts)}"
    for written in ("louder", "softer"):
        if missed := [c.quarter for c in report.contrasts if c.written == written and not is_made(c)]:
            yield f"no {written} in {_bars(score, missed)}"


def _intonation(score: Score, report: Report) -> Iterator[str]:
    if report.intonation and report.tuning != report.heard_tuning:
        yield f"against A = {report.tuning:g} Hz"
    for own in report.intonation:
        lines = [f"half of the notes are within {max(own.error, 1):.0f} cents"]
        for side, words in ((1, "sharp"), (-1, "flat")):
            off = [
                n
                for n in report.notes
                if n.part == own.part and n.in_tune is False and side * (n.cents or 0) > 0
            ]
            if off:
                lines.append(
                    f"{counted(len(off), 'note')} {words}, in {_bars(score, [n.quarter for n in off])}"
                )
            always = [t for t in report.tendencies if t.part == own.part and side * t.cents > 0]
            if always:
                pitches = [f"{note_name(t.pitch)} ({t.cents:+.0f} cents, {t.times} times)" for t in always]
                lines.append(f"always {words}: {_listed(pitches)}")
        if own.drift:
            lines.append(
                f"drifts {abs(own.drift):.0f} cents {'sharp' if own.drift > 0 else 'flat'} over the take"
            )
        if own.vibrato_rate:
            vibrato = f"vibrato of {own.vibrato_rate:.1f} Hz and {own.vibrato_width:.0f} cents to each side"
            lines.append(f"{vibrato}, on {own.vibrato_share:.0%} of the long notes")
        if len(report.intonation) > 1:
            name = score.parts[own.part - 1].name or f"part {own.part}"
            lines = [f"{name}: {lines[0]}", *(f"  {line}" for line in lines[1:])]
        yield from lines
