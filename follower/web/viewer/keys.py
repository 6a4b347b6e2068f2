"""Gives a keyboard performance a sound, so that it can be heard like a recording."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from follower.accompaniment.sound.playback import Playback
from follower.accompaniment.sound.sampler import Sampler
from follower.alignment.takes import KeyTake, Samples, SoundTake, Take
from follower.events import Play, Release

_RINGING_SECONDS = 1.0
_BLOCK_FRAMES = 16384


def sounding(take: Take) -> SoundTake:
    return _Played(take, take.path, take.seconds + _RINGING_SECONDS) if isinstance(take, KeyTake) else take


@dataclass(frozen=True)
class _Played:
    take: KeyTake
    path: Path
    seconds: float
    sample_rate: int = 24_000
    channels: int = 1
    subtype: str | None = None

    def blocks(self) -> Iterator[Samples]:
        events: list[Play | Release] = [Play(k.start, 0.0, k.pitch, k.velocity, 1) for k in self.take.keys]
        events += [Release(key.end, key.pitch, 1) for key in self.take.keys]
        events.sort(key=lambda event: (event.time, isinstance(event, Play)))
        playback = Playback(Sampler({1: 0}, self.sample_rate), self.sample_rate, events)
        frames = round(self.seconds * self.sample_rate)
        for start in range(0, frames, _BLOCK_FRAMES):
            yield playback.render(min(_BLOCK_FRAMES, frames - start)).mean(axis=1)

    def channel_blocks(self) -> Iterator[Samples]:
        return (block[:, None] for block in self.blocks())
