"""Measures the accompanist on a corpus, with headphones and with speakers that the microphone hears.

    python -m benchmarks accompaniment [--corpus FOLDER duet] [--speakers] [--plot errors.png] [--tune]

The player has part 1. With `--speakers` the loop is closed: what the accompanist plays comes back into the
microphone as loud as the player, after a delay and through a room. Each take is then also cut short, to count
what is played on alone.
"""

from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from scipy.fft import irfft, next_fast_len, rfft

from benchmarks import scoring
from benchmarks.cases import Case, case_parser, read_cases
from follower.accompaniment.beat import Feel
from follower.accompaniment.sound.instrument import Instrument, instrument
from follower.engine import Engine
from follower.events import Event, Play, Release
from follower.hearing.spectrum import RATE
from follower.score.model import Score
from follower.session.stage import Stage

FEEL = Feel()
DELAY = 0.04  # seconds from a note's event to its sound in the microphone
REVERBERATION = 0.6  # seconds to fall by 60 dB; as much sound comes by the walls as directly


def room(rate: int, seed: int = 0) -> np.ndarray:
    times = np.arange(round(REVERBERATION * rate)) / rate
    noise = np.convolve(np.random.default_rng(seed).standard_normal(len(times)), np.ones(3), "same")
    response = noise * 10 ** (-3 * times / REVERBERATION) * (times > 0.005)
    response /= np.linalg.norm(response)
    response[0] = 1
    return response


def level(samples: np.ndarray) -> float:
    """Root mean square while there is music."""
    powers = (samples[: len(samples) // 1000 * 1000].reshape(-1, 1000) ** 2).mean(axis=1)
    return float(np.sqrt(powers[powers > powers.max() / 1000].mean()))


def closed_loop(
    stage: Stage, samples: np.ndarray, sound: Instrument, gain: float, delay: float = DELAY
) -> tuple[list[Event], np.ndarray]:
    """The events, and what came from the speakers into the microphone. `delay` is whole frames, 2 or more."""
    rate = stage.engine.sample_rate
    frames = round(delay * 100)
    size = next_fast_len(len(room(rate)) + frames * rate // 100 + 1, real=True)
    response = rfft((gain * room(rate)).astype(np.float32), size)
    bleed, events, played = np.zeros(len(samples) + 2 * rate), [], []
    edges = np.arange(len(samples) * 100 // rate + 1) * rate // 100
    stage.start()
    for frame in range(len(edges) - 1):
        heard = slice(edges[frame], edges[frame + 1])
        for new in stage.frames(samples[heard] + bleed[heard]):
            events += new
            for message in stage.accompanist.sounds:
                sound.send(message)
        played.append(sound.render(heard.stop - heard.start).mean(axis=1))
        if len(played) == frames:
            echo = irfft(rfft(np.concatenate(played), size) * response, size)
            start = edges[frame + 1 - frames] + (frames + 1) * rate // 100
            bleed[start : start + len(echo)] += echo
            played.clear()
    return events, bleed[: len(samples)]


def gain_for(
    score: Score, samples: np.ndarray, rate: int, events: list[Event], soundfont: Path | None
) -> float:
    """The gain at which these notes are as loud in the microphone as the player."""
    sound, blocks, done = instrument(score, rate, soundfont), [], 0
    for event in events:
        if isinstance(event, Play | Release):
            blocks.append(sound.render(round(event.time * rate) - done).mean(axis=1))
            done += len(blocks[-1])
            sound.send(event)
    sound.close()
    dry = np.concatenate(blocks)
    size = next_fast_len(len(dry) + rate, real=True)
    return level(samples) / level(irfft(rfft(dry, size) * rfft(room(rate), size), size))


@cache
def with_headphones(case: Case, feel: Feel = FEEL, lead: float = 0.0, solo: int | str = 1) -> list[Event]:
    samples, rate = soundfile.read(case.take(), dtype="float32")
    engine = Engine(case.written(), sample_rate=rate, solo=solo)
    stage = type("Retuned", (Stage,), {"_feel": feel})(engine, accompany=True, lead=lead)
    stage.start()
    return stage.push(samples)


def with_speakers(
    case: Case, lead: float, soundfont: Path | None, stop_at: float | None = None
) -> list[Event]:
    """With `stop_at`, the player falls silent after that share of the take."""
    samples, rate = soundfile.read(case.take(), dtype="float32")
    samples, rate, score = soxr.resample(samples, rate, RATE), RATE, case.written()
    gain = gain_for(score, samples, rate, with_headphones(case, FEEL), soundfont)
    if stop_at:
        cut = round(stop_at * len(samples))
        hiss = 1e-3 * level(samples) * np.random.default_rng(0).standard_normal(8 * rate)
        samples = np.r_[samples[:cut] * np.minimum(np.arange(cut, 0, -1) / (0.05 * rate), 1), hiss]
    stage = Stage(Engine(score, sample_rate=rate, solo=1), accompany=True, lead=lead)
    sound = instrument(score, rate, soundfont)
    events, _ = closed_loop(stage, samples, sound, gain, max(lead, 0.02))
    sound.close()
    return events


def plays(events: list[Event], lead: float) -> np.ndarray:
    """When each note sounds, and its quarter."""
    return np.array([(e.time + lead, e.quarter) for e in events if isinstance(e, Play)]).reshape(-1, 2).T


def figures(cases: list[Case], results: list[list[Event]], lead: float) -> dict[str, Any]:
    judged = [scoring.judge(c, *plays(events, lead)) for c, events in zip(cases, results, strict=True)]
    summary = scoring.summarise(judged)
    return {name: summary[name] for name in ("hit50", "hit100", "hit250", "worst250", "median_ms", "bias_ms")}


def played_alone(case: Case, lead: float, soundfont: Path | None, stop_at: float) -> float:
    """Quarters by which the accompanist gets past the first note that a player who stops does not play."""
    onsets, score = case.onsets(), case.written()
    stopped = np.interp(stop_at * soundfile.info(case.take()).duration, onsets[:, 0], onsets[:, 1])
    unplayed = min(note.quarter for note in score.notes if note.part == 1 and note.quarter > stopped)
    return plays(with_speakers(case, lead, soundfont, stop_at), lead)[1].max() - unplayed


def plot(cases: list[Case], results: list[list[Event]], lead: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((14, 2.2 * len(cases)), layout="constrained")
    for axes, case, events in zip(
        figure.subplots(len(cases), squeeze=False)[:, 0], cases, results, strict=True
    ):
        onsets = np.unique(case.onsets(), axis=0)
        solo = [note.quarter for note in case.written().notes if note.part == 1]
        errors = 1000 * np.clip(scoring.onset_errors(onsets, *plays(events, lead)), -0.4, 0.4)
        axes.scatter(onsets[:, 1], errors, c=np.where(np.isin(onsets[:, 1], solo), "C0", "C1"))
        axes.set(ylabel=f"{case.name}: ms late", ylim=(-420, 420))
        axes.grid()
    axes.set_xlabel("quarter (blue: with a note of the player's)")
    figure.savefig(path)


def tune(cases: list[Case]) -> None:
    """Print what changing each constant alone would do."""
    rows = {}
    for field in fields(Feel):
        for factor in (0.6, 1.6):
            feel = replace(FEEL, **{field.name: factor * field.default})
            results = [with_headphones(case, feel) for case in cases]
            rows[f"{field.name} {factor * field.default:.3g}"] = figures(cases, results, 0.0)
    scoring.print_table(rows)


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--speakers", action="store_true")
    parser.add_argument(
        "--lead", type=float, default=1000 * DELAY, help="the speakers' delay in milliseconds"
    )
    parser.add_argument("--soundfont", type=Path)
    parser.add_argument("--plot", type=Path, help="draw the errors of the last row")
    parser.add_argument("--tune", action="store_true")
    arguments = parser.parse_args()
    lead, font = arguments.lead / 1000, arguments.soundfont
    cases = read_cases(arguments.corpus, arguments.cases or ["duet", "bundled/ode"])
    runs = {"no delay": (0.0, [with_headphones(case, FEEL) for case in cases])}
    if arguments.speakers:
        runs["headphones"] = lead, [with_headphones(case, FEEL, lead) for case in cases]
        runs["speakers"] = lead, [with_speakers(case, lead, font) for case in cases]
    scoring.print_table({name: figures(cases, results, lead) for name, (lead, results) in runs.items()})
    if arguments.speakers:
        alone = [played_alone(case, lead, font, share) for case in cases for share in (0.3, 0.6)]
        print("Quarters played past the note at which the player stopped:", *(f"{q:g}" for q in alone))
    if arguments.plot:
        lead, results = list(runs.values())[-1]
        plot(cases, results, lead, arguments.plot)
    if arguments.tune:
        tune(cases)
