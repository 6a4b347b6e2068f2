"""Vector registers as values in a kernel, for the loops that the compiler does not vectorise well by itself.

A value holds LANES numbers of 32 bits, and takes `+`, `-` and `*`. It works on every processor.
Arrays must be contiguous, are indexed as if they were flat, and are not checked for bounds.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

_ASKED = vars(config)["CPU_FEATURES"]  # numba can be told to compile for another processor
_FEATURES = (codegen.get_host_cpu_features() if _ASKED is None else _ASKED).split(",")
LANES = 16 if "+avx512bw" in _FEATURES else 8

Lanes = Any  # exists only inside a kernel
_INTEGERS, _FLOATS = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.FloatType(), LANES)
_operation: Callable[[Callable[..., Any]], Any] = intrinsic


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.vector = dtype, {types.int32: _INTEGERS, types.float32: _FLOATS}[dtype]
        super().__init__(f"Lanes({dtype})")


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike = np.float32) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + size].view(dtype).reshape(shape)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _Lanes(kind.dtype).vector.as_pointer())


def _pick(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    lanes = list(order)
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


@_operation
def load(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=4)

    return _Lanes(array.dtype)(array, types.intp), build


@_operation
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _Lanes(array.dtype)), build


@_operation
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zero = signature.return_type.vector(None)
        return _pick(builder, builder.insert_element(zero, values[0], cgutils.int32_t(0)), zero, [0] * LANES)

    return _Lanes(number)(number), build


@_operation
def total(_: Any, lanes: Any) -> Any:
    """The sum of floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = values[0]
        while half := rest.type.count // 2:
            rest = builder.fadd(*(_pick(builder, rest, rest, range(at, at + half)) for at in (0, half)))
        return builder.extract_element(rest, cgutils.int32_t(0))

    return types.float32(_Lanes(types.float32)), build


def _pair_products(builder: Any, left: Any, right: Any) -> Any:
    """Each lane is taken as two integers of 16 bits, and becomes the sum of their two products."""
    halves = [builder.bitcast(value, ir.VectorType(ir.IntType(16), 2 * LANES)) for value in (left, right)]
    if "+avx2" in _FEATURES:  # an older compiler would not find this one instruction by itself
        name = "llvm.x86.avx512.pmaddw.d.512" if LANES == 16 else "llvm.x86.avx2.pmadd.wd"
        kind = ir.FunctionType(_INTEGERS, [half.type for half in halves])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), halves)

    def product(start: int) -> Any:  # taken apart first, which makes the shortest code on ARM
        parts = (_pick(builder, half, half, range(start, 2 * LANES, 2)) for half in halves)
        return builder.mul(*(builder.sext(part, _INTEGERS) for part in parts))

    return builder.add(product(0), product(1))


def row_operations(vectors: int) -> tuple[Any, Any, Any]:
    """For sums of integers that stay in so many registers: `zeros`, `add_products` and `store_sums`."""
    row = types.UniTuple(_Lanes(types.int32), vectors)

    def pointers(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> list[Any]:
        first = _pointer(context, builder, kind, array, index)
        return [builder.gep(first, [cgutils.int32_t(number)]) for number in range(vectors)]

    def zeros(_: Any) -> Any:
        return row(), lambda context, *_: context.get_constant_null(row)

    def add_products(_: Any, sums: Any, pairs: Any, array: Any, index: Any) -> Any:
        """Add the products of `pairs` of 16 bits with those in the array, from `index` on."""

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = (builder.load(at, align=4) for at in pointers(context, builder, array, *values[2:]))
            products = (_pair_products(builder, values[1], vector) for vector in given)
            added = map(builder.add, cgutils.unpack_tuple(builder, values[0]), products)
            return context.make_tuple(builder, row, list(added))

        return row(row, pairs, array, types.intp), build

    def store_sums(_: Any, array: Any, index: Any, sums: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
            places = pointers(context, builder, array, *values[:2])
            for vector, at in zip(cgutils.unpack_tuple(builder, values[2]), places, strict=True):
                builder.store(vector, at, align=4)

        return types.void(array, types.intp, row), build

    return _operation(zeros), _operation(add_products), _operation(store_sums)


def shuffle(order: Iterable[int]) -> Any:
    """An operation that picks these lanes from two values, laid end to end."""
    lanes = list(order)

    def pick(_: Any, first: Any, second: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _pick(builder, values[0], values[1], lanes)

        return first(first, first), build

    return _operation(pick)


def _allow(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: a if isinstance(a, _Lanes) and a == b else None)

    @lower_builtin(operation, _Lanes, _Lanes)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_float = signature.return_type.dtype == types.float32
        return getattr(builder, "f" * is_float + instruction)(*values)


_allow(operator.add, "add")
_allow(operator.sub, "sub")
_allow(operator.mul, "mul")
