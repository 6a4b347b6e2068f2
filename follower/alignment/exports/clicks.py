"""The take with a click on every beat, and a higher one on each bar line: the quickest check by ear."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake, SoundTake
from follower.errors import TakeError
from follower.support.soundfiles import container_of, subtype_for, write_sound

_SECONDS, _DECAY = 0.05, 0.008
_BEAT_HERTZ, _BAR_HERTZ = 1200, 1800
_TAKE_PEAK, _CLICK_PEAK = 0.6, 0.35


def write(alignment: Alignment, path: Path) -> None:
    take = alignment.source
    if isinstance(take, KeyTake):
        raise TakeError(
            f"{take.path} is a MIDI performance, with no sound to put clicks over. Choose another format."
        )
    subtype = subtype_for(container_of(path) or "WAV", "PCM_16")
    write_sound(path, _mixed(alignment, take), take.sample_rate, take.channels, subtype, take.seconds)


def _mixed(alignment: Alignment, take: SoundTake) -> Iterator[np.ndarray]:
    rate, at = take.sample_rate, 0
    times = np.arange(round(_SECONDS * rate)) / rate
    beat, bar = (
        _CLICK_PEAK * np.sin(2 * np.pi * hertz * times) * np.exp(-times / _DECAY)
        for hertz in (_BEAT_HERTZ, _BAR_HERTZ)
    )
    starts = np.array([round(place.time * rate) for place in alignment.beats], int)
    gain = _TAKE_PEAK / max(np.abs(_finite(block)).max(initial=1e-6) for block in take.channel_blocks())
    for block in take.channel_blocks():
        mix = gain * _finite(block)
        for index in range(*np.searchsorted(starts, (at - len(times) + 1, at + len(mix)))):
            click = (bar if alignment.beats[index].beat == 1 else beat)[max(at - starts[index], 0) :]
            target = mix[max(starts[index] - at, 0) :][: len(click)]
            target += click[: len(target), None]
        at += len(mix)
        yield mix


def _finite(block: np.ndarray) -> np.ndarray:
    return np.nan_to_num(block, posinf=0, neginf=0)
