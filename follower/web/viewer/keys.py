"""Gives a keyboard performance a sound, so that it can be heard like a recording."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from follower.alignment.takes import KeyTake, Samples, SoundTake, Take
from follower.events import Play, Release
from follower.score.model import Score
from follower.stage.instrument import instrument

_RINGING_SECONDS = 1.0
_BLOCK_FRAMES = 16384


def sounding(take: Take, score: Score) -> SoundTake:
    return (
        _Played(take, score, take.path, take.seconds + _RINGING_SECONDS)
        if isinstance(take, KeyTake)
        else take
    )


@dataclass(frozen=True)
class _Played:
    take: KeyTake
    score: Score
    path: Path
    seconds: float
    sample_rate: int = 24_000
    channels: int = 1
    subtype: str | None = None

    def blocks(self) -> Iterator[Samples]:
        events: list[Play | Release] = [Play(k.start, 0.0, k.pitch, k.velocity, 1) for k in self.take.keys]
        events += [Release(key.end, key.pitch, 1) for key in self.take.keys]
        waiting = deque(sorted(events, key=lambda event: (event.time, isinstance(event, Play))))
        piano, frame, end = (
            instrument(self.score, self.sample_rate),
            0,
            round(self.seconds * self.sample_rate),
        )
        while frame < end:
            while waiting and round(waiting[0].time * self.sample_rate) <= frame:
                piano.send(waiting.popleft())
            until = min(round(waiting[0].time * self.sample_rate) if waiting else end, frame + _BLOCK_FRAMES)
            yield np.array(piano.render(until - frame))
            frame = until

    def channel_blocks(self) -> Iterator[Samples]:
        return (block[:, None] for block in self.blocks())
