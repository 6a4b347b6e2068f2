"""Finds the places and parts that users name."""

import re
from collections.abc import Sequence

from follower.errors import ScoreError
from follower.score.model import Score
from follower.text import excerpt, folded

_BAR_AND_BEAT = re.compile(r"(?:(bar|measure|m\.?) ?)?(-?\d{1,9})(?: ?: ?(\d{1,9}(?:[.,]\d+)?))?")
_LISTED = 12


def find_place(score: Score, place: str | int) -> float:
    """The quarter of a mark ("B"), a bar (12 or "12") or a bar and beat ("12:3", "12:2.5").

    A bare number is a bar; "mark 12" is the rehearsal mark 12. Of places with one name, the first counts.
    """
    text = str(place).strip()
    numbered = _BAR_AND_BEAT.fullmatch(folded(text))
    is_bar = numbered and any(bar.number == int(numbered[2]) for bar in score.bars)
    if not (numbered and is_bar and not numbered[1]):
        for name in (text, re.sub(r"(?i)^mark\s*", "", text)):
            for spelling in (str, folded):
                for mark in score.marks:
                    if spelling(mark.name) == spelling(name):
                        return mark.quarter
    if numbered:
        beat = float(numbered[3].replace(",", ".")) if numbered[3] else None
        return _find_bar(score, int(numbered[2]), beat)
    names = list(dict.fromkeys(mark.name for mark in score.marks))
    marks = f"Its marks are {_listing(names)}" if names else "It has no marks"
    raise ScoreError(
        f'{score.name} has no place "{excerpt(text)}". {marks}; a bar is 12, a bar and beat 12:3.'
    )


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


def _find_bar(score: Score, number: int, beat: float | None) -> float:
    bars = [bar for bar in score.bars if bar.number == number]
    if not bars:
        numbers = [bar.number for bar in score.bars]
        raise ScoreError(f"{score.name} has no bar {number}. Its bars are {min(numbers)} to {max(numbers)}.")
    if beat is None:
        return bars[0].quarter
    for bar in bars:  # a bar that a repeat sign splits is there twice
        offset = (beat - 1) * bar.unit - bar.missing
        if -1e-6 <= offset < bar.length - 1e-6:
            return bar.quarter + max(offset, 0.0)
    first = 1 + bars[0].missing / bars[0].unit
    last = max(first, *((bar.missing + bar.length) / bar.unit for bar in bars))
    raise ScoreError(
        f"Bar {number} of {score.name} has no beat {beat:g}. Its beats are {first:g} to {last:g}."
    )


def _listing(names: list[str], most: int = _LISTED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
