"""Cue sheets, edit lists and truth tables, as people and their spreadsheets save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from follower.errors import FollowerError
from follower.support.files import PathLike
from follower.support.stored import read_bytes
from follower.support.text import decode, excerpt, printable, unicode_encoding

MOST_BYTES = 50_000_000
MOST_ROWS = 500_000
_DELIMITERS = "\t;|, "  # a comma may be decimal and a space part of a name, so they lose a draw
_END = "\0"  # no text has one
_TITLE_ROWS = 30  # how far down the header may stand
_MOST_TITLES = 40  # columns among which the unknown ones are kept
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COMMENT = re.compile(r"```|#(?!N/?[AV]$|[A-Z/0]+[!?]$|#+$)")  # but not a spreadsheet's #N/A or #REF!
_UNSEEN = re.compile(r"[\u200b\ufeff]|\x1b\[[\d;]*m")  # what pasting from a page or a terminal brings along
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '\u2019])\d{3}((?P=group)\d{3})*([.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d+([.,])(\d{1,2}|\d{4,})|[+-]?0([.,])\d+")


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table. `row["where"]` is that column's trimmed text, empty if there is none."""

    name: str  # of the file
    line: int
    cells: Mapping[str, str]  # has every known column that the table has
    rest: tuple[str, ...] = ()  # the cells to the right of the last heading
    decimal_marks: str = ""  # those that the table's other numbers use
    others: Mapping[str, str] = field(default_factory=dict)  # the unknown columns, by their own headings

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def error(self, problem: str) -> FollowerError:
        """The error to raise about this row."""
        return FollowerError(printable(f"{self.name}, line {self.line}: {problem}"))

    def number(self, column: str) -> float:
        """The column's finite number, written with a decimal point or a decimal comma."""
        text = unicodedata.normalize("NFKC", self[column]).replace("\u2212", "-").removeprefix("'")
        grouped = _GROUPED_NUMBER.fullmatch(text)
        if grouped and not _PLAIN_NUMBER.fullmatch(text):
            text = text.replace(grouped["group"], "")
        elif grouped and self.decimal_marks and grouped["group"] not in self.decimal_marks:
            raise self.error(f'{column} "{text}" may be thousands or a decimal. Write it like the others.')
        if _PLAIN_NUMBER.fullmatch(text) and math.isfinite(value := float(text.replace(",", "."))):
            return value
        raise self.error(f'{column} should be a number such as 1.5, not "{excerpt(self[column])}".')


def read_table(
    path: PathLike,
    columns: Mapping[str, Sequence[str]],
    *,
    required: Sequence[str] = (),
    headerless: Sequence[str] = (),
) -> list[Row]:
    """The rows under the header, without empty rows and `#` comments.

    `columns` maps each known column to its other headings; case, spaces and punctuation do not count.
    The header is the first row that has all `required` columns. If there is none and `headerless` names
    the columns in order, every row is data.
    """
    name = printable(Path(path).name)
    text = _read_text(Path(path), name)
    known = {_heading(word): column for column, others in columns.items() for word in (*others, column)}
    if header := _find_header(text, known, required):
        delimiter, header_line, headings = header
    elif headerless:
        delimiter, header_line, headings = _likeliest_delimiter(text), 0, list(headerless)
    else:
        wanted = " and ".join(f'"{column}"' for column in required or columns)
        raise FollowerError(f"{name} has no header row with {wanted}. Add one above the columns.")
    for column in columns:
        if headings.count(column) > 1:
            raise FollowerError(f'{name}, line {header_line}: two columns mean "{column}". Remove one.')

    records = [record for record in _records(text, delimiter) if record[0] > header_line]
    places = {column: index for index, column in enumerate(headings) if column in columns}
    samples = (cells[i] for _, cells in records[:1000] for i in places.values() if i < len(cells))
    marks = "".join({match[1] or match[3] for cell in samples if (match := _DECIMAL.fullmatch(cell))})
    titles = (
        next((cells for line, cells in _records(text, delimiter) if line == header_line), [])
        if header
        else []
    )
    unknown = {title: index for index, title in enumerate(titles[:_MOST_TITLES]) if not headings[index]}
    rows = []
    for line, cells in records:
        if not cells:
            raise FollowerError(f"{name}, line {line}: a cell never ends. Close its quotation mark.")
        if delimiter == "," and len(cells) > len(headings) and all(cell.isdigit() for cell in cells):
            raise FollowerError(
                f"{name}, line {line}: commas mark both cells and decimals. Use decimal points."
            )
        if _COMMENT.match(cells[0]) or [known.get(_heading(cell)) for cell in cells[:2]] == headings[:2]:
            continue  # a comment, or the header again where two files were joined
        named = {column: cells[index] if index < len(cells) else "" for column, index in places.items()}
        others = {title: cells[index] if index < len(cells) else "" for title, index in unknown.items()}
        rows.append(Row(name, line, named, tuple(cells[len(headings) :]), marks, others))
    return rows


def _read_text(path: Path, name: str) -> str:
    data = read_bytes(path, MOST_BYTES, "a table")
    if data.startswith(_WORKBOOKS):
        raise FollowerError(f"{name} is a workbook. Save the sheet as CSV.")
    text = decode(data, name)
    if not text.strip():
        raise FollowerError(f"{name} is empty.")
    if text.count("\n") > MOST_ROWS:
        raise FollowerError(f"{name} has more than {MOST_ROWS:,} rows, the limit for a table.")
    # Western words have an accent here and there; whole words of such bytes are another script.
    legacy = not unicode_encoding(data) and len(data.decode("utf-8", "ignore").encode()) < len(data)
    if legacy and (foreign := re.search("\ufffd", text) or re.search(r"[^\x00-\x7f]{4}", text)):
        line = text.count("\n", 0, foreign.start()) + 1
        raise FollowerError(f"{name}, line {line}: the text is in an unknown encoding. Save it as UTF-8.")
    return unicodedata.normalize("NFC", text)


def _heading(cell: str) -> str:
    return re.sub(r"[\W_]+", "", cell.casefold())


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The first line and the trimmed cells of each row that is not empty; no cells if a quote stays open."""
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for record in reader:
            if record == [_END]:
                return
            if record and record[-1].endswith(_END):
                break
            cells = [_UNSEEN.sub("", cell).strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    yield line, []


def _find_header(
    text: str, known: Mapping[str, str], required: Sequence[str]
) -> tuple[str, int, list[str]] | None:
    """The delimiter, line and columns of the row near the top that names the most known columns."""
    best, most = None, 0
    for delimiter in _DELIMITERS:
        for line, cells in islice(_records(text[:100_000], delimiter), _TITLE_ROWS):
            headings = [known.get(_heading(cell), "") for cell in cells]
            found = set(headings) - {""}
            is_prose = delimiter == " " and ("" in headings or most > 1)  # a heading may have two words
            if found.issuperset(required) and len(found) > most and not is_prose:
                best, most = (delimiter, line, headings), len(found)
    return best


def _likeliest_delimiter(text: str) -> str:
    def rows_split(delimiter: str) -> int:
        return sum(len(cells) > 1 for _, cells in _records(text[:100_000], delimiter))

    return max(_DELIMITERS, key=rows_split)
