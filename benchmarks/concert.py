"""A whole programme through a virtual sound card: every cue and ramp, the delay from note to cue, and memory.

    python -m benchmarks concert                 # an hour
    python -m benchmarks concert --minutes 3

The pieces are new music from a seeded generator, played with rubato on FluidSynth's piano. Each has a cue
on every bar and some on third beats, ramps for a second receiver, and a tape that a cue starts and ends.
The operator changes pieces by OSC. Needs Linux with PulseAudio and FluidSynth, as the tests do.
On a machine that is busy with other work, give it real-time priority: chrt -r 10 python -m benchmarks concert
"""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.latency import cpu_seconds
from follower.ports.osc import packet
from follower.score.model import note_name
from tests.performing import _keys, _save_midi, save_score, score_of
from tests.rig import OscReceiver, Running, SoundCard, eventually, free_port

RATE = 48000
SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
BARS, BPM = 72, 100  # about three minutes
PASSAGE = 8  # bars of a ramp
LEAD, TAIL = 1.0, 3.0  # seconds of silence around a piece
RHYTHMS = ([1, 1, 1, 1], [2, 1, 1], [1, 0.5, 0.5, 2], [0.5, 0.5, 1, 1, 1], [1, 1, 0.5, 0.5, 1])


@dataclass
class Piece:
    take: Path
    onsets: list[float]  # seconds, of the note of each cue


def compose(folder: Path, number: int) -> Piece:
    """Writes its score, its cue sheet and a take."""
    random = np.random.default_rng(number)
    scale = [pitch + number % 5 for pitch in range(36, 88) if pitch % 12 in (0, 2, 4, 5, 7, 9, 11)]
    step, tune, harmony = 20, [], []
    for _ in range(BARS):
        for length in RHYTHMS[random.integers(len(RHYTHMS))]:
            step += random.choice([-3, -2, -1, -1, 1, 1, 2, 3]) + (step < 16) * 4 - (step > 25) * 4
            tune.append(f"{note_name(scale[step])}:{length}")
        for root in random.integers(2, 8, 2):
            harmony.append(f"{note_name(scale[root])}+{note_name(scale[root + 4])}:2")
    score = score_of(" ".join(tune), " ".join(harmony), bpm=BPM)
    save_score(score, folder / f"{number}.mid")

    grid = np.arange(0, 4 * BARS + 1, 0.5)
    pace = np.exp(0.12 * np.sin(grid * np.pi / 16 + random.uniform(0, 6)) + random.normal(0, 0.04, len(grid)))
    seconds = np.round((LEAD + np.r_[0, np.cumsum(pace[:-1] * 30 / BPM)]) * 960) / 960  # whole MIDI ticks
    at = dict(zip(grid, seconds, strict=True))
    notes = [
        (2 * at[n.quarter], 2 * at[n.quarter + n.length] - 0.04, n.pitch, int(random.integers(55, 95)))
        for n in score.notes
    ]
    played, take = _save_midi([_keys(notes)], folder / "played.mid"), folder / f"{number}.wav"
    subprocess.run(
        ["fluidsynth", "-niq", "-r", str(RATE), "-g", "0.6", "-O", "float", "-F", take, SOUNDFONT, played],
        check=True,
    )
    samples = np.zeros(round((seconds[-1] + TAIL) * RATE), np.float32)
    sound = soundfile.read(take, len(samples), dtype="float32")[0].mean(axis=1)
    samples[: len(sound)] = sound
    samples += random.normal(0, 3e-4, len(samples)).astype(np.float32)  # a room; and only the gaps are zeros
    soundfile.write(take, samples, RATE, "FLOAT")

    quarters = [4 * bar + beat for bar in range(BARS) for beat in ((0, 2) if bar % 4 == 3 else (0,))]
    rows = [f"{q // 4 + 1}:{q % 4 + 1},/cue {number} {index} $tempo,,," for index, q in enumerate(quarters)]
    for index, bar in enumerate(range(1, BARS, PASSAGE)):
        rows.append(f"{bar}-{bar + PASSAGE - 1},ramp /passage {number} {index} 0 to 1,,,lights")
        rows.append(f"{bar + 1},ramp /beats {number} {index} 0 to 1 over 16 beats,,,lights")
        rows.append(f"{bar + 2},ramp /seconds {number} {index} 0 to 1 over 8 s,,,lights")
    rows += ["3,sound tape.wav; /tape 1,,Tape,", "20,sound stop; /tape 0,ends Tape,,"]
    (folder / f"{number}.csv").write_text("\n".join(["where,send,missed,name,receiver", *rows]))
    return Piece(take, [at[quarter] for quarter in quarters])


def megabytes(follower: Running) -> float:
    return int(Path(f"/proc/{follower.process.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


class Witness:
    """A second listener to the card, which notes when each block leaves it, on the receivers' clock."""

    def __init__(self) -> None:
        self.blocks: list[tuple[float, int]] = []  # arrival, and the samples of the take so far

    def hear(self, block: np.ndarray, *_: object) -> None:
        if count := np.count_nonzero(block):
            self.blocks.append((time.monotonic(), count + (self.blocks[-1][1] if self.blocks else 0)))

    def entered(self, seconds: list[float]) -> np.ndarray:
        """When these moments of the take went into the card.

        No block comes out before its last sample has gone in, so the quickest block near a moment tells.
        """
        arrivals, samples = np.array(self.blocks).T
        ends = samples / RATE
        return np.array([s + (arrivals - ends)[np.abs(ends - s) < 1].min() for s in seconds])


def share_priority(card: SoundCard) -> None:
    """The server gives up an inherited real-time priority, and its clients could then starve it."""
    if priority := os.sched_getparam(0).sched_priority:
        for thread in Path(f"/proc/{card.process.pid}/task").iterdir():
            os.sched_setscheduler(int(thread.name), os.SCHED_RR, os.sched_param(priority + 1))


def perform(card: SoundCard, folder: Path, pieces: list[Piece]) -> None:
    os.environ.update(card.env)
    import sounddevice

    port, witness = free_port(), Witness()
    settings = {"device": "pulse", "samplerate": RATE, "channels": 1, "blocksize": 256, "latency": 0.2}
    entered, changes, memory, loads = [], [], [], []
    with OscReceiver() as sound, OscReceiver() as lights, socket.socket(type=socket.SOCK_DGRAM) as operator:
        head = f'version = 1\n[devices]\ndevice = "pulse"\nspeakers = "pulse"\nosc = {sound.port}\n'
        head += f"osc_in = {port}\n[receivers]\nlights = {lights.port}\n"
        tables = (f'[[piece]]\nscore = "{n}.mid"\ncues = "{n}.csv"\n' for n in range(1, len(pieces) + 1))
        (folder / "concert.toml").write_text(head + "".join(tables))
        with Running(folder, "concert", folder / "concert.toml", env=card.env) as follower:
            follower.says("Listening to", 600)
            began, busy = time.monotonic(), cpu_seconds(follower)
            for number, piece in enumerate(pieces, 1):
                if number > 1:
                    asked, seen = time.monotonic(), len(sound.messages)
                    operator.sendto(packet("/follower/piece", ["next"]), ("127.0.0.1", port))
                    announced = ("/follower/piece", [number, str(number)])
                    eventually(lambda: announced in sound.messages[seen:])  # noqa: B023
                    changes.append(sound.arrivals[sound.messages.index(announced, seen)] - asked)
                witness.blocks = []
                with sounddevice.InputStream(callback=witness.hear, **settings):
                    subprocess.run(["paplay", "-d", "mic", piece.take], env=card.env, check=True)
                    time.sleep(0.5)
                entered.append(witness.entered(piece.onsets))
                memory.append(megabytes(follower))
                loads.append(os.getloadavg()[0])
                with redirect_stdout(sys.stderr):
                    print(f"After piece {number}: {memory[-1]:.0f} MB, load average {loads[-1]:.1f}")
                    report_cues(sound, pieces[:number], entered)
                    report_ramps(lights, number)
            minutes = (time.monotonic() - began) / 60
            share = (cpu_seconds(follower) - busy) / (60 * minutes)
            status = follower.end()
            print(follower.messages, end="", file=sys.stderr)
    print(f"{len(pieces)} pieces in {minutes:.1f} minutes, on {share:.0%} of a core; exit status {status}")
    report_cues(sound, pieces, entered)
    report_ramps(lights, len(pieces))
    if changes:
        print(f"from the operator's packet to the next piece: at most {1000 * max(changes):.0f} ms")
    print(f"memory {memory[0]:.0f} MB after the first piece and {memory[-1]:.0f} MB after the last")
    print(f"load average {np.mean(loads):.1f} on {os.cpu_count()} cores")


def report_cues(sound: OscReceiver, pieces: list[Piece], entered: list[np.ndarray]) -> None:
    due = [(n, index) for n, piece in enumerate(pieces, 1) for index in range(len(piece.onsets))]
    heard = zip(sound.arrivals, sound.messages, strict=True)
    sent = [(tuple(values[:2]), arrival) for arrival, (to, values) in heard if to == "/cue"]
    keys = [key for key, _ in sent]
    disordered = sum(later < earlier for earlier, later in pairwise(keys))
    late = sum(values[2] for values in sound.at("/follower/cue") if values[3] == "/cue")
    print(
        f"{len(due)} cues: {len(set(due) - set(keys))} lost, {len(keys) - len(set(keys))} doubled, "
        f"{disordered} out of order, {late} marked late"
    )
    delays = [1000 * (arrival - entered[number - 1][index]) for (number, index), arrival in sent]
    figures = np.percentile(delays, (0, 50, 90, 99, 100))
    print(
        "note to cue, ms: least {:.0f}, median {:.0f}, 90% {:.0f}, 99% {:.0f}, most {:.0f}".format(*figures)
    )
    print(f"the tape started and ended once in every piece: {sound.at('/tape') == [[1], [0]] * len(pieces)}")


def report_ramps(lights: OscReceiver, pieces: int) -> None:
    ramps: dict[tuple[str, int, int], list[float]] = {}
    for to, (number, index, value) in lights.messages:
        ramps.setdefault((to, number, index), []).append(value)
    whole = sum(values[0] == 0 and values[-1] == 1 and min(np.diff(values)) >= 0 for values in ramps.values())
    due = 3 * pieces * len(range(1, BARS, PASSAGE))
    print(f"{due} ramps: {whole} went from 0 to 1 and never back, in {len(lights.messages)} messages")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=60)
    minutes = parser.parse_args().minutes
    with SoundCard() as card, tempfile.TemporaryDirectory() as name:
        folder, pieces, seconds = Path(name), [], 0.0
        soundfile.write(folder / "tape.wav", 0.1 * np.sin(np.arange(60 * RATE) * 0.03), RATE)
        while seconds < 60 * minutes:
            pieces.append(compose(folder, len(pieces) + 1))
            seconds += soundfile.info(pieces[-1].take).duration
        share_priority(card)
        perform(card, folder, pieces)
