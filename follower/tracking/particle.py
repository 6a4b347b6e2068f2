"""A particle filter over position and tempo (Duan and Pardo 2011), on the forward filter's model.

No two histories are merged. Each move of each particle is weighed by the evidence, and then the particles
are drawn again. Each carries a Kalman filter in place of a drawn tempo, and equal ones are kept as one.
"""

import math

import numpy as np

from follower.options import Options
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel
from follower.tracking.forward import Forward, normalise, priority
from follower.tracking.states import States

PARTICLES = 1000
_MOST_STATES = 2048
_LEAST = 1e-12  # weight of a move that is worth trying
# Drawing by weight alone would kill a pause or a new place long before it could prove itself. So the draw is
# by this power of the weight, and the weights make up the difference.
_TEMPER = 0.5


@bare_kernel
def _draw(beams: np.ndarray, after: States, now: States, places: np.ndarray, size: int, offset: float) -> int:
    """Systematic resampling of `size` particles. A state that is sure of one keeps its weight."""
    beam, total, count = beams[0], 0.0, 0
    for state in after[: beam.count]:
        state.fit = priority(state) ** _TEMPER
        total += state.fit
    for index in range(beam.count):
        chance = min(after[index].fit * size / total, 1.0)
        offset, places[index] = offset + chance, -1
        if offset >= 1 and count < len(now):
            now[count], places[index] = after[index], count
            now[count].weight /= chance
            count += 1
        offset -= math.floor(offset)
    beam.floor = max(1e-4 * (total / size) ** (1 / _TEMPER), _LEAST)
    normalise(now[:count])
    return count


class Particles(Forward):
    def __init__(self, graph: Graph, player: np.ndarray, options: Options, most_shift: int) -> None:
        self._size, self._random = (
            int(options.particles or PARTICLES),
            np.random.default_rng(int(options.seed)),
        )
        self.width = max(min(self._size + 1, _MOST_STATES), len(graph.layers))
        super().__init__(graph, player, options, most_shift)
        self._beam["merges"] = False

    def _select(self, now: States) -> int:
        size = min(self._size, _MOST_STATES - 1)
        return _draw(self._beam, self._after, now, self._places, size, self._random.random())
