"""The constants of the passes after the first. `python -m benchmarks aligning --tune` searches them.

Credits and costs are natural logarithms of odds.
"""

from dataclasses import astuple, dataclass, fields

import numpy as np


@dataclass(frozen=True)
class Weights:
    # How well a chord fits a frame.
    attack: float = 8.0  # between the clearest attack of a note and none
    presence: float = 1.0  # between a note that sounds soon after and one that does not
    missing: float = 1.5  # cost of a note that is not heard
    chord_size_power: float = 0.3  # a chord's evidence shrinks by its number of new notes to this power
    asynchrony: float = 0.25  # cost of each frame by which a note is off its chord
    any_attack: float = 2.2  # credit for the clearest attack on any pitch
    sustain: float = 0.04  # per frame in which a note sounds on the right side of the onset

    # Time.
    spread: float = 0.18  # of the logarithm of a chord's length
    jitter: float = 12.0  # frames added to a length before its logarithm, so that short ones are freer
    tails: float = 5.0  # degrees of freedom of the lengths' Student's t
    tempo_window: float = 120.0  # frames within which neighbours tell the tempo

    # Jumps.
    jump: float = 30.0  # cost of going elsewhere in full flow
    restart: float = 14.0  # the same after a stop
    first_pass: float = 0.5  # credit for a chord that the first pass found

    # Single notes.
    note_attack: float = 4.3  # between the clearest attack of a note and none
    note_strength: float = 8.0  # further credit, in proportion to its strength
    latency: float = 0.25  # frames by which the network hears the clearest attack late
    peak_window: float = 4.0  # frames on each side of a note's likeliest onset, whose mean is taken
    note_spread: float = 1.5  # spread of a note around its chord, frames
    note_tails: float = 5.0  # how steeply the chance falls beyond that, as a power
    scoop: float = 10.0  # the most frames that a lone note takes to find its pitch
    note_cost_cap: float = 8.0  # the most that it costs, so that a rolled chord needs no sign

    def record(self) -> np.ndarray:
        """The constants as kernels take them: an array of one record."""
        return np.array([astuple(self)], [(field.name, "f8") for field in fields(self)])
