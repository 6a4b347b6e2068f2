"""What the engraving process is told of a score."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from follower.score.model import Score
from follower.score.readers.kern import tidy_kern
from follower.score.readers.source import open_source
from follower.score.readers.verovio_conversion import to_mei
from follower.score.solo import Solo


class Sign(NamedTuple):
    """A note, as far as the room that it needs goes. A grace note has no length."""

    quarter: float
    length: float
    pitch: int
    letters: int  # of its lyric


@dataclass(frozen=True)
class Job:
    name: str
    format: str
    text: str  # of a binary file, its bytes as Latin-1
    bars: Sequence[Sequence[float]]  # quarter, length and quarters a beat
    notes: Sequence[Sign]  # of the staves that are shown
    movements: Sequence[float] = ()
    staff_counts: Sequence[int] = ()  # of each part
    staves: Sequence[Sequence[int]] | None = None  # the part and staff of those shown, unless all are

    @classmethod
    def of(cls, score: Score, solo: Solo | None = None) -> Self:
        assert score.path
        source = open_source(score.path)
        if source.format == "kern":
            source = replace(source, text=tidy_kern(source.text, source.name))
        if source.format in ("kern", "MEI"):  # their readers have just had this made
            source = replace(source, text=to_mei(source)[0], format="MEI")
        notes = [note for note in score.notes if solo is None or note in solo]
        used = {(note.part, note.staff) for note in score.notes}
        return cls(
            score.name,
            source.format,
            source.text or source.data.decode("latin-1"),
            [(bar.quarter, bar.length, bar.unit) for bar in score.bars],
            [Sign(note.quarter, note.length, note.pitch, len(note.lyric)) for note in notes],
            [movement.quarter for movement in score.movements],
            [
                1 + max((s for p, s in used if p == part), default=0)
                for part in range(1, len(score.parts) + 1)
            ],
            None if solo is None else sorted(solo.staves),
        )

    def encoded(self) -> bytes:
        """One line."""
        return json.dumps(vars(self)).encode() + b"\n"

    @classmethod
    def decoded(cls, line: bytes) -> Self:
        fields = json.loads(line)
        return cls(**fields | {"notes": [Sign(*note) for note in fields["notes"]]})
