"""Three pieces in the public domain, and how to write them as MusicXML.

A staff is a string of bars between bar lines. A note is a pitch and a length in quarters, 1 unless given:
"F#4:1/2". A plus sign makes a chord and r is a rest.
"""

from dataclasses import dataclass
from fractions import Fraction
from xml.etree.ElementTree import Element, SubElement, indent, tostring

DIVISIONS = 4
SHAPES = {16: "whole", 8: "half", 4: "quarter", 2: "eighth", 1: "16th"}


@dataclass(frozen=True)
class Instrument:
    name: str
    program: int  # General MIDI, from 0
    staves: tuple[str, ...]  # treble, then bass


@dataclass(frozen=True)
class Piece:
    title: str
    composer: str
    sharps: int
    beats: int
    bpm: int
    marks: dict[int, str]  # by bar
    instruments: tuple[Instrument, ...]


@dataclass(frozen=True)
class Chord:
    quarter: Fraction
    length: Fraction
    names: tuple[str, ...]  # none for a rest


def bars_of(staff: str) -> list[list[Chord]]:
    bars, quarter = [], Fraction(0)
    for bar in staff.split("|"):
        bars.append([])
        for word in bar.split():
            names, _, length = word.partition(":")
            bars[-1].append(
                Chord(quarter, Fraction(length or 1), () if names == "r" else (*names.split("+"),))
            )
            quarter += bars[-1][-1].length
    return bars


def pitch_of(name: str) -> int:
    return 12 * (int(name[-1]) + 1) + "C D EF G A B".index(name[0]) + ("#" in name)


def _run(names: str, length: str = "1/2") -> str:
    return " ".join(f"{name}:{length}" for name in names.split())


_OPENING = f"""D5 {_run("G4 A4 B4 C5")} | D5 G4 G4 | E5 {_run("C5 D5 E5 F#5")} | G5 G4 G4 |
    C5 {_run("D5 C5 B4 A4")} | B4 {_run("C5 B4 A4 G4")}"""
MINUET = Piece(
    "Minuet in G, BWV Anh. 114",
    "Christian Petzold",
    sharps=1,
    beats=3,
    bpm=126,
    marks={1: "A", 9: "B"},
    instruments=(
        Instrument(
            "Piano",
            0,
            (
                f"""{_OPENING} | F#4 {_run("G4 A4 B4 G4")} | A4:3 |
                {_OPENING} | A4 {_run("B4 A4 G4 F#4")} | G4:3""",
                f"""G3+B3+D4:2 A3 | B3:3 | C4:3 | B3:3 | A3:3 | G3:3 | D4 B3 G3 | D4 {_run("D3 C4 B3 A3")} |
                B3:2 A3 | G3 B3 G3 | C4:3 | B3 {_run("C4 B3 A3 G3")} | A3:2 F#3 | G3:2 B3 |
                C4 D4 D3 | G3:2 G2""",
            ),
        ),
    ),
)

_JOY = "F#5 F#5 G5 A5 | A5 G5 F#5 E5 | D5 D5 E5 F#5"
_CLOSE = f"{_JOY} | E5:3/2 D5:1/2 D5:2"
_D, _A, _G, _A7 = "D4+F#4+A4", "C#4+E4+A4", "D4+G4+B4", "C#4+G4+A4"
_CHORDS = f"{_D}:2 {_G} {_D} | {_D} {_G} {_D} {_A} | {_D}:2 {_A} {_D}"
_BASS = "D3 D3 G2 F#2 | D3 G2 A2 A2 | D3 F#3 A2 D3"
_TUNE = f"""r:4 | r:4 | {_JOY} | F#5:3/2 E5:1/2 E5:2 | {_CLOSE} |
    E5 E5 F#5 D5 | E5 F#5:1/2 G5:1/2 F#5 D5 | E5 F#5:1/2 G5:1/2 F#5 E5 | D5 E5 A4:2 | {_CLOSE}"""
ODE = Piece(
    "Ode to Joy",
    "Ludwig van Beethoven",
    sharps=2,
    beats=4,
    bpm=120,
    marks={3: "A", 11: "B", 15: "C"},
    instruments=(
        Instrument("Violin", 40, (_TUNE,)),
        Instrument(
            "Piano",
            0,
            (
                f"""{_D} {_D} {_G} {_G} | {_D} {_D} {_A7}:2 |
                {_CHORDS} | {_D}:2 {_A}:2 | {_CHORDS} | {_A7}:2 {_D}:2 |
                {_A}:2 {_D}:2 | {_A}:2 {_D}:2 | {_A}:2 C#4+F#4+A#4:2 | D4+F#4+B4 D4+E4+G#4 {_A}:2 |
                {_CHORDS} | {_A7}:2 {_D}:2""",
                f"""D3:2 G2:2 | A2:2 A2:2 | {_BASS} | A2 A2 A2 C#3 | {_BASS} | A2 A2 D3:2 |
                A2 A2 D3 D3 | A2 A2 D3 D3 | A2 A2 F#2 F#2 | B2 E2 A2:2 | {_BASS} | A2 A2 D2+D3:2""",
            ),
        ),
    ),
)

_HARMONIES = [
    harmony.split()
    for harmony in (
        "C4 E4 G4 C5 E5",
        "C4 D4 A4 D5 F5",
        "B3 D4 G4 D5 F5",
        "C4 E4 G4 C5 E5",
        "C4 E4 A4 E5 A5",
        "C4 D4 F#4 A4 D5",
        "B3 D4 G4 D5 G5",
        "B3 C4 E4 G4 C5",
        "A3 C4 E4 G4 C5",
        "D3 A3 D4 F#4 C5",
    )
]
_FIGURES = [2 * f" r:1/4 {_run(' '.join([tenor, *upper, *upper]), '1/4')}" for _, tenor, *upper in _HARMONIES]
PRELUDE = Piece(
    "Prelude in C, BWV 846 (opening)",
    "Johann Sebastian Bach",
    sharps=0,
    beats=4,
    bpm=76,
    marks={1: "A", 5: "B"},
    instruments=(
        Instrument(
            "Piano",
            0,
            (
                " | ".join([*_FIGURES, "D4+G4+B4:4"]),
                " | ".join([*(f"{bass}:2 {bass}:2" for bass, *_ in _HARMONIES), "G3+B3:4"]),
            ),
        ),
    ),
)


def _add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib.update(attributes)
    parent.text = None if text is None else str(text)
    return parent


def musicxml(piece: Piece) -> bytes:
    root = Element("score-partwise", version="4.0")
    _add(root, "work/work-title", piece.title)
    _add(root, "identification/creator", piece.composer, type="composer")
    listing = _add(root, "part-list")
    for number, instrument in enumerate(piece.instruments, 1):
        entry = _add(listing, "score-part", id=f"P{number}")
        _add(entry, "part-name", instrument.name)
        _add(_add(entry, "score-instrument", id=f"I{number}"), "instrument-name", instrument.name)
        _add(_add(entry, "midi-instrument", id=f"I{number}"), "midi-program", instrument.program + 1)
        part = _add(root, "part", id=f"P{number}")
        for bar, staves in enumerate(zip(*map(bars_of, instrument.staves), strict=True), 1):
            measure = _add(part, "measure", number=str(bar))
            if bar == 1:
                _add_attributes(measure, piece, len(staves))
            if number == 1:
                _add_directions(measure, piece, bar)
            for staff, chords in enumerate(staves, 1):
                assert sum(chord.length for chord in chords) == piece.beats, (piece.title, bar)
                if staff > 1:
                    _add(measure, "backup/duration", piece.beats * DIVISIONS)
                _add_notes(measure, piece, chords, staff)
        _add(_add(measure, "barline", location="right"), "bar-style", "light-heavy")
    indent(root, " ")
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _add_attributes(measure: Element, piece: Piece, staves: int) -> None:
    attributes = _add(measure, "attributes")
    _add(attributes, "divisions", DIVISIONS)
    _add(attributes, "key/fifths", piece.sharps)
    metre = _add(attributes, "time")
    _add(metre, "beats", piece.beats)
    _add(metre, "beat-type", 4)
    _add(attributes, "staves", staves)
    for staff, (sign, line) in enumerate([("G", 2), ("F", 4)][:staves], 1):
        clef = _add(attributes, "clef", number=str(staff))
        _add(clef, "sign", sign)
        _add(clef, "line", line)


def _add_directions(measure: Element, piece: Piece, bar: int) -> None:
    if bar in piece.marks:
        _add(_add(measure, "direction", placement="above"), "direction-type/rehearsal", piece.marks[bar])
    if bar == 1:
        direction = _add(measure, "direction", placement="above")
        metronome = _add(direction, "direction-type/metronome")
        _add(metronome, "beat-unit", "quarter")
        _add(metronome, "per-minute", piece.bpm)
        _add(direction, "staff", 1)
        _add(direction, "sound", tempo=str(piece.bpm))


def _add_notes(measure: Element, piece: Piece, chords: list[Chord], staff: int) -> None:
    def beam_of(chord: Chord) -> int | None:
        short = chord.names and chord.length < 1
        return chord.quarter // (piece.beats if chord.length == 0.5 else 1) if short else None

    beams = [None, *map(beam_of, chords), None]
    sharpened = {f"{step}{octave}" for step in "FCGD"[: piece.sharps] for octave in range(9)}
    for chord, before, beam, after in zip(chords, beams, beams[1:], beams[2:], strict=False):
        ticks = int(chord.length * DIVISIONS)
        for index, name in enumerate(chord.names or ("",)):
            note = _add(measure, "note")
            if index:
                _add(note, "chord")
            if name:
                pitch = _add(note, "pitch")
                _add(pitch, "step", name[0])
                if "#" in name:
                    _add(pitch, "alter", 1)
                _add(pitch, "octave", name[-1])
            else:
                _add(note, "rest")
            _add(note, "duration", ticks)
            _add(note, "voice", staff)
            _add(note, "type", SHAPES.get(ticks) or SHAPES[ticks * 2 // 3])
            if ticks not in SHAPES:
                _add(note, "dot")
            if name and ("#" in name) != (name[0] + name[-1] in sharpened):
                _add(note, "accidental", "sharp" if "#" in name else "natural")
                sharpened ^= {name[0] + name[-1]}
            _add(note, "staff", staff)
            if beam is not None and beam in (before, after):
                role = "begin" if beam != before else "continue" if beam == after else "end"
                for level in range(1, 3 if ticks == 1 else 2):
                    _add(note, "beam", role, number=str(level))
