"""Between seconds of a take and quarters of the score."""

from dataclasses import dataclass, field

import numpy as np

from follower.alignment.runs import Run, pace_of, spans_of
from follower.score.chords import Chords
from follower.tracking.states import FRAME_SECONDS

_SLACK = 1e-6


@dataclass
class Line:
    """A passage played straight through. Both lists rise, and the position moves evenly between entries."""

    is_written: bool = False  # a repeat, an ending or a leap of the score led here
    times: list[float] = field(default_factory=list)
    quarters: list[float] = field(default_factory=list)

    def add(self, time: float, quarter: float) -> None:
        if not self.quarters or quarter > self.quarters[-1] + _SLACK:
            self.times.append(max([time, *self.times[-1:]]))
            self.quarters.append(quarter)

    def pin(self, time: float, quarter: float) -> None:
        """Pass through this point too, if it lies between two of the others."""
        index = int(np.searchsorted(self.quarters, quarter))
        in_time = 0 < index < len(self.times) and self.times[index - 1] < time < self.times[index]
        if in_time and self.quarters[index - 1] + _SLACK < quarter < self.quarters[index] - _SLACK:
            self.times.insert(index, time)
            self.quarters.insert(index, quarter)

    def holds(self, quarter: float) -> bool:
        return self.quarters[0] - _SLACK <= quarter <= self.quarters[-1] + _SLACK

    def time_at(self, quarter: float) -> float:
        return float(np.interp(quarter, self.quarters, self.times))


def lines_of(runs: list[Run], chords: Chords, seconds: float) -> tuple[list[Line], list[int]]:
    """The passages of a take that lasts `seconds`, and for each visit in turn the index of its passage."""
    lines: list[Line] = []
    owners = []
    limits = [*(run["frame"][0] * FRAME_SECONDS for run in runs[1:]), seconds]
    for run, limit in zip(runs, limits, strict=True):
        times, last = (run["frame"] * FRAME_SECONDS).tolist(), int(run["chord"][-1])
        closing = chords.ways[last][0].spans[:1]
        written = float(np.diff(chords.clock.seconds(closing[0]))[0])
        times.append(max(min(times[-1] + written * pace_of(run[-12:]), limit), times[-1]))
        lines.append(Line())
        for spans, start, end in zip([*spans_of(run, chords), closing], times[:-1], times[1:], strict=True):
            owners.append(len(lines) - 1)
            lengths = (
                np.cumsum(np.diff(chords.clock.seconds(spans)) + _SLACK) if len(spans) > 1 else np.ones(1)
            )
            edges = [start, *(start + (end - start) * lengths / lengths[-1]).tolist()]
            for index, (first, after) in enumerate(spans):
                if index and abs(first - spans[index - 1][1]) > _SLACK:
                    lines.append(Line(is_written=True))
                lines[-1].add(edges[index], first)
                lines[-1].add(edges[index + 1], after)
    return lines, owners
