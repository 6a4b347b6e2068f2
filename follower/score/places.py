"""Finds the places and parts that users name."""

import math
import re
from collections.abc import Sequence

from follower.errors import ScoreError
from follower.score.model import Bar, Score
from follower.support.text import excerpt, folded

_BAR_AND_BEAT = re.compile(r"(?:(bar|measure|m\.?) ?)?(-?\d{1,9})(?: ?: ?(\d{1,9}(?:[.,]\d+)?))?")
IN_SECONDS = re.compile(r"(?:(\d{1,4}):(?=[0-5]\d\b|[0-5]\ds))?(\d{1,9}(?:[.,]\d{1,9})?) ?s")
_IN_MOVEMENT = re.compile(r"(?:(?:movement|mvt|mov)\.? ?(\d{1,4}|[ivxlc]+)|([ivxlc]+))(?:[ ,./]+(.+))?")
_NUMERALS = {"C": 100, "XC": 90, "L": 50, "XL": 40, "X": 10, "IX": 9, "V": 5, "IV": 4, "I": 1}
_LISTED = 12


def roman(number: int) -> str:
    text = ""
    for numeral, value in _NUMERALS.items():
        count, number = divmod(number, value)
        text += numeral * count
    return text


def bar_name(number: int, movement: int | None) -> str:
    """A bar as `find_place` takes it: "12", or "II 12" in a work of several movements."""
    return f"{roman(movement)} {number}" if movement else str(number)


def find_place(score: Score, place: str | int) -> float:
    """The quarter of a mark ("B"), a bar (12 or "12"), a bar and beat ("12:3") or a time ("83.5s").

    A bare number is a bar; "mark 12" is the rehearsal mark 12. Of places with one name, the first counts,
    unless a movement is named before it: "II 12", "II B", "movement 2, bar 12". "II" alone is its start.
    """
    text = str(place).strip()
    movement, rest = split_movement(score, text)
    if movement is None:
        return _find(score, text, score.bars, score.name)
    bars = [bar for bar in score.bars if score.movement_at(bar.quarter) == movement]
    if not rest:
        return bars[0].quarter
    return _find(score, rest, bars, f"Movement {roman(movement)} of {score.name}")


def split_movement(score: Score, text: str) -> tuple[int | None, str]:
    """The number of the movement that a place names, if it does, and the rest of the place."""
    named = _IN_MOVEMENT.fullmatch(folded(text))
    if not named or any(folded(mark.name) == named[0] for mark in score.marks):
        return None, text
    names = [roman(index + 1) for index in range(max(len(score.movements), 1))]
    wanted = (named[1] or named[2]).upper()
    wanted = roman(int(wanted)) if wanted.isdigit() else wanted
    if wanted in names and (score.movements or named[1] or named[3]):
        return names.index(wanted) + 1, named[3] or ""
    if not (named[1] or named[3]):
        return None, text  # more likely a rehearsal letter
    known = f"Its movements are I to {names[-1]}" if score.movements else "Its bar numbers never start again"
    raise ScoreError(f'{score.name} has no movement for the place "{excerpt(text)}". {known}.')


def _find(score: Score, text: str, bars: Sequence[Bar], name: str) -> float:
    """A place among these bars, which messages call `name`."""
    end = math.inf if bars[-1] is score.bars[-1] else bars[-1].quarter + bars[-1].length - 1e-6
    marks = [mark for mark in score.marks if bars[0].quarter <= mark.quarter < end]
    numbered = _BAR_AND_BEAT.fullmatch(folded(text))
    is_bar = numbered and any(bar.number == int(numbered[2]) for bar in bars)
    if not (numbered and is_bar and not numbered[1]):
        for wanted in (text, re.sub(r"(?i)^mark\s*", "", text)):
            for spelling in (str, folded):
                for mark in marks:
                    if spelling(mark.name) == spelling(wanted):
                        return mark.quarter
    if timed := IN_SECONDS.fullmatch(folded(text)):
        seconds = 60 * int(timed[1] or 0) + float(timed[2].replace(",", "."))
        return _find_time(score, name, seconds, bars[0].quarter, min(end, score.length))
    if numbered:
        beat = float(numbered[3].replace(",", ".")) if numbered[3] else None
        return _find_bar(bars, name, int(numbered[2]), beat)
    names = list(dict.fromkeys(mark.name for mark in marks))
    known = f"Its marks are {_listing(names)}" if names else "It has no marks"
    others = "a time is 83.5s" if score.is_transcribed else "a bar is 12, a bar and beat 12:3"
    raise ScoreError(f'{name} has no place "{excerpt(text)}". {known}; {others}.')


def find_parts(score: Score, parts: str | int | Sequence[int | str]) -> tuple[int, ...]:
    """The numbers of parts given by number or by name, as a sequence or with commas between them.

    A name may be any words of the part's name, or the start of them; "violin" is every violin.
    """
    names = [folded(part.name) for part in score.parts]
    if isinstance(parts, str):
        parts = [parts] if folded(parts) in names else [word for word in parts.split(",") if word.strip()]
    found: set[int] = set()
    for wanted in [parts] if isinstance(parts, int) else parts or [""]:
        matches = _matching_parts(folded(str(wanted)), names)
        if not matches:
            listing = _listing([f"{number} {part.name}" for number, part in enumerate(score.parts, 1)], 60)
            raise ScoreError(f'{score.name} has no part "{excerpt(str(wanted))}". Its parts are {listing}.')
        found.update(matches)
    return tuple(sorted(found))


def _matching_parts(word: str, names: list[str]) -> list[int]:
    if re.fullmatch(r"\d{0,9}", word):
        return [int(word)] if word and 1 <= int(word) <= len(names) else []
    escaped = re.escape(word)
    for pattern in (rf"^{escaped}$", rf"(?<!\w){escaped}(?!\w)", rf"(?<!\w){escaped}"):
        if matches := [number for number, name in enumerate(names, 1) if re.search(pattern, name)]:
            return matches
    return []


def _find_time(score: Score, name: str, seconds: float, start: float, end: float) -> float:
    """`seconds` after the quarter `start`, at the written tempo and without repeats."""
    first, last = score.seconds_at([start, end]).tolist()
    if seconds > last - first + 0.05:
        raise ScoreError(f"{name} has no place {seconds:g}s. It ends at {last - first:.1f}s.")
    return min(score.quarter_at(first + seconds), end)


def _find_bar(among: Sequence[Bar], name: str, number: int, beat: float | None) -> float:
    bars = [bar for bar in among if bar.number == number]
    if not bars:
        numbers = [bar.number for bar in among]
        raise ScoreError(f"{name} has no bar {number}. Its bars are {min(numbers)} to {max(numbers)}.")
    if beat is None:
        return bars[0].quarter
    for bar in bars:  # a bar that a repeat sign splits is there twice
        offset = (beat - 1) * bar.unit - bar.missing
        if -1e-6 <= offset < bar.length - 1e-6:
            return bar.quarter + max(offset, 0.0)
    first = 1 + bars[0].missing / bars[0].unit
    last = max(first, *((bar.missing + bar.length) / bar.unit for bar in bars))
    raise ScoreError(f"{name} has no beat {beat:g} in bar {number}. Its beats are {first:g} to {last:g}.")


def _listing(names: list[str], most: int = _LISTED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
