"""Keeps count of the repeats that the player has taken, so that the next fork gets the right chances."""

from follower.score.chords import Chords
from follower.score.route import Route
from follower.score.ways import Way

_SETTLE = 3  # chords past a fork before its chances change: the states behind still need the old ones
_REGRET = 96  # chords past a fork for which the other branch may turn out to be the one
_SLIP = 8  # chords by which the two branches' counts may differ then


class Passes:
    def __init__(self, chords: Chords, route: Route) -> None:
        self.route = route
        self._chords, self._unweighed = chords, False
        self._before: tuple[Route, list[Way]] | None = (
            None  # the route at the last fork, and the ways not taken
        )
        self._steps = 0

    @property
    def has_just_forked(self) -> bool:
        return self._before is not None and self._steps < _SETTLE

    def follow(self, chord: int, way: Way) -> None:
        """The player has left `chord` by this way."""
        self._steps += 1
        if way.choices:
            others = [other for other in self._chords.ways[chord] if other is not way and other.target >= 0]
            self._before, self._steps, self._unweighed = (self.route.copy(), others), 0, True
            for choice in way.choices:
                self.route.take(*choice)
        if self._unweighed and (self._steps >= _SETTLE or len(self._chords.ways[way.target]) > 1):
            self._weigh()

    def regret(self, chord: int) -> bool:
        """If `chord` lies on another branch of the last fork, which began alike, change to that one."""
        if self._before and self._steps < _REGRET:
            route, others = self._before
            for way in others:
                if chord >= way.target and abs(chord - way.target - self._steps) <= _SLIP:
                    self.route, self._before = route, None
                    for choice in way.choices:
                        route.take(*choice)
                    self._weigh()
                    return True
        return False

    def restart(self, quarter: float) -> None:
        self.route.restart(quarter)
        self._before = None
        self._weigh()

    def likeliest(self, chord: int) -> Way:
        ways = self._chords.ways[chord]
        return ways[0] if len(ways) == 1 else max(ways, key=lambda way: way.chance(self.route))

    def _weigh(self) -> None:
        self._chords.weigh(self.route)
        self._unweighed = False
