"""Whether a take was a performance of the score at all."""

import logging
from collections import Counter

from follower.errors import CHECK_THE_PIECE, TakeError
from follower.events import Event, Position, State

_SILENCE_DB = -80.0
_NOTHING_DB = -110.0  # an introduction runs on in silence, so being sure proves nothing below this
_SURE = 0.92  # confidence
_FEWEST_FRAMES = 500  # fewer are too little to judge
_LEAST_SURE_SHARE = 0.2
# One melody can be made to fit another for over half of the time. The right one fits for four fifths or more.
_DOUBTFUL_SHARE, _DOUBTFUL_FRAMES = 0.65, 1500


class TakeCheck:
    def __init__(self, score_name: str, take_name: str) -> None:
        self._score_name, self._take_name = score_name, take_name
        self._loudest = -float("inf")
        self._state = "waiting"
        self._confidence = 0.0
        self._frames: Counter[str] = Counter()  # by state
        self._sure_frames = 0

    def note(self, events: list[Event], level: float) -> None:
        """One frame."""
        for event in events:
            if isinstance(event, Position):
                self._confidence = event.confidence
            elif isinstance(event, State):
                self._state = event.state
        if level > self._loudest:
            self._loudest = level
        self._frames[self._state] += 1
        self._sure_frames += self._state == "following" and self._confidence >= _SURE

    def check(self) -> None:
        take, score, frames = self._take_name, self._score_name, self._frames
        if self._loudest < (_NOTHING_DB if self._sure_frames else _SILENCE_DB):
            raise TakeError(f"{take} is silent. Check that it is the right file and channel.")
        moving = frames["following"] + frames["lost"]
        if not moving and frames.total() >= _FEWEST_FRAMES:
            raise TakeError(f"{take} is silent or does not sound like {score}. {CHECK_THE_PIECE}")
        mostly_lost = frames["lost"] > max(frames["following"], _FEWEST_FRAMES / 2)
        if mostly_lost and self._sure_frames < _LEAST_SURE_SHARE * moving:
            raise TakeError(f"{take} does not sound like {score}. {CHECK_THE_PIECE}")
        if moving >= _DOUBTFUL_FRAMES and self._sure_frames < _DOUBTFUL_SHARE * moving:
            logging.getLogger("follower").warning(
                "Much of %s does not sound like %s. %s", take, score, CHECK_THE_PIECE
            )
