"""Which instrument of General MIDI's kit an unpitched note is, where the file does not say."""

from follower.score.readers.notation.symbols import LETTERS, Head, key_of
from follower.support.text import folded

_SNARE = 38
_NAMED = {
    "triang": 81,
    "tambour": 54,
    "cymbal": 49,
    "becken": 49,
    "piatti": 49,
    "snare": _SNARE,
    "bass drum": 36,
}
_NAMED |= {"gran cassa": 36, "block": 76, "cowbell": 56, "clave": 75, "conga": 63, "bongo": 60, "maraca": 70}
# The usual places on a kit's staff, read as in the treble clef.
_PLACED = {"D4": 44, "E4": 35, "F4": 36, "G4": 41, "A4": 43, "B4": 45, "C5": _SNARE, "D5": 47, "E5": 50}
_PLACED |= {"F5": 51, "G5": 42, "A5": 49, "B5": 57}


def drum_key(part_name: str, step: int) -> int:
    """`step` is where the note stands, in letters above C0."""
    name, placed = folded(part_name), _PLACED.get(f"{LETTERS[step % 7]}{step // 7}", _SNARE)
    return next((key for word, key in _NAMED.items() if word in name), placed)


def drum_head(part: int, staff: str, bar: int, offset: float, length: float, key: int) -> Head:
    """One whose pitch is this key."""
    return Head(part, staff, "", bar, offset, length, 0, 0, key - 12, key_of(0), grace=not length)
