"""What the pitch network reads and says. Training and the runtime share it."""

import numpy as np

from follower.hearing.spectrum import VIEWS

# Where the network looks, in semitones from a pitch: subharmonics, neighbours and harmonics.
LOOKS = (
    -24,
    -19.02,
    -12,
    -7.02,
    -2,
    -1,
    0,
    1,
    2,
    7.02,
    11,
    12,
    13,
    19.02,
    24,
    27.86,
    31.02,
    33.69,
    36,
    39.86,
)
# The same as bins above the bin 3 * pitch, each with its two neighbours.
OFFSETS = np.array([1 + round(3 * look) + side for look in LOOKS for side in (-1, 0, 1)])
CHANNELS = VIEWS + 2  # the views, and how the long and the short one changed
CHANGE_LAG = 3  # frames
BANDS = 11  # the whole spectrum is also shown, in this many bands
FEATURES, MEMORY, HEAD = 64, 48, 24  # the widths of the layers
# The runtime multiplies two inputs at once, and a unit of these layers has weights for only so many pairs.
LOCAL_PAIRS, GATE_PAIRS = 28, 14
# The pair of each input of the first layer, by look, bin and channel. The channels are odd in number, so
# the last is paired with itself one bin higher.
_IN_A_LOOK = 0, 0, 1, 1, 2, 3, 3, 4, 4, 2, 5, 5, 6, 6, 7
PAIR_OF_INPUT = np.array([8 * look + pair for look in range(len(LOOKS)) for pair in _IN_A_LOOK])

# Classes: 0 is off, 1 to 5 are sounding and younger than these ages in frames, 6 is sounding and older.
AGE_EDGES = (2, 4, 7, 12, 20)
CLASSES = len(AGE_EDGES) + 2
