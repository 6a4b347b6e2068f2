"""The second stage of Devaney, Mandel and Ellis 2009, for a voice or another legato line.

A hidden Markov model labels the sound as steady state, transient, silence or breath from YIN's aperiodicity
and power, with the first alignment as its prior. It differs from theirs in two ways. The Gaussians start from
rough values and are fitted to the take itself, and power is in decibels, so it needs no labelled singing at
the same level. And each note is taken to be steady at one frame, so that every gap between two notes is
decoded alone.
"""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from follower.errors import ScoreError
from follower.methods.yin import HOP_SECONDS, Yin, yin
from follower.score.model import Score
from follower.score.solo import Solo, WrittenNote
from follower.support.windows import Sound

Doubles = NDArray[np.float64]

STEADY, TRANSIENT, SILENCE, BREATH = range(4)
# Of the root of aperiodicity, and of decibels below the loud notes.
_MEANS = np.array([(0.12, -9.0), (0.65, -22.0), (0.75, -50.0), (0.8, -36.0)])
_SPREADS = np.array([(0.14, 9.0), (0.2, 9.0), (0.25, 8.0), (0.15, 6.0)])
_PRIOR_FRAMES = 100  # what those values are worth against the take's own frames
_LASTING = np.array([0.5, 0.06, 0.3, 0.3]) / HOP_SECONDS  # mean frames in each state
_QUIETEST = -55.0  # dB
_ODD = -9.0  # the least log likelihood of a frame
_INDEPENDENT = 0.3  # the frames overlap, so each is this much of an observation
# The weight of each state's prior: the first alignment knows no transients.
_TRUST = (3.0, _INDEPENDENT, 3.0, 3.0)
_NARROWEST, _WIDEST = 0.08 / HOP_SECONDS, 0.4 / HOP_SECONDS  # frames in which a prior falls to 5%
_USUAL, _LIKELY, _RARE = 0.4, 0.85, 0.02  # chances that a state is passed through
_MOST_CHORDS = 0.1  # share of the onsets


class State(NamedTuple):
    kind: int
    chance: float
    prior: tuple[float, float, float, float]  # frames at which it is 5%, 100%, 100% and 5%


class Placed(NamedTuple):
    """A note as the first alignment has it. Times are seconds."""

    note: WrittenNote
    time: float
    end: float
    pitch: int  # at which it should sound


class Sung(NamedTuple):
    """The fields of a `SungNote` of the same names."""

    time: float
    end: float
    transient: float
    steady: float
    steady_end: float
    mean_pitch: float | None


def check_is_a_line(score: Score, solo: Solo) -> None:
    heard = {(n.quarter, n.pitch) for n in score.notes if not n.grace and n in solo}
    sizes = Counter(quarter for quarter, _ in heard)
    if sum(size > 1 for size in sizes.values()) > _MOST_CHORDS * len(sizes):
        raise ScoreError(
            f"--refine voice needs a single line, and {score.name} has chords. Choose a part with --solo."
        )


def refine_voice(line: Sequence[Placed], take: Sound) -> list[Sung]:
    """The parts of each note of a line, which is in order of time."""
    if not line:
        return []
    sound = yin(take)
    decibels = 10 * np.log10(sound.power + 1e-14)
    last = len(decibels) - 1
    spans = (np.array([(placed.time, placed.end) for placed in line]) / HOP_SECONDS).clip(0, last)
    spans[:-1, 1] = np.minimum(spans[:-1, 1], spans[1:, 0])
    loud = np.percentile(np.concatenate([decibels[int(on) : int(off) + 1] for on, off in spans]), 90)
    features = np.stack([np.sqrt(sound.aperiodicity), (decibels - loud).clip(_QUIETEST, 0)], axis=1)
    cores = [0, *(_core(sound, on, off) for on, off in spans), last]
    has_words = any(placed.note.lyric for placed in line)
    notes = [None, *(placed.note for placed in line), None]
    edges = [(0.0, 0.0), *map(tuple, spans), (last, last)]
    gaps = [
        _states(*pair, *words, has_words)
        for pair, words in zip(pairwise(edges), pairwise(notes), strict=True)
    ]
    means, spreads = _MEANS, _SPREADS
    for _ in range(3):
        likelihoods = np.stack(
            [_log_likelihood(features, mean, spread) for mean, spread in zip(means, spreads, strict=True)]
        )
        starts = [
            _decode(states, likelihoods, *cores) for states, cores in zip(gaps, pairwise(cores), strict=True)
        ]
        kinds = np.full(len(features), SILENCE)
        for states, frames in zip(gaps, starts, strict=True):
            for state, (start, end) in zip(states, pairwise(frames), strict=True):
                kinds[start:end] = state.kind
        means, spreads = _refitted(features, kinds)
    sung = []
    for placed, before, after in zip(line, starts[:-1], starts[1:], strict=True):
        bounds = before[-3], before[-2], after[1], max(after[2], before[-2] + 1)
        transient, steady, steady_end, off = (round(frame * HOP_SECONDS, 4) for frame in bounds)
        pitch = _mean_pitch(sound, before[-2], after[1], placed.pitch)
        sung.append(Sung(min(max(placed.time, transient), steady), off, transient, steady, steady_end, pitch))
    return sung


def _core(sound: Yin, on: float, off: float) -> int:
    first, last = round(0.75 * on + 0.25 * off), round(0.35 * on + 0.65 * off)
    return first + int(sound.aperiodicity[first : last + 1].argmin())


def _states(
    before: tuple[float, float],
    after: tuple[float, float],
    old: WrittenNote | None,
    new: WrittenNote | None,
    words: bool,
) -> list[State]:
    """From one steady state to the next, with the priors of their table 1. At the ends a note is None."""
    (old_on, old_off), (on, off) = before, after
    rest = old is None or new is None or abs(new.quarter - old.quarter - old.length) > 0.1
    closes, opens, stops = _USUAL * (old is not None), _USUAL * (new is not None), _LIKELY if rest else _USUAL
    if words:
        text = old.lyric.strip() if old else ""
        ends_syllable = new is None or bool(new.lyric) or rest
        # A melisma's text is further back.
        closes *= ends_syllable and (not text or _may_be_consonant(text, -1))
        opens = _LIKELY * (new is not None and _may_be_consonant(new.lyric, 0))
        stops = _LIKELY if rest or text.endswith(tuple(".,;:!?")) else _RARE
    quiet = ((old_on + old_off) / 2, old_off, on, (on + off) / 2)
    return [
        State(STEADY if old else SILENCE, 1, (old_on, old_on, old_off, on)),
        State(TRANSIENT, closes, (old_on, 0.25 * old_on + 0.75 * old_off, 0.75 * old_off + 0.25 * on, on)),
        State(SILENCE, stops, quiet),
        State(BREATH, stops / 2, quiet),
        State(SILENCE, stops / 2, quiet),
        State(TRANSIENT, opens, (old_off, 0.25 * old_off + 0.75 * on, 0.75 * on + 0.25 * off, off)),
        State(STEADY if new else SILENCE, 1, (old_off, on, off, off)),
    ]


def _may_be_consonant(syllable: str, which: int) -> bool:
    """Of its first or last letter. In a script other than the Latin, any may be."""
    letters = [letter for letter in unicodedata.normalize("NFKD", syllable.casefold()) if letter.isalpha()]
    return bool(letters) and letters[which] not in "aeiouyæøœ"


def _log_likelihood(features: Doubles, mean: Doubles, spread: Doubles) -> Doubles:
    logs = -0.5 * (((features - mean) / spread) ** 2).sum(axis=1) - math.log(spread.prod())
    return _INDEPENDENT * logs.clip(_ODD)


def _refitted(features: Doubles, kinds: np.ndarray) -> tuple[Doubles, Doubles]:
    means, spreads = _MEANS.copy(), _SPREADS.copy()
    for kind in range(len(means)):
        own = features[kinds == kind]
        count = len(own) + _PRIOR_FRAMES
        means[kind] = (own.sum(axis=0) + _PRIOR_FRAMES * means[kind]) / count
        variances = (((own - means[kind]) ** 2).sum(axis=0) + _PRIOR_FRAMES * spreads[kind] ** 2) / count
        spreads[kind] = np.maximum(np.sqrt(variances), _SPREADS[kind] * 0.7)
    return means, spreads


def _decode(states: list[State], likelihoods: Doubles, first: int, last: int) -> list[int]:
    """The frame at which each state starts, then `last`. One that is left out starts where the next does."""
    frames = np.arange(first, max(last, first))
    # The log chance of having explained so many frames with the states so far.
    best = np.r_[0, np.full(len(frames), -np.inf)]
    origins, places = [], np.arange(len(frames) + 1)
    for kind, chance, (rises, start, end, falls) in states:
        early, late = np.clip((start - rises, falls - end), _NARROWEST, _WIDEST)
        prior = math.log(0.05) * (
            ((start - frames) / early).clip(0) ** 2 + ((frames - end) / late).clip(0) ** 2
        )
        totals = np.r_[0, np.cumsum(likelihoods[kind, frames] + _TRUST[kind] * prior - 1 / _LASTING[kind])]
        entering = best - totals
        tops = np.maximum.accumulate(entering)
        origin = np.maximum.accumulate(np.where(entering == tops, places, 0))
        if chance < 1:
            passed = tops + totals + (math.log(chance / _LASTING[kind]) if chance else -np.inf)
            skipped = best + math.log(1 - chance)
            best, origin = np.maximum(passed, skipped), np.where(passed > skipped, origin, places)
        else:
            best = tops + totals
        origins.append(origin)
    starts = [len(frames)]
    for origin in reversed(origins):
        starts.append(int(origin[starts[-1]]))
    return [first + start for start in reversed(starts)]


def _mean_pitch(sound: Yin, start: int, end: int, expected: int) -> float | None:
    """Of the clear frames near the note. YIN's octave errors are undone."""
    away = (sound.pitch[start:end] - expected + 6) % 12 - 6
    clear = away[(sound.aperiodicity[start:end] < 0.2) & (np.abs(away) < 3)]
    if not len(clear):
        return None
    return round(expected + float(clear[np.abs(clear - np.median(clear)) <= 1.5].mean()), 3)
