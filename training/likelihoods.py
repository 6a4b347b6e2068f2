"""Learn the tables of the observations peaks, filterbank, templates and sinusoids from random chords."""

import argparse
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from follower.hearing.spectrum import LOWEST_PITCH, PITCHES
from follower.methods import filterbank, sinusoids, templates
from follower.methods.bands import Bands
from follower.methods.esprit import Esprit
from follower.methods.matching import SOUND
from follower.methods.partials import HIGHEST, LOWEST, Partials
from follower.methods.peaks import DEVIATIONS
from follower.methods.tables import HARMONICS, LEVELS, REGISTER_STEP, REGISTERS, TABLES, learnt, level_of
from training.clips import Banks
from training.examples import FRAMES_PER_CHORD, heard, random_chords

_ATTACK_AGES, _SUSTAIN_AGES = (3, 5), (15, 30, 50)  # frames of each chord that are looked at
_SIZES = (1, 1, 1, 2, 3, 4)  # notes in a chord, clip by clip


@dataclass
class Frame:
    pitches: np.ndarray
    partials: np.ndarray
    shares: np.ndarray
    sinusoids: np.ndarray | None


def _features(bands: Bands, pitches: np.ndarray) -> list[float]:
    sounds = np.zeros(1, SOUND)
    sounds["pitches"][0, : len(pitches)], sounds["count"], sounds["struck"] = (
        pitches,
        len(pitches),
        len(pitches),
    )
    passed = bands.measure(sounds)[0]
    return [passed["of_all"], passed["even"], passed["growth"], bands.swell, bands.softness]


def _means(rng: Generator, banks: Banks, clips: int) -> np.ndarray:
    """Of the filter bank's features, in each of its states."""
    features: list[list[list[float]]] = [[], [], [], []]
    for clip in range(clips):
        audio, chords = random_chords(rng, banks, _SIZES[clip % len(_SIZES)])
        bands = Bands()
        for frame, (_, spectrum) in enumerate(heard(audio)):
            bands.hear(spectrum)
            pitches, age = chords[frame // FRAMES_PER_CHORD], frame % FRAMES_PER_CHORD
            if age in _ATTACK_AGES and pitches.all() and frame > FRAMES_PER_CHORD:
                features[filterbank.ATTACK].append(_features(bands, pitches))
            elif age in _SUSTAIN_AGES and not pitches.all():
                features[filterbank.REST].append(_features(bands, pitches + 60))
            elif age in _SUSTAIN_AGES:
                wrong = np.clip(pitches + rng.choice([-1, 1]) * rng.integers(1, 13, len(pitches)), 21, 108)
                features[filterbank.SUSTAIN].append(_features(bands, pitches))
                features[filterbank.WRONG].append(_features(bands, wrong))
    return np.array([np.mean(rows, axis=0) for rows in features])


def _sustained(rng: Generator, banks: Banks, clips: int) -> list[Frame]:
    frames, partials, esprit = [], Partials(), Esprit()
    for clip in range(clips):
        audio, chords = random_chords(rng, banks, _SIZES[clip % len(_SIZES)])
        wanted = (FRAMES_PER_CHORD * np.flatnonzero(chords[:, 0])[:, None] + _SUSTAIN_AGES).ravel()
        for frame, (history, spectrum) in zip(wanted, heard(audio, wanted), strict=True):
            pitches = chords[frame // FRAMES_PER_CHORD]
            partials.hear(spectrum.magnitudes, 0.0)
            templates.shares(spectrum.magnitudes, 0.0, shares := np.zeros(templates.BINS))
            # Twice, since the subspace is refined from the last one.
            found = [esprit.find(history, 0.0) for _ in range(2)][-1] if len(pitches) == 1 else None
            frames.append(Frame(pitches, partials.found.copy(), shares, found))
    return frames


def _peaks(frames: list[Frame]) -> dict[str, np.ndarray]:
    """Histograms. Every count starts above nothing, so that nothing is impossible."""
    deviations, harmonic, spurious = [], np.ones((len(HARMONICS), LEVELS)), np.ones(LEVELS)
    present, expected = np.ones((REGISTERS, len(HARMONICS))), np.full((REGISTERS, len(HARMONICS)), 3.0)
    for frame in frames:
        places, levels = frame.pitches[:, None] + HARMONICS, level_of(frame.partials["decibels"])
        offsets = frame.partials["pitch"][:, None, None] - places
        near = np.abs(offsets) < 0.5
        if len(frame.pitches) == 1:
            audible = (places[0] >= LOWEST) & (places[0] <= HIGHEST)
            expected[frame.pitches[0] // REGISTER_STEP] += audible
            present[frame.pitches[0] // REGISTER_STEP] += audible & near.any(axis=0)[0]
        for offset, close, level in zip(offsets, near, levels, strict=True):
            if close.any():
                number, note = np.argwhere(close.T)[0]  # the lowest harmonic that it could be
                deviations.append(offset[note, number])
                harmonic[number, level] += 1
            else:
                spurious[level] += 1
    total = harmonic.sum() + spurious.sum()
    return {
        "peak_deviation": np.histogram(deviations, DEVIATIONS, density=True)[0],
        "peak_harmonic": harmonic / total,
        "peak_spurious": spurious / total,
        "peak_present": present / expected,
    }


def _templates(frames: list[Frame]) -> np.ndarray:
    totals = np.full((PITCHES, templates.BINS), 1e-7)
    for frame in frames:
        if len(frame.pitches) == 1:
            totals[frame.pitches[0] - LOWEST_PITCH] += frame.shares
    return np.log(totals / totals.sum(axis=1, keepdims=True))


def _mixture(frames: list[Frame]) -> np.ndarray:
    """By expectation and maximisation, with priors that keep each component on its harmonic."""
    intervals = np.concatenate([f.sinusoids["pitch"] - f.pitches[0] for f in frames])
    decibels = np.concatenate([f.sinusoids["decibels"] for f in frames]).clip(-45)
    offsets = intervals[:, None] - HARMONICS[: sinusoids.COMPONENTS]
    prior = mixture = np.tile([[0.05], [0.2], [-15.0], [10.0]], sinusoids.COMPONENTS)
    for _ in range(15):
        shares = sinusoids.densities(mixture, intervals, decibels)
        shares /= shares.sum(axis=1, keepdims=True) + sinusoids.UNIFORM * (1 - mixture[0].sum())
        counts = shares.sum(axis=0) + 10
        level = (decibels @ shares + 10 * prior[2]) / counts
        width = ((offsets**2 * shares).sum(axis=0) + 10 * prior[1] ** 2) / counts
        spread = (((decibels[:, None] - level) ** 2 * shares).sum(axis=0) + 10 * prior[3] ** 2) / counts
        weight = counts / (len(intervals) + 10 * (sinusoids.COMPONENTS + 1))
        mixture = np.array([weight, np.sqrt(width).clip(0.15, 0.5), level, np.sqrt(spread).clip(5)])
    return mixture


def _mixtures(frames: list[Frame]) -> np.ndarray:
    """One for each octave of the fundamental."""
    notes = [frame for frame in frames if frame.sinusoids is not None]
    registers = np.clip(np.arange(REGISTERS), 2, 8)
    return np.array([_mixture([n for n in notes if n.pitches[0] // REGISTER_STEP == r]) for r in registers])


def _save(tables: dict[str, np.ndarray]) -> None:
    np.savez_compressed(TABLES, **{name: table.astype(np.float16) for name, table in tables.items()})
    learnt.cache_clear()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.likelihoods", description=__doc__)
    parser.add_argument("folder", type=Path, help="of the training set, which `python -m training` makes")
    parser.add_argument("--clips", type=int, default=420)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    banks, _ = pickle.loads((arguments.folder / "sounds.pickle").read_bytes())
    rngs = np.random.default_rng(arguments.seed).spawn(2)
    frames = _sustained(rngs[0], banks, arguments.clips)
    tables = _peaks(frames) | {"log_templates": _templates(frames), "sinusoid_mixtures": _mixtures(frames)}
    tables["filterbank_means"] = _means(rngs[1], banks, arguments.clips // 10)
    _save(tables)


if __name__ == "__main__":
    main()
