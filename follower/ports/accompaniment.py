"""What the accompanist played, as MIDI messages and as files."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from follower.accompaniment.intonation import given_semitones
from follower.accompaniment.messages import EXPRESSION, Message, Swell, Tune, expression_of
from follower.accompaniment.programs import KIT, programs_of
from follower.accompaniment.sound.instrument import Instrument
from follower.accompaniment.sound.playback import Playback, softly_limited
from follower.errors import FollowerError
from follower.events import Play, Release
from follower.ports.audio.downmix import Samples, sane
from follower.ports.audio.takes import AudioFile
from follower.ports.midi.devices import DRUMS
from follower.ports.midi.files import PerformanceWriter
from follower.score.midi_file import CONTROL, NOTE_OFF, NOTE_ON, PROGRAM
from follower.score.model import Score

MIX_SUFFIXES = (".flac", ".wav", ".aiff", ".ogg", ".mp3")
_CHANNELS = [channel for channel in range(16) if channel != DRUMS]
_RINGING_SECONDS = 2.0
_KNEE = 0.8
_BEND, _UNBENT, _BEND_SEMITONES = 0xE0, 8192, 2  # General MIDI's range for it


class MidiNotes:
    """Part 1 has the first channel, and so on; drums and the click have the tenth.

    A part's program precedes its first note. The instrument's own A is taken to be `hertz`.
    """

    def __init__(self, score: Score, hertz: float | None = None) -> None:
        self._wanted, self._semitones = programs_of(score), given_semitones(hertz)
        self._programs: dict[int, int] = {}  # by channel, as sent
        self._expressions: dict[int, int] = {}
        self._bends: dict[int, int] = {}
        self._bend = _UNBENT
        # Only a score that has a hairpin on a held note needs room for one.
        self._usual = expression_of(1.0) if any(note.swell > 0 for note in score.notes) else 127

    def messages(self, message: Message) -> list[tuple[int, ...]]:
        match message:
            case Play(pitch=pitch, velocity=velocity, part=part):
                channel, program = self._channel(part), self._wanted[part]
                change = [] if self._programs.get(channel, KIT) == program else [(PROGRAM | channel, program)]
                self._programs[channel] = program
                return [
                    *change,
                    *self._bent(),
                    *self._swelled(channel, 1.0),
                    (NOTE_ON | channel, pitch, velocity),
                ]
            case Release(pitch=pitch, part=part):
                return [(NOTE_OFF | self._channel(part), pitch, 0)]
            case Swell(part=part, gain=gain):
                return self._swelled(self._channel(part), gain)
            case Tune(semitones=semitones):
                bend = round(_UNBENT * (1 + (semitones - self._semitones) / _BEND_SEMITONES))
                self._bend = min(max(bend, 0), 2 * _UNBENT - 1)
                return self._bent()
        return []

    def reset(self) -> list[tuple[int, ...]]:
        """What leaves the instrument as it was found."""
        self._bend, self._usual = _UNBENT, 127
        return [*self._bent(), *(m for channel in self._programs for m in self._swelled(channel, 1.0))]

    def _channel(self, part: int) -> int:
        return DRUMS if self._wanted[part] == KIT else _CHANNELS[(part - 1) % len(_CHANNELS)]

    def _bent(self) -> list[tuple[int, ...]]:
        stale = [c for c in self._programs if c != DRUMS and self._bends.get(c, _UNBENT) != self._bend]
        self._bends |= dict.fromkeys(stale, self._bend)
        return [(_BEND | channel, self._bend & 127, self._bend >> 7) for channel in stale]

    def _swelled(self, channel: int, gain: float) -> list[tuple[int, ...]]:
        value = min(round(expression_of(gain) * self._usual / expression_of(1.0)), 127)
        last, self._expressions[channel] = self._expressions.get(channel, 127), value
        return [] if value == last else [(CONTROL | channel, EXPRESSION, value)]


def save_midi(path: Path, midi: MidiNotes, notes: Iterable[Message], lead: float) -> None:
    """At the times when they are meant to sound, `lead` seconds after they were sent."""
    writer = PerformanceWriter(path)
    try:
        writer.write((note.time + lead, message) for note in notes for message in midi.messages(note))
    finally:
        writer.close()


def check_mix_name(path: Path) -> None:
    if path.suffix.lower() not in MIX_SUFFIXES:
        raise FollowerError(f"{path} cannot hold the mix. End its name in one of {', '.join(MIX_SUFFIXES)}.")


def save_mix(
    path: Path, take: AudioFile, instrument: Instrument, notes: Iterable[Message], lead: float, channels: int
) -> None:
    """The take and the accompaniment in one channel or two, at the take's rate."""
    from follower.support.soundfiles import container_of, subtype_for, write_sound

    rate, playback = take.sample_rate, Playback(instrument, take.sample_rate, notes, lead)

    def heard() -> Iterator[Samples]:
        yield from map(sane, take.blocks())
        if not playback.is_over:  # the take ended under a note
            yield np.zeros(round(_RINGING_SECONDS * rate), np.float32)

    def played(frames: int) -> Samples:
        sound = playback.render(frames)
        return sound if channels == 2 else sound.mean(axis=1, keepdims=True)

    mixed = (softly_limited(block[:, None] + played(len(block)), _KNEE) for block in heard())
    write_sound(path, mixed, rate, channels, subtype_for(container_of(path) or "WAV", "PCM_24"), take.seconds)
