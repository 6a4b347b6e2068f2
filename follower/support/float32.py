"""Elementary functions in single precision, for kernels. Unlike the C library's, they vectorise."""

import math

import numpy as np

from follower.support.compiled import inner_kernel

_F = np.float32
_LOG_2 = _F(math.log(2))
_MANTISSA = 23  # bits
_ROOT_HALF = int(_F(math.sqrt(0.5)).view(np.int32))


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
def tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, right to four places."""
    x = min(max(x, _F(-4.97)), _F(4.97))
    square = x * x
    above = _F(135135) + square * (_F(17325) + square * (_F(378) + square))
    return x * above / (_F(135135) + square * (_F(62370) + square * (_F(3150) + square * _F(28))))
