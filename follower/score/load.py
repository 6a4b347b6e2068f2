"""Reads a score of any format."""

import os
from pathlib import Path

from follower.errors import ScoreError
from follower.score.model import Score
from follower.score.readers import reader_for
from follower.score.readers.source import open_source
from follower.support.text import printable


def load_score(path: str | os.PathLike[str]) -> Score:
    """Read a MIDI, MusicXML, MEI, kern, ABC or Antescofo file. Its content tells which it is.

    Raises `ScoreError` if it cannot be read or has no pitched notes. What was ignored is in `warnings`.
    """
    try:
        source = open_source(path)
        return reader_for(source.format).read(source).finish(Path(path))
    except MemoryError:
        name = printable(Path(path).name)
        raise ScoreError(f"{name} does not fit in memory. Export one movement at a time.") from None
