"""The General MIDI instruments that the package ships: recorded notes, and the keys that each one serves.

`training/soundfont.py` makes the file from Frank Wen's Fluid (R3) soundfont; see `instruments-licence.txt`.
"""

import io
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FILE, VERSION = Path(__file__).with_name("instruments.npz"), 1

# It falls by the share `sustain` of its range. `decay` and `release` are the seconds that all of it takes.
ENVELOPE = np.dtype([(name, "f4") for name in ("attack", "hold", "decay", "sustain", "release")])
ZONE = np.dtype(
    [
        ("program", "i4"),
        ("keys", "i4", 2),  # the lowest and the highest
        ("velocities", "i4", 2),
        ("stream", "i4"),
        ("start", "i4"),  # frames
        ("end", "i4"),
        ("loop", "i4", 2),  # its start and end; both 0 if there is none
        ("rate", "f4"),  # frames a second at the key `root`
        ("root", "f4"),
        ("scale", "f4"),  # semitones a key
        ("gain", "f4"),
        ("choke", "i4"),  # unless 0, it ends the notes that have the same: a closed hi-hat ends an open one
        ("loudness", ENVELOPE),
        ("brightness", ENVELOPE),
        ("cutoff", "f4"),  # of the low-pass filter, in cents above MIDI's key 0
        ("sweep", "f4"),  # cents by which `brightness` raises it
        ("resonance", "f4"),  # decibels
    ]
)
_SEAM = 64  # frames


@lru_cache(maxsize=2)
def load_zones(programs: Collection[int]) -> tuple[np.ndarray, NDArray[np.float32]]:
    """The zones of these programs, and the samples in which their frames count."""
    import soundfile

    with np.load(FILE) as file:
        zones = file["zones"]
        zones = zones[np.isin(zones["program"], list(programs))]
        streams = [np.zeros(_SEAM, np.float32)]
        for number in np.unique(zones["stream"]):
            inside, offset = zones["stream"] == number, sum(map(len, streams))
            zones["loop"][inside & (zones["loop"][:, 1] > 0)] += offset
            zones["start"][inside] += offset
            zones["end"][inside] += offset
            streams.append(soundfile.read(io.BytesIO(file[f"stream{number}"].tobytes()), dtype="float32")[0])
    samples = np.concatenate(streams)
    # Compression leaves a step where a loop closes, so its end is faded into what precedes its start.
    for start, end in np.unique(zones["loop"][zones["loop"][:, 1] > 0], axis=0).tolist():
        size = min(_SEAM, (end - start) // 2)
        samples[end - size : end] += np.linspace(0, 1, size) * (
            samples[start - size : start] - samples[end - size : end]
        )
        samples[end : end + 3] = samples[start : start + 3]
    return zones, samples
