"""What a cue sends, from the words in its cell: an OSC address with arguments, or a MIDI message."""

import math
import re
import unicodedata

import mido

from follower.errors import FollowerError
from follower.events import Cue
from follower.score.model import note_name
from follower.support.text import excerpt, printable

Arguments = tuple[int | float | str, ...]

MIDI = "midi"  # the address of a cue whose arguments are the bytes of a MIDI message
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


def read_message(text: str) -> tuple[str, Arguments]:
    """The address and arguments. No text is no address: the cue is only announced."""
    if len(text) > _LONGEST:
        raise FollowerError(f"a message may have {_LONGEST} characters at most. Shorten it.")
    text = printable(text).strip()
    if text.startswith("'/"):  # a spreadsheet's mark for "this is text"
        text = text[1:]
    if not text:
        return "", ()
    if not text.startswith("/"):
        return MIDI, tuple(_read_midi(text).bytes())
    address, *words = _WORD.finditer(text)
    if not _ADDRESS.fullmatch(address[0]) or "," in address[0]:
        raise FollowerError(
            f'"{excerpt(address[0])}" is not an OSC address. Use plain letters, digits and single slashes.'
        )
    return address[0], tuple(map(_argument, words))


def midi_message(cue: Cue) -> mido.Message | None:
    """What this cue sends to a MIDI port, if anything."""
    return mido.Message.from_bytes(cue.arguments) if cue.address == MIDI else None


def subject(address: str, arguments: Arguments) -> tuple[object, ...]:
    """What a message sets: an OSC address, or one controller, key, program or bend of a MIDI channel."""
    if address != MIDI:
        return (address,)
    message = mido.Message.from_bytes(arguments)
    if message.type in ("note_on", "note_off"):
        return "note", message.channel, message.note
    return arguments[:2] if message.type == "control_change" else arguments[:1]


def ends_a_note(address: str, arguments: Arguments) -> bool:
    message = mido.Message.from_bytes(arguments) if address == MIDI else None
    return bool(
        message and (message.type == "note_off" or (message.type == "note_on" and not message.velocity))
    )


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
    return word[3]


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
            f"MIDI starts with one of {', '.join(_KINDS)}."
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
