"""How well the score has described the last chords that were heard: its recall and its precision.

Where every written note has been heard, a missing one says much. In a choir, or against a rough
transcription, it says little. So the evidence is told which kind of take this is.
"""

import math
from typing import Any

import numpy as np

from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats
from follower.score.chords import PLAIN
from follower.support.compiled import inner_kernel
from follower.tracking.states import played_as

COMPARED_AT = 7  # frames after a chord's onset, by when its attack has been heard
MEASURES = 4  # recall and precision, of attacks and of notes that sound
COUNTS = (MEASURES, 2)  # fading sums for each: of the notes that were both written and heard, and of all
_CHORDS = 40  # that are remembered
_PRIOR = 2.0, 1.0  # notes that count as found and as not, before any is heard


@inner_kernel
def compare(
    counts: Floats, state: Any, tones: np.ndarray, begun: Floats, sounds: Floats, muted: np.ndarray
) -> None:
    """Count a state's chord, by its weight, against the chances that each pitch has `begun` and `sounds`."""
    for index in range(0, MEASURES, 2):
        chances, both, written, explained, heard = sounds if index else begun, 0.0, 0.0, 0.0, 0.0
        for p in range(PITCHES):
            # Squared, or the many pitches that are all but silent would add up.
            heard += chances[p] * chances[p]
        for tone in tones:
            p = played_as(state, tone) - LOWEST_PITCH
            is_due = tone.manner == PLAIN and (tone.left > 0 if index else tone.since == 0)
            if 0 <= p < PITCHES and not muted[LOWEST_PITCH + p]:
                both, written = both + chances[p] * is_due, written + is_due
                explained += chances[p] * chances[p]
        for at, value in enumerate((both, written, explained, heard)):
            sums = counts[index + at // 2]
            sums[at % 2] += state.weight * (value - sums[at % 2] / _CHORDS)


@inner_kernel
def measure(counts: Floats, index: int) -> float:
    """One of the MEASURES as log odds, less those of the prior."""
    both, whole = counts[index, 0], counts[index, 1]
    others = max(whole - both, 0.0) + 0.02 * whole
    return math.log((both / _PRIOR[0] + 1) / (others / _PRIOR[1] + 1))
