"""Where hearing and tracking meet: the tracker names its live states, the observation model scores them."""

from typing import Protocol

import numpy as np

FRAME_SECONDS = 0.01
FRAMES_PER_SECOND = round(1 / FRAME_SECONDS)

NORMAL = 0  # the chord is being played
GHOST = 1  # something else is being played in its place (Orio and Déchelle 2001)
PAUSED = 2  # the player has stopped after it
KINDS = 3
MOST_SHIFT = 3  # semitones
ATTACK_AGE = 5  # frames after which an attack can be told from noise

STATE = np.dtype(
    [
        ("chord", "i4"),
        ("age", "i4"),  # frames since the chord began; 0 in its first frame
        ("kind", "i4"),
        ("shift", "i4"),  # semitones by which the player is above the score
        ("pace", "f8"),  # log of played over written time
        ("variance", "f8"),  # of the pace
        ("weight", "f8"),  # log probability
        ("fit", "f8"),  # log likelihood of the newest frame
        ("best", "f8"),  # log probability of the best path here
        ("trail", "i8"),  # the last step of that path
    ]
)
States = np.ndarray  # of STATE


class Judge(Protocol):
    """What a tracker sees of an observation model. The log likelihood of "no music" is 0."""

    attack: float  # 0 to 1: some note began ATTACK_AGE frames ago
    sound: float  # 0 to 1: some note sounds
    rival: float  # the log likelihood of "music, but not from this score"

    def score(self, states: States) -> None:
        """Set each state's `fit` from its chord, age, kind, shift and pace."""
