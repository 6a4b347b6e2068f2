"""What the accompanist played, as MIDI messages and as files."""

from collections import deque
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from follower.errors import FollowerError
from follower.events import Event, Play, Release
from follower.ports.downmix import Samples, sane
from follower.ports.midi import DRUMS
from follower.ports.midi_files import PerformanceWriter
from follower.ports.takes import AudioFile
from follower.score.midi_file import NOTE_OFF, NOTE_ON, PROGRAM
from follower.score.model import Score
from follower.stage.instrument import Instrument

MIX_SUFFIXES = (".flac", ".wav", ".aiff", ".ogg", ".mp3")
_CHANNELS = [channel for channel in range(16) if channel != DRUMS]
_RINGING_SECONDS = 2.0
_KNEE = 0.8  # a mix is untouched below this level, and bends towards 1 above it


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
    import soundfile

    waiting, rate, rendered = deque(notes), take.sample_rate, 0

    def mixed(block: Samples) -> Samples:
        nonlocal rendered
        start, sound = rendered, sane(block)
        while rendered < start + len(sound):
            while waiting and round((waiting[0].time + lead) * rate) <= rendered:
                instrument.send(waiting.popleft())
            until = min(round((waiting[0].time + lead) * rate) if waiting else 2**62, start + len(sound))
            sound[rendered - start : until - start] += instrument.render(until - rendered)
            rendered = until
        excess = np.maximum(np.abs(sound) - _KNEE, 0)
        sound -= np.sign(sound) * (excess - (1 - _KNEE) * np.tanh(excess / (1 - _KNEE)))
        return sound

    subtype = "PCM_24" if soundfile.check_format(path.suffix[1:], "PCM_24") else None
    try:
        with soundfile.SoundFile(path, "w", rate, 1, subtype) as file:
            for block in take.blocks():
                file.write(mixed(block))
            if waiting:  # the take ended under a note
                for _ in range(round(_RINGING_SECONDS * 10)):
                    file.write(mixed(np.zeros(rate // 10, np.float32)))
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts that all was written
        raise OSError(f"the disk is full, or this format cannot hold {rate} Hz") from error
