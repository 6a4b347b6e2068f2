"""The pitch network at run time: for each of 88 pitches, is it off, sounding, or begun and how long ago?"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from follower.compiled import kernel
from follower.hearing.layout import BANDS, CHANGE_LAG, CHANNELS, CLASSES, FEATURES, HEAD, MEMORY, OFFSETS
from follower.hearing.spectrum import BINS, PITCHES, VIEWS, Floats

WEIGHTS = Path(__file__).with_name("weights.npz")

# Every layer is a table with one column per pitch, padded to whole vectors.
_COLUMNS = 96
_VECTOR = 16 if binding.get_host_cpu_features().get("avx512f") else 8
_TILE_ROWS, _TILE_VECTORS = 4, 3  # twelve sums fit the registers of every processor
_OUT_ROWS = -(-CLASSES // _TILE_ROWS) * _TILE_ROWS
# The spectrum is kept as three rows of one bin per semitone, so what all pitches see is a slice, not a copy.
_MARGIN, _ROW = 32, 192

_MODEL = np.dtype(
    [
        ("local", "f4", (FEATURES, len(OFFSETS) * CHANNELS)),
        ("height", "f4", (FEATURES, _COLUMNS)),
        ("whole_in", "f4", (FEATURES, BANDS * CHANNELS)),
        ("whole_bias", "f4", FEATURES),
        ("whole_out", "f4", (FEATURES, FEATURES)),
        ("gates", "f4", (4 * MEMORY, FEATURES + MEMORY)),
        ("gates_bias", "f4", 4 * MEMORY),
        ("head", "f4", (HEAD, MEMORY)),
        ("head_bias", "f4", HEAD),
        ("out", "f4", (_OUT_ROWS, HEAD)),
        ("out_bias", "f4", _OUT_ROWS),
    ]
)
_WORK = np.dtype(
    [
        ("spectrum", "f4", (3, CHANNELS, _ROW)),
        ("features", "f4", (FEATURES + MEMORY, _COLUMNS)),  # the memory's output follows the features
        ("gates", "f4", (4 * MEMORY, _COLUMNS)),
        ("cells", "f4", (MEMORY, _COLUMNS)),
        ("head", "f4", (HEAD, _COLUMNS)),
        ("out", "f4", (_OUT_ROWS, _COLUMNS)),
        ("earlier", "f4", (CHANGE_LAG, CHANNELS - VIEWS, BINS)),
        ("bands", "f4", BANDS * CHANNELS),
        ("whole", "f4", FEATURES),
    ]
)
_LOOKS = np.array(
    [(o % 3 * CHANNELS + c) * _ROW + _MARGIN + o // 3 for o in OFFSETS for c in range(CHANNELS)]
)
_ROWS = np.arange(FEATURES + MEMORY) * _COLUMNS
_MEMORY_ROWS = _ROWS[FEATURES:].copy()


@intrinsic
def _tile(_: Any, weights: Any, source: Any, starts: Any, out: Any, row: Any, column: Any) -> Any:
    """One tile of `_multiply`, summed in vector registers.

    BLAS would start threads, which a live thread must not wait for.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = [context.make_array(signature.args[i])(context, builder, values[i]) for i in range(4)]
        (weights, source, starts, out), (row, column) = (array.data for array in arrays), values[4:]
        depth, vector = builder.extract_value(arrays[0].shape, 1), ir.VectorType(ir.FloatType(), _VECTOR)
        zero, first = ir.Constant(vector, None), ir.Constant(ir.VectorType(ir.IntType(32), _VECTOR), None)
        rows = [builder.add(row, row.type(index)) for index in range(_TILE_ROWS)]
        sums = [[cgutils.alloca_once_value(builder, zero) for _ in range(_TILE_VECTORS)] for _ in rows]

        def vectors(data: Any, start: Any) -> list[Any]:
            places = [
                builder.add(builder.add(start, column), row.type(_VECTOR * i)) for i in range(_TILE_VECTORS)
            ]
            return [builder.bitcast(builder.gep(data, [place]), vector.as_pointer()) for place in places]

        with cgutils.for_range(builder, depth) as loop:
            start = builder.load(builder.gep(starts, [loop.index]))
            inputs = [builder.load(pointer, align=4) for pointer in vectors(source, start)]
            for index, totals in zip(rows, sums, strict=True):
                weight = builder.load(
                    builder.gep(weights, [builder.add(builder.mul(index, depth), loop.index)])
                )
                spread = builder.shuffle_vector(
                    builder.insert_element(zero, weight, row.type(0)), zero, first
                )
                for total, values_in in zip(totals, inputs, strict=True):
                    product = builder.fmul(spread, values_in, flags=["contract"])
                    builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for index, totals in zip(rows, sums, strict=True):
            for total, pointer in zip(
                totals, vectors(out, builder.mul(index, row.type(_COLUMNS))), strict=True
            ):
                builder.store(builder.load(total), pointer, align=4)

    return types.void(weights, source, starts, out, types.intp, types.intp), build


@kernel
def _multiply(weights: Floats, source: Floats, starts: NDArray[np.int64], out: Floats) -> None:
    """`out` = `weights` times the table whose row `i` begins `starts[i]` values into `source`."""
    for column in range(0, _COLUMNS, _TILE_VECTORS * _VECTOR):
        for row in range(0, len(weights), _TILE_ROWS):
            _tile(weights, source, starts, out, row, column)  # type: ignore[call-arg]


@kernel
def _tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, right to four places. Unlike the library's, it vectorises."""
    x = min(max(x, np.float32(-4.97)), np.float32(4.97))
    square = x * x
    above = np.float32(135135) + square * (np.float32(17325) + square * (np.float32(378) + square))
    below = np.float32(135135) + square * (
        np.float32(62370) + square * (np.float32(3150) + square * np.float32(28))
    )
    return x * above / below


@kernel
def _gate(x: np.float32) -> np.float32:
    return np.float32(0.5) + np.float32(0.5) * _tanh(np.float32(0.5) * x)


@kernel
def _look(views: Floats, earlier: Floats, spectrum: Floats, bands: Floats) -> None:
    bands[:] = 0
    for index in range(BINS):
        phase, at, band = index % 3, _MARGIN + index // 3, index // (BINS // BANDS) * CHANNELS
        for view in range(VIEWS):
            spectrum[phase, view, at] = views[view, index] - np.float32(0.5)
            bands[band + view] += views[view, index] * np.float32(BANDS / BINS)
        for view in range(CHANNELS - VIEWS):
            change = np.float32(3) * (views[view, index] - earlier[view, index])
            spectrum[phase, VIEWS + view, at], earlier[view, index] = change, views[view, index]
            bands[band + VIEWS + view] += max(change, np.float32(0)) * np.float32(BANDS / BINS)


@kernel
def _inner(left: Floats, right: Floats) -> np.float32:
    total = np.float32(0)
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@kernel
def _remember(gates: Floats, bias: Floats, cells: Floats, features: Floats) -> None:
    """The cell of an LSTM, with its gates in PyTorch's order."""
    for unit in range(MEMORY):
        admit, keep, new, show = unit, MEMORY + unit, 2 * MEMORY + unit, 3 * MEMORY + unit
        admit_bias, keep_bias, new_bias, show_bias = bias[admit], bias[keep], bias[new], bias[show]
        for pitch in range(_COLUMNS):
            fresh = _gate(gates[admit, pitch] + admit_bias) * _tanh(gates[new, pitch] + new_bias)
            cells[unit, pitch] = _gate(gates[keep, pitch] + keep_bias) * cells[unit, pitch] + fresh
        for pitch in range(_COLUMNS):
            features[FEATURES + unit, pitch] = _gate(gates[show, pitch] + show_bias) * _tanh(
                cells[unit, pitch]
            )


@kernel
def _run(models: Any, works: Any, views: Floats, frame: int, classes: Floats) -> None:
    model, work = models[0], works[0]
    _look(views, work.earlier[frame % CHANGE_LAG], work.spectrum, work.bands)
    for unit in range(FEATURES):
        work.whole[unit] = max(_inner(model.whole_in[unit], work.bands) + model.whole_bias[unit], 0)
    features, head, out = work.features, work.head, work.out
    _multiply(model.local, work.spectrum, _LOOKS, features)
    for unit in range(FEATURES):
        whole, height = _inner(model.whole_out[unit], work.whole), model.height[unit]
        for pitch in range(_COLUMNS):
            features[unit, pitch] = max(features[unit, pitch] + height[pitch] + whole, np.float32(0))
    _multiply(model.gates, features, _ROWS, work.gates)
    _remember(work.gates, model.gates_bias, work.cells, features)
    _multiply(model.head, features, _MEMORY_ROWS, head)
    for unit in range(HEAD):
        bias = model.head_bias[unit]
        for pitch in range(_COLUMNS):
            head[unit, pitch] = max(head[unit, pitch] + bias, np.float32(0))
    _multiply(model.out, head, _ROWS, out)
    for pitch in range(PITCHES):
        total = np.float32(0)
        for index in range(CLASSES):
            classes[pitch, index] = math.exp(min(out[index, pitch] + model.out_bias[index], np.float32(60)))
            total += classes[pitch, index]
        for index in range(CLASSES):
            classes[pitch, index] /= total


def _aligned(dtype: np.dtype) -> np.ndarray:
    """One record that starts on a cache line."""
    room = np.zeros(dtype.itemsize + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + dtype.itemsize].view(dtype)


class Network:
    """After `hear`, `classes` (PITCHES, CLASSES) holds the probabilities of the classes in `layout`."""

    def __init__(self, weights: Path = WEIGHTS) -> None:
        self.classes = np.zeros((PITCHES, CLASSES), np.float32)
        self._model, self._work, self._frame = _aligned(_MODEL), _aligned(_WORK), 0
        with np.load(weights) as arrays:
            for name, array in arrays.items():
                self._model[name][0][tuple(map(slice, array.shape))] = array

    def hear(self, views: Floats) -> Floats:
        _run(self._model, self._work, views, self._frame, self.classes)
        self._frame += 1
        return self.classes
