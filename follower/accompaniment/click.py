"""The click on every beat, and the bars that are counted before the music begins."""

import math
from collections import deque

from follower.accompaniment.controls import CLICK
from follower.accompaniment.messages import CLICK_PART
from follower.accompaniment.parts import Keystroke
from follower.score.model import Bar, Score
from follower.score.ruler import Ruler

_SECONDS = 0.05
_DOWNBEAT, _BEAT = (76, 110), (77, 85)  # key and velocity: General MIDI's high and low wood block
_MOST_BEATS = 64  # of a bar


def clicks_of(score: Score, ruler: Ruler) -> list[Keystroke]:
    clicks = []
    for bar in score.bars:
        beat = _beat_quarters(bar)
        for index in range(min(math.ceil((bar.missing + bar.length) / beat - 1e-6), _MOST_BEATS)):
            if (quarter := bar.quarter - bar.missing + index * beat) > bar.quarter - 1e-6:
                clicks.append(_click(ruler.place(quarter), quarter, is_downbeat=index == 0))
    return clicks


class CountIn:
    """The beats that lead to the music at `quarter`."""

    def __init__(self, score: Score, quarter: float, bars: int) -> None:
        bar = score.bar_at(quarter)
        beat, full, into = _beat_quarters(bar), bar.beats * bar.unit, quarter - bar.quarter + bar.missing
        # Quarters; a short upbeat ends the last bar.
        self.left = (bars - (full / 2 < into < full)) * full + into
        beats = range(min(math.ceil(self.left / beat - 1e-6), (bars + 1) * _MOST_BEATS))
        self._clicks = deque(
            (self.left - index * beat, _click(0.0, quarter, index % max(round(full / beat), 1) == 0))
            for index in beats
        )

    def advance(self, quarters: float) -> Keystroke | None:
        """Go on by one frame of this length. Returns its click, if it has one."""
        is_due = self._clicks and self._clicks[0][0] > self.left - quarters / 2
        self.left -= quarters
        return self._clicks.popleft()[1] if is_due else None


def _beat_quarters(bar: Bar) -> float:
    """A compound metre is counted in dotted beats."""
    return bar.unit * (3 if bar.unit < 1 and bar.beats % 3 == 0 and bar.beats > 3 else 1)


def _click(place: float, quarter: float, is_downbeat: bool) -> Keystroke:
    key, velocity = _DOWNBEAT if is_downbeat else _BEAT
    return Keystroke(place, _SECONDS, quarter, key, velocity, CLICK_PART, CLICK, is_drum=True)
