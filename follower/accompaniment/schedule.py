"""All that the accompanist may play, looked up by distance along the player's way."""

from bisect import bisect_left
from collections.abc import Iterable

from follower.accompaniment.parts import Keystroke
from follower.score.itinerary import Itinerary


class Schedule:
    def __init__(self, strokes: Iterable[Keystroke], itinerary: Itinerary) -> None:
        self._strokes, self._itinerary = sorted(strokes, key=lambda stroke: stroke.place), itinerary
        self._places = [stroke.place for stroke in self._strokes]
        self._last_pass = max([2, *(max(stroke.passes) for stroke in self._strokes if stroke.passes)])

    def between(self, start: float, end: float) -> list[tuple[float, Keystroke]]:
        """From one distance up to but without another, each with its own."""
        return [
            (self._places[index] + offset, self._strokes[index])
            for first, last, offset in self._itinerary.spans(start, end)
            for index in range(bisect_left(self._places, first), bisect_left(self._places, last))
            if self._is_played(self._strokes[index], self._places[index] + offset)
        ]

    def _is_played(self, stroke: Keystroke, distance: float) -> bool:
        """On this pass. After a D.C., the last pass that the score tells apart holds."""
        return not stroke.passes or min(self._itinerary.pass_at(distance), self._last_pass) in stroke.passes
