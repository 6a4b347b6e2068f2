"""Learning a profile from aligned rehearsals (Orio and Déchelle 2001 train on them too)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from follower.alignment.result import Alignment
from follower.errors import TakeError
from follower.tracking.profile import HIGHEST_A, LOWEST_A, Length, Profile, notes_of

_SURE = 0.4  # confidence of both ends of a length
_FERMATA, _HELD = 1.5, 0.3  # times its length at the tempo around it, and seconds more
_STOP, _STOPPED = 3.0, 2.0  # the same for a stop, which is no part of the reading unless it comes again


def learn(alignments: Sequence[Alignment]) -> Profile:
    """The takes may differ in overall tempo: the profile has their mean, and the shape that they share."""
    score = alignments[0].score
    heard = [list(_lengths(alignment)) for alignment in alignments]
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
            held = seconds > max(_FERMATA * usual, usual + _HELD)
            learnt.append(
                Length(
                    quarter,
                    until,
                    round(seconds, 4),
                    round(float(spread), 3),
                    round(tempo, 2),
                    len(times),
                    held,
                )
            )
    tunings = sorted(alignment.tuning for alignment in alignments if alignment.tuning)
    tuning = round(min(max(tunings[len(tunings) // 2], LOWEST_A), HIGHEST_A), 1) if tunings else None
    return Profile(score.name, tuple(a.take.name for a in alignments), tuning, tuple(learnt), notes_of(score))


def _lengths(alignment: Alignment) -> Iterator[tuple[tuple[float, float], float, float]]:
    """From each chord to the next on the page: the two quarters, and the logarithms of seconds and tempo."""
    lines = {entry.visit: entry.line for entry in alignment.entries}
    for visit, (chord, after) in enumerate(pairwise(alignment.path)):
        sure = min(chord.confidence, after.confidence) > _SURE
        if sure and lines[visit] == lines[visit + 1] and after.time > chord.time + 0.005:
            yield (chord.quarter, after.quarter), np.log(after.time - chord.time), np.log(max(after.tempo, 1))
