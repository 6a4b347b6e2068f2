"""Learning a profile from aligned rehearsals (Orio and Déchelle 2001 train on them too)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from follower.alignment.result import Alignment
from follower.errors import TakeError
from follower.practice.report import Gap, Report
from follower.practice.timing import gaps_of
from follower.score.model import Score
from follower.support.files import PathLike
from follower.tracking.profile import HIGHEST_A, LOWEST_A, Length, Profile, load_profile, notes_of

_NEWEST = 0.25  # the least weight of a new take, so that a profile forgets how the piece once went
_FERMATA, _HELD = 1.5, 0.3  # times its length at the tempo around it, and seconds more
_STOP, _STOPPED = 3.0, 2.0  # the same for a stop, which is no part of the reading unless it comes again


def learn(alignments: Sequence[Alignment]) -> Profile:
    """The takes may differ in overall tempo: the profile has their mean, and the shape that they share."""
    tunings = [alignment.tuning for alignment in alignments]
    names = tuple(alignment.take.name for alignment in alignments)
    return _profile(alignments[0].score, names, [gaps_of(alignment) for alignment in alignments], tunings)


def feed_profile(path: PathLike, score: Score, report: Report) -> bool:
    """Add a take to the profile at `path`, or begin one, if the take is good and new. Returns whether it was.

    The profile takes on this take's tempo and tuning, since a student is faster from day to day.
    """
    old = load_profile(path, score) if Path(path).exists() else None
    name = f"{report.take} ({datetime.fromtimestamp(report.recorded, UTC):%Y-%m-%d %H:%M:%S})"
    if not report.is_good or (old and name in old.takes):
        return False
    hesitations = {stop.quarter for stop in report.stops if stop.kind == "stop"}
    gaps = [gap for gap in report.gaps if gap.until not in hesitations]
    new = _profile(score, (name,), [gaps], [report.heard_tuning])
    (_merged(score, old, new) if old else new).save(path)
    return True


def _merged(score: Score, old: Profile, new: Profile) -> Profile:
    """The mean of both where both know a length, with the old brought to the tempo of the new."""
    known = {_place(length): length for length in old.lengths}
    shared = [(known[_place(length)], length) for length in new.lengths if _place(length) in known]
    ratios = [now.seconds / before.seconds for before, now in shared]
    scale = float(np.median(ratios)) if ratios else old.speed(score) / new.speed(score)
    lengths = []
    for now in new.lengths:
        if before := known.get(_place(now)):
            share = max(now.times / (now.times + before.times), _NEWEST)
            change = math.log(now.seconds / (scale * before.seconds))
            variance = (1 - share) * (before.spread**2 + share * change**2) + share * now.spread**2
            seconds = now.seconds * math.exp(-(1 - share) * change)
            tempo = now.tempo**share * (before.tempo / scale) ** (1 - share)
            now = _length(
                now.quarter, now.until, seconds, math.sqrt(variance), tempo, now.times + before.times
            )
        lengths.append(now)
    # Lengths of another hand or part may overlap the new ones, and a profile has one for each place.
    starts, ends = np.array([length[:2] for length in new.lengths]).T
    lengths += [
        _length(quarter, until, seconds * scale, spread, tempo / scale, times)
        for quarter, until, seconds, spread, tempo, times, _ in old.lengths
        if not np.any((starts < until - 1e-3) & (ends > quarter + 1e-3))
    ]
    takes = (*old.takes, *new.takes)
    return replace(new, takes=takes, tuning=new.tuning or old.tuning, lengths=tuple(sorted(lengths)))


def _place(length: Length) -> tuple[float, float]:
    return round(length.quarter, 3), round(length.until, 3)


def _length(quarter: float, until: float, seconds: float, spread: float, tempo: float, times: int) -> Length:
    usual = 60 * (until - quarter) / tempo
    held = seconds > max(_FERMATA * usual, usual + _HELD)
    return Length(quarter, until, round(seconds, 4), round(spread, 3), round(tempo, 2), times, held)


def _profile(
    score: Score, names: tuple[str, ...], takes: Sequence[Sequence[Gap]], tunings: Sequence[float | None]
) -> Profile:
    heard = [[(gap[:2], math.log(gap.seconds), math.log(gap.tempo)) for gap in gaps] for gaps in takes]
    if not any(heard):
        raise TakeError("The takes hold too few notes that are surely heard. Give longer or clearer ones.")
    offsets = np.zeros(len(heard))  # of each take's log seconds from the common reading
    for _ in range(4):
        rows: dict[tuple[float, float], list[tuple[float, float]]] = defaultdict(list)
        for lengths, offset in zip(heard, offsets, strict=True):
            for gap, seconds, tempo in lengths:
                rows[gap].append((seconds - offset, tempo + offset))
        means = {gap: sum(seconds for seconds, _ in logs) / len(logs) for gap, logs in rows.items()}
        offsets = np.array([np.median([s - means[gap] for gap, s, _ in lengths] or [0]) for lengths in heard])
    learnt = []
    for (quarter, until), logs in sorted(rows.items()):
        times, tempi = np.exp(logs).T
        tempo = float(np.median(tempi))
        usual = 60 * (until - quarter) / tempo
        stops = (times > _STOP * usual) & (times > usual + _STOPPED)
        marked = any(span.start <= until and quarter < span.end for span in (*score.fermatas, *score.free))
        if not marked and not (stops.sum() > max(1, len(times) / 2)):
            times = times[~stops]
        if len(times):
            seconds, spread = float(np.median(times)), np.log(times + 0.1).std(ddof=len(times) > 1)
            learnt.append(_length(quarter, until, seconds, float(spread), tempo, len(times)))
    known = sorted(filter(None, tunings))
    tuning = round(min(max(known[len(known) // 2], LOWEST_A), HIGHEST_A), 1) if known else None
    return Profile(score.name, names, tuning, tuple(learnt), notes_of(score))
