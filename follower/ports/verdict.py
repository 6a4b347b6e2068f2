"""Whether a take was a performance of the score at all."""

from follower.errors import TakeError
from follower.events import Event, Position, State

_SILENCE_DB = -80.0
_SURE = 0.8  # confidence
_FEWEST_FRAMES = 500  # a shorter take is too little to judge
_LEAST_SURE_SHARE = 0.2


class Verdict:
    def __init__(self, score_name: str, take_name: str) -> None:
        self._score_name, self._take_name = score_name, take_name
        self._loudest = -float("inf")
        self._state = "waiting"
        self._confidence = 0.0
        self._frames = self._moving_frames = self._sure_frames = 0

    def note(self, events: list[Event], level: float) -> None:
        """One frame."""
        for event in events:
            if isinstance(event, Position):
                self._confidence = event.confidence
            elif isinstance(event, State):
                self._state = event.state
        self._loudest = max(self._loudest, level)
        self._frames += 1
        self._moving_frames += self._state in ("following", "lost")
        self._sure_frames += self._state == "following" and self._confidence >= _SURE

    def check(self) -> None:
        if self._loudest < _SILENCE_DB and not self._sure_frames:
            raise TakeError(f"{self._take_name} is silent. Check that it is the right file and channel.")
        unheard = not self._moving_frames and self._frames >= _FEWEST_FRAMES
        if unheard or (
            self._moving_frames >= _FEWEST_FRAMES
            and self._sure_frames < _LEAST_SURE_SHARE * self._moving_frames
        ):
            raise TakeError(
                f"{self._take_name} does not sound like {self._score_name}. Check that it is the same piece, "
                "or say how it differs with --solo or --transpose."
            )
