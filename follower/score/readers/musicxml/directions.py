"""MusicXML's directions, sounds and bar lines as signs on the page."""

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from follower.score.readers.notation.expression import ACCENTS, VELOCITIES
from follower.score.readers.notation.symbols import SignKind, number
from follower.score.readers.notation.words import per_minute

Found = tuple[SignKind, str, float]  # a sign's kind, text and value

_QUARTERS = {"long": 16, "breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25}
_QUARTERS |= {"32nd": 0.125, "64th": 0.0625, "128th": 0.03125}
_SOUNDS: dict[str, SignKind] = {
    "dacapo": "D.C.",
    "dalsegno": "D.S.",
    "segno": "segno",
    "coda": "coda",
    "tocoda": "To Coda",
    "fine": "Fine",
    "forward-repeat": "open repeat",
}
_PEDALS = {"start": (1,), "resume": (1,), "change": (0, 1), "stop": (0,)}
_SYMBOLS = {"segno": "\ue047", "coda": "\ue048", "metNoteHalfUp": "\ueca3", "metNoteQuarterUp": "\ueca5"}
_SYMBOLS |= {"metNote8thUp": "\ueca7", "metAugmentationDot": "."}
_BOXED_MARK = re.compile(r"[A-Z]{1,2}\d?|\d{1,3}")
_TEXT_FONT = re.compile(r"(Opus|Inkpen2?|Reprise|Helsinki|Norfolk) ?Text", re.IGNORECASE)  # of Sibelius
_MUSIC_FONT = re.compile(r"Maestro|Engraver|Petrucci|Sonata|Jazz|Broadway|Opus|Inkpen|Reprise", re.IGNORECASE)
FORTE = 90  # MusicXML gives loudness in per cent of this velocity


def note_value(name: str | None, dots: int) -> float:
    """Quarters in a "half" with so many dots; 0 for an unknown name."""
    return _QUARTERS.get((name or "").strip(), 0) * (2 - 0.5**dots)


def in_direction(direction: Element) -> Iterator[Found]:
    sound = direction.find("sound")
    played = list(in_sound(sound)) if sound is not None else []
    leads = any(kind in _SOUNDS.values() for kind, _, _ in played)
    words = ""
    for item in direction.iterfind("direction-type/*"):
        text = item.text or ""
        if item.tag == "rehearsal" or (
            item.get("enclosure", "none") != "none" and _BOXED_MARK.fullmatch(text)
        ):
            yield "mark", text, 0
        elif item.tag == "words":
            words += _with_signs(text, item.get("font-family", "")) + " "
        elif item.tag == "symbol":
            words += _SYMBOLS.get(text.strip(), "")
        elif item.tag == "metronome":
            yield from _in_metronome(item)
        elif item.tag == "dynamics":
            yield from in_dynamics(item)
        elif item.tag == "wedge" and item.get("type") != "continue":
            kind = item.get("type")
            yield (
                ("hairpin end", "", 0)
                if kind == "stop"
                else ("hairpin", "", 1 if kind == "crescendo" else -1)
            )
        elif item.tag == "pedal":
            yield from (("pedal", "", is_down) for is_down in _PEDALS.get(item.get("type", ""), ()))
        elif item.tag in ("segno", "coda") and not leads:
            yield "segno" if item.tag == "segno" else "coda sign", "", 0
    if words.strip():
        yield "words", words, 0
    accented = any(item.tag in ACCENTS for item in direction.iterfind("direction-type/dynamics/*"))
    yield from (found for found in played if not (accented and found[0] == "dynamic"))


def _with_signs(text: str, font: str) -> str:
    """Music fonts older than Unicode's keep the segno and the coda sign in the places of letters."""
    if _TEXT_FONT.search(font) or text.strip() in ("$", "Ø"):
        text = text.translate({ord("$"): _SYMBOLS["segno"], ord("Ø"): _SYMBOLS["coda"]})
    if _MUSIC_FONT.search(font):
        text = text.translate(
            {ord("%"): _SYMBOLS["segno"], **dict.fromkeys(map(ord, "Þ\ufb01"), _SYMBOLS["coda"])}
        )
    return text


def in_sound(sound: Element) -> Iterator[Found]:
    if (swing := sound.find("swing")) is not None:
        first, second = (number(swing.findtext(name), 1) for name in ("first", "second"))
        yield "swing", swing.findtext("swing-type", "eighth").strip(), first / second if second > 0 else 1
    for attribute, value in sound.items():
        if attribute == "tempo":
            yield "bpm", "", number(value)
        elif attribute == "dynamics" and number(value) > 0:
            yield "dynamic", "", min(number(value) * FORTE / 100, 127)
        elif attribute == "damper-pedal":
            yield "pedal", "", value == "yes" or number(value) >= 50
        elif attribute in _SOUNDS and value != "no":
            yield _SOUNDS[attribute], value, 0


def in_dynamics(dynamics: Element) -> Iterator[Found]:
    for item in dynamics:
        if item.tag in VELOCITIES:
            yield "dynamic", "", VELOCITIES[item.tag]
        if item.tag in ACCENTS:
            yield "accent", "", 0


def in_barline(barline: Element, offset: float) -> Iterator[tuple[float, Found]]:
    """Signs with their offsets. What opens stands before the bar, whichever side the file says."""
    location = barline.get("location")
    closing = {"left": 0.0, "middle": offset}.get(location or "", math.inf)
    opening = closing if location or offset > 0 else 0.0
    for item in barline:
        if item.tag == "repeat" and item.get("direction") == "forward":
            yield opening, ("open repeat", "", 0)
        elif item.tag == "repeat":
            yield closing, ("close repeat", "", number(item.get("times")))
            if item.get("after-jump") == "yes":
                yield closing, ("with repeats", "", 1)
        elif item.tag == "ending" and item.get("type") == "start":
            passes = item.get("number", "").strip() or item.text or ""
            yield offset if location == "middle" else 0.0, ("open ending", passes, 0)
        elif item.tag == "ending":
            yield offset if location == "middle" else math.inf, ("close ending", "", 0)
        elif item.tag == "bar-style" and "-" in (item.text or ""):
            yield closing, ("double bar", "", 0)
        elif item.tag == "fermata":
            yield closing, ("fermata", "", 0)
        elif item.tag in ("segno", "coda"):
            yield opening, ("segno" if item.tag == "segno" else "coda sign", barline.get(item.tag, ""), 0)


def _in_metronome(metronome: Element) -> Iterator[Found]:
    if (relation := metronome.find("metronome-relation")) is not None:
        # Two even notes "equal" a triplet or a dotted pair; or the other way round, which ends the swing.
        meant = list(metronome)[list(metronome).index(relation) :]
        uneven = any(
            note.find(tag) is not None for note in meant for tag in ("metronome-tuplet", "metronome-dot")
        )
        if len(metronome.findall("metronome-note")) == 4:
            yield "swing", metronome.findtext("metronome-note/metronome-type", ""), 2 if uneven else 1
    units: list[tuple[str | None, int]] = []
    for item in metronome:
        if item.tag == "beat-unit":
            units.append((item.text, 0))
        elif item.tag == "beat-unit-dot" and units:
            units[-1] = units[-1][0], units[-1][1] + 1
    values = [note_value(*unit) for unit in units]
    if len(values) == 2 and all(values):
        yield "modulation", "", values[1] / values[0]
    elif values:
        tied = metronome.iterfind("beat-unit-tied")
        unit = values[0] + sum(
            note_value(t.findtext("beat-unit"), len(t.findall("beat-unit-dot"))) for t in tied
        )
        yield "bpm", "written", unit * per_minute(metronome.findtext("per-minute", ""))
