"""The sound at a join between two takes."""

from collections.abc import Sequence

import numpy as np

from follower.alignment.result import Alignment
from follower.alignment.takes import SoundTake

AROUND = 3.0  # seconds on each side of a join that are compared
_MOST_LAG = 0.04  # seconds
_COMPARED = 0.25  # seconds on each side, for the lag
_SAME_SOUND = 0.9  # correlation
_IN_PHASE_LAG = 0.002  # seconds by which a cut may move, to join two different sounds in phase


class Reader:
    """Any stretch of a take, quickly if stretches are asked for in order. Outside the take is silence."""

    _at: int  # the first sample of `_block`
    _block: np.ndarray

    def __init__(self, take: SoundTake, *, mono: bool = False) -> None:
        self._take, self._mono = take, mono
        self._rewind()

    def read(self, start: int, end: int) -> np.ndarray:
        """Samples `start` to `end`, shaped (frames, channels)."""
        if max(start, 0) < self._at:
            self._rewind()
        found = np.zeros((end - start, 1 if self._mono else self._take.channels))
        while True:
            low, high = max(start, self._at), min(end, self._at + len(self._block))
            if low < high:
                found[low - start : high - start] = self._block[low - self._at : high - self._at]
            if self._at + len(self._block) >= end or (block := next(self._blocks, None)) is None:
                return found
            self._at, self._block = self._at + len(self._block), block.reshape(len(block), -1)

    def _rewind(self) -> None:
        self._blocks = self._take.blocks() if self._mono else self._take.channel_blocks()
        self._at, self._block = 0, np.zeros((0, 1))


def sounds_around(moments: Sequence[tuple[SoundTake, float]]) -> list[np.ndarray]:
    """For each time in a take, the mono sound of which it is the middle. Each take is read once."""
    sounds = [np.zeros(0, np.float32)] * len(moments)
    for take in {take.path: take for take, _ in moments}.values():
        reader, half = Reader(take, mono=True), round(AROUND * take.sample_rate)
        kept, end = np.zeros(0, np.float32), -half
        for time, index in sorted(
            (time, i) for i, (other, time) in enumerate(moments) if other.path == take.path
        ):
            middle = round(time * take.sample_rate)
            fresh = np.nan_to_num(
                reader.read(max(end, middle - half), middle + half)[:, 0], posinf=0, neginf=0
            )
            kept, end = np.r_[kept, fresh.astype(np.float32)][-2 * half :], middle + half
            sounds[index] = kept
    return sounds


def lag(leaving: np.ndarray, entering: np.ndarray, rate: int) -> int:
    """Samples by which to leave later. Copies are matched exactly, other takes brought into phase."""
    middle, half, most = len(leaving) // 2, round(_COMPARED * rate), round(_MOST_LAG * rate)
    new = entering[middle - half : middle + half].astype(float)
    old = leaving[middle - half - most : middle + half + most].astype(float)
    new, old = new - new.mean(), old - old.mean()
    products = np.fft.irfft(np.fft.rfft(old) * np.fft.rfft(new, len(old)).conj(), len(old))[: 2 * most + 1]
    totals = np.r_[0, np.cumsum(old * old)]
    correlations = products / np.sqrt((totals[2 * half :] - totals[: -2 * half]) * (new * new).sum() + 1e-30)
    if correlations.max() < _SAME_SOUND:
        correlations[np.abs(np.arange(-most, most + 1)) > _IN_PHASE_LAG * rate] = 0
    return int(correlations.argmax()) - most if correlations.max() > 0 else 0


def correlation(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Of two sounds shaped (frames, channels), for each channel."""
    energies = (old * old).sum(axis=0) * (new * new).sum(axis=0)
    return (old * new).sum(axis=0) / np.sqrt(energies + 1e-300)


def crossfade(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """An equal-power fade. Sine and cosine alone would swell by 3 dB where the sounds are alike, so the gains
    are scaled for their correlation.
    """
    old, new = (np.nan_to_num(sound, posinf=0, neginf=0) for sound in (old, new))
    angles = (np.arange(len(old))[:, None] + 0.5) / max(len(old), 1) * np.pi / 2
    alike = correlation(old, new).clip(0, 1)
    return (np.cos(angles) * old + np.sin(angles) * new) / np.sqrt(1 + alike * np.sin(2 * angles))


def tempo(alignment: Alignment, time: float, shared: tuple[bool, bool], own_side: int) -> float:
    """`shared` says whether both takes play before the join, and after. If neither, `own_side` is taken."""
    before, after = _sides(shared, own_side)
    times = np.linspace(time - AROUND * before, time + AROUND * after, 20)
    passage = min(alignment.passages, key=lambda p: max(p.start - times[10], times[10] - p.end))
    path = [chord for chord in alignment.path if passage.start <= chord.time <= passage.end] or alignment.path
    return float(np.interp(times, [chord.time for chord in path], [chord.tempo for chord in path]).mean())


def level(sound: np.ndarray, shared: tuple[bool, bool], own_side: int) -> float:
    """Decibels, over the same sides."""
    before, after = _sides(shared, own_side)
    middle = len(sound) // 2
    return float(10 * np.log10(sound[0 if before else middle : None if after else middle].var() + 1e-12))


def _sides(shared: tuple[bool, bool], own_side: int) -> tuple[bool, bool]:
    return shared if any(shared) else (own_side == 0, own_side == 1)
