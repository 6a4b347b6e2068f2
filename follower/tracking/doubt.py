"""How badly the follower has lately been explaining the sound, and how far that lets its belief stray."""

from follower.states import Judge, States
from follower.tracking.reading import Reading
from follower.tuned import Tuned

_FADE = 0.01  # forgotten per frame


class Doubt:
    """Log likelihoods by which "some other music" has lately done better."""

    def __init__(self, tuned: Tuned) -> None:
        self.of_place = 0.0  # than the reported place
        self.of_belief = 0.0  # than the whole belief, wherever it is
        self.of_notes = 0.0  # than the notes written there: a wrong one counts, though it keeps the place
        self._worst, self._tuned = 0.0, tuned

    @property
    def is_lifting(self) -> bool:
        """Another place must not only beat the reported one: it must also be explaining what is played."""
        return self.of_belief < max(self._tuned.lost / 2, self._worst - self._tuned.earn)

    def blame_belief(self, shortfall: float) -> None:
        self.of_belief = self._added(self.of_belief, shortfall)
        self._worst = max(self._worst, self.of_belief) if self.of_belief else 0.0

    def blame_place(self, shortfall: float, wrong: float) -> None:
        """`wrong` is the evidence that the place owes to wrong notes."""
        self.of_place = self._added(self.of_place, shortfall)
        self.of_notes = self._added(self.of_notes, shortfall + self._tuned.astray * wrong)

    def forgive(self, most: float = 0.0) -> None:
        """The place is now where the belief is."""
        self.of_notes = self.of_place = self.of_belief = self._worst = min(self.of_belief, most)

    def _added(self, doubt: float, shortfall: float) -> float:
        doubt += shortfall - _FADE
        return min(doubt, 2 * self._tuned.lost) if doubt > 0 else 0.0


class Leash:
    """A judge that takes `excess` off the states far from the reported chord.

    Somewhere in a long score there is always a thicker chord that fits the sound better for a moment. So
    the belief may go elsewhere only as far as the reported place is failing.
    """

    def __init__(self, judge: Judge, reading: Reading, excess: float, reach: float) -> None:
        self.attack, self.sound, self.rival = judge.attack, judge.sound, judge.rival
        self._judge, self._reading, self._excess, self._reach = judge, reading, excess, reach

    def score(self, states: States) -> None:
        self._judge.score(states)
        self._reading.hold_back(states, self._excess, self._reach)
