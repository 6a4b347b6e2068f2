"""With the order of the chords known, find each one's onset again.

Unlike the first pass this knows the tempo on both sides of a chord, and all 200 ms of each attack however
short the chord is. It is forward-backward over onsets, each in a band of frames around where it was.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from follower.alignment.onset_likelihoods import WIDTH, Doubles, OnsetModel, firsts_of
from follower.alignment.runs import Run
from follower.alignment.weights import Weights
from follower.support.compiled import kernel

_CLOSE = 5  # frames
_RESTRIKE = 5  # frames before a pitch can be struck again
_NEGLIGIBLE = -32.0  # log chance
_NEVER = -90.0
_PIECE, _OVERLAP = 1000, 40  # visits that are timed together, and those on each side that give them context
_NEIGHBOURS = 16  # lengths on each side that tell the tempo


class Durations(NamedTuple):
    """The distribution of the frames that lead to each visit from the one before."""

    expected: Doubles
    spread: Doubles
    shortest: Doubles  # one attack must not serve two chords

    def log_chances(self, lengths: np.ndarray, weights: Weights) -> Doubles:
        eased = np.maximum(lengths, 0) + weights.jitter
        error = np.log(eased / (self.expected + weights.jitter)) / self.spread
        logs = -(1 + weights.tails) / 2 * np.log1p(error**2 / weights.tails) - np.log(self.spread * eased) - 1
        return np.where(lengths >= self.shortest, logs, _NEVER)


def durations_of(run: Run, model: OnsetModel) -> Durations:
    before, learnt = model.chords.table[np.roll(run["chord"], 1)], run.copy()
    learnt["written"] *= np.exp(before["stretch"])
    expected = learnt["written"] * np.exp(paces_of(learnt, model.weights))
    struck = model.held(run) == 2
    again = (struck & np.roll(struck, 1, axis=0)).any(axis=1)
    shortest = np.minimum(np.where(again, _RESTRIKE, 1), np.floor(expected))
    return Durations(expected, model.weights.spread * before["looseness"], shortest)


def retimed(run: Run, model: OnsetModel, passes: int = 2) -> Run:
    """The run with new onsets and their `sure`. With no passes, the onsets stay."""
    run = run.copy()
    for _ in range(max(passes, 1)):
        old = run.copy()
        for start in range(0, len(run), _PIECE):
            lead = min(start, _OVERLAP)
            piece = _timed(old[start - lead : start + _PIECE + _OVERLAP], model, move=passes > 0)
            run[start : start + _PIECE] = piece[lead : lead + _PIECE]
    run["frame"] = np.maximum.accumulate(run["frame"])
    return run


def _timed(run: Run, model: OnsetModel, move: bool) -> Run:
    firsts, own = firsts_of(run), model.of_attacks(run) + model.of_changes(run)
    lengths = np.diff(firsts, prepend=0) + np.arange(1 - WIDTH, WIDTH)[:, None]
    moves = np.exp(durations_of(run, model).log_chances(lengths, model.weights)).T.copy()
    forward, backward = own.copy(), own[::-1, ::-1].copy()
    _forward(forward, moves)
    _forward(backward, np.roll(moves[::-1], 1, axis=0))
    logs = forward + backward[::-1, ::-1] - own
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    centres = (chances.cumsum(axis=1) < 0.5).sum(axis=1) if move else np.full(len(run), WIDTH // 2)
    chances *= np.abs(np.arange(WIDTH) - centres[:, None]) <= _CLOSE
    run = run.copy()
    run["sure"] = chances.sum(axis=1)
    if move:
        frames = firsts + (chances * np.arange(WIDTH)).sum(axis=1) / run["sure"]
        run["frame"] = np.where(run["pinned"], run["frame"], frames)
    return run


@kernel
def _forward(logs: Doubles, moves: Doubles) -> None:
    """Add to each onset's log likelihood that of all before it. `moves` are the chances of the lengths."""
    arriving = np.empty(WIDTH)
    for index in range(1, len(logs)):
        top = -math.inf
        for place in range(WIDTH):
            top, arriving[place] = max(top, logs[index - 1, place]), 0.0
        for origin in range(WIDTH):
            if logs[index - 1, origin] > top + _NEGLIGIBLE:
                mass, onward = math.exp(logs[index - 1, origin] - top), moves[index, WIDTH - 1 - origin :]
                for place in range(WIDTH):
                    arriving[place] += mass * onward[place]
        for place in range(WIDTH):
            logs[index, place] += math.log(arriving[place])


def paces_of(run: Run, weights: Weights, *, own: bool = False) -> Doubles:
    """For each length, the log pace of those around it, and its `own`. Pauses count for little."""
    written = run["written"]
    if len(run) < 3 - own:
        return np.zeros(len(run))

    def around(values: Doubles) -> Doubles:
        values = np.pad(values[1:], (_NEIGHBOURS + 1, _NEIGHBOURS), "symmetric")
        return sliding_window_view(values, 2 * _NEIGHBOURS + 1)

    played = np.diff(run["frame"], prepend=0).clip(0)
    middles, steps = run["frame"] - played / 2, np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    trust = around(0.05 + run["sure"] * np.roll(run["sure"], 1))
    trust = (
        trust
        / (1 + ((around(middles) - middles[:, None]) / weights.tempo_window) ** 2 + (steps / 8) ** 2) ** 2
    )
    trust *= own | (around(np.arange(len(run), dtype=float)) != np.arange(len(run))[:, None])
    logs = around(np.log(played.clip(0.5) / written.clip(0.5)))
    paces = np.median(logs, axis=1)
    for _ in range(3):
        expected = around(written) * np.exp(paces)[:, None]
        errors = np.log((around(played) + weights.jitter) / (expected + weights.jitter)) / 0.35
        votes = trust * expected.clip(0, 50) / (1 + errors**2) ** 2
        paces = ((votes * logs).sum(axis=1) + 0.01 * paces) / (votes.sum(axis=1) + 0.01)
    return paces
