"""What the pitch network heard in a whole take, with hindsight: 176 bytes a frame."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from follower.hearing.layout import AGE_EDGES, CLASSES
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats
from follower.support.compiled import kernel

Bytes = NDArray[np.uint8]

_AGES = AGE_EDGES[-1]
_CLASS_OF_AGE = 1 + np.searchsorted(AGE_EDGES, np.arange(_AGES), "right")
_WEIGHTS = np.array([0, 1, 1, 0.7, 0.4, 0.15])[_CLASS_OF_AGE]  # young classes are narrow, so they say more
_WEIGHTS = (_WEIGHTS / _WEIGHTS.sum()).astype(np.float32)
_FLOOR = 0.005  # added to a probability before its logarithm
_BLOCK = 1000  # frames
_ONSET_BYTE = 110  # a peak below this, a strength of 0.05, is no onset

# What a byte of `Activations.attacks` stands for.
STRENGTH = _FLOOR ** (1 - np.arange(256) / 255) - _FLOOR

ONSET = np.dtype([("frame", "i8"), ("pitch", "i8"), ("strength", "f8")])


@dataclass(frozen=True)
class Activations:
    """Both tables are (frames, PITCHES).

    A note that begins in a frame should be called a little older in each of the next twenty. `attacks` is how
    well that came true, as a logarithm. `sounding` is the chance that the pitch sounds, from 0 to 255.
    """

    attacks: Bytes
    sounding: Bytes

    def __len__(self) -> int:
        return len(self.attacks)

    def onsets(self) -> np.ndarray:
        """Every peak of `attacks`, of ONSET, in order of time."""
        frames, columns = np.array(_peaks(self.attacks), np.int64).reshape(-1, 2).T
        found = np.zeros(len(frames), ONSET)
        found["frame"], found["pitch"] = frames, columns + LOWEST_PITCH
        found["strength"] = STRENGTH[self.attacks[frames, columns]]
        return found


@kernel
def _peaks(attacks: Bytes) -> list[tuple[int, int]]:
    found = []
    for frame in range(len(attacks)):
        for pitch in range(PITCHES):
            value = attacks[frame, pitch]
            peaks = value >= _ONSET_BYTE
            for other in range(max(frame - 6, 0), min(frame + 7, len(attacks)) if peaks else 0):
                peaks &= attacks[other, pitch] < value or (attacks[other, pitch] == value and other >= frame)
            if peaks:
                found.append((frame, pitch))
    return found


@kernel
def _look_back(logs: Floats, attacks: Bytes) -> None:
    """`logs` is (frames, CLASSES, PITCHES), and runs on for `_AGES` frames after `attacks`."""
    total, scale = np.zeros(PITCHES, np.float32), np.float32(-255 / math.log(_FLOOR))
    for frame in range(len(attacks)):
        total[:] = 0
        for age in range(_AGES):
            row, weight = logs[frame + age, _CLASS_OF_AGE[age]], _WEIGHTS[age]
            for pitch in range(PITCHES):
                total[pitch] += weight * row[pitch]
        for pitch in range(PITCHES):
            attacks[frame, pitch] = min(max(255.5 + scale * total[pitch], 0), 255)


class ActivationBuffer:
    """Collects the network's classes frame by frame, and `close` gives them as `Activations`."""

    def __init__(self) -> None:
        self._classes = np.zeros((_BLOCK + _AGES, PITCHES, CLASSES), np.float32)
        self._count = 0
        self._attacks, self._sounding = bytearray(), bytearray()

    def add(self, classes: Floats) -> None:
        self._classes[self._count] = classes
        self._count += 1
        if self._count == len(self._classes):
            self._flush(_BLOCK)
            self._classes[:_AGES], self._count = self._classes[_BLOCK:], _AGES

    def close(self) -> Activations:
        frames = self._count
        self._classes = np.concatenate([self._classes[:frames], np.zeros_like(self._classes[:_AGES])])
        self._flush(frames)
        tables = (np.frombuffer(table, np.uint8) for table in (self._attacks, self._sounding))
        return Activations(*(table.reshape(-1, PITCHES) for table in tables))

    def _flush(self, frames: int) -> None:
        attacks = np.zeros((frames, PITCHES), np.uint8)
        _look_back(np.log(np.add(self._classes.transpose(0, 2, 1), np.float32(_FLOOR), order="C")), attacks)
        self._attacks += attacks.tobytes()
        self._sounding += (255.4 * (1 - self._classes[:frames, :, 0])).astype(np.uint8).tobytes()
