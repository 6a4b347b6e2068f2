"""The pitch network at run time: for each of 88 pitches, is it off, sounding, or begun and how long ago?"""

from pathlib import Path
from typing import Any

import numpy as np

from follower.hearing.fixed_point import COLUMNS, multiply, paired, real, terms_of
from follower.hearing.layout import (
    BANDS,
    CHANGE_LAG,
    CHANNELS,
    CLASSES,
    FEATURES,
    GATE_PAIRS,
    HEAD,
    LOCAL_PAIRS,
    MEMORY,
    OFFSETS,
    PAIR_OF_INPUT,
)
from follower.hearing.spectrum import BINS, PITCHES, VIEWS, Floats
from follower.support.compiled import frame_kernel, inner_kernel
from follower.support.float32 import exp, logistic, tanh
from follower.support.simd import LANES, aligned, load, spread, store

WEIGHTS = Path(__file__).with_name("weights.npz")

_F = np.float32

# Every layer is a table with one column per pitch.
# The spectrum is kept as three rows of one bin per semitone, so what all pitches see is a slice, not a copy.
_MARGIN, _ROW, _SEMITONES, _PAIRS = 32, 192, 112, (CHANNELS + 1) // 2
_FIRST_INPUTS = np.unique(PAIR_OF_INPUT, return_index=True)[1]  # of each pair
_OFFSETS, _CHANNELS = OFFSETS[_FIRST_INPUTS // CHANNELS], _FIRST_INPUTS % CHANNELS
_ROWS = np.arange((FEATURES + MEMORY) // 2) * COLUMNS
_STARTS = {  # of each pair of a layer's inputs, in its table
    "local": (_OFFSETS % 3 * _PAIRS + _CHANNELS // 2) * _ROW + _MARGIN + _OFFSETS // 3,
    "gates": _ROWS,
    "head": _ROWS[FEATURES // 2 :],
    "out": _ROWS,
}

_MODEL = np.dtype(
    [
        ("height", "f4", (FEATURES, COLUMNS)),
        ("whole_in", "f4", (BANDS * CHANNELS, FEATURES)),
        ("whole_bias", "f4", FEATURES),
        ("whole_out", "f4", (FEATURES, FEATURES)),
        ("local", "i4", (FEATURES, LOCAL_PAIRS, 2)),
        ("gates", "i4", (4 * MEMORY, GATE_PAIRS, 2)),
        ("gates_bias", "f4", 4 * MEMORY),
        ("head", "i4", (HEAD, MEMORY // 2, 2)),
        ("head_bias", "f4", HEAD),
        ("out", "i4", (CLASSES, HEAD // 2, 2)),
        ("out_bias", "f4", CLASSES),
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
        ("pairs", "i4", 3 * _SEMITONES),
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
        for index in range(-(-BINS // LANES) * LANES):
            work.pairs[index] = paired(low[index], high[index])
        for step in range(BINS // 3):
            for phase in range(3):
                work.spectrum[phase, pair, _MARGIN + step] = work.pairs[3 * step + phase]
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
def _remember(model: Any, work: Any) -> None:
    """An LSTM. A unit's four gates are made together, so that their sums stay in the nearest cache."""
    sums, cells, shown = work.sums, work.cells, work.shown
    for unit in range(MEMORY):
        multiply(model.gates[4 * unit : 4 * unit + 4], work.features, sums)
        bias = model.gates_bias[4 * unit :]
        admit, keep, new, show = bias[0], bias[1], bias[2], bias[3]
        for pitch in range(COLUMNS):
            fresh = logistic(real(sums[0, pitch], admit)) * tanh(real(sums[2, pitch], new))
            cells[unit, pitch] = logistic(real(sums[1, pitch], keep)) * cells[unit, pitch] + fresh
        for pitch in range(COLUMNS):
            shown[unit, pitch] = logistic(real(sums[3, pitch], show)) * tanh(cells[unit, pitch])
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
    for index in range(CLASSES):
        for pitch in range(COLUMNS):
            odds[index, pitch] /= odds[CLASSES, pitch]
        for pitch in range(PITCHES):
            classes[pitch, index] = odds[index, pitch]


@frame_kernel
def _run(models: Any, works: Any, views: Floats, frame: int, attacks: float, classes: Floats) -> None:
    model, work = models[0], works[0]
    features, sums, whole, zero = work.features, work.sums, work.whole[1], _F(0)
    _look(views, frame, work)
    _survey(model, work)
    multiply(model.local, work.spectrum, sums)
    for row in range(0, FEATURES, 2):
        for pitch in range(COLUMNS):
            low = real(sums[row, pitch], whole[row]) + model.height[row, pitch]
            high = real(sums[row + 1, pitch], whole[row + 1]) + model.height[row + 1, pitch]
            features[row // 2, pitch] = paired(max(low, zero), max(high, zero))
    _remember(model, work)
    multiply(model.head, features, sums)
    for row in range(0, HEAD, 2):
        for pitch in range(COLUMNS):
            low = real(sums[row, pitch], model.head_bias[row])
            high = real(sums[row + 1, pitch], model.head_bias[row + 1])
            work.head[row // 2, pitch] = paired(max(low, zero), max(high, zero))
    multiply(model.out, work.head, sums)
    _classify(model.out_bias, work, attacks, classes)


def _as_run(name: str, weights: Floats) -> np.ndarray:
    """A trained array as the kernels want it."""
    if name == "local":
        places = 2 * PAIR_OF_INPUT + 1
        places[_FIRST_INPUTS] -= 1
        pairs = np.zeros((FEATURES, 2 * len(_FIRST_INPUTS)), np.float32)
        pairs[:, places], weights = weights, pairs
    if name.startswith("gates"):  # PyTorch has them gate by gate
        weights = weights[np.arange(4 * MEMORY).reshape(4, MEMORY).T.ravel()]
    if name in _STARTS:
        return terms_of(weights, _STARTS[name], _MODEL[name].shape[1])
    return weights.T if name.startswith("whole") else weights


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
