"""Copies MusicXML, partwise or timewise, into `Notation`."""

import math
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from follower.errors import ScoreError
from follower.score import limits
from follower.score.model import Part
from follower.score.readers.draft import Draft
from follower.score.readers.markup import elements
from follower.score.readers.musicxml import directions, harmonics
from follower.score.readers.musicxml.articulations import Articulations, marks_in
from follower.score.readers.musicxml.attributes import STEPS, Attributes
from follower.score.readers.musicxml.exporters import Quirks, quirks_of
from follower.score.readers.musicxml.ornaments import Ornaments
from follower.score.readers.musicxml.parts import drum_keys_of, part_of
from follower.score.readers.musicxml.staves import find_home_staves
from follower.score.readers.notation.drums import drum_head, drum_key
from follower.score.readers.notation.interpret import interpret
from follower.score.readers.notation.symbols import (
    Head,
    Measure,
    Notation,
    Sign,
    number,
)
from follower.score.readers.source import Source
from follower.support.text import excerpt


def read(source: Source) -> Draft:
    text, name = source.text, source.name
    quirks = quirks_of(text)
    notation = Notation(Draft(name, "MusicXML"), ties_lack_stops=quirks.ties_lack_stops)
    notation.draft.check(text.count("<pitch>"), limits.NOTES, "notes")
    readers: dict[str, _PartReader] = {}
    listed: list[str] = []
    titles: dict[str, str] = {}
    largest = -1.0, ""  # the size and text of the words that head the page

    def add_part(identifier: str, part: Part) -> None:
        notation.draft.parts.append(part)
        notation.draft.check(len(notation.draft.parts), limits.PARTS, "parts")
        readers[identifier] = _PartReader(notation, len(notation.draft.parts), quirks)
        listed.append(identifier)

    position, container = -1, None  # of the part being read, for parts that have no id
    for parent, element in elements(text, name, 3):
        if element.tag in ("work-title", "movement-title") and (element.text or "").strip():
            titles.setdefault(element.tag, element.text or "")
        elif element.tag == "credit-words" and number(element.get("font-size")) > largest[0]:
            largest = number(element.get("font-size")), element.text or ""
        elif element.tag == "score-part":
            add_part(element.get("id", ""), part_of(element))
            readers[listed[-1]].drum_keys = drum_keys_of(element)
        elif element.tag in ("measure", "part") and parent.tag.endswith(("measure", "part")):
            timewise = element.tag == "part"
            part, measure = (element, parent) if timewise else (parent, element)
            if timewise:
                position = position + 1 if parent is container else 0
            elif parent is not container:
                position += 1
            container = parent
            identifier = part.get("id") or (listed[position] if position < len(listed) else f"#{position}")
            if identifier not in readers:
                add_part(identifier, Part(""))
            readers[identifier].read_bar(measure, element)
    named = [titles[tag].strip() for tag in ("work-title", "movement-title") if tag in titles]
    notation.draft.title = ": ".join(dict.fromkeys(named)) or largest[1]
    if lasts := {reader.bar for reader in readers.values() if 0 <= reader.bar < len(notation.measures) - 1}:
        notation.remark(min(lasts), "a part ends here, before the others.")
    find_home_staves(notation.heads, voices_name_staves=quirks.voices_name_staves)
    return interpret(notation)


class _PartReader:
    """Reads the bars of one part in order."""

    def __init__(self, notation: Notation, part: int, quirks: Quirks) -> None:
        self.notation, self.part, self.quirks = notation, part, quirks
        self.bar = -1
        self.offset = self.onset = 0.0  # where the next note starts, and where the last one did
        self.divisions = 1.0
        self.attributes = Attributes()
        self.dashes: dict[str, int] = {}  # the bar where each dashed line began
        self.chord: list[Head] = []
        self.chord_notes: list[Element] = []
        self.has_harmonic = False
        self.ornaments, self.articulations = Ornaments(), Articulations(notation)
        self.drum_keys: dict[str, int] = {}  # by the id of each instrument

    def read_bar(self, header: Element, music: Element) -> None:
        self.bar, self.offset, self.onset = self.bar + 1, 0.0, 0.0
        measure = self.notation.measure(self.bar)
        if not measure.label:
            measure.label = header.get("text") or header.get("number", "")
            measure.counted = header.get("implicit") != "yes"
        # Noteflight puts a part's opening attributes after its first voice.
        if self.bar == 0 and (opening := music.find("attributes[divisions]")) is not None:
            self._read_attributes(opening, measure)
        after_note = False  # only then can a note join a chord
        for element in music:
            after_note &= element.tag not in ("backup", "forward")
            if element.tag == "note":
                self._read_note(element, measure, after_note=after_note)
                after_note = True
            elif element.tag == "backup":
                self.offset = max(self.offset - self._duration(element), 0.0)
            elif element.tag == "forward":
                self.offset += self._duration(element)
                measure.fill(self.part, self.offset)
            elif element.tag == "attributes":
                self._read_attributes(element, measure)
            elif element.tag == "direction":
                self._read_direction(element)
            elif element.tag == "bookmark" and element.get("id", "").startswith("movement"):
                measure.movement = element.get("name", "")
            elif element.tag == "sound":
                self._add(directions.in_sound(element), self.offset)
            elif element.tag == "barline":
                for offset, found in directions.in_barline(element, self.offset):
                    self._add([found], offset)
        self._add((("same bar", staff, bars) for staff, bars in self.attributes.repeated.items()), 0.0)
        self._end_chord()

    def _end_chord(self) -> None:
        if self.has_harmonic:
            written = list(zip(self.chord, self.chord_notes, strict=True))
            silent = harmonics.silent_heads(self.notation, written, self.attributes.tuning)
            heads, count = self.notation.heads, len(self.chord)
            heads[-count:] = [head for head in heads[-count:] if head not in silent]
        self.chord, self.chord_notes, self.has_harmonic = [], [], False

    def _add(self, found: Iterable[directions.Found], offset: float) -> None:
        self.notation.signs += (
            Sign(kind, self.bar, offset, text, value, self.part) for kind, text, value in found
        )

    def _damaged(self, problem: str) -> ScoreError:
        label = excerpt(self.notation.measures[self.bar].label) or self.bar + 1
        return ScoreError(f"{self.notation.draft.name}, bar {label}: {problem}. Export it again.")

    def _duration(self, element: Element) -> float:
        text = element.findtext("duration")
        if text is None:
            ratio = [
                number(element.findtext(f"time-modification/{n}-notes"), 1) for n in ("normal", "actual")
            ]
            value = directions.note_value(element.findtext("type"), len(element.findall("dot")))
            return value * max(ratio[0], 1) / max(ratio[1], 1)
        if (duration := number(text, -1)) < 0:
            raise self._damaged(f'"{excerpt(text)}" is not a duration')
        return duration / self.divisions

    def _read_direction(self, direction: Element) -> None:
        shift = direction.find("offset")
        moved = (
            number(shift.text) / self.divisions if shift is not None and shift.get("sound") == "yes" else 0
        )
        self._add(directions.in_direction(direction), self.offset + moved)
        for line in direction.iterfind("direction-type/dashes"):
            which = line.get("number", "1")
            if line.get("type") == "start":
                self.dashes[which] = self.bar
            elif line.get("type") == "stop" and which in self.dashes:
                self._add([("dashes", str(self.dashes.pop(which)), 0)], self.offset + moved)

    def _read_attributes(self, attributes: Element, measure: Measure) -> None:
        if (divisions := attributes.findtext("divisions")) is not None:
            self.divisions = number(divisions)
            if self.divisions < 1e-3:
                raise self._damaged(f'a quarter note cannot have "{excerpt(divisions)}" divisions')
        self.attributes.read(attributes, measure)

    def _read_note(self, note: Element, measure: Measure, *, after_note: bool) -> None:
        children = {child.tag: child for child in note}
        grace = "grace" in children
        length = 0.0 if grace else self._duration(note)
        staff, voice = note.findtext("staff", "1").strip(), note.findtext("voice", "1").strip()
        unplayed = self.attributes.unplayed.get(staff)
        if "chord" not in children or not after_note:
            self._end_chord()
            self.onset = self.offset
            self.offset += length
            rest = children.get("rest")
            is_whole = note.findtext("type", "whole") == "whole" and "dot" not in children and not self.onset
            if rest is not None and (rest.get("measure") == "yes" or is_whole):
                # A whole rest fills a bar of any metre, though some programs give it four quarters.
                nominal = "type" in children and length == 4 and rest.get("measure") != "yes"
                measure.rested = max(measure.rested, math.inf if nominal else length)
            elif not unplayed:
                measure.fill(self.part, self.offset)
        if unplayed:
            if "pitch" in children and unplayed != "alternate":
                self._remark(f"has an extra staff ({unplayed}); it is left out.")
            return
        notations = (
            [item for group in note.iterfind("notations") for item in group]
            if "notations" in children
            else []
        )
        for item in notations:
            if item.tag == "fermata" or (item.tag == "articulations" and item.find("caesura") is not None):
                self._add([("fermata", "", length)], self.onset)
            elif item.tag == "dynamics":
                self._add(directions.in_dynamics(item), self.onset)

        if "unpitched" in children or ("pitch" in children and staff in self.attributes.drum_staves):
            self._read_drum(note, staff, length, notations)
        elif "pitch" not in children:
            self.ornaments.rest(staff, voice)
        elif "cue" in children and not self.quirks.plays_cues:
            if note.get("print-object") != "no":
                self._remark("has cue notes; they are not played, so they are left out.")
        elif self.quirks.pitches_slashes and note.findtext("notehead") == "slash":
            self._remark("has rhythm slashes; they name no pitch, so they are read as rests.")
        else:
            head = self._head(children["pitch"], staff, voice, length, grace)
            self.notation.heads.append(head)
            self.chord.append(head)
            self.chord_notes.append(note)
            self.has_harmonic |= bool(notations or "notehead" in children) and harmonics.is_marked(note)
            head.hidden = note.get("print-object") == "no" or note.findtext("notehead") == "none"
            if passes := note.get("time-only"):
                head.passes = tuple(map(int, re.findall(r"\d{1,4}", passes[:100])))
            self.ornaments.read(notations, head, self.chord)
            if notations or len(self.chord) > 1:
                self.articulations.read(notations, head, self.chord)
            ties = [
                item.get("type") for item in (*note.findall("tie"), *notations) if item.tag in ("tie", "tied")
            ]
            head.tie_starts, head.tie_stops = "start" in ties, "stop" in ties
            if loudness := note.get("dynamics"):
                head.velocity = max(round(number(loudness) * directions.FORTE / 100), 0)
            if "lyric" in children:
                head.lyric = excerpt(" ".join(text.text or "" for text in note.iterfind("lyric[1]/text")))

    def _read_drum(self, note: Element, staff: str, length: float, notations: list[Element]) -> None:
        letter = note.findtext("unpitched/display-step") or note.findtext("pitch/step", "C")
        octave = number(note.findtext("unpitched/display-octave") or note.findtext("pitch/octave"), 5)
        named = [item.get("id", "") for item in note.iterfind("instrument")]
        key = self.drum_keys.get(
            next(iter(named or (self.drum_keys if len(self.drum_keys) == 1 else ())), "")
        )
        if key is None:
            key = drum_key(
                self.notation.draft.parts[self.part - 1].name, STEPS.get(letter, 0) + 7 * int(octave)
            )
        head = drum_head(self.part, staff, self.bar, self.onset, length, key)
        head.marks, head.tie_stops = marks_in(notations), note.find("tie[@type='stop']") is not None
        if note.find("cue") is None and note.findtext("notehead") != "slash":
            self.notation.drums.append(head)

    def _remark(self, remark: str) -> None:
        name = excerpt(self.notation.draft.parts[self.part - 1].name) or f"Part {self.part}"
        self.notation.remark(self.bar, f"{name} {remark}")

    def _head(self, pitch: Element, staff: str, voice: str, length: float, grace: bool) -> Head:
        letter, octave = pitch.findtext("step", "").strip().upper(), number(pitch.findtext("octave"), -9)
        if letter not in STEPS or octave == -9:
            raise self._damaged("a note's pitch lacks its letter or its octave")
        alter = number(pitch.findtext("alter"))
        step = STEPS[letter] + 7 * int(octave)
        shifts, keys = self.attributes.shifts, self.attributes.keys
        shift, key = shifts.get(staff, shifts[""]), keys.get(staff, keys[""])
        return Head(self.part, staff, voice, self.bar, self.onset, length, step, alter, shift, key, grace)
