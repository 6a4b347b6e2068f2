"""The ways of reading a path through a whole take."""

import logging
import math
from collections.abc import Iterable

import numpy as np

from follower.alignment.smoothing import smoothed
from follower.alignment.viterbi import best_path
from follower.alignment.warping import Dtw, Hmm
from follower.engine import Engine
from follower.errors import FollowerError
from follower.options import PATHS, Options
from follower.tracking.forward import Forward
from follower.tracking.lattice import Lattice
from follower.tuned import Tuned


def tuned_for(path: str = "hsmm") -> Tuned:
    """The engine's constants for this way of reading a path."""
    if path == "dtw":  # with no tempo its belief runs ahead and comes back, which a leash would prevent
        return Tuned(leash=math.inf, lone_leash=math.inf, first_leash=math.inf)
    # A jump that is found late is mended afterwards, so the leash is tighter and pitches stricter than live.
    return Tuned(slack=1.0, wrong=0.24)


def find_path(engine: Engine, frames: Iterable[object], path: str = "hsmm") -> np.ndarray:
    """Run `frames`, which feeds a fresh `engine` its take, and return the path's steps (`trail.STEP`)."""
    search, options = engine.search, engine.options
    if path not in PATHS:
        raise FollowerError(f'There is no path "{path}". Choose from {", ".join(PATHS)}.')
    if options.lag or options.predict:
        raise FollowerError(
            "An alignment has the whole take, so it neither lags nor predicts. Leave that out."
        )
    if path in ("hmm", "dtw"):
        if (options.tracker, options.durations) != (Options.tracker, Options.durations):
            logging.getLogger("follower").warning('The path "%s" uses no tracker and no durations.', path)
        search.tracker = (Hmm if path == "hmm" else Dtw)(engine.chords, engine.tuned, options)
    if path != "smooth" and isinstance(search.tracker, Forward):
        return best_path(engine, frames)
    search.tracker = lattice = Lattice(search.tracker)
    for _ in frames:
        pass
    return smoothed(lattice) if path == "smooth" else lattice.path()
