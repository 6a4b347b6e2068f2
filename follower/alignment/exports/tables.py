"""Notes as rows."""

import csv
import io
import json
from dataclasses import fields

from follower.alignment.result import Alignment, SungNote
from follower.events import Note
from follower.support import stored
from follower.support.text import for_spreadsheet


def as_csv(alignment: Alignment, take: str | None = None) -> str:
    """An unplayed note has no time. With a name for the `take`, that is the last column."""
    kind = SungNote if any(isinstance(note, SungNote) for note in alignment.notes) else Note
    named = {} if take is None else {"take": for_spreadsheet(take)}
    points = set(alignment.sync_points)
    synced = {
        (round(entry.time, 4), entry.note.quarter)
        for entry in alignment.entries
        if alignment.path[entry.visit] in points and not entry.note.grace
    }
    text, columns = io.StringIO(), ["type", *(field.name for field in fields(kind)), "sync_point", *named]
    table = csv.DictWriter(text, columns, lineterminator="\n")
    table.writeheader()
    for event in alignment.events():
        row = event.as_dict() | named
        if isinstance(event, Note):
            row |= {"grace": int(event.grace), "sync_point": int((event.time, event.quarter) in synced)}
        table.writerow(row)
    return text.getvalue()


def as_jsonl(alignment: Alignment, take: str | None = None) -> str:
    named = {} if take is None else {"take": take}
    return "".join(f"{json.dumps(event.as_dict() | named)}\n" for event in alignment.events())


def as_json(alignment: Alignment) -> str:
    return stored.as_json(alignment.as_dict())


def as_mirex(alignment: Alignment) -> str:
    """Onset, time of detection (the same, offline) and time in the score, in milliseconds; then pitch."""
    written = alignment.score.seconds_at([note.quarter for note in alignment.notes])
    return "".join(
        f"{1000 * note.time:.0f}\t{1000 * note.time:.0f}\t{1000 * seconds:.0f}\t{note.pitch}\n"
        for note, seconds in zip(alignment.notes, written, strict=True)
    )
