"""Elementary functions in single precision, for kernels. Unlike the C library's, they vectorise."""

import math

import numpy as np

from follower.support.compiled import inner_kernel

_F = np.float32
_LOG_2 = _F(math.log(2))
_MANTISSA = 23  # bits
_ROOT_HALF = int(_F(math.sqrt(0.5)).view(np.int32))
# The limit and the coefficients of the minimax quotient for tanh(x), and from them for tanh(x / 2) / 2.
_TERMS = np.array([5, 0.99981063, 0.10173113, 0.00065517633, 0.43451329, 0.012641549])
_TANH, _HALF_TANH = tuple(map(_F, _TERMS)), tuple(map(_F, _TERMS / [0.5, 4, 16, 64, 4, 16]))


@inner_kernel
def log(x: np.float32) -> np.float32:
    """Of a positive, normal number."""
    bits = _F(x).view(np.int32)
    octaves = np.int32(bits - _ROOT_HALF) >> _MANTISSA
    rest = np.int32(bits - (octaves << _MANTISSA)).view(np.float32)
    z = (rest - _F(1)) / (rest + _F(1))
    square = z * z
    series = _F(2) + square * (_F(2 / 3) + square * (_F(2 / 5) + square * _F(2 / 7)))
    return _F(np.int32(octaves)) * _LOG_2 + z * series


@inner_kernel
def exp(x: np.float32) -> np.float32:
    """Of `x` held within 60 of zero."""
    x = min(max(x, _F(-60)), _F(60))
    octaves = np.rint(x / _LOG_2)
    x -= octaves * _LOG_2
    tail = _F(1 / 6) + x * (_F(1 / 24) + x * (_F(1 / 120) + x * _F(1 / 720)))
    scale = np.int32((np.int32(octaves) + 127) << _MANTISSA).view(np.float32)
    return scale * (_F(1) + x * (_F(1) + x * (_F(1 / 2) + x * tail)))


@inner_kernel
def _quotient(x: np.float32, terms: tuple[np.float32, ...]) -> np.float32:
    limit, a, b, c, d, e = terms
    x = min(max(x, -limit), limit)
    square = x * x
    return x * (a + square * (b + square * c)) / (_F(1) + square * (d + square * e))


@inner_kernel
def tanh(x: np.float32) -> np.float32:
    """Right to four places."""
    return _quotient(x, _TANH)


@inner_kernel
def logistic(x: np.float32) -> np.float32:
    """Right to four places."""
    return _F(0.5) + _quotient(x, _HALF_TANH)
