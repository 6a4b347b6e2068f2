"""The live path on a virtual sound card: start-up, latency from microphone to OSC, and lost samples.

    python -m benchmarks latency                  # the demo's piano take, or --score, --take and --truth
    python -m benchmarks latency --minutes 60     # instead, listen this long and compare every sample

Needs Linux with PulseAudio, as the tests do.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import soundfile
import soxr

from benchmarks.cases import Case
from benchmarks.scoring import onset_errors
from follower.ports.audio.soundcard import Stream, find_device
from tests.rig import OscReceiver, Running, SoundCard

ROOT = Path(__file__).parents[1]
RATE = 48000
RAW = ["--raw", "--format=float32le", f"--rate={RATE}", "--channels=1"]


def load(path: Path) -> np.ndarray:
    """Mono at the card's rate, and with no sample exactly 0: zeros are what the card gives for nothing."""
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    samples = soxr.resample(samples.mean(axis=1), rate, RATE)
    return np.where(samples == 0, np.float32(1e-7), samples)


def play(card: SoundCard, samples: np.ndarray, times: int = 1) -> None:
    with subprocess.Popen(["paplay", "-d", "mic", *RAW], env=card.env, stdin=subprocess.PIPE) as player:
        for _ in range(times):
            player.stdin.write(samples.tobytes())


def megabytes(follower: Running) -> float:
    status = Path(f"/proc/{follower.process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def cpu_seconds(follower: Running) -> float:
    fields = Path(f"/proc/{follower.process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def start_up(card: SoundCard, folder: Path, score: Path) -> None:
    startups = []
    for _ in range(4):
        began = time.monotonic()
        with Running(folder, "listen", score, "--device", "pulse", env=card.env) as follower:
            startups.append((time.monotonic() - began, cpu_seconds(follower)))
    print("listening after {:.2f} s, with {:.2f} s of CPU (medians of 3)".format(*np.median(startups[1:], 0)))


def show(name: str, seconds: np.ndarray) -> None:
    low, median, high = 1000 * np.percentile(seconds, (10, 50, 90), method="nearest")
    print(f"{median:5.1f} ms  {name} (10% {low:.1f}, 90% {high:.1f})")


def latency(card: SoundCard, folder: Path, score: Path, samples: np.ndarray, truth: Path) -> None:
    """A second listener in this process notes when each block leaves the card, on the receiver's clock.

    It opens the card as the follower does, since PulseAudio serves all by the shortest block asked for.
    """
    os.environ.update(card.env)
    blocks: list[tuple[float, np.ndarray]] = []

    def witness(block, times, status):
        blocks.append((time.monotonic(), block[:, 0].copy()))

    flags = "--device", "pulse", "--jsonl", "--record", folder / "heard.wav"
    with (
        OscReceiver() as receiver,
        Running(folder, "listen", score, *flags, "--osc", receiver.port, env=card.env) as follower,
        closing(Stream(find_device("pulse", "input"), "input", 1, witness)) as stream,
    ):
        assert stream.sample_rate == RATE
        stream.start()
        play(card, samples)
        print(f"peak memory {megabytes(follower):.0f} MB")
        follower.end()

    # The card runs on the system's clock, so a sample enters it at a fixed offset from its number. No block
    # comes out before its last sample has gone in, so the quickest blocks of each second give that offset.
    heard = np.concatenate([block for *_, block in blocks])
    first = np.flatnonzero(heard)[0]
    if not np.array_equal(heard[first : first + RATE], samples[:RATE]) or np.any(
        heard[first:][: len(samples) - RATE] == 0
    ):
        sys.exit("The card did not pass the take on unbroken. Try again on a quieter machine.")
    ends = (np.cumsum([len(block) for *_, block in blocks]) - first) / RATE
    delays = np.array([arrival for arrival, *_ in blocks]) - ends
    offset = delays[ends > 0].min()
    show("the card alone: from a block's last sample entering to a bare callback", delays[ends > 0] - offset)

    # The follower's own recording tells when the take began on its clock.
    began = np.flatnonzero(soundfile.read(folder / "heard.wav")[0])[0] / RATE
    packets = zip(receiver.arrivals, receiver.messages, strict=True)
    arrivals = np.array([at - offset for at, (to, _) in packets if to == "/follower/position"])
    decided, quarters = np.array([(e["time"] - began, e["quarter"]) for e in follower.events("position")]).T
    onsets = Case("", "", score, (), truth).onsets()
    show("from a frame's last sample entering the card to its OSC packet", arrivals - decided)
    show("from a note to the end of the frame that reports it", onset_errors(onsets, decided, quarters))
    show("from a note to its OSC packet", onset_errors(onsets, arrivals, quarters))


def endurance(card: SoundCard, folder: Path, score: Path, samples: np.ndarray, minutes: float) -> None:
    """The take goes round and round, and the follower's own recording must hold every sample of it."""
    times, kept = int(np.ceil(minutes * 60 * RATE / len(samples))), folder / "heard.wav"
    flags = ["--device", "pulse", "--jsonl", "--record", kept]
    with (
        OscReceiver() as receiver,
        Running(folder, "listen", score, *flags, "--osc", receiver.port, env=card.env) as follower,
    ):
        at_first = megabytes(follower)
        play(card, samples, times)
        time.sleep(1)
        print(f"peak memory {at_first:.0f} MB at first and {megabytes(follower):.0f} MB at last")
        follower.end()
        print(f"{len(receiver.messages)} packets for {len(follower.events())} events")
        print(follower.messages, end="")
    count = differing = 0
    for block in soundfile.blocks(kept, 2**20, dtype="float32"):
        block = block[block != 0]
        differing += np.count_nonzero(
            block != samples.take(np.arange(count, count + len(block)), mode="wrap")
        )
        count += len(block)
    print(f"{times * len(samples)} samples played, {count} heard, {differing} of them not as played")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--score", type=Path, default=ROOT / "recordings/minuet.musicxml")
    parser.add_argument("--take", type=Path, default=ROOT / "recordings/minuet.ogg")
    parser.add_argument("--truth", type=Path, default=ROOT / "recordings/minuet.csv")
    parser.add_argument("--minutes", type=float)
    given = parser.parse_args()
    with SoundCard() as card, tempfile.TemporaryDirectory() as folder:
        if given.minutes:
            endurance(card, Path(folder), given.score, load(given.take), given.minutes)
        else:
            start_up(card, Path(folder), given.score)
            latency(card, Path(folder), given.score, load(given.take), given.truth)
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
