"""The rows of a cue sheet, under the headings that people give its columns."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches

from follower.cues.durations import read_duration
from follower.cues.messages import read_messages
from follower.errors import FollowerError
from follower.support.files import PathLike
from follower.support.tables import Row, read_table
from follower.support.text import excerpt

_COLUMNS = {
    "where": ("place", "position", "at", "bar", "measure", "bar:beat", "when"),
    "beat": (),
    "mark": ("rehearsal mark",),
    "delay": ("wait", "after"),
    "delay beats": ("delay in beats", "beats"),
    "delay seconds": ("delay in seconds", "delay s", "seconds"),
    "delay ms": (),
    "send": ("message", "what", "action", "address", "osc"),
    "midi": (),
    "arguments": ("args", "value", "values"),
    "missed": ("if missed", "when missed", "on miss", "unheard", "if unheard", "policy"),
    "setting": (),
    "name": ("cue", "label", "id"),
}
# These may also head notes. They count if the sheet lacks the column, and one of their cells fits.
_USUAL = {
    "send": (
        *("osc message", "osc messages", "osc address", "osc command", "osc path", "osc out", "osc string"),
        *("messages", "msg", "command", "commands", "actions", "path", "output", "send message", "sends"),
    ),
    "midi": ("midi message", "midi messages", "midi command", "midi out"),
    "arguments": ("osc arguments", "osc args", "osc value", "osc values", "argument", "parameters", "params"),
    "delay": ("offset", "pre-wait", "delay time", "wait time", "delays"),
    "delay beats": ("wait beats", "offset beats", "after beats"),
    "delay seconds": ("delay sec", "delay secs", "wait s", "wait seconds", "offset s", "offset seconds"),
    "delay ms": ("delay in ms", "delay milliseconds", "delay msec", "wait ms", "offset ms", "ms"),
    "beat": ("beat number", "beat no", "beat in bar"),
    "missed": ("if skipped", "when skipped", "miss", "on missed"),
    "name": ("cue name", "cue number", "cue no", "cue id", "cue label", "q"),
    "receiver": ("receiver", "to", "send to", "destination", "target", "machine"),
}
_USUAL_WHERE = (
    "bar number",
    "bar no",
    "measure number",
    "measure no",
    "location",
    "score position",
    "trigger",
)
_VERBATIM = ("send", "arguments", "name", "receiver")
_BLANK = re.compile(r"[-\u2013\u2014]|#?n/?a|null|none|nan", re.IGNORECASE)
_NEAR = 0.75  # difflib's ratio: "dealy" has 0.8 with "delay", and "sned" 0.75 with "send"
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "page", "part")
_SAMPLE = 200  # rows by which a column is judged

log = logging.getLogger("follower")


def read_rows(path: PathLike) -> list[Row]:
    """With tidy cells. It warns of each column that is taken for notes and looks like something else."""
    rows = _read(path)
    adopted: dict[str, str] = {}
    for heading in rows[0].others if rows else ():
        filled = [text for row in rows if (text := _tidy("", row.others[heading]))][:_SAMPLE]
        taken = {*rows[0].cells, *adopted.values()}
        column = next((name for name, usual in _USUAL.items() if _plain(heading) in map(_plain, usual)), "")
        if column and column not in taken and _fits(column, filled):
            adopted[heading] = column
        elif filled and (meant := _near_miss(heading, filled, taken)):
            log.warning(
                '%s: the column "%s" is taken for your own notes. If it means "%s", head it so.',
                *(rows[0].name, excerpt(heading), meant),
            )
    tidied = []
    for row in rows:
        cells = {column: row.others[heading] for heading, column in adopted.items()} | dict(row.cells)
        if "send" in adopted.values():  # last, so that cells beyond the headings are its arguments
            cells["send"] = cells.pop("send")
        tidied.append(replace(row, cells={column: _tidy(column, text) for column, text in cells.items()}))
    return tidied


def _read(path: PathLike) -> list[Row]:
    wider = _COLUMNS | {"where": (*_COLUMNS["where"], *_USUAL_WHERE)}
    for required in ("where", "mark"):
        try:
            return read_table(path, _COLUMNS, required=(required,))
        except FollowerError as error:
            if "no header row" not in str(error):
                raise
    return read_table(path, wider, required=("where",), headerless=("where", "send"))


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _fits(column: str, cells: Iterable[str]) -> bool:
    tests: Mapping[str, Callable[[str], object]] = {
        "send": read_messages,
        "midi": read_messages,
        "delay": read_duration,
        "beat": read_duration,
        "missed": re.compile(r"(?i)(late|drop|setting|ends)\b").match,
    }
    test = tests.get(column.partition(" ")[0], bool)
    for cell in cells:
        with suppress(FollowerError):
            if test(cell):
                return True
    return False


def _near_miss(heading: str, cells: Sequence[str], taken: set[str]) -> str | None:
    """The column that a heading is nearly spelt like, or holds as a word, or whose cells it has."""
    if _plain(heading) in _NOTES:
        return None
    known = {
        _plain(word): column
        for table in (_USUAL, _COLUMNS)
        for column, others in table.items()
        for word in (*others, column)
    }
    words = [word for word in re.findall(r"[^\W_]+", heading[:100].casefold()) if word in known.values()]
    close = get_close_matches(_plain(heading[:100]), known, 1, _NEAR) or words
    if close and known[close[0]] not in taken:
        return known[close[0]]
    return "send" if all(cell.startswith("/") for cell in cells) else None


def _tidy(column: str, text: str) -> str:
    """Without the odd spaces, wide letters and marks for "nothing" or "text" that spreadsheets leave."""
    if column not in _VERBATIM:
        text = unicodedata.normalize("NFKC", text).removeprefix("'")
        text = f"{float(text):g}" if re.fullmatch(r"[0-9](\.[0-9]+)?E[+-][0-9]{2}", text) else text
    if column == "send":
        text = re.sub(r";?\s*\n\s*(?=/|midi |ramp |sound )", "; ", text)  # a line for each message
    text = re.sub(r"[^\S ]+", " ", re.sub(r"(?<=[0-9])[\xa0\u202f](?=[0-9]{3}\b)", "", text))
    return "" if _BLANK.fullmatch(text) else text
