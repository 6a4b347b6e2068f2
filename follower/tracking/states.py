"""Where hearing and tracking meet: the tracker names its live states, the observation model scores them."""

from typing import Any, Protocol

import numpy as np

from follower.support.compiled import inner_kernel

FRAME_SECONDS = 0.01
FRAMES_PER_SECOND = round(1 / FRAME_SECONDS)

# What the player is doing.
PLAYING = 0  # the chord
WRONG = 1  # a wrong note in its place: a ghost state (Orio and Déchelle 2001)
FUMBLING = 2  # a wrong note after it, which they will put right: the next chord is still to come
STOPPED = 3  # nothing, since the chord
OTHER = 4  # something else since the chord: talking, trying out, another piece
KINDS = 5
MOST_SHIFT = 12  # semitones
OPENING = 5  # frames in which an attack can be told from noise
TOLD_EVERY = 5  # frames between positions, and between looks at who plays and at mistakes

STATE = np.dtype(
    [
        ("weight", "f8"),  # probability
        ("fit", "f8"),  # log likelihood of the newest frame
        ("chord", "i4"),  # of the graph, so it also says who plays
        ("shift", "i4"),  # semitones by which the player is above the score
        ("displaced", "i4"),  # the `hand` that is played an octave higher; minus it, lower; or 0
        ("kind", "i4"),
        ("age", "i4"),  # frames since the chord began; 0 in its first frame
        ("dwell", "i4"),  # frames since the kind began
        ("pace", "f4"),  # log of played over written time
        ("variance", "f4"),  # of the pace
        ("unsteady", "f4"),  # multiplies the spread of a chord's length
        ("slips", "f4"),  # a fading count of wrong notes
        ("stops", "f4"),  # the same of stops and jumps
        ("restless", "f4"),  # 1 at the start and after a jump, and fading with each chord
        ("start", "i4"),  # the place where they last started
        ("earlier", "i4"),  # and the one before
        ("left", "i4"),  # the place from which they last jumped
        ("row", "i4"),  # of the model's rates, for the step to the next frame
        ("node", "i4"),  # of the lattice, if there is one
    ],
    align=True,
)
States = np.ndarray  # of STATE
# A place that the player may have jumped to, while it is too unlikely to be a state.
CANDIDATE = np.dtype(
    [
        ("weight", "f8"),
        ("fit", "f4"),  # log likelihoods: see Judge
        ("held", "f4"),
        ("chord", "i4"),
        ("shift", "i2"),
        ("displaced", "i2"),
        ("pace", "f4"),
        ("age", "i4"),  # frames from the attack of its chord to the last one
        ("origin", "i4"),  # which jump it stems from, as the tracker numbers them
        ("landing", "i4"),  # the chord that was jumped to
        ("steps", "i4"),  # attacks since then
    ],
    align=True,
)


def octave_of(displaced: int, hand: int) -> int:
    """Semitones by which this hand is above the rest: 12, -12 or 0."""
    return 12 * (int(displaced == hand) - int(displaced == -hand))


_octave_of = inner_kernel(octave_of)


@inner_kernel
def played_as(state: Any, tone: Any) -> int:
    """The pitch of a tone, for any record that has a `shift` and is `displaced`."""
    return int(tone.pitch + state.shift + _octave_of(state.displaced, tone.hand))


class Judge(Protocol):
    """What a tracker sees of an observation model. Only differences between log likelihoods count."""

    medium: str  # the name of the learnt rates that suit its evidence
    reach: int  # how many chords in a row `open` can afford at one attack
    attack: float  # 0 to 1: some note began OPENING frames ago
    sound: float  # 0 to 1: some note sounds

    def score(self, states: States) -> None:
        """Set each state's `fit`."""

    def hold(self, candidates: np.ndarray) -> None:
        """Say, if you can, how likely the frames since the last call are if each CANDIDATE's chord lasted.

        `fit` is for all of them, and `held` for all but the last OPENING.
        """

    def open(self, candidates: np.ndarray) -> None:
        """Set the `fit` of each CANDIDATE: of the last OPENING frames, if its chord began with them."""
