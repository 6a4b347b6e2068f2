"""How soon the first line of music is on the screen, with a browser that is already open.

    python -m benchmarks first_page SCORE TAKE

Needs Chromium on the PATH, and Linux for the CPU times.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

RECORDINGS = Path(__file__).parents[1] / "recordings"
FLAGS = (
    "--disable-gpu --no-first-run --disable-background-networking --disable-component-update --disable-sync"
)


def cpu_seconds(pid: int) -> float:
    """Of a process and all that it has started and that still run."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
    except OSError:
        return 0.0
    own = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return own + sum(cpu_seconds(int(child)) for child in children.split())


def engraver(pid: int) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of a process's child that engraves."""
    for child in " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")).split():
        if "engraving" in Path(f"/proc/{child}/cmdline").read_text():
            peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{child}/status").read_text())
            return cpu_seconds(int(child)), int(peak[1]) / 1000
    return 0.0, 0.0


def measure(browser: Browser, score: Path, take: Path, delay: float, size: list[int]) -> dict[str, float]:
    tab = browser.new_page(viewport={"width": size[0], "height": size[1]})
    command = [sys.executable, "-m", "follower", "replay", score, take, "--web"]
    start, cpu_before = time.monotonic(), cpu_seconds(os.getpid())
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as run:
        try:
            url = next(found[0] for line in run.stderr if (found := re.search(r"http://\S+", line.decode())))
            printed = time.monotonic() - start
            time.sleep(delay)
            opened = time.monotonic()
            tab.goto(url, wait_until="commit")
            tab.wait_for_selector(".sheet .note", timeout=120_000)
            shown, ours = time.monotonic() - opened, cpu_seconds(run.pid)
            engraving, megabytes = engraver(run.pid)
            others = cpu_seconds(os.getpid()) - cpu_before - ours
        finally:
            tab.close()
            run.terminate()
    return {
        "s from the command to the address": printed,
        "s from opening the page to the first line": shown,
        "s of CPU of follower by then, engine and engraver included": ours,
        "s of CPU of the browser and its driver": others,
        "s of CPU of the engraver alone": engraving,
        "MB of the engraver at most": megabytes,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("score", type=Path, nargs="?", default=RECORDINGS / "minuet.musicxml")
    parser.add_argument("take", type=Path, nargs="?", default=RECORDINGS / "minuet.ogg")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--delay", type=float, default=0, help="seconds from the address to opening it")
    parser.add_argument("--size", type=int, nargs=2, default=[1280, 800], metavar=("WIDTH", "HEIGHT"))
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS.split())
        runs = [
            measure(browser, arguments.score, arguments.take, arguments.delay, arguments.size)
            for _ in range(arguments.runs)
        ]
    print(f"Medians of {len(runs)} runs, at a load of {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores:")
    for name in runs[0]:
        print(f"{statistics.median(run[name] for run in runs):6.2f} {name}")
