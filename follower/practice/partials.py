"""The pitch and power of single notes in a recording, told apart by the score (Duan and Pardo 2011).

A note is measured at its own partials. Where one of another note lies near, it counts by the share of the
power that should be its own, if the power of partials falls with the square of their number.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from follower.alignment.onset_likelihoods import Doubles
from follower.alignment.takes import Samples, SoundTake

RATE, _HOP = 16_000, 160
HOP_SECONDS = _HOP / RATE
_HIGHEST = 7_000.0  # hertz
_HARMONICS = np.arange(1, 25)
_PITCHED = 10  # harmonics that the pitch is read from
_PERIODS = 6  # in a window, so that a note's own partials are apart
_ALONE, _IN_COMPANY, _WIDEST = 0.04, 0.1, 0.2  # seconds of a window
_PADDING = 3  # times the window's length, so that a parabola fits a peak
_LOBE = 2.0  # bins to each side of a partial that a Hann window spreads it over
_ASTRAY = 0.012  # share of its frequency by which another note may be off: 20 cents
_CANDIDATES = np.arange(-160, 161, 8.0)  # cents
_PRIOR = 110.0  # cents: the spread of a note around its written pitch, and of a frame around its note
_AGREEING = 25.0  # cents within which partials are of one note
_CLEAR = 4.0  # times the spectrum between the partials
_FREE = 0.8  # share of a partial's power
_CONFIRMING, _CONFIRMING_ALONE = 4, 2  # partials; among other notes a few may agree by chance
_RINGING = 0.1  # seconds for which a room holds a note
_BROKEN = 1e6


class Tone(NamedTuple):
    """A note as it is expected to sound."""

    start: float
    end: float
    hertz: float
    power: float = 1.0  # beside the others; less for one that may not be there at all


class Track(NamedTuple):
    """One value for every HOP_SECONDS of a tone."""

    cents: Doubles  # above its expected pitch; NaN where it has no clear partials
    power: Doubles  # mean square
    own: Doubles  # 0 to 1: how far the partials that gave the pitch are free of other notes
    confirmed: np.ndarray  # whether enough partials that are clear and free of other notes agree on it
    window: float  # seconds


def tracks(
    take: SoundTake, tones: Sequence[Tone], others: Sequence[Tone], most: Sequence[float]
) -> Iterator[Track]:
    """The track of the first `most` seconds of each of `tones`, which are in order of their start.

    `others` may sound too, and are not measured.
    """
    table = np.array([*tones, *others]).reshape(-1, 4)
    spans = [
        (tone.start, min(tone.end, tone.start + seconds)) for tone, seconds in zip(tones, most, strict=True)
    ]
    for index, (sound, (start, end)) in enumerate(zip(_excerpts(take, spans), spans, strict=True)):
        near = (table[:, 0] < end) & (table[:, 1] + _RINGING > start)
        near[index] = False
        yield _track(sound, tones[index]._replace(end=end), table[near])


def _excerpts(take: SoundTake, spans: Sequence[tuple[float, float]]) -> Iterator[Samples]:
    """The samples of each span and of `_WIDEST` seconds to each side. The take is read once."""
    resampler, margin = soxr.ResampleStream(take.sample_rate, RATE, 1), round(_WIDEST * RATE)

    def blocks() -> Iterator[Samples]:
        for block in take.blocks():
            yield resampler.resample_chunk(np.where(np.abs(block) < _BROKEN, block, np.float32(0)))
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)

    coming, kept, first = blocks(), np.zeros(margin, np.float32), -margin
    for start, end in spans:
        low, high = round(start * RATE) - margin, round(end * RATE) + margin
        while first + len(kept) < high:
            passed = min(max(low - first, 0), len(kept))
            kept, first = np.r_[kept[passed:], next(coming, np.zeros(RATE, np.float32))], first + passed
        yield kept[low - first : high - first]


def _track(sound: Samples, tone: Tone, company: Doubles) -> Track:
    seconds = tone.end - tone.start
    overlaps = np.minimum(company[:, 1], tone.end) - np.maximum(company[:, 0], tone.start)
    is_alone = not np.any((overlaps > 0.4 * seconds) & (company[:, 3] >= 1))
    wanted = _ALONE if is_alone else min(_IN_COMPANY, max(seconds / 2, _ALONE))
    length = round(min(max(wanted, _PERIODS / tone.hertz), _WIDEST) * RATE)
    window, size = np.hanning(length).astype(np.float32), scipy.fft.next_fast_len(_PADDING * length, True)
    count = max(round(seconds / HOP_SECONDS), 1)
    frames = sliding_window_view(sound, length)[round(_WIDEST * RATE) - length // 2 :: _HOP][:count]
    spectra = np.abs(scipy.fft.rfft(frames * window, size)) * (2 / window.sum()) + np.float32(1e-9)
    partials = tone.hertz * _HARMONICS[: max(int(_HIGHEST / tone.hertz), 1)].astype(float)
    times = tone.start + HOP_SECONDS * np.arange(len(frames))
    shares = _shares(partials, times, company, length / RATE)
    bins = partials * size / RATE
    rough = _rough_cents(spectra, bins[:_PITCHED], shares[:, :_PITCHED])
    places, heights, clear = _peaks(spectra, bins * 2 ** (rough[:, None] / 1200), size / length)
    cents = 1200 * np.log2(places / bins)[:, :_PITCHED]
    # A high partial gives the frequency more exactly, but a stiff string stretches it.
    weights = (clear * heights * shares**3 * np.sqrt(_HARMONICS[: len(bins)]))[:, :_PITCHED]
    middle = _weighted_median(cents, weights)
    agreeing = weights * (np.abs(cents - middle[:, None]) < _AGREEING)
    totals = agreeing.sum(axis=1) + 1e-30
    is_pitched = totals > 0.6 * weights.sum(axis=1) + 1e-20
    is_free = (clear & (shares > _FREE))[:, :_PITCHED]
    needed = min(_CONFIRMING_ALONE if is_alone else _CONFIRMING, len(bins))
    return Track(
        np.where(is_pitched, (agreeing * cents).sum(axis=1) / totals, np.nan),
        (shares * heights**2).sum(axis=1) / 2,
        (agreeing * shares[:, :_PITCHED]).sum(axis=1) / totals,
        (is_free & (np.abs(cents - middle[:, None]) < _AGREEING / 2)).sum(axis=1) >= needed,
        length / RATE,
    )


def _shares(partials: Doubles, times: Doubles, company: Doubles, window: float) -> Doubles:
    """The share of the power at each partial that should be the note's own; shape (times, partials)."""
    starts, ends, hertz, powers = company.T[:, :, None]
    numbers = np.maximum(np.round(partials / hertz), 1)
    distances = np.maximum(np.abs(partials - numbers * hertz) - _ASTRAY * partials, 0) * window / _LOBE
    foreign = powers * np.cos(np.pi / 2 * np.minimum(distances, 1)) ** 2 / numbers**2
    sounding = (times > starts - window / 4) & (times < ends + _RINGING)
    return 1 / (1 + sounding.T @ foreign * _HARMONICS[: len(partials)] ** 2)


def _rough_cents(spectra: Samples, bins: Doubles, shares: Doubles) -> Doubles:
    """For each frame, the candidate whose partials hold the most."""
    places = np.rint(bins * 2 ** (_CANDIDATES[:, None] / 1200)).astype(int).clip(0, spectra.shape[1] - 1)
    salience = np.einsum("fch,fh->fc", np.sqrt(spectra[:, places]), shares**2)
    salience -= salience.min(axis=1, keepdims=True)
    centre = _CANDIDATES[(salience.sum(axis=0) * np.exp(-0.5 * (_CANDIDATES / _PRIOR) ** 2)).argmax()]
    return _CANDIDATES[(salience * np.exp(-0.5 * ((_CANDIDATES - centre) / _PRIOR) ** 2)).argmax(axis=1)]


def _peaks(spectra: Samples, bins: Doubles, padding: float) -> tuple[Doubles, Doubles, np.ndarray]:
    """The bin and height of the peak near each of `bins` (frames, partials), and whether it stands out."""
    rows, last = np.arange(len(spectra))[:, None], spectra.shape[1] - 2
    reach = np.arange(-round(padding), round(padding) + 1)
    around = (np.rint(bins).astype(int)[..., None] + reach).clip(1, last)
    tops = np.take_along_axis(around, spectra[rows[..., None], around].argmax(axis=2)[..., None], 2)[..., 0]
    left, top, right = (np.log(spectra[rows, tops + side]) for side in (-1, 0, 1))
    offsets = (0.5 * (right - left) / np.maximum(2 * top - left - right, 1e-9)).clip(-0.5, 0.5)
    between = bins[..., None] + bins[:, :1, None] * np.array([-0.6, -0.5, -0.4, -0.3, 0.3, 0.4, 0.5, 0.6])
    floor = np.sort(spectra[rows[..., None], np.rint(between).astype(int).clip(0, last)], axis=2)[..., 2]
    heights = np.exp(top)
    return tops + offsets, heights, (top >= left) & (top >= right) & (heights > _CLEAR * floor)


def _weighted_median(values: Doubles, weights: Doubles) -> Doubles:
    """Of each row."""
    order = values.argsort(axis=1)
    sums = np.take_along_axis(weights, order, 1).cumsum(axis=1)
    rows = np.arange(len(values))
    return values[rows, order[rows, (sums >= sums[:, -1:] / 2).argmax(axis=1)]]
