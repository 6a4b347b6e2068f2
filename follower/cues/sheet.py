"""The cues of a piece: its marks, its own actions, and the rows of a cue sheet."""

import logging
import math
import re
from bisect import bisect_right
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from follower.cues.durations import THOUSANDS, read_duration
from follower.cues.headings import read_rows
from follower.cues.messages import MIDI, PITCH, SOUND, VARIABLES, Message, read_messages
from follower.cues.where import Where, read_where, whole
from follower.errors import FollowerError
from follower.events import MistakeKind
from follower.score.itinerary import Ruler
from follower.score.model import Action, Score
from follower.support.files import PathLike
from follower.support.tables import Row
from follower.support.text import excerpt, folded, printable

MOST_CUES = 100_000
_MISSED = {
    "late": ("", "send", "sendlate", "global"),
    "drop": ("skip", "local"),
    "setting": ("set", "state", "catchup"),
}
_YES, _NO = ("yes", "y", "x", "1", "true", "setting"), ("", "no", "n", "0", "false")
_OF_ANOTHER = re.compile(r"(setting|ends?)(?: of| for|:)? (.+)", re.IGNORECASE)

log = logging.getLogger("follower")


@dataclass(frozen=True, slots=True)
class WrittenCue:
    quarter: float
    name: str = ""
    messages: tuple[Message, ...] = (Message(),)
    delay_quarters: float = 0.0
    delay_seconds: float = 0.0
    loose: bool = False  # its delay in quarters takes the player's tempo, but not their rubato
    missed: str = "late"  # or "drop" or "setting"
    mistakes: tuple[MistakeKind, ...] = ()  # it hangs on these, from `quarter` up to `until`
    until: float = math.inf  # also where a ramp through a passage ends
    at_start: bool = False  # its delay runs from the start of listening
    is_periodic: bool = False  # one of those on every beat or bar
    receiver: str = ""
    subject: str = ""  # what this setting belongs to, if the sheet says
    tag: str = ""  # by which other cues are its ends
    ends: str = ""  # the tag of its start
    line: int = field(default=0, compare=False)  # in the sheet; negative for the score's own

    def written_time(self, ruler: Ruler) -> float:
        return ruler.place(self.quarter + self.delay_quarters) + self.delay_seconds


class CueSheet:
    """All the cues of a piece. Any thread may replace `cues`: the change is taken up at the next frame."""

    def __init__(self, score: Score, path: PathLike | None = None) -> None:
        self.score, self.path = score, None if path is None else Path(path)
        self.problem = ""  # why the file as it is now was refused
        self.cues = self.read()

    def read(self) -> list[WrittenCue]:
        """In order of place. At one place come marks, then the score's actions, then the rows."""
        score, self.version = self.score, self.version_now()
        own = [
            *(WrittenCue(mark.quarter, mark.name) for mark in score.marks),
            *map(_of_action, score.actions),
        ]
        cues = [replace(cue, line=-number) for number, cue in enumerate(own, 1)]
        cues += [] if self.path is None else read_cue_sheet(self.path, score)
        # Nobody can be heard to pass the end, so a cue there or beyond counts from the last chord.
        last = score.notes[-1].quarter
        for index, cue in enumerate(cues):
            if cue.quarter >= score.length - 1e-4 and cue.quarter > last and not cue.mistakes:
                delay = cue.delay_quarters + cue.quarter - last
                cues[index] = replace(cue, quarter=last, delay_quarters=delay)
        return sorted(cues, key=lambda cue: cue.quarter)

    def version_now(self) -> tuple[int, ...]:
        """What changes when the file is saved. `version` is that of the last reading."""
        with suppress(OSError):
            if self.path:
                status = self.path.stat()
                return status.st_mtime_ns, status.st_size, status.st_ino
        return ()

    @property
    def has_sound(self) -> bool:
        return any(message.address == SOUND for cue in self.cues for message in cue.messages)


def read_cue_sheet(path: PathLike, score: Score) -> list[WrittenCue]:
    rows, name = read_rows(path), printable(Path(path).name)
    too_many = FollowerError(f"{name} has more than {MOST_CUES:,} cues, which is the limit.")
    if len(rows) > MOST_CUES:
        raise too_many
    places: dict[str, Where] = {}
    cues: list[WrittenCue] = []
    for row in rows:
        if not any(text for column, text in row.cells.items() if column not in ("name", "receiver")):
            continue  # a heading between sections, or a remark
        try:
            cues += _of_row(row, score, places)
        except FollowerError as error:
            raise row.error(str(error)) from None
        if len(cues) > MOST_CUES:
            raise too_many
    if not cues:
        raise FollowerError(f"{name} has no cues. Add a row under its header, such as: 12:3, /light/on")
    _warn_of_variables(name, cues)
    return _paired(name, cues, Ruler(score)) if any(cue.ends for cue in cues) else cues


def _of_action(action: Action) -> WrittenCue:
    # A tight action belongs to the place at which its delay ends, as in Antescofo.
    moved = action.delay_quarters * (action.tight and not action.at_start)
    return WrittenCue(
        round(action.quarter + moved, 6),
        action.name,
        (Message(action.address, action.arguments),),
        action.delay_quarters - moved,
        action.delay_seconds,
        loose=True,
        missed="drop" if action.local else "late",
        at_start=action.at_start,
    )


def _of_row(row: Row, score: Score, places: dict[str, Where]) -> list[WrittenCue]:
    messages, text = _messages(row), _where(row)
    where = places[text] = places.get(text) or read_where(score, text, MOST_CUES + 1)
    missed, subject, ends = _missed(row)
    beats, seconds = _delay(row)
    _check_ramps(messages, where, is_delayed=bool(beats or seconds))
    if any(message.is_ramp for message in messages) and not (row["missed"] or where.is_periodic):
        missed = "setting"
    cue = WrittenCue(
        0.0,
        excerpt(row["name"] or text, 100),
        messages,
        delay_seconds=seconds,
        missed=missed,
        mistakes=where.mistakes,
        until=where.until,
        is_periodic=where.is_periodic,
        receiver=folded(excerpt(row["receiver"], 100)),
        subject=subject,
        ends=ends,
        line=row.line,
    )
    return [replace(cue, quarter=q, delay_quarters=beats * score.bar_at(q).unit) for q in where.quarters]


def _messages(row: Row) -> tuple[Message, ...]:
    if row.rest and "arguments" not in row.cells and list(row.cells)[-1] != "send":
        raise FollowerError(
            f'"{excerpt(row.rest[0])}" stands under no heading. Quote a cell that has a comma or a semicolon.'
        )
    if row.decimal_marks == "," and (unclear := THOUSANDS.fullmatch(row["arguments"].lstrip("+-"))):
        raise FollowerError(f"{unclear[0]} may be thousands or a decimal. Write it like the other numbers.")
    text = " ".join(filter(None, (row["send"] or row["midi"], row["arguments"])))
    for cell in filter(None, row.rest):
        # Where semicolons part the cells, they have cut up "/a 1; /b 2" too.
        is_another = " " in row["send"] and re.match(r"/[^\s.]+( |$)", cell)
        text += f"{';' if is_another else ''} {cell}"
    return read_messages(text) + (read_messages(row["midi"]) if row["send"] and row["midi"] else ())


def _check_ramps(messages: tuple[Message, ...], where: Where, *, is_delayed: bool) -> None:
    is_passage = math.isfinite(where.until) and not where.mistakes
    ramps = [message for message in messages if message.is_ramp]
    if is_passage and not ramps:
        raise FollowerError('a passage needs a ramp to send, or "every beat" or "every bar" before it.')
    if is_passage and (is_delayed or any(ramp.beats or ramp.seconds for ramp in ramps)):
        raise FollowerError('a ramp through a passage has no delay and no "over". Give it one place instead.')
    if not is_passage and not all(ramp.beats or ramp.seconds for ramp in ramps):
        raise FollowerError('this ramp has no length. Add "over 4 beats", or give it a passage such as 5-8.')


def _where(row: Row) -> str:
    where = " ".join(row["where"].split())
    if where and row["beat"]:
        if not re.fullmatch(r"[0-9]+([.,][0-9]*)?", row["beat"]):
            raise FollowerError(f'the beat should be a number such as 2.5, not "{excerpt(row["beat"])}".')
        return f"{whole(where)}:{row['beat']}"
    if not where and not row["mark"]:
        raise FollowerError("this cue has no place. Give a bar (12), a bar and beat (12:3) or a mark.")
    return where or f"mark {row['mark']}"


def _delay(row: Row) -> tuple[float, float]:
    beats = seconds = 0.0
    for column in ("delay", "delay beats", "delay seconds", "delay ms"):
        if not row[column].strip():
            continue
        if not (found := read_duration(row[column], column.partition(" ")[2] or "beats")):
            raise FollowerError(
                f'"{excerpt(row[column])}" is not a delay. Write it as 2 beats, 1.5 s or 250 ms.'
            )
        beats, seconds = beats + found[0], seconds + found[1]
    return beats, seconds


def _missed(row: Row) -> tuple[str, str, str]:
    """What to do when it is missed, the subject of a setting, and the name of the cue that it ends."""
    word, flag = re.sub(r"[\W_]", "", row["missed"].casefold()), whole(row["setting"].casefold())
    missed = next((name for name, others in _MISSED.items() if word in (name, *others)), None)
    if flag not in (*_YES, *_NO):
        raise FollowerError(f'setting can be yes or no, not "{excerpt(row["setting"])}".')
    if missed:
        return "setting" if flag in _YES else missed, "", ""
    if not (other := _OF_ANOTHER.fullmatch(row["missed"])):
        raise FollowerError(
            f'missed can be late, drop or setting, not "{excerpt(row["missed"])}". '
            'It can also be "setting of SUBJECT" or "ends NAME".'
        )
    named = excerpt(other[2], 100)
    return ("setting", folded(named), "") if other[1].lower() == "setting" else ("late", "", named)


def _paired(sheet_name: str, cues: list[WrittenCue], ruler: Ruler) -> list[WrittenCue]:
    """Each end tagged with its start: the last cue of that name which is written to come before it."""

    def order(index: int) -> tuple[float, int]:
        return round(cues[index].written_time(ruler), 6), index

    starts: dict[str, list[int]] = defaultdict(list)
    for index in sorted((index for index, cue in enumerate(cues) if not cue.ends), key=order):
        starts[folded(cues[index].name)].append(index)
    for index, end in [(index, cue) for index, cue in enumerate(cues) if cue.ends]:
        named = starts[folded(end.ends)]
        if not (count := bisect_right(named, order(index), key=order)):
            problem = "comes before that cue. Move it" if named else "no cue has that name. Check it"
            raise FollowerError(f'{sheet_name}, line {end.line}: this ends "{end.ends}", but {problem}.')
        start = cues[named[count - 1]]
        tag = f"{folded(start.name)} {start.quarter} {start.delay_quarters} {start.delay_seconds}"
        cues[named[count - 1]], cues[index] = replace(start, tag=tag), replace(end, ends=tag)
    return cues


def _warn_of_variables(sheet_name: str, cues: list[WrittenCue]) -> None:
    for cue in cues:
        known = VARIABLES if cue.mistakes else tuple(name for name in VARIABLES if name != PITCH)
        for message in cue.messages:
            if unknown := [name for name in message.variables if name not in known]:
                problem = (
                    f"{sheet_name}, line {cue.line}: {excerpt(unknown[0])} is none of {', '.join(known)}"
                )
                if message.address == MIDI:
                    raise FollowerError(f"{problem}. Write a number.")
                log.warning("%s, so it is sent as text.", problem)
                return
