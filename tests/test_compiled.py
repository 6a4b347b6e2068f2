"""The cache of compiled loops, under what installs do to it."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import logging
from follower.compiled import kernel

@kernel
def double(number):
    return 2 * number

@kernel
def quadruple(number):
    return double(double(number))

logging.basicConfig(level=logging.INFO)
print(quadruple(3))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "loops.py").write_text(PROGRAM)
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def start(**settings):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, tmp_path / "loops.py"], env=env | settings, **pipes)

    return start


def compiled(process):
    result, messages = process.communicate(timeout=300)
    assert (process.returncode, result) == (0, "12\n"), messages
    return messages.count("Compiling")


def test_of_eight_first_runs_at_once_one_compiles_and_says_so(start):
    assert sorted(map(compiled, [start() for _ in range(8)])) == [0] * 7 + [1]


def test_a_damaged_cache_is_made_again(start, tmp_path):
    compiled(start())
    for file in tmp_path.glob("__pycache__/*.nb?"):
        file.write_bytes(file.read_bytes()[:20])
    assert (compiled(start()), compiled(start())) == (1, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder")
def test_a_package_that_cannot_be_written_to_is_cached_elsewhere_or_not_at_all(start, tmp_path):
    (tmp_path / "__pycache__").touch()  # stops even root from making the folder
    elsewhere, nowhere = str(tmp_path / "cache"), str(tmp_path / "__pycache__" / "cache")
    assert [compiled(start(XDG_CACHE_HOME=folder)) for folder in (elsewhere, elsewhere, nowhere)] == [1, 0, 1]
