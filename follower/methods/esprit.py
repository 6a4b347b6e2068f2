"""Finds a fixed number of damped sinusoids in a short frame, by the subspace method ESPRIT."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from follower.hearing.spectrum import RATE, Floats
from follower.methods.partials import PARTIAL

SINUSOIDS = 10
_RATE, _LENGTH, _ROWS = RATE // 2, 320, 100  # 40 ms at 8 kHz
_LOW_PASS = np.sinc(0.45 * np.arange(-12, 13)) * np.hanning(27)[1:-1]
_LOWEST_HERTZ = 40


class Esprit:
    """The signal's subspace is not worked out afresh for each frame, but refined from the last."""

    def __init__(self) -> None:
        self._basis = np.eye(_ROWS, 2 * SINUSOIDS)

    def find(self, history: Floats, semitones: float) -> np.ndarray:
        """The sinusoids of the newest samples, as PARTIAL, with the tuning `semitones` taken out."""
        frame = np.convolve(history[-2 * _LENGTH - len(_LOW_PASS) + 1 :], _LOW_PASS, "valid")[::2]
        if (norm := np.linalg.norm(frame)) < 1e-9:
            return np.zeros(0, PARTIAL)
        frame /= norm
        hankel = np.ascontiguousarray(sliding_window_view(frame, _ROWS))
        covariance = hankel.T @ hankel + 1e-6 * np.eye(_ROWS)
        self._basis = basis = np.linalg.qr(covariance @ (covariance @ self._basis))[0]
        # Shifting the subspace by one sample turns it by the poles.
        turn = _least_squares(basis[:-1], basis[1:])
        poles = np.linalg.eigvals(turn).astype(complex)
        poles = poles[np.angle(poles) > 2 * np.pi * _LOWEST_HERTZ / _RATE]
        if not len(poles):
            return np.zeros(0, PARTIAL)
        poles *= np.clip(np.abs(poles), 0.5, 1.1) / np.abs(poles)
        waves = np.vander(poles, _LENGTH, increasing=True).T
        amplitudes = np.abs(_least_squares(waves / np.linalg.norm(waves, axis=0), frame)) + 1e-12
        found = np.zeros(len(poles), PARTIAL)
        found["pitch"] = 69 + 12 * np.log2(np.angle(poles) * _RATE / (2 * np.pi) / 440) - semitones
        found["decibels"] = 20 * np.log10(amplitudes / amplitudes.max())
        return found


def _least_squares(columns: np.ndarray, targets: np.ndarray) -> np.ndarray:
    rows = columns.conj().T
    return np.linalg.solve(rows @ columns + 1e-9 * np.eye(len(rows)), rows @ targets)
