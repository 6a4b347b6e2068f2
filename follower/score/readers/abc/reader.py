"""Copies the first tune of an ABC file into `Notation`.

verovio is not used for this: it gives chords the wrong length, drops accidentals at the next note, loses
endings and plays voices one after another, mostly without a word.
"""

import re
from dataclasses import replace

from follower.score import limits
from follower.score.model import Part
from follower.score.readers.abc import fields
from follower.score.readers.abc.voices import ACCIDENTAL, NOTE, Voice, is_decoration
from follower.score.readers.draft import Draft
from follower.score.readers.notation.interpret import interpret
from follower.score.readers.notation.symbols import Notation, Place, key_of
from follower.score.readers.source import Source
from follower.support.text import excerpt

_FIELD = re.compile(r"([A-Za-z+]):(?![|:\]])(.*)")
_NOTE = rf"(?:{ACCIDENTAL})?[A-Ga-g][,']*+[\d/]*+-?"
_TOKEN = re.compile(
    rf"(?P<note>{_NOTE}) | (?P<plus>\+(?:{_NOTE}\ ?){{2,20}}\+[\d/]*)"
    r"""
    | (?P<rest>[zx][\d/]*) | (?P<bars>[ZX]\d{0,9})
    | (?P<field>\[[A-Za-z]:[^\]]{0,500}\])
    | (?P<line>(?:\[[|:]|:*+\||:[:\]])(?:[|:\]]|\[\|)*+(?:\d[\d,-]*)?) | (?P<ending>\[\d[\d,-]*)
    | (?P<chord>\[[^\[\]|]{1,500}\][\d/]*)
    | (?P<text>"[^"]{0,500}") | (?P<decoration>![^!\s|]{1,40}!|\+[^+\s|]{1,40}\+|[~HLMOPSTuv]|\.(?![(|-]))
    | (?P<tuplet>\(\d{1,3}(?::\d{0,3}){0,2}) | (?P<broken>>{1,3}|<{1,3})
    | (?P<mark>[-{}&()])
    | (?P<silent>\s+|[.`\\/$!yJR*]) | (?P<unknown>:+|.)""",
    re.VERBOSE,
)
_CHORD_SYMBOL = re.compile(r"\W*[A-Ga-g](?:[#b\d\s()/+-]|[A-G]|m(?:aj|in)?|M|dim|aug|sus|add)*+")
_TEXT_BLOCK = re.compile(r"^[ \t]*+%%begintext(?s:.*?)(?:%%endtext|\Z)", re.MULTILINE)
_IGNORED_DIRECTIVE = re.compile(r"transpose\b|abc-include|MIDI (r?transpose|drummap)")


def read(source: Source) -> Draft:
    text, name = _TEXT_BLOCK.sub(lambda block: "\n" * block[0].count("\n"), source.text), source.name
    tune = _Tune(Notation(Draft(name, "ABC")))
    draft = tune.notation.draft
    lines = [line.strip() for line in text.split("\n")]
    starts = [index for index, line in enumerate(lines) if line.startswith("X:")]
    if len(starts) > 1:
        draft.warn(f"Line {starts[1] + 1}: only the first of {len(starts)} tunes is read.")
        del lines[starts[1] :]
    limits.check(name, sum(map(len, lines)), limits.ABC_TUNE_CHARACTERS, "characters in one tune")
    spaced = False
    for index, written in enumerate(lines):
        line = re.sub(r"(?<!\\)%.*", "", re.sub("^%%", "I:", written))
        # An empty line ends a tune; but people also space out its lines, so only prose after one is left out.
        spaced = bool(tune.notation.heads) and (not written or (spaced and "|" not in line))
        if not tune.in_body or not line or _FIELD.match(line) or not (_is_prose(line) or spaced):
            tune.read_line(line, index + 1)
        elif not spaced:
            draft.warn(f'Line {index + 1}: "{excerpt(line)}" is taken for text, not notes.')
        else:
            if any("|" in later for later in lines[index:]) or not _is_prose(line):
                draft.warn(f"Line {index + 1}: the tune ended at the empty line; what follows is left out.")
            break
    return tune.finish()


def _is_prose(line: str) -> bool:
    unknown = (token for token in _TOKEN.finditer(line) if token.lastgroup == "unknown")
    return "|" not in line and sum(token[0].isalpha() for token in unknown) > 1


class _Tune:
    def __init__(self, notation: Notation) -> None:
        self.notation = notation
        self.header = Voice(notation, 0, key_of(0), 0.0, None)  # what each voice starts with
        self.voices: dict[str, Voice] = {}
        self.declared: dict[str, str] = {}  # the voices that the header lists, with their settings
        self.current = self.header
        self.in_body = False
        self.tempo = self.order = ""
        self.symbols: dict[str, str] = {}  # the decorations that U: has given to letters
        self.line = 0

    def read_line(self, line: str, number: int) -> None:
        self.line = number
        if field := _FIELD.match(line):
            self._read_field(field[1], field[2].strip())
        elif self.in_body:
            for token in _TOKEN.finditer(line):
                if token[0] in self.symbols:
                    self._voice().decorate(self.symbols[token[0]])
                elif token[0] == ":" and token.start() == 0:  # the end of a bar line that a line break split
                    self._voice().sign("open repeat")
                elif token.lastgroup == "unknown":
                    self._warn(f'"{excerpt(token[0])}" is not understood and is ignored.')
                elif token.lastgroup == "field":
                    self._read_field(token[0][1], token[0][3:-1].strip())
                elif token.lastgroup != "silent":
                    self._read_token(token.lastgroup or "", token[0], self._voice())
            self.current.end_line()

    def finish(self) -> Draft:
        for voice in self.voices.values():
            voice.close_bar()
        del self.notation.measures[max((voice.bar for voice in self.voices.values()), default=0) :]
        self.notation.signs = [sign for sign in self.notation.signs if sign.bar < len(self.notation.measures)]
        self.notation.heads = [head for head in self.notation.heads if head.bar < len(self.notation.measures)]
        if self.notation.measures:
            self.notation.measures[0].counted = False  # ABC has no bar numbers: a short first bar is a pickup
        if self.order:
            self._order_parts()
        return interpret(self.notation)

    def _order_parts(self) -> None:
        starts: dict[str, Place] = {}
        for sign in self.notation.find("mark"):
            if label := re.match(r"[A-Z]\b", sign.text):
                starts.setdefault(label[0], (sign.bar, sign.offset))
        names = fields.part_order(self.order, limits.SIGNS)
        if names and set(names) <= set(starts):
            edges = [*sorted(starts.values()), (len(self.notation.measures), 0.0)]
            parts = {name: (start, next(e for e in edges if e > start)) for name, start in starts.items()}
            self.notation.order = [parts[name] for name in names]
        elif len(self.order) > 1:
            self.notation.draft.warn(
                f'The order of parts "{excerpt(self.order)}" does not fit the P: labels; it is ignored.'
            )

    def _warn(self, text: str) -> None:
        self.notation.draft.warn(f"Line {self.line}: {text}")

    def _voice(self) -> Voice:
        if self.current is self.header:
            self._select(next(iter(self.declared), "1"))
        return self.current

    def _select(self, name: str, settings: str = "") -> None:
        if name not in self.voices:
            self.notation.draft.parts.append(Part(""))
            self.notation.draft.check(len(self.notation.draft.parts), limits.PARTS, "parts")
            start, part = self.header, len(self.notation.draft.parts)
            self.voices[name] = Voice(
                self.notation, part, start.key, start.unit, start.metre, start.sound, start.accidentals_reach
            )
        self.current = self.voices[name]
        self.current.sound = self.current.sound.changed(settings)
        if label := re.search(r'\b(?:name|nm)=(?:"([^"]*)"|(\S+))', settings):
            parts, index = self.notation.draft.parts, self.current.part - 1
            parts[index] = replace(parts[index], name=label[1] or label[2] or "")

    def _read_directive(self, text: str, voice: Voice) -> None:
        if reach := re.fullmatch(r"propagate-accidentals\s+(not|octave|pitch)", text):
            for reached in [voice] if voice is not self.header else [voice, *self.voices.values()]:
                reached.accidentals_reach = reach[1]
        elif program := re.fullmatch(r"MIDI[ =]+program +(?:\d+ +)?(\d{1,3})\s*", text):
            parts = self.notation.draft.parts
            if voice.part:
                parts[voice.part - 1] = replace(parts[voice.part - 1], program=min(int(program[1]), 127))
        elif _IGNORED_DIRECTIVE.match(text):
            self._warn(f'"{excerpt(text)}" is ignored; the notes are read as written.')

    def _read_field(self, letter: str, value: str) -> None:
        voice, value = self.current, value[:2000]
        if letter == "T":
            self.notation.draft.title = self.notation.draft.title or value
        elif letter == "L":
            voice.unit = fields.quarters(value) or voice.unit
        elif letter == "M":
            voice.metre = self.notation.measure(voice.bar).metre = fields.metre(value)
        elif letter == "K":
            voice.key = fields.key(value) or voice.key
            voice.sound = voice.sound.changed(value)
            if not self.in_body:
                self._end_header()
        elif letter == "V" and value:
            name, _, settings = value.partition(" ")
            if self.in_body:
                self._select(name, settings)
            else:
                self.declared[name] = settings
        elif letter == "Q" and not self.in_body:
            self.tempo = value
        elif letter == "Q":
            words, bpm = fields.tempo(value, voice.unit)
            voice.sign("words", words)
            voice.sign("bpm", "", bpm)
        elif letter == "P" and self.in_body:
            voice.sign("mark", value)
            voice.sign("section")
        elif letter == "P":
            self.order = value
        elif letter == "I":
            self._read_directive(value, voice)
        elif letter == "U" and (symbol := re.fullmatch(r"([H-Wh-w~])\s*=\s*[!+]?(.*?)[!+]?", value)):
            self.symbols[symbol[1]] = symbol[2]
        elif letter == "m":
            self._warn("macros are not expanded.")
        elif letter == "w":
            voice.sing(value)

    def _end_header(self) -> None:
        self.in_body = True
        beats, unit = self.header.metre or (4, 1.0)
        self.header.unit = self.header.unit or (0.25 if beats * unit < 3 else 0.5)
        self._read_field("Q", self.tempo)
        for name, settings in self.declared.items():
            self._select(name, settings)
        self.current = self.header

    def _read_token(self, kind: str, text: str, voice: Voice) -> None:
        if kind == "note":
            voice.play(list(NOTE.finditer(text)), 1.0)
        elif kind == "plus" and is_decoration(text.strip("+")):
            voice.decorate(text.strip("+"))
        elif kind in ("chord", "plus"):  # old tune books write a chord between plus signs
            inner, _, length = text.rpartition("]" if kind == "chord" else "+")
            voice.play(list(NOTE.finditer(re.sub(r'![^!]*!|"[^"]*"', "", inner))), fields.multiple(length))
        elif kind == "rest":
            voice.play([], fields.multiple(text[1:]))
        elif kind == "bars":
            voice.rest_bars(int(text[1:] or 1))
        elif kind == "line":
            _read_bar_line(text, voice)
        elif kind == "ending":
            voice.sign("open ending", text)
        elif kind == "text":
            if not _CHORD_SYMBOL.fullmatch(text[1:-1]):
                voice.sign("words", text[1:-1].lstrip("^_<>@"))
        elif kind == "decoration":
            voice.decorate(text.strip("!+"))
        elif kind == "tuplet":
            voice.start_tuplet(text[1:])
        elif kind == "broken":
            voice.break_rhythm(text)
        elif text == "-":
            voice.tie()
        elif text == "(":
            voice.open_slur()
        elif text == ")":
            voice.close_slur()
        elif text == "&":
            voice.rewind()
        elif text in "{}":
            voice.grace = text == "{"


def _read_bar_line(text: str, voice: Voice) -> None:
    line = text.rstrip("0123456789,-")
    voice.close_bar()
    if line.startswith(":"):
        colons = len(line) - len(line.lstrip(":"))
        voice.sign("close repeat", "", colons + 1 if line.strip(":") and colons > 1 else 0)
    voice.after_section = line not in ("|", "[|]")
    if voice.after_section:
        voice.sign("close ending")
        voice.sign("double bar" if ":" in line else "section")
    if line.endswith(":"):
        voice.sign("open repeat")
    if line != text:
        voice.sign("open ending", text[len(line) :])
