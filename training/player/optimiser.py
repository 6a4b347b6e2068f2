"""Adam, with each layer of the network turned into the eigenbasis of its slopes (SOAP: Vyas et al. 2024).

The features of a pitch are much alike, so plain Adam is slow along all but a few directions.
"""

import numpy as np

from training.player.numbers import STEPS, Array, Numbers

_LAYERS = "first", "second", "third", "fourth"
_MEAN, _SQUARE = 0.15, 0.01  # rates at which the running moments forget
_DAMPING = 0.05  # a direction that the takes hardly ever stir would else wander until one does
_TURNING = 10  # steps between new bases


class _Adam:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._mean, self._square, self._steps = np.zeros(shape), np.zeros(shape), 0

    def direction(self, slope: Array) -> Array:
        self._steps += 1
        self._mean += _MEAN * (slope - self._mean)
        self._square += _SQUARE * (slope**2 - self._square)
        return self._mean / (np.sqrt(self._square / (1 - (1 - _SQUARE) ** self._steps)) + 1e-6)


class _Turned(_Adam):
    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__(shape)
        self._moments, self._bases = [np.zeros((size, size)) for size in shape], [*map(np.eye, shape)]

    def direction(self, slope: Array) -> Array:
        for moment, product in zip(self._moments, (slope @ slope.T, slope.T @ slope), strict=True):
            moment += _SQUARE * (product - moment)
        if self._steps % _TURNING == 0:
            bases = [np.linalg.eigh(moment)[1] for moment in self._moments]
            left, right = (new.T @ old for new, old in zip(bases, self._bases, strict=True))
            self._mean, self._square = left @ self._mean @ right.T, left**2 @ self._square @ right.T**2
            self._bases = bases
        left, right = self._bases
        turned = super().direction(left.T @ slope @ right)
        spreads = np.sqrt(self._square) + 1e-30
        return left @ (turned * spreads / (spreads + _DAMPING * spreads.mean())) @ right.T


class Soap:
    def __init__(self, numbers: Numbers) -> None:
        self._layers = {
            name: _Turned(np.c_[numbers[name], numbers[f"{name}_bias"]].shape) for name in _LAYERS
        }
        self._others = {
            name: _Adam(np.shape(value))
            for name, value in numbers.items()
            if name.removesuffix("_bias") not in _LAYERS
        }

    def directions(self, slopes: Numbers) -> Numbers:
        """Uphill, each in proportion to its size in STEPS."""
        found = {name: STEPS[name] * adam.direction(slopes[name]) for name, adam in self._others.items()}
        for name, adam in self._layers.items():
            both = STEPS[name] * adam.direction(STEPS[name] * np.c_[slopes[name], slopes[f"{name}_bias"]])
            found[name], found[f"{name}_bias"] = both[:, :-1], both[:, -1]
        return found
