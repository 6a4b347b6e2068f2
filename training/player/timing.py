"""The law of a chord's length, by maximum likelihood on the true onsets of generated performances."""

import math

import numpy as np
from scipy.optimize import minimize

from follower.score.chords import Chords
from follower.score.route import Route
from follower.support.compiled import kernel
from follower.tracking.durations import Law, kalman, lasting, tempo_after
from follower.tracking.model import PLAYER
from follower.tracking.states import STATE
from training.player.editions import rubato
from training.player.performing import PLAYS
from training.player.takes import Take

FIRST = {"timing": 0.15, "jitter": 0.02, "drift": 0.08, "first_tempo": 0.5, "tails": 0.1, "tail_width": 3.0}
FIRST |= {"lingering": 3.0, "outlier": 3.5, "startle": 0.03, "adapting": 0.08, "usual_error": 0.9}
_FLOOR = 1e-7  # added to the chance of a length
_HEARD = 0.015  # seconds: the spread of the time at which an onset is heard


@kernel
def _surprise(
    chords: np.ndarray,
    seconds: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    law: Law,
    players: np.ndarray,
) -> float:
    """Each row is a chord, the written seconds to the next, and the frames played. 0 frames begin a take."""
    state, player, total = states[0], players[0], 0.0
    for index in range(len(chords)):
        if not frames[index]:
            state.pace, state.variance, state.unsteady = 0.0, player.first_tempo**2, 1.0
            continue
        state.age, state.variance = frames[index] - 1, state.variance + chords[index].drift
        until, beyond, _ = lasting(state, chords[index], seconds[index], law, player)
        total -= math.log(until - beyond + _FLOOR)
        state.pace, state.variance, state.unsteady = tempo_after(state, chords[index], seconds[index], player)
    return total / len(chords)


def learn_timing(takes: list[Take], rng: np.random.Generator) -> dict[str, float]:
    rows, seconds, frames = [], [], []
    for take in (take for take in takes if not take.truth["part"].any()):
        table, truth = Chords(take.score, Route(take.score)).table, take.truth
        table["stretch"] += rubato(rng, len(table))
        chords = 1 + np.searchsorted(table["quarter"][1:-1], truth["low"] - 1e-4)
        plays = truth["doing"] == PLAYS
        follows = np.flatnonzero(plays[:-1] & plays[1:] & (np.diff(chords) == 1))
        played = np.diff(truth["time"] + rng.normal(0, _HEARD, len(truth)))[follows]
        rows.append(table[np.r_[0, chords[follows]]])
        seconds.append(rows[-1]["length"])
        frames.append(np.r_[0, np.maximum(np.round(100 * played), 2)].astype(int))
    given = *map(np.concatenate, (rows, seconds, frames)), np.zeros(1, STATE)

    def surprise(logs: np.ndarray) -> float:
        player = np.zeros(1, PLAYER)
        for name, value in zip(FIRST, np.exp(logs), strict=True):
            player[name] = value
        return float(_surprise(*given, kalman(player), player))

    start = np.log(list(FIRST.values()))
    found = minimize(
        surprise,
        start,
        method="L-BFGS-B",
        bounds=list(zip(start - 2, start + 2, strict=True)),
        options={"eps": 1e-3},
    )
    return dict(zip(FIRST, np.exp(found.x).tolist(), strict=True))
