"""The live path on a virtual sound card: start-up, latency from microphone to OSC, and lost samples.

    python -m benchmarks latency                  # the demo's piano take, or --score, --take and --truth
    python -m benchmarks latency --minutes 60     # instead, listen this long and compare every sample

Needs Linux with PulseAudio, as the tests do.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
import soxr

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


def latency(card: SoundCard, folder: Path, score: Path, samples: np.ndarray, truth: Path) -> None:
    """A second listener in this process notes when each block leaves the card, on the receiver's clock."""
    os.environ.update(card.env)
    import sounddevice

    blocks: list[tuple[float, np.ndarray]] = []

    def witness(block, frames, times, status):
        blocks.append((time.monotonic(), block[:, 0].copy()))

    startups = []
    for _ in range(6):
        began = time.monotonic()
        with Running(folder, "listen", score, "--device", "pulse", env=card.env) as follower:
            startups.append((time.monotonic() - began, cpu_seconds(follower)))
    print("listening after {:.2f} s, with {:.2f} s of CPU (medians of 5)".format(*np.median(startups[1:], 0)))

    settings = {"device": "pulse", "samplerate": RATE, "channels": 1, "blocksize": 256, "latency": "low"}
    with (
        OscReceiver() as receiver,
        Running(
            folder, "listen", score, "--device", "pulse", "--osc", receiver.port, env=card.env
        ) as follower,
        sounddevice.InputStream(callback=witness, **settings),
    ):
        play(card, samples)
        print(f"peak memory {megabytes(follower):.0f} MB")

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
    rig = np.median(delays[ends > 0] - offset) + 128 / RATE  # a sample waits half a block on average
    print(f"the rig's own delay, from a sample entering to a bare callback: median {1000 * rig:.1f} ms")

    positions = zip(receiver.arrivals, receiver.messages, strict=True)
    sent = np.array(
        [(at - offset, values[0]) for at, (to, values) in positions if to == "/follower/position"]
    )
    with truth.open() as file:
        onsets = {
            float(row["quarter"]): float(row["seconds"]) for row in reversed(list(csv.DictReader(file)))
        }
    late = []
    for quarter, seconds in onsets.items():
        there = sent[(sent[:, 1] >= quarter - 0.01) & (sent[:, 0] > seconds - 2), 0]
        late.append(1000 * (there[0] - seconds) if len(there) else np.inf)
    low, median, high = np.percentile(late, (10, 50, 90), method="nearest")
    print(f"note to OSC packet, the rig included, {len(late)} onsets: median {median:.1f} ms", end=" ")
    print(f"(10% {low:.1f}, 90% {high:.1f})")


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
            latency(card, Path(folder), given.score, load(given.take), given.truth)
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
