"""How takes of one piece compare."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from follower.practice.report import Report

_LEAST_BARS = 2


class Standing(NamedTuple):
    """One take, over some of its bars."""

    bars: int
    clean: int
    mistakes: int
    stops: int
    tempo: float | None
    unevenness: float | None
    cents: float | None  # the median distance from being in tune


def standing(report: Report, among: set[float] | None = None) -> Standing:
    """Over the sure bars that start at the quarters `among`, or over all of them."""
    clean = {quarter: ok for quarter, ok in report.clean_bars().items() if among is None or quarter in among}

    def counts(quarter: float) -> bool:
        return among is None or report.bar_at(quarter).quarter in clean

    def middle(values: list[float | None]) -> float | None:
        known = [abs(value) for value in values if value is not None]
        return median(known) if known else None

    bars = [bar for bar in report.bars if bar.quarter in clean]
    return Standing(
        len(clean),
        sum(clean.values()),
        sum(counts(mistake.quarter) for mistake in report.mistakes),
        sum(counts(stop.quarter) for stop in report.stops),
        middle([bar.tempo for bar in bars]),
        report.unevenness if among is None else middle([bar.unevenness for bar in bars]),
        middle([note.cents for note in report.notes if note.in_tune is not None and counts(note.quarter)]),
    )


def comparison(reports: Sequence[Report]) -> tuple[Report, Standing, Standing] | None:
    """The first take that the last can be compared with, and how both stand in the bars that they share.

    It must be by the same hands or parts: one hand alone is easier than two.
    """
    latest = reports[-1]
    for earlier in reports[:-1]:
        shared = earlier.clean_bars().keys() & latest.clean_bars().keys()
        if earlier.parts == latest.parts and len(shared) >= _LEAST_BARS:
            return earlier, standing(earlier, shared), standing(latest, shared)
    return None
