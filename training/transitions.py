"""Train the transitions to and from ghost states on generated performances with errors.

As in section 3.4 of Orio and Déchelle 2001, what is maximised is not the likelihood of the sound, which lets
normal and ghost states swap their meanings, but the forward probability of the true state in every frame.
"""

import copy
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import cast

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from follower.hearing.filterbank import TRANSITIONS, Filterbank
from follower.hearing.spectrum import Floats, Spectrum
from follower.options import Options
from follower.score.chords import DOOR, Chords
from follower.score.model import Bar, Part, Score, Tempo, WrittenNote
from follower.score.route import Route
from follower.states import FRAME_SECONDS, GHOST, NORMAL, PAUSED, STATE
from follower.tracking.forward import Forward
from follower.tuned import Tuned
from training import sampled
from training.clips import Banks
from training.examples import heard, instrument, sound
from training.music import SECONDS, Key

_NOTES = 24
_SLIPS = 0.06  # the chance that a run of errors begins at a note; it affects up to four
_SETTLE = 8  # frames after an onset that are not judged: no follower can know yet


@dataclass
class Performance:
    chords: Chords
    frames: list[tuple[Floats, Spectrum]]
    truth: np.ndarray  # (frames, 2): chord and kind, or -1 where the frame is not judged


def _errors(rng: Generator) -> list[str]:
    errors = [""]
    while len(errors) < _NOTES:
        if rng.random() < _SLIPS:
            errors += list(rng.choice(["wrong", "extra", "skip"], rng.choice([1, 1, 1, 2, 3, 4])))
        errors.append("")
    return errors[:_NOTES]


def generate(rng: Generator, banks: Banks) -> Performance:
    program, beat = instrument(rng), rng.uniform(0.22, 0.4)
    middle = np.clip(rng.normal(np.mean(sampled.RANGES[program]), 4), 52, 84)
    pitches = np.round(middle + rng.uniform(-7, 7, _NOTES)).astype(int).tolist()
    lengths = rng.choice([1.0, 1.0, 2.0], _NOTES)
    quarters = np.cumsum(lengths) - lengths
    notes = tuple(
        WrittenNote(*note, 1) for note in zip(quarters.tolist(), lengths.tolist(), pitches, strict=True)
    )
    score = Score(notes, (Part(""),), (Bar(1, 0, lengths.sum()),), (Tempo(0, 60 / beat),))
    played = []  # onset, pitch, chord, kind
    for index, error in enumerate(_errors(rng)):
        onset, pitch = 0.3 + beat * (quarters[index] + rng.normal(0, 0.06)), pitches[index]
        slip = pitch + int(rng.choice([-3, -2, -1, 1, 2, 3]))
        if error in ("wrong", "extra"):
            played.append((onset, slip, index + 1, GHOST))
        if error in ("", "extra"):
            played.append((onset + 0.45 * beat * (error == "extra"), pitch, index + 1, NORMAL))
    played = [note for note in played if note[0] < SECONDS - 0.1]
    ends = [*(note[0] for note in played[1:]), SECONDS]
    keys = [Key(onset, end, pitch) for (onset, pitch, _, _), end in zip(played, ends, strict=True)]
    frames = [(history, _kept(spectrum)) for history, spectrum in heard(sound(rng, banks, [(program, keys)]))]
    truth = np.full((len(frames), 2), -1)
    for (onset, _, *state), end in zip(played, ends, strict=True):
        truth[round(onset / FRAME_SECONDS) + _SETTLE : round(end / FRAME_SECONDS)] = state
    return Performance(Chords(score, Route(score, "never")), frames, truth)


def _kept(spectrum: Spectrum) -> Spectrum:
    """A copy of only what an observation model reads."""
    kept = {name: copy.copy(getattr(spectrum, name)) for name in ("views", "magnitudes", "semitones")}
    return cast(Spectrum, SimpleNamespace(**kept))


def surprise(performance: Performance, tuned: Tuned) -> float:
    """Minus the mean log probability of the true state."""
    judge, tracker = Filterbank(performance.chords, tuned), Forward(performance.chords, tuned, Options())
    door = np.zeros(1, STATE)
    door["chord"], door["kind"], door["variance"] = DOOR, PAUSED, 0.2**2
    tracker.reset(door)
    chances = []
    for frame, (chord, kind) in zip(performance.frames, performance.truth.tolist(), strict=True):
        judge.hear(*frame)
        tracker.step(judge)
        if chord >= 0:
            states = tracker.states
            chances.append(
                np.exp(states["weight"][(states["chord"] == chord) & (states["kind"] == kind)]).sum()
            )
    return float(-np.log(np.array(chances) + 1e-6).mean())


def train_transitions(rng: Generator, banks: Banks, count: int) -> np.ndarray:
    """The log chances named in TRANSITIONS."""
    performances = [generate(rng, banks) for _ in range(count)]

    def loss(costs: np.ndarray) -> float:
        tuned = replace(Tuned(), **dict(zip(TRANSITIONS, costs.tolist(), strict=True)))
        value = float(np.mean([surprise(performance, tuned) for performance in performances]))
        print(f"{costs.round(2)}: {value:.4f}", flush=True)
        return value

    start = np.full(len(TRANSITIONS), -5.0)
    options = {"initial_simplex": [start, *(start + 2 * np.eye(len(start)))], "maxfev": 24}
    return minimize(loss, start, method="Nelder-Mead", bounds=[(-12, -1)] * len(start), options=options).x
