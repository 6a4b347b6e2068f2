"""Our vectorised arithmetic against numpy's, and against the training code's."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import codegen
from scipy.special import expit

from follower.hearing import fourier, odds
from follower.hearing.features import OWN, SHARED
from follower.hearing.fixed_point import COLUMNS, multiply, paired, real, terms_of
from follower.hearing.network import Network
from follower.hearing.spectrum import BINS, HISTORY, LONG_SIZE, LOWEST_PITCH, PITCHES, RATE, Spectrum
from follower.support import float32


def test_the_runtime_says_what_the_training_code_said():
    example, network = np.load(Path(__file__).with_name("example.npz")), Network()
    said = np.array([network.hear(np.ascontiguousarray(frame)).copy() for frame in example["views"]])
    assert example["classes"][..., 1:].max() > 0.8, "the example holds notes"
    assert np.abs(said - example["classes"]).max() < 0.005


@pytest.mark.parametrize(("length", "size"), [(2048, 4096), (640, 1024), (32, 128)])
def test_our_fourier_transform_is_numpys(length, size):
    window, samples = np.random.default_rng(size).random((2, 2048), np.float32)
    out = np.zeros((2, size // 2 + 1), np.float32)
    transform = numba.njit(lambda plan, samples, out: fourier.transform(plan[0], samples, out))
    transform(fourier.plan(window[:length], size), samples, out)
    expected = np.fft.rfft(window[:length] * samples[-length:], size)
    assert out[0] + 1j * out[1] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("semitones", [-1.3, 0.0, 2.4])
def test_a_view_is_the_logarithm_of_triangles_a_third_of_a_semitone_apart(semitones):
    spectrum = Spectrum()
    spectrum.tune(semitones)
    spectrum.hear(np.random.default_rng(0).standard_normal(HISTORY, np.float32), forgets_bangs=False)
    pitches = LOWEST_PITCH + (np.arange(BINS)[:, None] - 1) / 3 + semitones
    centres = 440 * 2 ** ((pitches - 69) / 12) * LONG_SIZE / RATE
    distances = np.abs(np.arange(LONG_SIZE // 2 + 1) - centres) / np.maximum(centres * (2 ** (1 / 36) - 1), 1)
    sums = np.maximum(1 - distances, 0) @ spectrum.magnitudes
    assert spectrum.views[0] == pytest.approx(np.log1p(600 * sums / spectrum.level) / 3.3, abs=1e-5)


@numba.njit
def product(weights, table):
    source, sums = np.zeros((len(table) // 2, COLUMNS), np.int32), np.zeros((len(weights), COLUMNS), np.int32)
    for row, column in np.ndindex(source.shape):
        source[row, column] = paired(table[2 * row, column], table[2 * row + 1, column])
    multiply(weights, source, sums)
    return np.array([real(total, np.float32(0)) for total in sums.ravel()]).reshape(sums.shape)


def test_a_product_in_whole_numbers_is_near_the_true_one_and_a_huge_value_does_not_wrap():
    rng = np.random.default_rng(0)
    weights, table = rng.standard_normal((8, 30), np.float32), rng.standard_normal((30, COLUMNS), np.float32)
    table[4, 7] = table[5, 80] = 100
    weights[:, 10:14] = weights[::2, :2] = 0
    starts = np.arange(15) * COLUMNS
    expected = weights @ np.minimum(table, 32)
    assert product(terms_of(weights, starts, 13), table) == pytest.approx(expected, abs=0.01)
    with pytest.raises(ValueError, match="16 bits"):
        terms_of(8 * weights, starts, 13)
    with pytest.raises(ValueError, match="more than 12 pairs"):
        terms_of(weights, starts, 12)


@pytest.mark.parametrize(
    ("name", "values", "tolerance"),
    [
        ("log", np.geomspace(1e-30, 1e30, 5001), {"rel": 1e-6, "abs": 1e-6}),
        ("exp", np.linspace(-60, 60, 5001), {"rel": 1e-5, "abs": 0}),
        ("tanh", np.linspace(-20, 20, 5001), {"abs": 1e-4}),
        ("logistic", np.linspace(-40, 40, 5001), {"abs": 1e-4}),
    ],
)
def test_an_elementary_function_is_numpys(name, values, tolerance):
    function, values = getattr(float32, name), values.astype(np.float32)
    found = numba.njit(lambda values: [function(value) for value in values])(values)
    assert found == pytest.approx(
        (expit if name == "logistic" else getattr(np, name))(values.astype(float)), **tolerance
    )


def test_a_layer_of_the_evidence_is_a_matrix_product_for_every_pitch():
    rng, layer = np.random.default_rng(0), odds._layer
    shapes = (8, SHARED + OWN), 8, SHARED, (OWN, PITCHES)
    weights, bias, shared, own = (rng.standard_normal(shape, np.float32) for shape in shapes)
    out = np.zeros((10, PITCHES), np.float32)
    numba.njit(lambda a, b, c, d, e: layer(a, b, c, d, e, 1))(weights, bias, shared, own, out)
    expected = weights[:, SHARED:] @ own + (weights[:, :SHARED] @ shared + bias)[:, None]
    assert out == pytest.approx(np.pad(expected, ((1, 1), (0, 0))), abs=1e-4)


@pytest.mark.parametrize(
    ("features", "tests"),
    [
        ("", [test_the_runtime_says_what_the_training_code_said, test_our_fourier_transform_is_numpys]),
        (
            "+avx2",
            [
                test_a_product_in_whole_numbers_is_near_the_true_one_and_a_huge_value_does_not_wrap,
                test_a_layer_of_the_evidence_is_a_matrix_product_for_every_pitch,
            ],
        ),
    ],
    ids=["plain", "avx2"],
)
def test_it_is_the_same_on_a_processor_without_wide_vectors(tmp_path, features, tests):
    if features not in codegen.get_host_cpu_features():
        pytest.skip(f"this processor lacks {features}")
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    plain["NUMBA_CACHE_DIR"] = str(tmp_path)
    lanes = [sys.executable, "-c", "from follower.support.simd import LANES; print(LANES)"]
    assert subprocess.check_output(lanes, env=plain, cwd=Path(__file__).parents[2]).split() == [b"8"]
    chosen = [f"{__file__}::{test.__name__}" for test in tests]
    subprocess.run([sys.executable, "-m", "pytest", "-q", *chosen], env=plain, check=True)
