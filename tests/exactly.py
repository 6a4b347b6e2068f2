"""A tracker small enough to be checked against a sum over every path."""

import numpy as np

from follower.options import Options
from follower.score.chords import DOOR, Chords
from follower.score.graph import Graph
from follower.score.route import Route
from follower.score.solo import find_solo
from follower.tracking import model
from follower.tracking.lattice import Lattice

WAKE = 0.4  # the rate of the first chord


class Dice:
    """Gives every frame, chord and age a likelihood of its own."""

    attack = 0.0

    def __init__(self, seed, frames, mean=0.0, spread=1.0):
        self.fits = np.random.default_rng(seed).normal(mean, spread, (frames, 5, frames + 1))
        self.fits[:, DOOR] = 0
        self.frame = -1

    def score(self, states):
        self.frame += 1
        states["fit"] = self.fits[self.frame, states["chord"], states["age"]]


def at_the_door(kind, score, skip=0.0, merges=False, **options):
    """Its player only goes on, or skips a chord at this rate. Merging old states is not quite exact."""
    route, player = Route(score), model.learnt_player("sound")
    rates = player["rates"][0].reshape(model.SITUATIONS, -1, model.MOVES)
    rates[:] = 0
    rates[..., model.NEXT], rates[..., model.SKIP] = 1, skip
    rates[model.WAITING] *= WAKE
    wide = type("Wide", (kind,), {"width": 2000})
    tracker = wide(Graph(Chords(score, route), route, find_solo(score)), player, Options(**options), 0)
    tracker._beam["merges"] &= merges
    tracker.wait()
    tracker.remember(Lattice(tracker.width))
    return tracker


def run(tracker, judge):
    """The log likelihood of all frames."""
    return sum(tracker.step(judge) for _ in judge.fits)
