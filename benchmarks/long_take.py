"""Time and memory of `follower align` on a take that is played over and over for an hour."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import soundfile


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("score")
    parser.add_argument("take")
    parser.add_argument("--minutes", type=float, default=60)
    arguments = parser.parse_args()
    samples, rate = soundfile.read(arguments.take, dtype="int16", always_2d=True)
    with tempfile.TemporaryDirectory() as folder:
        take, result = Path(folder, "long.wav"), Path(folder, "long.json")
        with soundfile.SoundFile(take, "w", rate, samples.shape[1]) as file:
            while (left := round(60 * arguments.minutes * rate) - file.frames) > 0:
                file.write(samples[:left])
        del samples
        began = time.monotonic()
        child = subprocess.Popen(
            [sys.executable, "-m", "follower", "align", arguments.score, take, "-o", result]
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit("The alignment failed.")
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(
            f"{arguments.minutes:g} minutes, {len(json.loads(result.read_text())['notes'])} notes: "
            f"{usage.ru_utime + usage.ru_stime:.0f} s of CPU, "
            f"{time.monotonic() - began:.0f} s in all, {megabytes:.0f} MB"
        )
