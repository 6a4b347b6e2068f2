"""The pitch network at run time: for each of 88 pitches, is it off, sounding, or begun and how long ago?"""

from pathlib import Path
from typing import Any

import numpy as np

from follower.hearing.fixed_point import COLUMNS, multiply, paired, paired_weights, real
from follower.hearing.layout import BANDS, CHANGE_LAG, CHANNELS, CLASSES, FEATURES, HEAD, MEMORY, OFFSETS
from follower.hearing.spectrum import BINS, PITCHES, VIEWS, Floats
from follower.support.compiled import bare_kernel, inner_kernel
from follower.support.float32 import exp, tanh
from follower.support.simd import LANES, aligned, load, spread, store

WEIGHTS = Path(__file__).with_name("weights.npz")

_F = np.float32

# Every layer is a table with one column per pitch.
_OUT_ROWS = 8  # CLASSES, in whole tiles
# The spectrum is kept as three rows of one bin per semitone, so what all pitches see is a slice, not a copy.
# The channels are odd in number, so the last is paired with itself one bin higher.
_MARGIN, _ROW, _SEMITONES, _PAIRS = 32, 192, 112, (CHANNELS + 1) // 2
_PAIRED = [
    (offset, pair)
    for index, offset in enumerate(OFFSETS.tolist())
    for pair in range(_PAIRS)
    if pair < _PAIRS - 1 or index % 3 != 1  # there the middle bin of a look has come with the lower one
]
_LOOKS = np.array([(offset % 3 * _PAIRS + pair) * _ROW + _MARGIN + offset // 3 for offset, pair in _PAIRED])
_ROWS = np.arange((FEATURES + MEMORY) // 2) * COLUMNS
_MEMORY_ROWS = _ROWS[FEATURES // 2 :].copy()

_MODEL = np.dtype(
    [
        ("height", "f4", (FEATURES, COLUMNS)),
        ("whole_in", "f4", (BANDS * CHANNELS, FEATURES)),
        ("whole_bias", "f4", FEATURES),
        ("whole_out", "f4", (FEATURES, FEATURES)),
        ("local", "i4", (FEATURES, len(_LOOKS))),
        ("gates", "i4", (4 * MEMORY, (FEATURES + MEMORY) // 2)),
        ("gates_bias", "f4", 4 * MEMORY),
        ("head", "i4", (HEAD, MEMORY // 2)),
        ("head_bias", "f4", HEAD),
        ("out", "i4", (_OUT_ROWS, HEAD // 2)),
        ("out_bias", "f4", _OUT_ROWS),
    ]
)
_WORK = np.dtype(
    [
        ("spectrum", "i4", (3, _PAIRS, _ROW)),
        ("features", "i4", ((FEATURES + MEMORY) // 2, COLUMNS)),  # the memory's output follows the features
        ("sums", "i4", (FEATURES, COLUMNS)),
        ("cells", "f4", (MEMORY, COLUMNS)),
        ("shown", "f4", (MEMORY, COLUMNS)),
        ("head", "i4", (HEAD // 2, COLUMNS)),
        ("odds", "f4", (CLASSES + 1, COLUMNS)),  # and their sum
        ("channels", "f4", (CHANNELS, 3 * _SEMITONES)),
        ("earlier", "f4", (CHANGE_LAG, CHANNELS - VIEWS, 3 * _SEMITONES)),
        ("whole", "f4", (2, FEATURES)),
        ("bands", "f4", BANDS * CHANNELS),
    ]
)


@inner_kernel
def _look(views: Floats, frame: int, work: Any) -> None:
    channels, earlier, width = work.channels, work.earlier[frame % CHANGE_LAG], BINS // BANDS
    for view in range(VIEWS):
        for index in range(BINS):
            channels[view, index] = views[view, index] - _F(0.5)
    for view in range(CHANNELS - VIEWS):
        for index in range(BINS):
            channels[VIEWS + view, index] = _F(3) * (views[view, index] - earlier[view, index])
            earlier[view, index] = views[view, index]
    for band in range(BANDS):
        for channel in range(CHANNELS):
            mean, rest = _F(0), _F(0.5 * (channel < VIEWS))
            for index in range(width):
                mean += max(channels[channel, band * width + index] + rest, _F(0))
            work.bands[band * CHANNELS + channel] = mean / _F(width)
    for pair in range(_PAIRS):
        low = channels[2 * pair]
        high = channels[2 * pair + 1] if pair < _PAIRS - 1 else low[1:]
        for phase in range(3):
            for step in range(BINS // 3):
                work.spectrum[phase, pair, _MARGIN + step] = paired(
                    low[3 * step + phase], high[3 * step + phase]
                )
    work.spectrum[2, _PAIRS - 1, _MARGIN - 1] = paired(_F(0), channels[CHANNELS - 1, 0])


@inner_kernel
def _survey(model: Any, work: Any) -> None:
    """Leave in `whole[1]` what the whole spectrum adds to each feature."""
    for at in range(0, FEATURES, LANES):
        sums = load(model.whole_bias, at)
        for band in range(BANDS * CHANNELS):
            sums = sums + spread(work.bands[band]) * load(model.whole_in[band], at)
        store(work.whole[0], at, sums)
    for at in range(0, FEATURES, LANES):
        sums = spread(_F(0))
        for unit in range(FEATURES):
            sums = sums + spread(max(work.whole[0, unit], _F(0))) * load(model.whole_out[unit], at)
        store(work.whole[1], at, sums)


@inner_kernel
def _gate(x: np.float32) -> np.float32:
    return _F(0.5) + _F(0.5) * tanh(_F(0.5) * x)


@inner_kernel
def _remember(model: Any, work: Any) -> None:
    """An LSTM. A unit's four gates are one tile, so that their sums never leave the nearest cache."""
    sums, cells, shown = work.sums, work.cells, work.shown
    for unit in range(MEMORY):
        multiply(model.gates[4 * unit : 4 * unit + 4], work.features, _ROWS, sums)
        bias = model.gates_bias[4 * unit :]
        admit, keep, new, show = bias[0], bias[1], bias[2], bias[3]
        for pitch in range(COLUMNS):
            fresh = _gate(real(sums[0, pitch], admit)) * tanh(real(sums[2, pitch], new))
            cells[unit, pitch] = _gate(real(sums[1, pitch], keep)) * cells[unit, pitch] + fresh
        for pitch in range(COLUMNS):
            shown[unit, pitch] = _gate(real(sums[3, pitch], show)) * tanh(cells[unit, pitch])
    for row in range(MEMORY // 2):
        for pitch in range(COLUMNS):
            work.features[FEATURES // 2 + row, pitch] = paired(
                shown[2 * row, pitch], shown[2 * row + 1, pitch]
            )


@inner_kernel
def _classify(bias: Floats, work: Any, attacks: float, classes: Floats) -> None:
    odds = work.odds
    odds[CLASSES] = 0
    for index in range(CLASSES):
        share = _F(attacks if 0 < index < CLASSES - 1 else 1)
        for pitch in range(COLUMNS):
            odds[index, pitch] = share * exp(real(work.sums[index, pitch], bias[index]))
            odds[CLASSES, pitch] += odds[index, pitch]
    for pitch in range(PITCHES):
        for index in range(CLASSES):
            classes[pitch, index] = odds[index, pitch] / odds[CLASSES, pitch]


@bare_kernel
def _run(models: Any, works: Any, views: Floats, frame: int, attacks: float, classes: Floats) -> None:
    model, work = models[0], works[0]
    features, sums, whole, zero = work.features, work.sums, work.whole[1], _F(0)
    _look(views, frame, work)
    _survey(model, work)
    multiply(model.local, work.spectrum, _LOOKS, sums)
    for row in range(0, FEATURES, 2):
        for pitch in range(COLUMNS):
            low = real(sums[row, pitch], whole[row]) + model.height[row, pitch]
            high = real(sums[row + 1, pitch], whole[row + 1]) + model.height[row + 1, pitch]
            features[row // 2, pitch] = paired(max(low, zero), max(high, zero))
    _remember(model, work)
    multiply(model.head, features, _MEMORY_ROWS, sums)
    for row in range(0, HEAD, 2):
        for pitch in range(COLUMNS):
            low = real(sums[row, pitch], model.head_bias[row])
            high = real(sums[row + 1, pitch], model.head_bias[row + 1])
            work.head[row // 2, pitch] = paired(max(low, zero), max(high, zero))
    multiply(model.out, work.head, _ROWS, sums)
    _classify(model.out_bias, work, attacks, classes)


def _as_run(name: str, weights: Floats) -> np.ndarray:
    """A trained array as the kernels want it."""
    if name == "local":
        looks = weights.reshape(FEATURES, -1, 3, CHANNELS)
        above = np.zeros_like(looks[..., :1])
        above[:, :, 0, 0] = looks[:, :, 1, -1]
        pairs = np.concatenate([looks, above], axis=-1).reshape(FEATURES, -1, 3 * _PAIRS, 2)
        weights = np.delete(pairs, 2 * _PAIRS - 1, axis=2).reshape(FEATURES, -1)
    if name.startswith("gates"):  # PyTorch has them gate by gate
        weights = weights[np.arange(4 * MEMORY).reshape(4, MEMORY).T.ravel()]
    if _MODEL[name].base.kind == "f":
        return weights.T if name.startswith("whole") else weights
    return paired_weights(weights)


class Network:
    """After `hear`, `classes` (PITCHES, CLASSES) holds the probabilities of the classes in `layout`."""

    def __init__(self, weights: Path = WEIGHTS) -> None:
        self.classes = np.zeros((PITCHES, CLASSES), np.float32)
        self._model, self._work, self._frame = aligned(1, _MODEL), aligned(1, _WORK), 0
        with np.load(weights) as arrays:
            for name, trained in arrays.items():
                array = _as_run(name, trained)
                self._model[name][0][tuple(map(slice, array.shape))] = array

    def hear(self, views: Floats, attacks: float = 1.0) -> Floats:
        """The odds of every class of attack are multiplied by `attacks`."""
        _run(self._model, self._work, views, self._frame, attacks, self.classes)
        self._frame += 1
        return self.classes
