"""The name and the instrument of a part of MusicXML."""

import re
from xml.etree.ElementTree import Element

from follower.score.model import Part
from follower.score.readers.notation.symbols import number

# Finale calls a staff with no name "MusicXML Part", and names its instrument after the synthesiser.
_NO_NAME = re.compile(r"MusicXML (Part|Default)|.*(SoftSynth|ARIA Player)")
# Dorico and Sibelius give a standard sound, such as "strings.violin", in place of a General MIDI program.
_PROGRAMS = {
    "harpsichord": 6, "virginal": 6, "clavichord": 7, "celesta": 8, "glockenspiel": 9, "vibraphone": 11,
    "pitched-percussion": 12, "xylophone": 13, "tubular-bells": 14, "organ": 19, "harmonium": 20,
    "accordion": 21, "bandoneon": 23, "pluck": 24, "bass": 32, "violin": 40, "viola": 41, "cello": 42,
    "contrabass": 43, "harp": 46, "timpani": 47, "strings": 48, "voice": 52, "trumpet": 56, "cornet": 56,
    "trombone": 57, "euphonium": 58, "tuba": 58, "french-horn": 60, "brass": 61, "saxophone": 65, "oboe": 68,
    "english-horn": 69, "bassoon": 70, "contrabassoon": 70, "clarinet": 71, "wind": 73, "recorder": 74,
}  # fmt: skip


def part_of(entry: Element) -> Part:
    """`entry` is a `score-part`."""
    names = (entry.findtext(path, "").strip() for path in ("part-name", "score-instrument/instrument-name"))
    return Part(next((name for name in names if name and not _NO_NAME.match(name)), ""), _program(entry))


def drum_keys_of(entry: Element) -> dict[str, int]:
    """The keys of General MIDI's kit that a `score-part` gives, by the id of each instrument."""
    keys = {
        item.get("id", ""): number(item.findtext("midi-unpitched"))
        for item in entry.iterfind("midi-instrument")
    }
    return {name: int(key) - 1 for name, key in keys.items() if 1 <= key <= 128}


def _program(entry: Element) -> int:
    if written := number(entry.findtext("midi-instrument/midi-program")):
        return int(min(max(written - 1, 0), 127))
    family, *kinds = entry.findtext("score-instrument/instrument-sound", "").strip().split(".")
    names = [family] if family == "voice" else [*kinds, family]  # a bass who sings is no double bass
    return next((_PROGRAMS[name] for name in names if name in _PROGRAMS), 0)
