"""MuseScore's texts, dynamics, clefs and ornaments as MusicXML."""

import re
from fractions import Fraction
from xml.etree.ElementTree import Element

from follower.score.readers.converting.sheet import Tone, clef, swing, tag, within
from follower.score.readers.musescore.values import is_visible, text_of, whole
from follower.score.readers.musicxml.directions import FORTE
from follower.score.readers.notation.expression import ACCENTS, VELOCITIES
from follower.score.readers.notation.symbols import LETTERS, number

TPC_OF_C = 14  # MuseScore's tonal pitch classes count along the line of fifths
TEXTS = ("StaffText", "SystemText", "Expression", "PlayTechAnnotation", "InstrumentChange", "TripletFeel")
_CLEFS = {"G1": clef("G", 1), "F_B": clef("F", 3), "F_C": clef("F", 5)}
_CLEFS |= {"PERC": clef("percussion", 3), "TAB": clef("G", 2, -1)}
_OCTAVES = {"8va": 1, "8vb": -1, "15ma": 2, "15mb": -2, "22ma": 3, "22mb": -3}
# By a pattern of the lower-case names that versions 2 to 4 have for each.
_ORNAMENTS = {
    r"(ornament)?trill|ornamentshake.*": "<trill-mark/>",
    r"(ornament)?(reverse)?turn.*|ornamenthaydn": "<turn/>",
    r"prall|ornamentshorttrill": "<inverted-mordent/>",
    r"mordent|ornamentmordent(inverted)?|ornamentpincecouperin": "<mordent/>",
    r".*(prall|up|down)mordent": '<mordent long="yes"/>',
    r".*prall.*|ornamenttremblement.*|ornamentprecompmordentupperprefix": '<inverted-mordent long="yes"/>',
}
_ARTICULATIONS = {
    "staccatissimo": "<staccatissimo/>",
    "staccato|portato": "<staccato/>",
    "tenuto|portato": "<tenuto/>",
    "accent|sforzato": "<accent/>",
    "marcato": "<strong-accent/>",
}
_MARKS = {"Sharp": "sharp", "Flat": "flat", "Natural": "natural", "DoubleSharp": "double-sharp"}
_MARKS["DoubleFlat"] = "flat-flat"


def octaves_of(name: str) -> int:
    """Of an octave line, or at the end of a clef's name."""
    return next((octaves for suffix, octaves in _OCTAVES.items() if suffix in name), 0)


def clef_of(name: str) -> str:
    if known := _CLEFS.get(name) or _CLEFS.get(name[:3]) or _CLEFS.get(name[:4]):
        return known
    if line := re.match(r"C([1-5])", name):
        return clef("C", int(line[1]), octaves_of(name))
    return clef(*(("F", 4) if name.startswith("F") else ("G", 2)), octaves_of(name))


def swing_ratio(percent: str | None) -> Fraction:
    """MuseScore gives the share of a pair that its first note takes."""
    share = min(max(round(number(percent, 60)), 1), 99)
    return Fraction(share, 100 - share)


def direction_of(element: Element) -> tuple[str, str]:
    """What is printed of a text, tempo, dynamic or rehearsal mark, and its `sound`."""
    text, name = text_of(element), element.findtext("subtype", "")
    shown, sound = tag("words", text) if text else "", ""
    if element.tag == "RehearsalMark":
        return tag("rehearsal", text), ""
    if element.tag == "Tempo":
        sound = tag("sound", tempo=f"{60 * number(element.findtext('tempo')):.5g}")
    elif element.tag == "Dynamic":
        name = text if name == "other-dynamics" else name
        if name in VELOCITIES or name in ACCENTS:
            shown = within("dynamics", f"<{name}/>")
        if velocity := whole(element, "velocity"):
            sound = tag("sound", dynamics=round(100 * velocity / FORTE, 2))
    elif (feel := element.find("swing")) is not None:
        unit = feel.get("unit", "")
        sound = swing(swing_ratio(feel.get("ratio")) if unit else Fraction(1), unit)
    return shown if is_visible(element) else "", sound


def harmony_of(element: Element) -> str:
    """A chord symbol. MuseScore 4.6 wraps what it says in an element of its own."""
    root, bass = (whole(element, f".//{name}", -99) for name in ("root", "base"))

    def pitch(name: str, tpc: int) -> str:
        step, alter = Tone(7 * (tpc - TPC_OF_C) % 12 + 60, tpc - TPC_OF_C).spelled(0)
        return within(name, tag(f"{name}-step", LETTERS[step % 7]) + tag(f"{name}-alter", alter))

    if root == -99 or not is_visible(element):
        return ""
    bass = whole(element, ".//bass", bass)
    kind = tag("kind", "other", text=element.findtext(".//name", ""))
    return pitch("root", root) + kind + (pitch("bass", bass) if bass != -99 else "")


def marks_of(chord: Element, *, old_mordents: bool) -> tuple[str, str]:
    """A chord's ornaments, and its other notations."""
    ornaments = articulations = others = ""
    for mark in (*chord.iterfind("Articulation"), *chord.iterfind("Ornament")):
        name = mark.findtext("subtype", "")[:60].lower()
        name = "prall" if old_mordents and name == "ornamentmordent" else name
        if found := next((xml for pattern, xml in _ORNAMENTS.items() if re.fullmatch(pattern, name)), ""):
            ornaments += _with_interval(found, mark)
        elif "fermata" in name:
            others += "<fermata/>"
        elif is_visible(mark):
            articulations += "".join(
                xml for pattern, xml in _ARTICULATIONS.items() if re.search(pattern, name)
            )
    return within("ornaments", ornaments), others + within("articulations", articulations)


def _with_interval(ornament: str, mark: Element) -> str:
    step = {"second,minor": "half", "second,major": "whole"}.get(mark.findtext("intervalAbove", ""))
    markup = ornament.replace("/>", f' trill-step="{step}"/>') if step else ornament
    for accidental in mark.iterfind("Accidental"):
        if name := _MARKS.get(accidental.findtext("subtype", "").removeprefix("accidental")):
            markup += tag("accidental-mark", name, placement=accidental.findtext("placement", "above"))
    return markup


def lyrics_of(chord: Element) -> str:
    verses = sorted(chord.iterfind("Lyrics"), key=lambda verse: whole(verse, "no"))
    return "".join(
        f'<lyric number="{whole(verse, "no") + 1}">'
        f"{tag('syllabic', verse.findtext('syllabic', 'single'))}{tag('text', text_of(verse))}</lyric>"
        for verse in verses
    )
