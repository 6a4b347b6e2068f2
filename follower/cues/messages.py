"""What a cue sends, from the words in its cell: OSC, MIDI, a ramp of either, or a sound file."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import cast

import mido

from follower.cues.durations import read_duration
from follower.errors import FollowerError
from follower.events import Cue, Event, Ramp
from follower.score.midi_file import CONTROL, NOTE_OFF, NOTE_ON
from follower.score.model import note_name
from follower.support.text import excerpt, printable

Arguments = tuple[int | float | str, ...]

MIDI = "midi"  # the address of a cue whose arguments are the bytes of a MIDI message
SOUND, PLAY, STOP = "sound", "play", "stop"  # the address of a sound file's cue, and its first argument
PITCH = "$pitch"  # only in a cue that hangs on a mistake
VARIABLES = ("$tempo", "$bar", "$beat", "$quarter", PITCH)

_BEND, _SYSEX, _TRANSPORT = 0xE0, 0xF0, (0xFA, 0xFB, 0xFC)
_PARAMETER_CONTROLS = (6, 38, *range(96, 102))  # RPN and NRPN: what one sets depends on those before it
_MOST_GAIN = 24  # dB
_QUOTED_OR_SEMICOLON = re.compile(
    r"(?<![^\s;])([\"\u201c\u201e][^\"\u201c\u201d]*[\"\u201c\u201d]|'[^']*'(?![^\s;]))|;"
)
_ANOTHER = re.compile(
    r"\s*(/|$|(midi|ramp|sound) |(cc|program|pc|bend|note|off) ([a-g][#b]?|-)?[0-9$])", re.I
)
_OVER = re.compile(r" (?:over|in) ([0-9.][^a-z]*[a-z]*)(?=$| ch)", re.IGNORECASE)
_SOUND = re.compile(
    r"(?P<verb>(?:play|stop)(?: |$))?(?P<file>.*?)(?: (?P<gain>[-+\u2212]?[0-9]{1,3}(?:[.,][0-9]+)?) ?dB)?",
    re.I,
)
_LONGEST = 1000  # characters, so that a cue fits one packet
_WORD = re.compile(r"[\"\u201c\u201e]([^\"\u201c\u201d]*)[\"\u201c\u201d]|'([^']*)'(?!\S)|(\S+)")
_ADDRESS = re.compile(r"(/[!-.0-~]+)+")
_INTEGER = re.compile(r"[+-]?[0-9]{1,9}")
_REAL = re.compile(r"[+-]?([0-9]+[.,]?[0-9]+|[0-9]+\.?|\.[0-9]+)(e[+-]?[0-9]{1,2})?", re.IGNORECASE)
# As a spreadsheet shows negative numbers and thousands: (3), 3-, 1,500 and 1.500,5.
_FORMATTED = re.compile(r"\([\d.,]+\)|[\d.,]+-|-?[1-9]\d{0,2}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+)")
_CHANNEL = re.compile(r"\bch(?:annel)? ?=? ?([0-9]{1,9})\b")
_PITCHES = {note_name(pitch).lower(): pitch for pitch in range(12, 128)}
_PITCHES |= {f"{name[0]}#{name[1:]}": p + 1 for name, p in _PITCHES.items() if name[1].isdigit()}
_PITCHES |= {f"{name[0]}b{name[1:]}": p - 1 for name, p in _PITCHES.items() if name[1].isdigit()}

# Each kind's other names, mido's name for it, its numbers, and the default of the last.
_KINDS: dict[str, tuple[tuple[str, ...], str, tuple[str, ...], int | None]] = {
    "note": (("on", "noteon"), "note_on", ("note", "velocity"), 100),
    "off": (("noteoff",), "note_off", ("note", "velocity"), 0),
    "cc": (("control", "controlchange"), "control_change", ("control", "value"), None),
    "program": (("pc", "programchange"), "program_change", ("program",), None),
    "bend": (("pitchbend", "pitchwheel"), "pitchwheel", ("pitch",), None),
    "start": ((), "start", (), None),
    "stop": ((), "stop", (), None),
    "continue": ((), "continue", (), None),
}
_KIND_OF = {name: kind for kind, (others, *_) in _KINDS.items() for name in (kind, *others)}


class Variable(str):
    """An argument such as $bar, which is filled in as it is sent. In quotes it would be plain text."""


@dataclass(frozen=True, slots=True)
class Range:
    """An argument of a ramp."""

    start: float
    end: float

    def at(self, share: float) -> float:
        return self.end if share >= 1 else round(self.start + share * (self.end - self.start), 6)


@dataclass(frozen=True, slots=True)
class Message:
    """With no address, the cue is only announced. A ramp lasts `beats` or `seconds`, or else its passage."""

    address: str = ""
    arguments: tuple[int | float | str | Range, ...] = ()
    beats: float = 0.0
    seconds: float = 0.0
    text: str = field(default="", compare=False)  # as the sheet has it

    @property
    def is_ramp(self) -> bool:
        return any(isinstance(value, Range) for value in self.arguments)

    @property
    def variables(self) -> list[str]:
        return [value for value in self.arguments if isinstance(value, Variable)]

    @property
    def ends_a_note(self) -> bool:
        return self._midi_kind == NOTE_OFF or (self._midi_kind == NOTE_ON and not self.arguments[2])

    @property
    def sound_file(self) -> str | None:
        """The file that it plays."""
        return str(self.arguments[1]) if self.address == SOUND and self.arguments[0] == PLAY else None

    @property
    def subject(self) -> tuple[object, ...] | None:
        """What it sets: the message without its value, which comes last. None if that cannot be told."""
        kind, arguments = self._midi_kind, self.arguments
        if self.address == SOUND:
            return SOUND, *arguments[1:2]
        if kind in (NOTE_ON, NOTE_OFF):
            return MIDI, "note", self._status & 0x0F, arguments[1]
        if kind == CONTROL and arguments[1] in _PARAMETER_CONTROLS:
            return None
        if kind == _BEND:
            return MIDI, self._status
        if self._status == _SYSEX:
            return MIDI, *arguments[:-2]
        if self._status in _TRANSPORT:
            return MIDI, "transport"
        names = arguments if self.is_ramp and not isinstance(arguments[-1], Range) else arguments[:-1]
        return self.address, *(None if isinstance(value, Range) else value for value in names)

    def filled(self, values: Mapping[str, float], share: float = 1.0) -> Arguments:
        """The arguments to send, given the variables' values, and how far a ramp has come from 0 to 1."""
        filled: list[int | float | str] = []
        for value in self.arguments:
            if isinstance(value, Range):
                filled.append(value.at(share))
            else:  # $pitch has always counted in quotes too
                filled.append(values.get(value, str(value)) if _is_variable(value) else value)  # type: ignore[arg-type]
        if self._midi_kind == _BEND and len(filled) == 2:
            bend = round(float(filled[1])) + 8192
            return self._status, bend & 0x7F, bend >> 7
        if 0 < self._status < _SYSEX:
            return self._status, *(min(max(round(float(value)), 0), 127) for value in filled[1:])
        return tuple(filled)

    @property
    def _status(self) -> int:
        return cast(int, self.arguments[0]) if self.address == MIDI else 0

    @property
    def _midi_kind(self) -> int:
        return self._status & 0xF0


def _is_variable(value: object) -> bool:
    return isinstance(value, Variable) or value == PITCH


def read_messages(text: str) -> tuple[Message, ...]:
    """Those of one cell, which has semicolons between them."""
    if len(text) > _LONGEST:
        raise FollowerError(f"a message may have {_LONGEST} characters at most. Shorten it.")
    text = printable(text).strip()
    if text.startswith("'/"):  # a spreadsheet's mark for "this is text"
        text = text[1:]
    texts, start = [], 0
    for found in _QUOTED_OR_SEMICOLON.finditer(text):
        # Among OSC arguments, a semicolon that no message follows is part of a string.
        is_osc = text[start:].lstrip().startswith("/")
        if found[0] == ";" and (not is_osc or _ANOTHER.match(text, found.end())):
            texts.append(text[start : found.start()].strip())
            start = found.end()
    texts.append(text[start:].strip())
    return tuple(replace(_read(text), text=text) for text in texts if text) or (Message(),)


def midi_message(event: Event) -> mido.Message | None:
    """What this event sends to a MIDI port, if anything."""
    if isinstance(event, Cue | Ramp) and event.address == MIDI:
        return mido.Message.from_bytes(event.arguments)
    return None


def _read(text: str) -> Message:
    word, _, rest = text.partition(" ")
    if word.lower() == "ramp":
        return _read_ramp(rest.strip())
    if word.lower() == SOUND:
        return _read_sound(rest.strip())
    if text.startswith("/"):
        address, words = _read_address(text)
        return Message(address, tuple(map(_argument, words)))
    if not (variables := re.findall(r"\$\w+", text)):
        return Message(MIDI, tuple(_read_midi(text).bytes()))
    # Where the bytes differ between two values is where each variable stands.
    low, high = (_read_midi(re.sub(r"\$\w+", number, text)).bytes() for number in "12")
    if low[0] != high[0] or not 0 < low[0] < _BEND:
        raise FollowerError(f"{excerpt(variables[0])} can be a note, a velocity, a controller or a program.")
    return Message(
        MIDI, tuple(a if a == b else Variable(variables.pop(0)) for a, b in zip(low, high, strict=True))
    )


def _read_address(text: str) -> tuple[str, list[re.Match[str]]]:
    address, *words = _WORD.finditer(text)
    if not _ADDRESS.fullmatch(address[0]) or "," in address[0]:
        raise FollowerError(
            f'"{excerpt(address[0])}" is not an OSC address. Use plain letters, digits and single slashes.'
        )
    return address[0], words


def _read_ramp(text: str) -> Message:
    length = (0.0, 0.0)
    if over := _OVER.search(text):
        length = read_duration(over[1]) or length
        if not any(length):
            raise FollowerError(f'"{excerpt(over[1])}" is not a length. Write it as 4 beats or 1.5 s.')
        text = text[: over.start()] + text[over.end() :]
    text = re.sub(r"(?i) from(?= \S+ to )", "", text)
    arguments: list[int | float | str | Range] = []
    if text.startswith("/"):
        address, words = _read_address(text)
        for value in map(_argument, words):
            arguments.append(value)
            match arguments[-3:]:
                case [int(start) | float(start), "to", int(end) | float(end)]:
                    arguments[-3:] = [Range(float(start), float(end))]
    elif ends := re.search(r"(\S+) to (\S+)", text):
        first, last = (_read_midi(text[: ends.start()] + end + text[ends.end() :]) for end in ends.groups())
        address, (status, *data) = MIDI, first.bytes()
        if first.type == "pitchwheel" and last.bytes()[0] == status:
            arguments = [status, Range(first.pitch, last.pitch)]
        elif first.type == "control_change" and last.bytes()[:2] == [status, data[0]]:
            arguments = [status, data[0], Range(first.value, last.value)]
    if not any(isinstance(value, Range) for value in arguments):
        raise FollowerError(
            f'"ramp {excerpt(text)}" is not a ramp. Write "ramp /gain 0 to 1" or "ramp cc 7 0 to 127".'
        )
    return Message(address, tuple(arguments), *length)


def _read_sound(text: str) -> Message:
    """Its arguments are "play", the file, decibels and the seconds to skip; or "stop", and perhaps a file."""
    found = _SOUND.fullmatch(text)
    assert found
    verb, file = (found["verb"] or PLAY).lower().strip(), found["file"].strip("\"'\u201c\u201d\u201e ")
    gain = float((found["gain"] or "0").replace(",", ".").replace("\u2212", "-"))
    if verb == STOP:
        return Message(SOUND, (STOP, file) if file else (STOP,))
    if not file or gain > _MOST_GAIN:
        raise FollowerError(
            f'a sound needs its file, and may have a gain of up to +{_MOST_GAIN} dB: "sound tape.wav -6 dB".'
        )
    return Message(SOUND, (PLAY, file, gain, 0.0))


def _argument(word: re.Match[str]) -> int | float | str:
    if word[3] is None:
        return word[1] or word[2] or ""
    if word[3][0] in '"\u201c\u201e':
        raise FollowerError(f"the text {excerpt(word[3])} never ends. Close its quotation mark.")
    number = unicodedata.normalize("NFKC", word[3]).replace("\u2212", "-")
    if _FORMATTED.fullmatch(number):
        raise FollowerError(
            f"{excerpt(word[3])} is unclear. Write it like -1500.5, or in quotes if it is text."
        )
    if _INTEGER.fullmatch(number):
        return int(number)
    if _REAL.fullmatch(number) and math.isfinite(value := float(number.replace(",", "."))):
        return value
    return Variable(word[3]) if re.fullmatch(r"\$[A-Za-z]+", word[3]) else word[3]


def _read_midi(text: str) -> mido.Message:
    plain = " ".join(unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-").split())
    plain = re.sub(r"^midi\b:? ?", "", plain)
    if re.fullmatch(r"(sysex )?([0-9a-f]{2} ?)+", plain) and not plain.startswith("cc"):
        try:
            return mido.Message.from_hex(plain.removeprefix("sysex "))
        except (ValueError, IndexError):
            raise FollowerError(
                f'"{excerpt(text)}" is not one whole MIDI message. Check its bytes.'
            ) from None
    channel = int(found[1]) if (found := _CHANNEL.search(plain)) else 1
    name, numbers = re.fullmatch(
        r"((?:[a-z]{2,}(?:[ _-]|\b))*)(.*)", _CHANNEL.sub("", plain).strip()
    ).groups()  # type: ignore[union-attr]
    kind = _KIND_OF.get(re.sub(r"[ _-]", "", name)) or _KIND_OF.get(name.partition(" ")[0])
    if kind is None:
        raise FollowerError(
            f'"{excerpt(text)}" is neither OSC, which starts with a slash, nor MIDI. '
            f"Other messages start with one of {', '.join(_KINDS)}, ramp, sound."
        )
    if re.sub(r"[ _-]", "", name) not in _KIND_OF:  # "note bb3": the flat was taken for a word
        numbers = name.partition(" ")[2] + numbers
    _, type_name, fields, default = _KINDS[kind]
    values = [_number(word, kind) for word in numbers.split()]
    values += [default] if default is not None and len(values) == len(fields) - 1 else []
    low, high = (-8192, 8191) if kind == "bend" else (0, 127)
    if len(values) != len(fields) or not all(value is not None and low <= value <= high for value in values):
        wanted = f"{' and '.join(fields)}, from {low} to {high}" if fields else "no numbers"
        raise FollowerError(f'"{excerpt(text)}" is not MIDI: {kind} takes {wanted}.')
    if not 1 <= channel <= 16:
        raise FollowerError(f"there is no MIDI channel {channel}. They are 1 to 16.")
    named = dict(zip(fields, values, strict=True))
    return mido.Message(type_name, **named, **({"channel": channel - 1} if fields else {}))


def _number(word: str, kind: str) -> int | None:
    if re.fullmatch(r"[+-]?[0-9]{1,9}(\.0+)?", word):
        return int(float(word))
    return _PITCHES.get(word) if kind in ("note", "off") else None
