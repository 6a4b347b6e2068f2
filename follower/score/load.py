"""Reads a score of any format. Each reader is imported when it is needed, to keep the start quick."""

import os
from pathlib import Path

from follower.errors import ScoreError
from follower.score.draft import Draft
from follower.score.model import Score
from follower.score.source import Source, open_source
from follower.text import printable


def load_score(path: str | os.PathLike[str]) -> Score:
    """Read a MIDI, MusicXML, MEI, kern, ABC or Antescofo file. Its content tells which it is.

    Raises `ScoreError` if it cannot be read or has no pitched notes. What was ignored is in `warnings`.
    """
    try:
        return _read(open_source(path)).finish(Path(path))
    except MemoryError:
        name = printable(Path(path).name)
        raise ScoreError(f"{name} does not fit in memory. Export one movement at a time.") from None


def _read(source: Source) -> Draft:
    if source.format == "MIDI":
        from follower.score.midi import read_midi

        return read_midi(source.data, source.name)
    if source.format == "MusicXML":
        from follower.score.notation.musicxml import read_musicxml

        return read_musicxml(source.text, source.name)
    if source.format == "Antescofo":
        from follower.score.antescofo.events import read_antescofo

        return read_antescofo(source.text, source.name)
    if source.format == "ABC":
        from follower.score.notation.abc import read_abc

        return read_abc(source.text, source.name)
    from follower.score.notation.mei import read_mei

    return read_mei(source)
