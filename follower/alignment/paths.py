"""The path through a whole take: the engine follows it, and its lattice is traced back."""

import logging
from collections.abc import Iterable

import numpy as np

from follower.engine import Engine
from follower.errors import FollowerError
from follower.methods.paths import METHODS
from follower.options import PATHS, Options
from follower.score.chords import Chords
from follower.score.graph import Graph
from follower.tracking.lattice import Lattice

_MOSTLY = 0.8  # of the chords: a take in which one part or hand plays so many is a take of that one


def find_path(engine: Engine, frames: Iterable[object], path: str = "hsmm") -> tuple[Chords, np.ndarray]:
    """Run `frames`, which feeds a fresh `engine` its take. Return who played, and their `lattice.STEP`s."""
    options, tracker = engine.options, engine.tracker
    if path not in PATHS:
        raise FollowerError(f'There is no path "{path}". Choose from {", ".join(PATHS)}.')
    if options.lag or options.predict:
        raise FollowerError(
            "An alignment has the whole take, so it neither lags nor predicts. Leave that out."
        )
    kind, backtrace = METHODS[path]
    if kind:
        if (options.tracker, options.durations) != (Options.tracker, Options.durations):
            logging.getLogger("follower").warning('The path "%s" uses no tracker and no durations.', path)
        tracker = engine.tracker = kind(engine.graph, tracker.player, options, tracker.most_shift)
        tracker.wait()
    tracker.remember(lattice := Lattice(tracker.width))
    for _ in frames:
        pass
    return _in_one_layer(engine.graph, backtrace(lattice, tracker.states))


def _in_one_layer(graph: Graph, steps: np.ndarray) -> tuple[Chords, np.ndarray]:
    layers, places = graph.table["layer"][steps["chord"]], graph.table["place"][steps["chord"]]
    counts = np.bincount(layers, minlength=1)
    layer = int(counts.argmax()) if counts.max() > _MOSTLY * len(steps) else 0
    chords = graph.reaching[layer, places].clip(max=graph.doors[layer + 1] - 1)
    steps["displaced"] *= not layer
    steps["chord"] = chords - graph.doors[layer]
    return graph.layers[layer], steps[graph.table["place"][chords] == places]
