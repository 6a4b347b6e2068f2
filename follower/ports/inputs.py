"""Opening the score of a command, with an eye on the takes beside it."""

import logging

from follower.errors import ScoreError
from follower.files import PathLike
from follower.score.load import load_score
from follower.score.model import Score

_MOST_WARNINGS = 5

log = logging.getLogger("follower")


def read_score(path: PathLike, *takes: PathLike) -> Score:
    """Load a score and log what its reader ignored. A recording in its place is named as such."""
    try:
        score = load_score(path)
    except ScoreError:
        from follower.ports.takes import is_audio

        if is_audio(path):
            way_out = "Give the score first, then the take." if takes else "Give a MusicXML or MIDI file."
            raise ScoreError(f"{path} is a recording, not a score. {way_out}") from None
        raise
    for warning in score.warnings[:_MOST_WARNINGS]:
        log.warning("%s", warning if score.name in warning else f"{score.name}: {warning}")
    if (more := len(score.warnings) - _MOST_WARNINGS) > 0:
        log.warning("%s: `follower inspect` lists %d more.", score.name, more)
    return score
