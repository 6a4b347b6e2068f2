"""Counts gaps in the accompanist's sound on a virtual sound card, while the page is open in a browser.

    python -m benchmarks dropouts [--minutes 10] [--backing]

The card asks for 256 samples at a time, and gives exact zeros when it gets none. At the end the follower is
frozen for a moment, which has to count as a gap, or the measurement is void. Needs PulseAudio and Chromium.
"""

import argparse
import math
import re
import signal
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.backing import rendered
from benchmarks.examples import RECORDINGS
from benchmarks.latency import RATE, cpu_seconds, load, play
from follower.score.load import load_score
from tests.needs import need
from tests.rig import Running, SoundCard

SCORE = RECORDINGS / "ode.musicxml"
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_ZEROS, _AUDIBLE = 16, 1e-4  # samples in a row, after a level of at least this


def gaps(sound: np.ndarray) -> list[float]:
    """The seconds at which the sound breaks off."""
    edges = np.flatnonzero(np.diff(np.r_[False, sound == 0, False])).reshape(-1, 2)
    starts = edges[np.diff(edges)[:, 0] >= _ZEROS, 0]
    return [
        at / RATE for at in starts.tolist() if np.abs(sound[max(at - 64, 0) : at]).max(initial=0) > _AUDIBLE
    ]


def main() -> int:
    from playwright.sync_api import sync_playwright

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument(
        "--backing", action="store_true", help="stretch a recording, with a click and a guide"
    )
    arguments, take = parser.parse_args(), load(SCORE.with_suffix(".ogg"))
    times = math.ceil(60 * arguments.minutes * RATE / len(take))
    with tempfile.TemporaryDirectory() as folder, SoundCard() as card, sync_playwright() as playwright:
        flags = ["--solo", "1", "--accompany", "--device", "pulse", "--speakers", "pulse", "--web", "--jsonl"]
        if arguments.backing:
            soundfile.write(backing := Path(folder, "backing.flac"), rendered(load_score(SCORE), RATE), RATE)
            flags += ["--backing", str(backing), "--click", "--guide"]
        with Running(folder, "listen", SCORE, *flags, env=card.env) as follower:
            tab = playwright.chromium.launch(executable_path=need("chromium"), args=_FLAGS).new_page()
            tab.goto(re.findall(r"http://\S+", follower.messages)[0])
            tab.click("#open-mixer")
            with (heard := Path(folder, "speakers.raw")).open("wb") as file:
                recorder = card.record_speakers(file)
                play(card, take, times)
                seconds, cpu = heard.stat().st_size / 4 / RATE, cpu_seconds(follower)
                (player := threading.Thread(target=play, args=(card, take[: 20 * RATE]))).start()
                for order, wait in ((signal.SIGSTOP, 17), (signal.SIGCONT, 0.2)):
                    time.sleep(wait)
                    follower.process.send_signal(order)
                player.join()
                recorder.terminate()
            notes = len(follower.events("play"))
        found = gaps(np.fromfile(heard, np.float32))
    real = [f"{at:.1f}" for at in found if at < seconds]
    print(f"{seconds:.0f} s, {notes} notes, {cpu / seconds:.0%} of a core. Gaps: {len(real)}", *real[:20])
    if len(found) == len(real):
        print("The gap that was made on purpose was not found.")
    return int(bool(real) or len(found) == len(real))
