"""How soon reports reach the true onsets. Pure functions of arrays.

An onset's error runs from its true time to the first report at or just past its quarter, so early is as bad
as late. `follower evaluate` pairs notes instead, which suits an alignment but not a stream of positions.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.cases import Case

TOLERANCES_MS = (50, 100, 250)
_WINDOW = 2.0  # seconds on each side of an onset, outside which a report is a miss
_SAME_PLACE, _ELSEWHERE = 0.01, 4.0  # quarters: readers round differently; a report is too far ahead


def onset_errors(onsets: np.ndarray, times: np.ndarray, quarters: np.ndarray) -> np.ndarray:
    """Seconds by which each (seconds, quarter, stretch) is reported late; infinite if it never is."""
    errors = np.full(len(onsets), np.inf)
    turns = np.r_[times[1:][np.diff(quarters) < 0], np.inf]  # when the reports went back
    for index, (seconds, quarter, stretch) in enumerate(onsets):
        opens = seconds - _WINDOW
        for left_at, left_quarter, _ in onsets[onsets[:, 2] < stretch][-1:]:
            # In a passage that is played again, the reports of the pass before do not count.
            opens = max(opens, turns[turns >= left_at][0] if quarter <= left_quarter else left_at)
        first, end = np.searchsorted(times, (opens, seconds + _WINDOW))
        ahead = quarters[first:end] - quarter
        reaching = times[first:end][(ahead >= -_SAME_PLACE) & (ahead < _ELSEWHERE)]
        if len(reaching):
            errors[index] = reaching[0] - seconds
    return errors


def recoveries(onsets: np.ndarray, errors: np.ndarray) -> list[float]:
    """After each interruption, the seconds to the first of three onsets in a row that are within 250 ms."""
    found = []
    for stretch in sorted(set(onsets[:, 2]) - {0}):
        inside = onsets[:, 2] == stretch
        seconds, firsts = np.unique(onsets[inside, 0], return_index=True)
        hits = np.abs(errors[inside][firsts]) < 0.25
        starts = (at for at in range(len(hits) - 2) if hits[at : at + 3].all())
        found.append(next((float(seconds[at] - seconds[0]) for at in starts), np.inf))
    return found


def judge(case: Case, times: np.ndarray, quarters: np.ndarray) -> dict[str, Any]:
    """The figures of one take, from the times and quarters of its reports in order of time."""
    onsets = case.onsets()
    errors = onset_errors(onsets, times, quarters)
    return {
        **{f"hit{ms}": 100 * float(np.mean(np.abs(errors) < ms / 1000)) for ms in TOLERANCES_MS},
        "median_ms": 1000 * float(np.median(np.abs(errors))),
        "bias_ms": 1000 * float(np.median(errors)),
        "recovery_s": recoveries(onsets, errors),
    }


def summarise(results: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    """Of what `judge` gave for several takes. Rates are means over takes, so a lost take counts in full."""
    delays = [delay for result in results for delay in result["recovery_s"]]
    return {
        "cases": len(results),
        **{f"hit{ms}": float(np.mean([result[f"hit{ms}"] for result in results])) for ms in TOLERANCES_MS},
        "worst250": min(result["hit250"] for result in results),
        **{key: float(np.median([result[key] for result in results])) for key in ("median_ms", "bias_ms")},
        "recovery_s": float(np.median(delays)) if delays else np.nan,
    }


def print_table(rows: Mapping[str, Mapping[str, float]]) -> None:
    width, columns = max(map(len, rows)), list(next(iter(rows.values())))
    print(" " * width, *(f"{column:>7}" for column in columns))
    for name, row in rows.items():
        cells = (_cell(row[column]).rjust(max(len(column), 7)) for column in columns)
        print(name.ljust(width), *cells, flush=True)


def _cell(value: float) -> str:
    return str(value) if isinstance(value, int) else "-" if np.isnan(value) else f"{value:.1f}"
