"""Opening the score of a command."""

import logging

from follower.score.load import load_score
from follower.score.model import Score
from follower.support.files import PathLike

_MOST_WARNINGS = 5

log = logging.getLogger("follower")


def read_score(path: PathLike) -> Score:
    """Load a score and log what its reader ignored."""
    score = load_score(path)
    for warning in score.warnings[:_MOST_WARNINGS]:
        log.warning("%s", warning if score.name in warning else f"{score.name}: {warning}")
    if (more := len(score.warnings) - _MOST_WARNINGS) > 0:
        log.warning("%s: `follower inspect` lists %d more.", score.name, more)
    return score
