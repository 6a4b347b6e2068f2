"""The cache of compiled loops, under what installs do to it."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from follower.support.compiled import frame_kernel, inner_kernel
from follower.support.compiler import CHECKED_NUMBA
from follower.support.first_start import _cores

PROGRAM = """
import logging
from follower.support.compiled import kernel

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


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_may_compile(start, tmp_path):
    fork = "import os; double(1.5)\nif os.fork():\n    os.wait()\n    os._exit(0)\nprint("
    (tmp_path / "loops.py").write_text(PROGRAM.replace("print(", fork))
    compiled(start())


def test_of_eight_first_runs_at_once_one_compiles_and_says_so(start):
    assert sorted(map(compiled, [start() for _ in range(8)])) == [0] * 7 + [1]


def test_a_damaged_cache_is_made_again(start, tmp_path):
    compiled(start())
    for file in tmp_path.glob("__pycache__/*.nb?"):
        file.write_bytes(file.read_bytes()[:20])
    assert (compiled(start()), compiled(start())) == (1, 0)


def test_a_change_in_a_module_that_a_kernel_imports_through_another_compiles_it_again(start, tmp_path):
    (tmp_path / "follower_factor.py").write_text("FACTOR = 2")  # named so as to pass for one of ours
    (tmp_path / "follower_between.py").write_text("from follower_factor import FACTOR")
    program = "from follower_between import FACTOR" + PROGRAM.replace("2 * number", "FACTOR * number")
    (tmp_path / "loops.py").write_text(program)
    assert (compiled(start()), compiled(start())) == (1, 0)
    (tmp_path / "follower_factor.py").write_text("FACTOR = 10")
    assert start().communicate(timeout=300)[0] == "300\n"


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder")
def test_a_package_that_cannot_be_written_to_is_cached_elsewhere_or_not_at_all(start, tmp_path):
    (tmp_path / "__pycache__").touch()  # stops even root from making the folder
    elsewhere, nowhere = str(tmp_path / "cache"), str(tmp_path / "__pycache__" / "cache")
    assert [compiled(start(XDG_CACHE_HOME=folder)) for folder in (elsewhere, elsewhere, nowhere)] == [1, 0, 1]


HALVES = """
import time
from pathlib import Path
from follower.support.compiled import bare_kernel, inner_kernel

@inner_kernel
def clamp(number, low):
    return min(max(number, low, -1), 6.5)

@bare_kernel
def first(number):
    return clamp(number, 2) + clamp(-number, 0)

@bare_kernel
def second(number):
    return 4 * number

def run_second(number):
    second(number)
    Path(__file__).with_name("done").touch()

def run_both():
    from follower.support.first_start import compiling_beside

    with compiling_beside(run_second, 3):
        assert [first(number) for number in (1, 4, 9, -9)] == [2, 4, 6.5, 8.5]
        while not Path(__file__).with_name("done").exists():
            time.sleep(0.02)
        print(second(3))
    assert second.stats.cache_hits and not second.stats.cache_misses
"""


@pytest.mark.skipif(_cores() < 2, reason="needs two cores")
def test_a_second_process_compiles_its_half_and_the_progress_counts_both(start, tmp_path):
    (tmp_path / "halves.py").write_text(HALVES)
    (tmp_path / "loops.py").write_text(
        "import contextlib, logging, halves\n"
        "from follower.support.progress import show_with\n"
        "logging.basicConfig(level=logging.INFO)\n"
        "shares = []\n"
        "show_with(lambda _, total: contextlib.nullcontext(lambda done: shares.append(done / total)))\n"
        "halves.run_both()\n"
        "assert min(shares) == 1 / 3 and max(shares) == 1"
    )
    assert compiled(start()) == 1


def test_an_inner_kernel_that_python_calls_is_an_error_and_no_crash():
    inner = inner_kernel(lambda number: 2 * number)
    assert numba.njit(lambda number: inner(number))(3) == 6
    with pytest.raises(TypeError, match="Only kernels can call"):
        inner(3)


def test_the_quick_compiler_has_been_checked_against_the_locked_numba():
    lock = (Path(__file__).parents[2] / "requirements.lock").read_text()
    assert "\nnumba=={}.{}.".format(*CHECKED_NUMBA) in lock


@pytest.mark.parametrize("checks", [False, True])
def test_a_frame_kernel_goes_on_working_and_the_tests_notice_a_second_type(monkeypatch, checks):
    def halve(number):
        return number / 2

    monkeypatch.setattr("follower.support.compiled.CHECKS_TYPES", checks)
    halved = frame_kernel(halve)
    assert [halved(3.0), halved(5.0)] == [1.5, 2.5]
    if checks:
        with pytest.raises(TypeError, match="other types"):
            halved(3)
    else:
        assert halved(3) == 1.5


CONCERT = """
import gc
from numba.core.dispatcher import Dispatcher
from follower import Follower
from performing import DUET, perform

def loaded():
    kernels = [item for item in gc.get_objects() if isinstance(item, Dispatcher)]
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

take = perform(DUET, bpm=160, cents=70).wrong(5).jumped(12, 20).jumped(28, 4, 2.0)
engine = Follower(DUET, **%r)
before = loaded()
assert before and "jump" in [event.type for event in engine.push(take.samples)]
print(*{name for name, _ in loaded() - before})
"""


@pytest.mark.parametrize(
    "options", [{}, {"tracker": "particle", "lag": 0.1}, {"observation": "chroma", "predict": 0.1}], ids=str
)
def test_nothing_is_compiled_once_the_music_has_begun(options):
    late = subprocess.check_output([sys.executable, "-c", CONCERT % options], cwd=Path(__file__).parents[1])
    assert late.split() == []
