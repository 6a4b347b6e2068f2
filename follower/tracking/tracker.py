"""What every tracker does."""

from typing import Protocol

from follower.states import Judge, States


class Tracker(Protocol):
    """A belief over states. It is made as `Tracker(chords, tuned, options)`."""

    # None, unless a smoother has set it. Then each step leaves here every move that began a chord: the state
    # it led to, with the move's own weight and the trail it came from. The pace is NaN if paces are merged.
    arrivals: States | None

    @property
    def states(self) -> States:
        """The live states themselves, not a copy. The exponentials of their weights sum to 1."""

    def reset(self, states: States) -> None:
        """Believe these states, by their weights, and nothing else. They are PAUSED at the door."""

    def offer(self, states: States) -> None:
        """Consider these places too. Their weights are relative to the whole belief, and mostly tiny."""

    def step(self, judge: Judge, *, is_sure: bool = False) -> float:
        """Move on by one frame, weigh it, and return its log likelihood given the frames before.

        While the place `is_sure`, fewer states will do.
        """
