"""A transcription as a MIDI file in which a quarter is a second, and its marks from Audacity's labels."""

import math
from collections.abc import Sequence
from pathlib import Path

import mido

from follower.alignment.takes import Key
from follower.errors import FollowerError
from follower.score.midi_file import TRANSCRIBED
from follower.score.model import Mark
from follower.support.stored import read_bytes
from follower.support.text import clock, decode, excerpt, printable

_TICKS = 1000  # a quarter, so a tick is a millisecond
_LABEL_BYTES = 1_000_000


def read_marks(path: Path, seconds: float) -> list[Mark]:
    """The labels of a take of this length. A region counts at its start; one with no name gets its number."""
    name = printable(path.name)
    marks: list[Mark] = []
    for number, line in enumerate(decode(read_bytes(path, _LABEL_BYTES, "labels"), name).split("\n"), 1):
        if not line.strip() or line.startswith("\\"):  # the frequencies of a spectral selection
            continue
        start, *rest = line.split(maxsplit=1)
        end, *words = rest[0].split(maxsplit=1) if rest else [""]
        time = _number(start)
        if not time >= 0:
            raise FollowerError(
                f'{name}, line {number}: "{excerpt(start)}" is not a time in seconds. '
                "In Audacity, use Export Labels and choose text."
            )
        if time > seconds + 1:
            raise FollowerError(
                f"{name}, line {number}: {excerpt(start)} s is after the take's end at {clock(seconds)}. "
                "Check that these are its labels."
            )
        text = "".join(rest if math.isnan(_number(end)) else words)
        marks.append(Mark(time, excerpt(text, 200) or str(len(marks) + 1)))
    if not marks:
        raise FollowerError(f"{name} has no labels. In Audacity, use Export Labels and choose text.")
    return marks


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def save_transcription(path: Path, keys: Sequence[Key], marks: Sequence[Mark], title: str) -> None:
    timed = [
        (0.0, mido.MetaMessage("track_name", name=printable(title))),
        (0.0, mido.MetaMessage("text", text=TRANSCRIBED.decode())),
        (0.0, mido.MetaMessage("set_tempo", tempo=1_000_000)),
        *((mark.quarter, mido.MetaMessage("marker", text=mark.name)) for mark in marks),
        *((key.end, mido.Message("note_off", note=key.pitch)) for key in keys),
        *((key.start, mido.Message("note_on", note=key.pitch, velocity=key.velocity)) for key in keys),
    ]
    track, last = mido.MidiTrack(), 0
    for tick, message in sorted(((round(s * _TICKS), m) for s, m in timed), key=lambda pair: pair[0]):
        message.time, last = tick - last, tick
        track.append(message)
    mido.MidiFile(type=0, ticks_per_beat=_TICKS, charset="utf-8", tracks=[track]).save(path)
