"""Reading onsets: from a table, from a saved alignment, or from the events of `--jsonl`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from follower.alignment.metrics import ONSET
from follower.alignment.result import FORMAT, VERSION
from follower.errors import FollowerError
from follower.support.files import PathLike
from follower.support.stored import check_version, is_number, read_text
from follower.support.tables import read_table

_COLUMNS = {
    "seconds": (
        "time",
        "onset",
        "sec",
        "secs",
        "time s",
        "onset s",
        "onset sec",
        "time seconds",
        "seconds s",
    ),
    "quarter": ("quarters", "onset quarter"),
    "pitch": ("midi pitch",),
    "type": (),
    "grace": (),
    "take": (),
}
_YES = ("1", "1.0", "1,0", "true", "yes")
_LARGEST = 1e9


def read_onsets(path: PathLike) -> np.ndarray:
    """An array of ONSET, without grace notes. It is never empty."""
    name = Path(path).name
    rows = _from_json(read_text(path), name) if _is_json(Path(path)) else _from_table(path)
    if len({take for *_, take in rows}) > 1:
        raise FollowerError(f"{name} holds several takes. Give each take a file of its own.")
    if not rows:
        raise FollowerError(f"{name} holds no notes. Give an alignment, or a table with seconds and quarter.")
    return np.array([row[:3] for row in rows], ONSET)


def _is_json(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(400).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    except OSError:
        return False  # the reader of tables says what is wrong


def _from_table(path: PathLike) -> list[tuple[float, float, int, str]]:
    rows = []
    for row in read_table(path, _COLUMNS, required=("seconds", "quarter")):
        if row["type"].casefold() == "unplayed" or row["grace"].casefold() in _YES:
            continue
        seconds, quarter = row.number("seconds"), row.number("quarter")
        pitch = row.number("pitch") if row["pitch"] else -1
        if max(abs(seconds), abs(quarter)) > _LARGEST or not -1 <= pitch < 128:
            raise row.error("a number is out of range. Give seconds, quarters and MIDI pitches.")
        rows.append((seconds, quarter, round(pitch), row["take"]))
    return rows


def _from_json(text: str, name: str) -> list[tuple[float, float, int, str]]:
    records: list[Any] = []
    decoder, text, at = json.JSONDecoder(), text.strip(), 0
    try:
        while at < len(text):
            record, at = decoder.raw_decode(text, at)
            records.append(record)
            while at < len(text) and text[at].isspace():
                at += 1
    except (ValueError, RecursionError):
        raise FollowerError(
            f"{name} is damaged after line {text.count(chr(10), 0, at) + 1}. Save it again."
        ) from None
    if "type" in records[0]:
        notes: Any = [event for event in records if isinstance(event, dict) and event.get("type") == "note"]
    else:
        check_version(records[0], name, FORMAT, VERSION, "an alignment")
        notes = records[0].get("notes")
    if not isinstance(notes, list) or not all(map(_is_note, notes)):
        raise FollowerError(
            f"{name} has notes without a time, quarter and pitch. Give what `follower align` wrote."
        )
    return [
        (n["time"], n["quarter"], round(n["pitch"]), str(n.get("take"))) for n in notes if not n.get("grace")
    ]


def _is_note(note: Any) -> bool:
    return isinstance(note, dict) and all(
        is_number(note.get(key), -_LARGEST, _LARGEST) for key in ("time", "quarter", "pitch")
    )
