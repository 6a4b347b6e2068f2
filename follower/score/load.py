"""Opens a score of any format."""

import os
from pathlib import Path

from follower.errors import ScoreError
from follower.score.midi import read_midi
from follower.score.midi_file import is_midi
from follower.score.model import Score


def load_score(path: str | os.PathLike[str]) -> Score:
    """Read a score; its format is told by its content. Raises `ScoreError`."""
    file = Path(path)
    try:
        data = file.read_bytes()
    except OSError as error:
        raise ScoreError(f"{file} cannot be read: {error.strerror}. Check the path.") from None
    if not is_midi(data):
        raise ScoreError(f"{file.name} is not a MIDI file.")
    return read_midi(data, file.name).finish(file)
