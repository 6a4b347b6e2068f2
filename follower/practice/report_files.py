"""A take's report, kept in a file beside the take so that it need not be aligned again."""

import hashlib
import json
import logging
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from follower.alignment.aligner import align
from follower.alignment.takes import Take
from follower.errors import FollowerError
from follower.options import Options
from follower.practice.assessing import assess
from follower.practice.report import Report
from follower.score.model import Score
from follower.support.files import PathLike, written
from follower.support.stored import as_json, check_version, read_text

FORMAT, VERSION = "follower-report", 1
_LARGEST = 1e11  # of any number in it
_hints = cache(get_type_hints)


def report_path(take: PathLike) -> Path:
    return Path(take).with_name(Path(take).name + ".report.json")


def report_of(
    score: Score,
    take: Take,
    *,
    keep: bool = False,
    progress: Callable[[float], None] | None = None,
    channel: int | None = None,
    **options: Any,
) -> Report:
    """The kept report if it is of this very take, score and `options`, which are the engine's; or a new one.

    With `keep`, a new one is stored at `report_path`. `channel` is the one that `take` was opened with.
    """
    chosen = {name: str(value) for name, value in sorted(options.items()) if value != getattr(Options, name)}
    with take.path.open("rb") as file:
        origin: dict[str, Any] = {
            "take_digest": hashlib.file_digest(file, "sha256").hexdigest(),
            "options": chosen,
        }
    origin["channel"] = channel
    if report := _load(score, take.path, origin):
        return report
    alignment = align(score, take, progress=progress, **options)
    report = assess(alignment, tuning=options.get("tuning"), transpose=options.get("transpose"))
    if keep:
        content = {"format": FORMAT, "version": VERSION, "score_digest": _digest(score), **origin}
        for name, value in vars(report).items():
            content[name] = [row._asdict() for row in value] if isinstance(value, tuple) else value
        try:
            with written(report_path(take.path)) as draft:
                draft.write_text(as_json(content), "ascii", newline="")
        except FollowerError as error:  # the report itself is still of use
            logging.getLogger("follower").warning("%s", error)
    return report


def stored_report(score: Score, take: PathLike) -> Report | None:
    """The kept report of the take at this path; None if there is none of these notes that can be read."""
    return _load(score, Path(take), {})


def _load(score: Score, take: Path, origin: dict[str, Any]) -> Report | None:
    path = report_path(take)
    try:
        content = json.loads(read_text(path)) if path.is_file() else None
        check_version(content, path.name, FORMAT, VERSION, "a report")
        assert content
        if any(content[name] != value for name, value in {"score_digest": _digest(score), **origin}.items()):
            return None
        report: Report = _typed(content | {"take": take.name}, Report)
    except (FollowerError, ValueError, TypeError, KeyError, RecursionError):
        return None
    parts = {row.part for row in report.intonation}
    return report if report.bars and parts <= set(range(1, len(score.parts) + 1)) else None


def _digest(score: Score) -> str:
    notes = [(round(note.quarter, 4), note.pitch, note.part) for note in score.notes]
    bars = [(bar.number, round(bar.quarter, 4)) for bar in score.bars]
    return hashlib.sha256(json.dumps([notes, bars]).encode()).hexdigest()


def _typed(value: Any, kind: Any) -> Any:
    """`value` from JSON as the annotation `kind` has it; ValueError or TypeError if it does not fit."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is tuple:
        return tuple(_typed(item, arguments[0]) for item in value)
    if NoneType in arguments:
        return None if value is None else _typed(value, arguments[0])
    if origin is Literal:
        fits = value in arguments
    elif kind in (float, int):
        fits = type(value) in (kind, int) and abs(value) < _LARGEST and math.isfinite(value)
    elif kind in (str, bool):
        fits = type(value) is kind
    else:
        return kind(**{name: _typed(value[name], hint) for name, hint in _hints(kind).items()})
    if not fits:
        raise ValueError(value)
    return value
