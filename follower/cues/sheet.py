"""The cues of a piece: its marks, its own actions, and the rows of a cue sheet."""

import math
import re
import unicodedata
from bisect import bisect_right
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from follower.cues.messages import Arguments, read_message
from follower.errors import FollowerError
from follower.events import MistakeKind
from follower.score.model import Action, Score
from follower.score.places import find_place, split_movement
from follower.support.files import PathLike
from follower.support.tables import Row, read_table
from follower.support.text import excerpt, printable

MOST_CUES = 100_000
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
_VERBATIM = ("send", "arguments", "name")
_MISSED = {
    "late": ("", "send", "sendlate", "global"),
    "drop": ("skip", "local"),
    "setting": ("set", "state", "catchup"),
}
_YES, _NO = ("yes", "y", "x", "1", "true", "setting"), ("", "no", "n", "0", "false")
_BLANK = re.compile(r"[-\u2013\u2014]|#?n/?a|null|none|nan", re.IGNORECASE)
_DELAY = re.compile(r"\+?([0-9]{0,6}[.,]?[0-9]{1,20})(?: ?/ ?([1-9][0-9]{0,3}))? ?([a-z]*)\.?")
_UNITS = {
    "beats": ("b", "beat"),
    "seconds": ("s", "sec", "secs", "second"),
    "ms": ("msec", "milliseconds"),
}
_MISTAKE = re.compile(
    r"(?:any )?(mistake|wrong|extra|skipped)s?(?: notes?)?(?:(?: in| at| from|:)? (?:bars )?(.+))?",
    re.IGNORECASE,
)
# A spreadsheet takes 13:3 for a time of day, and saves it as 13:03:00 or 01:03:00 PM.
_TIME_OF_DAY = re.compile(r"([0-9]{1,9}):([0-9]+)(?::00)?(?: ([AP]M))?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_RANGE = re.compile(r" ?(?:[-\u2013\u2014]|\.\.| to ) ?")


@dataclass(frozen=True, slots=True)
class WrittenCue:
    quarter: float
    name: str = ""
    address: str = ""
    arguments: Arguments = ()
    delay_quarters: float = 0.0
    delay_seconds: float = 0.0
    loose: bool = False  # its delay in quarters takes the player's tempo, but not their rubato
    missed: str = "late"  # or "drop" or "setting"
    mistakes: tuple[MistakeKind, ...] = ()  # it hangs on these, from `quarter` up to `until`
    until: float = math.inf
    at_start: bool = False  # its delay runs from the start of listening


def cues_of(score: Score, sheet: PathLike | None = None) -> list[WrittenCue]:
    """In order of place. At one place come marks, then the score's actions, then the rows as they stand."""
    cues = [WrittenCue(mark.quarter, mark.name) for mark in score.marks]
    cues += map(_of_action, score.actions)
    cues += [] if sheet is None else read_cue_sheet(sheet, score)
    # Nobody can be heard to pass the end, so a cue there or beyond counts from the last chord.
    last = score.notes[-1].quarter
    for index, cue in enumerate(cues):
        if cue.quarter >= score.length - 1e-4 and cue.quarter > last and not cue.mistakes:
            cues[index] = replace(cue, quarter=last, delay_quarters=cue.delay_quarters + cue.quarter - last)
    return sorted(cues, key=lambda cue: cue.quarter)


def read_cue_sheet(path: PathLike, score: Score) -> list[WrittenCue]:
    try:
        rows = read_table(path, _COLUMNS, required=("where",))
    except FollowerError as error:
        if "no header row" not in str(error):
            raise
        rows = read_table(path, _COLUMNS, required=("mark",), headerless=("where", "send"))
    name = printable(Path(path).name)
    if len(rows) > MOST_CUES:
        raise FollowerError(f"{name} has more than {MOST_CUES:,} cues, which is the limit.")
    places: dict[str, float] = {}
    cues = []
    for row in rows:
        cells = {column: _tidy(column, text) for column, text in row.cells.items()}
        if not any(text for column, text in cells.items() if column != "name"):
            continue  # a heading between sections, or a remark
        try:
            cues.append(_of_row(replace(row, cells=cells), score, places))
        except FollowerError as error:
            raise row.error(str(error)) from None
    if not cues:
        raise FollowerError(f"{name} has no cues. Add a row under its header, such as: 12:3, /light/on")
    return cues


def _tidy(column: str, text: str) -> str:
    """Without the odd spaces, wide letters and marks for "nothing" or "text" that spreadsheets leave."""
    if column not in _VERBATIM:
        text = unicodedata.normalize("NFKC", text).removeprefix("'")
        text = f"{float(text):g}" if re.fullmatch(r"[0-9](\.[0-9]+)?E[+-][0-9]{2}", text) else text
    text = re.sub(r"[^\S ]+", " ", re.sub(r"(?<=[0-9])[\xa0\u202f](?=[0-9]{3}\b)", "", text))
    return "" if _BLANK.fullmatch(text) else text


def _of_action(action: Action) -> WrittenCue:
    # A tight action belongs to the place at which its delay ends, as in Antescofo.
    moved = action.delay_quarters * (action.tight and not action.at_start)
    return WrittenCue(
        round(action.quarter + moved, 6),
        action.name,
        action.address,
        action.arguments,
        action.delay_quarters - moved,
        action.delay_seconds,
        loose=True,
        missed="drop" if action.local else "late",
        at_start=action.at_start,
    )


def _of_row(row: Row, score: Score, places: dict[str, float]) -> WrittenCue:
    if row["send"] and row["midi"]:
        raise FollowerError("a cue sends OSC or MIDI, not both. Give each a row of its own.")
    if row.rest and "arguments" not in row.cells and list(row.cells)[-1] != "send":
        raise FollowerError(
            f'"{excerpt(row.rest[0])}" stands under no heading. Quote a cell that has a comma.'
        )
    words = (row["send"] or row["midi"], row["arguments"], *row.rest)
    if row.decimal_marks == "," and (unclear := _THOUSANDS.fullmatch(row["arguments"].lstrip("+-"))):
        raise FollowerError(f"{unclear[0]} may be thousands or a decimal. Write it like the other numbers.")
    address, arguments = read_message(" ".join(filter(None, words)))
    where = _where(row)
    cue = WrittenCue(0.0, excerpt(row["name"] or where, 100), address, arguments, missed=_missed(row))
    is_mark = any(mark.name.casefold() == where.casefold() for mark in score.marks)
    if (mistake := _MISTAKE.fullmatch(where)) and not is_mark:
        kind = mistake[1].lower()
        kinds = tuple(k for k in get_args(MistakeKind) if kind in (k, "mistake"))
        start, until = _passage(score, mistake[2]) if mistake[2] else (0.0, math.inf)
        cue = replace(cue, quarter=start, until=until, mistakes=kinds)
    else:
        if where not in places:
            places[where] = find_place(score, where) if is_mark else _place(score, where)
        cue = replace(cue, quarter=places[where])
    beats, seconds = _delay(row)
    bar = score.bars[max(bisect_right(score.bars, cue.quarter + 1e-6, key=lambda bar: bar.quarter) - 1, 0)]
    return replace(cue, delay_quarters=beats * bar.unit, delay_seconds=seconds)


def _where(row: Row) -> str:
    where = " ".join(row["where"].split())
    if where and row["beat"]:
        if not re.fullmatch(r"[0-9]+([.,][0-9]*)?", row["beat"]):
            raise FollowerError(f'the beat should be a number such as 2.5, not "{excerpt(row["beat"])}".')
        return f"{_whole(where)}:{row['beat']}"
    if not where and not row["mark"]:
        raise FollowerError("this cue has no place. Give a bar (12), a bar and beat (12:3) or a mark.")
    return where or f"mark {row['mark']}"


def _whole(text: str) -> str:
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", text)


def _place(score: Score, where: str) -> float:
    text = _whole(where)
    if found := _TIME_OF_DAY.fullmatch(text):
        bar, half = int(found[1]), (found[3] or "").upper()
        text = f"{bar % 12 + 12 * (half == 'PM') if half else bar}:{found[2]}"
    return find_place(score, re.sub(r"(?i),? beat ", ":", text))


def _passage(score: Score, text: str) -> tuple[float, float]:
    """Bars are inclusive. A mark or a beat ends the passage where it stands; a mark alone is its section."""
    first, last = [*_RANGE.split(text, maxsplit=1), text][:2]
    last = first if last == text else last
    movement, _ = split_movement(score, first)
    if movement and split_movement(score, last)[0] is None:
        last = f"movement {movement} {last}"
    start, end = _place(score, first), _place(score, last)
    is_one = first == last
    movement, last = split_movement(score, last)
    if re.fullmatch(r"(?i)(bar )?[0-9]+", last):
        end = next((bar.quarter for bar in score.bars if bar.quarter > end), math.inf)
    elif movement and not last:
        end = next((later.quarter for later in score.movements if later.quarter > end), math.inf)
    elif is_one and ":" in last:
        end += next(bar.unit for bar in reversed(score.bars) if bar.quarter <= start)
    elif is_one:
        end = next((mark.quarter for mark in score.marks if mark.quarter > end), math.inf)
    if end <= start:
        raise FollowerError(f'the passage "{excerpt(text)}" ends before it starts. Turn it round.')
    return start, end


def _delay(row: Row) -> tuple[float, float]:
    amounts = dict.fromkeys(_UNITS, 0.0)
    for column in ("delay", *(f"delay {unit}" for unit in _UNITS)):
        if not (text := " ".join(row[column].lower().split())):
            continue
        text = re.sub(r"(?<=[0-9]) (?=[0-9]{3}(?![0-9/]))", "", text.replace("\u2044", "/"))
        found = _DELAY.fullmatch(text)
        word = found and (found[3] or column.partition(" ")[2] or "beats")
        unit = next((unit for unit, others in _UNITS.items() if word in (unit, *others)), None)
        if not found or unit is None:
            raise FollowerError(
                f'"{excerpt(row[column])}" is not a delay. Write it as 2 beats, 1.5 s or 250 ms.'
            )
        if unit == "ms" and _THOUSANDS.fullmatch(found[1]):
            raise FollowerError(f"the delay {found[1]} may be thousands or a decimal. Write it like 1250 ms.")
        amounts[unit] += float(found[1].replace(",", ".")) / int(found[2] or 1)
    return amounts["beats"], amounts["seconds"] + amounts["ms"] / 1000


def _missed(row: Row) -> str:
    word, flag = re.sub(r"[\W_]", "", row["missed"].casefold()), _whole(row["setting"].casefold())
    missed = next((name for name, others in _MISSED.items() if word in (name, *others)), None)
    if missed is None:
        raise FollowerError(f'missed can be late, drop or setting, not "{excerpt(row["missed"])}".')
    if flag not in (*_YES, *_NO):
        raise FollowerError(f'setting can be yes or no, not "{excerpt(row["setting"])}".')
    return "setting" if flag in _YES else missed
