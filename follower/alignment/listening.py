"""The first pass: the live engine hears the whole take, and its best path is read back."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from follower.alignment.activations import ActivationBuffer, Activations
from follower.alignment.paths import find_path
from follower.alignment.takes import KeyTake, SoundTake, Take
from follower.engine import Engine
from follower.errors import TakeError
from follower.events import Event
from follower.hearing.evidence import Evidence
from follower.hearing.transcriber import Transcriber
from follower.score.chords import Chords
from follower.score.model import Score
from follower.tracking.states import FRAME_SECONDS

_SILENCE = -90.0  # dBFS
_REPORT = 200  # frames between two calls of `progress`
_TUNING = 20  # frames between two readings of the tuning
_NO_SAMPLES = np.zeros(0, np.float32)  # the network needs only the spectrum
_TAIL = 0.3  # seconds followed after the last key


class Listened(NamedTuple):
    chords: Chords
    heard: Activations
    steps: np.ndarray  # of `lattice.STEP`
    tuning: float | None = None  # hertz of the A, but for the steps' shift
    sure_share: float = 0.0  # of the music, in which the filter was sure of the place


def listen(
    score: Score, take: Take, path: str, progress: Callable[[float], None], **options: Any
) -> Listened:
    engine = Engine(score, sample_rate=None if isinstance(take, KeyTake) else take.sample_rate, **options)
    engine.critic = None  # mistakes are found afterwards, with hindsight
    engine.start()
    buffer, judge, loudest = ActivationBuffer(), engine.judge, -np.inf
    # Ends of notes and confidence come from the pitch network, whichever model finds the path.
    evidence = judge if isinstance(judge, Evidence) else Transcriber()
    tunings: list[float] = []

    def frames() -> Iterator[None]:
        nonlocal loudest
        fed = pressed(engine, take) if isinstance(take, KeyTake) else _played(engine, take)
        for count, _ in enumerate(fed):
            if isinstance(evidence, Transcriber):
                evidence.hear(_NO_SAMPLES, engine.ear.spectrum)
            buffer.add(evidence.classes)
            loudest = max(loudest, engine.level)
            if engine.sample_rate and count % _TUNING == 0 and judge.sound > 0.5:
                tunings.append(engine.ear.spectrum.semitones)
            if count % _REPORT == 0:
                progress(min(engine.time / max(take.seconds, 1), 1))
            yield None
        if loudest < _SILENCE:
            raise TakeError(f"{take.path} is silent. Check that it is the right file and channel.")

    chords, steps = find_path(engine, frames(), path)
    tuning = 440 * 2 ** (float(np.median(tunings)) / 12) if tunings else None
    return Listened(chords, buffer.close(), steps, tuning, engine.sure_share)


def _played(engine: Engine, take: SoundTake) -> Iterator[object]:
    for block in take.blocks():
        yield from engine.frames(block)


def pressed(engine: Engine, take: KeyTake) -> Iterator[list[Event]]:
    changes = [(key.start, 1, key.pitch, key.velocity) for key in take.keys]
    changes += [(key.end, 0 if key.end > key.start else 2, key.pitch, 0) for key in take.keys]
    changes += [(time, 0, -1, down) for time, down in take.pedal]
    waiting = deque(sorted(changes))
    for frame in range(round((take.seconds + _TAIL) / FRAME_SECONDS)):
        while waiting and waiting[0][0] < (frame + 0.5) * FRAME_SECONDS:
            _, _, pitch, value = waiting.popleft()
            if pitch < 0:
                engine.pedal(bool(value))
            else:
                engine.key(pitch, value)
        yield from engine.wait(FRAME_SECONDS)
