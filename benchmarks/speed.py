"""The first start, and the engine's speed and memory. Give it a long take and an idle Linux or macOS."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

import follower
from benchmarks.examples import RECORDINGS
from follower.score.load import load_score
from follower.score.model import Score

_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10  # in the unit of ru_maxrss


def _command(score: Path, take: Path, **environment: str) -> tuple[float, float, float]:
    """Seconds to the first event, CPU seconds and peak megabytes of `follower replay`."""
    began = time.perf_counter()
    words = [sys.executable, "-m", "follower", "replay", score, take, "--jsonl"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=os.environ | environment) as child:
        assert child.stdout
        child.stdout.readline()
        ready = time.perf_counter() - began
        child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    return ready, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / _MEGABYTE


def _frame_times(score: Score, samples: np.ndarray, rate: int) -> np.ndarray:
    """Microseconds of this thread for each block of 10 ms."""
    engine, times = follower.Follower(score, sample_rate=rate), []
    for start in range(0, len(samples), rate // 100):
        began = time.thread_time()
        engine.push(samples[start : start + rate // 100])
        times.append(time.thread_time() - began)
    return 1e6 * np.array(times)


def _tenfold(score: Score) -> Score:
    """The piece and nine copies in other keys."""
    length = score.bars[-1].quarter + score.bars[-1].length

    def copies(items: tuple) -> list:
        return [(n, replace(item, quarter=item.quarter + n * length)) for n in range(10) for item in items]

    notes = tuple(replace(note, pitch=note.pitch + (n + 5) % 10 - 5) for n, note in copies(score.notes))
    bars, tempi = (tuple(item for _, item in copies(items)) for items in (score.bars, score.tempi))
    return replace(score, notes=notes, bars=bars, tempi=tempi)


def _resident() -> float:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(os.getpid())])) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("score", type=Path, nargs="?", default=RECORDINGS / "prelude.musicxml")
    parser.add_argument("take", type=Path, nargs="?", default=RECORDINGS / "prelude.ogg")
    parser.add_argument("--hours", type=float, default=2, help="of audio for the memory test")
    arguments = parser.parse_args()
    score = load_score(arguments.score)
    with tempfile.TemporaryDirectory() as empty:
        demo = RECORDINGS / "minuet.musicxml", RECORDINGS / "minuet.ogg"
        print(f"first start: first event after {_command(*demo, NUMBA_CACHE_DIR=empty)[0]:.1f} s")
    follower.Follower(score)  # compile first
    ready, seconds, peak = _command(arguments.score, arguments.take)
    audio = soundfile.info(arguments.take).duration
    print(f"replay: {audio / seconds:.0f} times real time, first event after {ready:.2f} s, {peak:.0f} MB")
    samples, rate = soundfile.read(arguments.take, dtype="float32")
    for name, music in (("the score", score), ("ten times the score", _tenfold(score))):
        times = _frame_times(music, samples, rate)
        print(f"{name}: per frame mean {times.mean():.0f} us, p99 {np.percentile(times, 99):.0f} us")
    engine, sizes = follower.Follower(score, sample_rate=rate), []
    while engine.time < 3600 * arguments.hours:
        for start in range(0, len(samples), rate):
            engine.push(samples[start : start + rate])
        sizes.append(_resident())
    if sizes:
        print(f"after the first pass, {engine.time / 3600:.1f} hours added {sizes[-1] - sizes[0]:.1f} MB")
