"""Edit lists: which take each passage is taken from."""

import csv
import logging
import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from follower.errors import FollowerError, ScoreError
from follower.score.model import Score
from follower.score.places import IN_SECONDS, find_place, split_movement
from follower.support.files import PathLike, written
from follower.support.stored import read_text
from follower.support.tables import Row, read_table
from follower.support.text import excerpt, for_spreadsheet

VERSION = 2  # has gains; a list without any is written as version 1
MOST_GAIN = 40  # decibels, either way
MOST_EDITS = 2000
_HEAD = "follower edit list"
_HEAD_VERSION = re.compile(rf"{_HEAD}\W+version (\d{{1,9}})", re.IGNORECASE)
_COLUMNS = {
    "bars": ("bar", "measures", "passage", "range", "where"),
    "from": ("first", "start", "from bar", "first bar", "start bar"),
    "to": ("last", "end", "to bar", "last bar", "end bar"),
    "take": ("file", "recording", "source", "path", "audio", "takes"),
    "near": ("at", "seconds"),
}
_GAIN_HEADING = re.compile(r"\W*(gain|trim|db)(\W*(in )?db)?\W*", re.IGNORECASE)
_GAIN = re.compile(r"'?([-+\u2212\u2013]?) ?(\d{1,9}(?:[.,]\d*)?|[.,]\d+) ?(?:db)?", re.IGNORECASE)
_TAKE_AND_GAIN = re.compile(r"(.+?)[ ,;|]+([-+\u2212]?[\d.,]+ ?db)", re.IGNORECASE)
_RANGE = re.compile(r"\s*(?:[-\u2010-\u2015\u2212]+|\.\.+|\sto\s)\s*", re.IGNORECASE)
_NUMBERED = r"\d+(?::\d+(?:\.\d+)?)?"
_BARS = rf"(?:bars?\s+)?(?:{_NUMBERED}|\S+?){_RANGE.pattern}\S+?|\S+?"
_PHRASE = re.compile(rf"(?P<bars>{_BARS})(?:\s*[,;|\t]\s*|:?\s+)(?P<take>.+)", re.IGNORECASE)
_NEXT_PHRASE = re.compile(rf"[,;]\s*(?=(?:{_NUMBERED}|[A-Z]{{1,2}})(?:{_RANGE.pattern}\S+)?\s+\S)")
_DATE = re.compile(r"(?i)\d+[-/.]\d+[-/.]\d+.*|\d+[-. ]+[a-z]{3}\.?|[a-z]{3}[- ]\d\d")
_SPREADSHEET_MARKS = re.compile(r"^'|(?:(?<=^\d)|(?<=^\d\d)|(?<=^\d{3}))[.,]0+$")  # '12 and 12.0
_SOUND_SUFFIX = re.compile(r"\.(wav|flac|aiff?|ogg|opus|mp3|m4a|caf|w64|mp4|mov)", re.IGNORECASE)
_LONGEST_LINE = 100_000

Place = str | int | float  # a bar, "bar:beat" or a mark; a float is a quarter, and stands for its whole bar


@dataclass(frozen=True)
class Edit:
    """From `first` to `last`, both included. Of several times that the take plays them, the one nearest to
    the second `near` is meant. `gain` is in decibels.
    """

    first: Place
    last: Place
    take: Path
    near: float | None = None
    gain: float | None = None

    def quarters(self, score: Score) -> tuple[float, float]:
        """Where it starts, and where what follows it starts."""
        start, _ = _extent(score, self.first, 0.0)
        _, end = _extent(score, self.last, start)
        if end <= start:
            raise ScoreError(f"{self.name(score)} runs backwards. Write the earlier place first.")
        return start, end

    def ends(self, score: Score | None = None) -> list[str]:
        """`first` and `last` as they are written in a list; with a score, a quarter becomes its bar."""
        places = self.first, self.last
        return [str(score.bar_and_beat(p)[0] if score and isinstance(p, float) else p) for p in places]

    def name(self, score: Score | None = None) -> str:
        return "-".join(dict.fromkeys(self.ends(score)))


def _extent(score: Score, place: Place, after: float) -> tuple[float, float]:
    """A bar, a beat or a mark lasts to the next of its kind. A time is a point."""
    word = str(place).casefold()
    if word in ("start", "end") and not any(mark.name.casefold() == word for mark in score.marks):
        return (0.0, score.bars[0].length) if word == "start" else (score.bars[-1].quarter, score.length)
    quarter = place if isinstance(place, float) else find_place(score, place)
    index = max(sum(bar.quarter <= quarter + 1e-6 for bar in score.bars) - 1, 0)
    bar = score.bars[index]
    if not isinstance(place, float):
        movement, word = split_movement(score, word)
        if movement and not word:
            return quarter, next((m.quarter for m in score.movements if m.quarter > quarter), score.length)
        after = max(after, quarter) if movement else after
        if IN_SECONDS.fullmatch(word) and not any(mark.name.casefold() == word for mark in score.marks):
            return quarter, quarter
        if re.search(r"\d\s?:\s?\d", word):
            return quarter, min(quarter + bar.unit, bar.quarter + bar.length)
        if not re.fullmatch(rf"(bar|measure|m\.?)? ?0*{bar.number}", word):
            return quarter, next(
                (mark.quarter for mark in score.marks if mark.quarter > quarter), score.length
            )
        index = next(
            (i for i, b in enumerate(score.bars) if b.number == bar.number and b.quarter + b.length > after),
            index,
        )
    last = index
    while (
        last + 1 < len(score.bars)
        and score.bars[last + 1].missing
        and score.bars[last + 1].number == bar.number
    ):
        last += 1  # a repeat sign splits the bar
    return score.bars[index].quarter, score.bars[last].quarter + score.bars[last].length


def read_edits(path: PathLike, score: Score) -> list[Edit]:
    """A table with the columns bars (or from and to) and take, or phrases: "1-16 take1, 17-24 take3"."""
    path = Path(path)
    rows = _table(path)
    if len(rows) > MOST_EDITS:
        raise FollowerError(f"{path.name} has more than {MOST_EDITS} edits, the limit. Splice it in parts.")
    if not rows:
        raise FollowerError(f'{path.name} has no edits. Write one a line, as in "1-16 take1.wav".')
    return [_edit(row, score, path.parent) for row in rows]


def parse_edits(text: str, score: Score) -> list[Edit]:
    """Phrases given on the command line."""
    return [_edit(row, score, Path()) for row in _phrases(text, "The edits")]


def write_edits(path: PathLike, edits: Sequence[Edit], score: Score | None = None) -> None:
    """With from and to in columns of their own: a spreadsheet would take "1-16" for a date."""
    with (
        written(path, [edit.take for edit in edits]) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        table = csv.writer(file, lineterminator="\n")
        has_gains = any(edit.gain is not None for edit in edits)
        file.write(f"# {_HEAD}, version {VERSION if has_gains else 1}\n")
        table.writerow(("from", "to", "take", "near", *["gain"] * has_gains))
        for edit in edits:
            near = "" if edit.near is None else f"{edit.near:.2f}"
            cells = (*edit.ends(score), edit.take.as_posix(), near)
            gain = "" if edit.gain is None else f"{edit.gain:g}"
            table.writerow((*map(for_spreadsheet, cells), *[gain] * has_gains))


def _table(path: Path) -> list[Row]:
    # With no header needed, this refuses only what is no table at all.
    cells = read_table(path, {"any": ()}, required=("any",), headerless=("any",))
    text = read_text(path)
    if (head := _HEAD_VERSION.search(text)) and int(head[1]) > VERSION:
        raise FollowerError(
            f"{path.name} is of version {head[1]}, and this Follower reads up to {VERSION}. Update it."
        )
    for required in (("bars", "take"), ("from", "to", "take")):
        rows = read_table(path, _COLUMNS, required=required, headerless=("any",))
        if not rows or "take" in rows[0].cells:
            return rows
    if cells and not cells[0]["any"][:1].isdigit():
        headings = {cell.casefold() for cell in (cells[0]["any"], *cells[0].rest)}
        if "take" in headings:
            raise cells[0].error("the header names no bars. Add the column bars, or the columns from and to.")
        if all(map(str.isalpha, headings)) and ("bars" in headings or "from" in headings):
            raise cells[0].error("the header names no take. Add the column take.")
    if all(len(row.rest) == 2 and row["any"].isdigit() and row.rest[0].isdigit() for row in cells):
        return read_table(path, _COLUMNS, required=("any",), headerless=("from", "to", "take"))
    return _phrases(text, path.name)


def _phrases(text: str, name: str) -> list[Row]:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise Row(name, number, {}).error("it is too long for a list of edits. Write one a line.")
        if line.lstrip().startswith("#"):
            continue
        for phrase in _NEXT_PHRASE.split(" ".join(line.replace("\t", "|").split())):
            if phrase := phrase.replace('"', "").strip(",;| "):
                found = _PHRASE.fullmatch(phrase[:1000])
                rows.append(Row(name, number, found.groupdict() if found else {"bars": phrase}))
    return rows


def _edit(row: Row, score: Score, folder: Path) -> Edit:
    bars = re.sub(r"(?i)^'|^bars\s+", "", row["bars"])
    if _DATE.fullmatch(bars) and not any(mark.name == bars for mark in score.marks):
        raise row.error(
            f'"{excerpt(bars)}" looks like bars that a spreadsheet made a date. Use the columns from and to.'
        )
    ends = _RANGE.split(bars) if bars else [row["from"], row["to"] or row["from"]]
    if any(mark.name == bars for mark in score.marks):
        ends = [bars]
    if len(ends) > 2 or not all(ends) or not row["take"]:
        raise row.error('an edit needs bars and a take, as in "1-16 take1.wav".')
    first, last = (_SPREADSHEET_MARKS.sub("", end) for end in (ends[0], ends[-1]))
    take, gain = _take_and_gain(row, folder)
    edit = Edit(first, last, take, row.number("near") if row["near"] else None, gain)
    try:
        edit.quarters(score)
    except ScoreError as error:
        raise row.error(str(error)) from None
    return edit


def _take_and_gain(row: Row, folder: Path) -> tuple[Path, float | None]:
    """The gain stands in a column of its own, or after the take, as in "take3 -5 dB"."""
    text = next((text for heading, text in row.others.items() if _GAIN_HEADING.fullmatch(heading)), "")
    try:
        take = _find_take(row, folder)
    except FollowerError:
        if not (both := _TAKE_AND_GAIN.fullmatch(row["take"][:1000])):
            raise
        take, text = _find_take(replace(row, cells={"take": both[1]}), folder), text or both[2]
    if not (found := _GAIN.fullmatch(text)):
        if text:  # a column of this name may be older than gains, and hold notes
            problem = f'the gain "{excerpt(text)}" is no number of decibels, and is taken for a note.'
            logging.getLogger("follower").warning("%s", row.error(problem))
        return take, None
    if (size := float(found[2].replace(",", "."))) > MOST_GAIN:
        raise row.error(f'a gain can be -{MOST_GAIN} to +{MOST_GAIN} dB, not "{excerpt(text)}".')
    return take, size if found[1] in ("", "+") else -size


def _find_take(row: Row, folder: Path) -> Path:
    """Beside the list, or else in the working folder. The extension and the case may be left to guess."""
    name = re.sub(r"^'(?=[=+@-])", "", row["take"])
    spellings = [name, name.replace("\\", "/")]
    with suppress(UnicodeError):  # where the locale is ASCII, names on disk are still UTF-8
        spellings.append(os.fsdecode(name.encode()))
    for base in (folder, Path()):
        for spelling in dict.fromkeys(spellings):
            path = base / os.path.expanduser(spelling)  # noqa: PTH111 (unlike Path's, it never raises)
            try:
                if path.is_file():
                    return path
                files = sorted(
                    other for other in path.parent.iterdir() if _SOUND_SUFFIX.fullmatch(other.suffix)
                )
            except (OSError, ValueError):
                continue
            alike = [other for other in files if _same(path.name, other.name) or _same(path.name, other.stem)]
            if len(alike) > 1:
                raise row.error(
                    f'"{excerpt(name)}" may be {alike[0].name} or {alike[1].name}. Write the whole name.'
                )
            if alike:
                return alike[0]
    raise row.error(
        f'there is no take "{excerpt(name, 80)}" beside the list or in this folder. Check its name.'
    )


def _same(name: str, other: str) -> bool:
    return unicodedata.normalize("NFKC", name).casefold() == unicodedata.normalize("NFKC", other).casefold()
