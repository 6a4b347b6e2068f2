"""A take's sound inside a page."""

import base64
import io
import json

import numpy as np
import soundfile
import soxr

from follower.alignment.takes import KeyTake, SoundTake

MOST_MINUTES = 45  # in one page, which then has about 22 MB
_RATE = 32_000
_COMPRESSION = 0.93  # libsndfile's scale, on which this is 48 kbit/s


def as_data_url(take: SoundTake) -> str:
    """Mono MP3, which every browser plays. At a constant bit rate they also seek in it exactly."""
    peak = max(float(np.abs(np.nan_to_num(block)).max(initial=0)) for block in take.blocks())
    gain = np.float32(0.8 / min(max(peak, 0.01), 1))  # practice is often recorded far too quietly
    resampler, encoded = soxr.ResampleStream(take.sample_rate, _RATE, 1), io.BytesIO()
    settings = {"format": "MP3", "bitrate_mode": "CONSTANT", "compression_level": _COMPRESSION}
    with soundfile.SoundFile(encoded, "w", _RATE, 1, **settings) as file:
        for block in take.blocks():
            file.write(resampler.resample_chunk(np.nan_to_num(block).clip(-1, 1) * gain))
        file.write(resampler.resample_chunk(np.zeros(0, np.float32), last=True))
    return "data:audio/mpeg;base64," + base64.b64encode(encoded.getvalue()).decode()


def as_keys(take: KeyTake) -> str:
    """JSON rows of start, end, pitch and velocity, for report.js to sound. The pedal holds a note on."""
    times, downs = np.array([(-1, False), *take.pedal, (take.seconds + 1, False)], float).T
    lifts = times[downs == 0]
    rows = []
    for start, end, pitch, velocity in take.keys:
        if downs[np.searchsorted(times[:-1], end) - 1]:
            end = float(lifts[np.searchsorted(lifts[:-1], end)])
        rows.append((round(start, 3), round(end, 3), pitch, velocity))
    return json.dumps(rows, separators=(",", ":"))
