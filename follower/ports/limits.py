"""The limit on a take of any kind."""

from pathlib import Path

from follower.errors import TakeError

MOST_HOURS = 24


def check_length(path: Path, seconds: float) -> None:
    if seconds > MOST_HOURS * 3600:
        raise TakeError(f"{path} is longer than {MOST_HOURS} hours. Cut it into shorter takes.")
