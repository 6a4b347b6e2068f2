"""What the accompanist played, as MIDI messages and as files."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from follower.accompaniment.sound.instrument import Instrument
from follower.accompaniment.sound.playback import Playback, softly_limited
from follower.errors import FollowerError
from follower.events import Event, Play, Release
from follower.ports.audio.downmix import Samples, sane
from follower.ports.audio.takes import AudioFile
from follower.ports.midi.devices import DRUMS
from follower.ports.midi.files import PerformanceWriter
from follower.score.midi_file import NOTE_OFF, NOTE_ON, PROGRAM
from follower.score.model import Score

MIX_SUFFIXES = (".flac", ".wav", ".aiff", ".ogg", ".mp3")
_CHANNELS = [channel for channel in range(16) if channel != DRUMS]
_RINGING_SECONDS = 2.0
_KNEE = 0.8


class MidiNotes:
    """Part 1 has the first channel, and so on. A part's program precedes its first note."""

    def __init__(self, score: Score) -> None:
        self._score = score
        self._programs: dict[int, int] = {}

    def messages(self, event: Event) -> list[tuple[int, ...]]:
        if not isinstance(event, Play | Release):
            return []
        channel = _CHANNELS[(event.part - 1) % len(_CHANNELS)]
        if isinstance(event, Release):
            return [(NOTE_OFF | channel, event.pitch, 0)]
        program = self._score.parts[event.part - 1].program
        change = [] if self._programs.get(channel) == program else [(PROGRAM | channel, program)]
        self._programs[channel] = program
        return [*change, (NOTE_ON | channel, event.pitch, event.velocity)]


def save_midi(path: Path, score: Score, notes: Iterable[Play | Release], lead: float) -> None:
    """At the times when they are meant to sound, `lead` seconds after they were sent."""
    midi, writer = MidiNotes(score), PerformanceWriter(path)
    try:
        writer.write((note.time + lead, message) for note in notes for message in midi.messages(note))
    finally:
        writer.close()


def check_mix_name(path: Path) -> None:
    if path.suffix.lower() not in MIX_SUFFIXES:
        raise FollowerError(f"{path} cannot hold the mix. End its name in one of {', '.join(MIX_SUFFIXES)}.")


def save_mix(
    path: Path, take: AudioFile, instrument: Instrument, notes: Iterable[Play | Release], lead: float
) -> None:
    """The take and the accompaniment in one channel, at the take's rate."""
    from follower.support.soundfiles import container_of, subtype_for, write_sound

    rate, playback = take.sample_rate, Playback(instrument, take.sample_rate, notes, lead)

    def heard() -> Iterator[Samples]:
        yield from map(sane, take.blocks())
        if not playback.is_over:  # the take ended under a note
            yield np.zeros(round(_RINGING_SECONDS * rate), np.float32)

    mixed = (softly_limited(block + playback.render(len(block)), _KNEE)[:, None] for block in heard())
    write_sound(path, mixed, rate, 1, subtype_for(container_of(path) or "WAV", "PCM_24"), take.seconds)
