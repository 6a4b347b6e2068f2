"""The pitch at which a harmonic of a string sounds."""

import re

from follower.score.model import Part
from follower.score.readers.notation.symbols import Head, Notation
from follower.support.text import folded

# Semitones from a string's pitch to what sounds, by the interval that is touched. The most usual come first.
NODES = {5: 24, 7: 19, 12: 12, 4: 28, 3: 31, 9: 28, 19: 19, 24: 24, 16: 28}
_VIOLIN, _VIOLA, _CELLO = (76, 69, 62, 55), (69, 62, 55, 48), (57, 50, 43, 36)
_BASS, _GUITAR = (43, 38, 33, 28), (64, 59, 55, 50, 45, 40)
_BY_NAME = {
    r"cell|^vc\b": _CELLO,
    r"(contra|contre|kontra|double |string )bass|bass guitar": _BASS,
    r"\bviol[ae]s?\b|bratsche": _VIOLA,
    r"violin|violon|geige|fiddle": _VIOLIN,
    r"guitar|gitarre|chitarra": _GUITAR,
}
_BY_PROGRAM: dict[int, tuple[int, ...]] = {40: _VIOLIN, 41: _VIOLA, 42: _CELLO, 43: _BASS}
_BY_PROGRAM |= dict.fromkeys(range(24, 32), _GUITAR) | dict.fromkeys(range(32, 38), _BASS)


def open_strings(part: Part) -> tuple[int, ...]:
    """The usual sounding pitches from the first string down; none if it is no string instrument."""
    name = folded(part.name[:200])
    named = (strings for pattern, strings in _BY_NAME.items() if re.search(pattern, name))
    return next(named, _BY_PROGRAM.get(part.program, ()))


def sound_natural(notation: Notation, head: Head, strings: tuple[int, ...]) -> None:
    """Move a head that shows where one of these open `strings` is touched to the pitch that sounds."""
    for touched, rise in NODES.items():
        if head.pitch - touched in strings:
            head.shift += rise - touched
            return
    notation.remark(head.bar, "the string of a harmonic is not known; it is read at its written pitch.")
