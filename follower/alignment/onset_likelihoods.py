"""How well each chord of a run fits each frame of a band around its onset."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from follower.alignment.activations import Activations, Bytes
from follower.alignment.runs import Run
from follower.alignment.weights import Weights
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES
from follower.score.chords import OPTIONAL, SPREAD, Chords
from follower.support.compiled import bare_kernel
from follower.tracking.states import played_as

Doubles = NDArray[np.float64]

REACH = 120  # frames on each side of the onset
WIDTH = 2 * REACH + 1
IMPOSSIBLE = -1e3
_SOON = 7  # frames after which a note is heard to sound
_SPREAD_FRAMES = 25  # by which a spread chord is complete
_OVER = 0.025  # written seconds left of a tone that has ended


@bare_kernel
def _attacks(
    run: Run,
    table: np.ndarray,
    tones: np.ndarray,
    attacks: Bytes,
    sounding: Bytes,
    constants: Any,
    out: Doubles,
) -> None:
    """Add how well the new notes are heard to begin. `out` has one row more, to work in."""
    weights, logs, last = constants[0], out[len(run)], len(attacks) - 1
    for index in range(len(run)):
        chord, first = table[run[index].chord], round(run[index].frame) - REACH
        share = max(chord.struck, 1) ** -weights.chord_size_power
        for which in range(chord.first_tone, chord.end_tone):
            tone = tones[which]
            if tone.since > 0 or tone.manner == OPTIONAL:
                continue
            column = min(max(played_as(run[index], tone) - LOWEST_PITCH, 0), PITCHES - 1)
            for place in range(WIDTH):
                frame = min(max(first + place, 0), last)
                logs[place] = weights.attack / 255 * attacks[frame, column]
                logs[place] += weights.presence / 255 * sounding[min(frame + _SOON, last), column]
            early = weights.asynchrony if chord.struck > 1 or tone.manner == SPREAD else math.inf
            late = weights.attack / 4 / _SPREAD_FRAMES if tone.manner == SPREAD else early
            for place in range(1, WIDTH):
                logs[place] = max(logs[place], logs[place - 1] - early)
            for place in range(WIDTH - 2, -1, -1):
                logs[place] = max(logs[place], logs[place + 1] - late)
            for place in range(WIDTH):
                out[index, place] += share * (logs[place] - weights.missing)


@bare_kernel
def _hold(run: Run, table: np.ndarray, tones: np.ndarray, held: NDArray[np.int8]) -> None:
    """Mark, for each visit, the pitches that should sound with 1, and those that begin with 2."""
    for index in range(len(run)):
        chord = table[run[index].chord]
        for which in range(chord.first_tone, chord.end_tone):
            tone = tones[which]
            if tone.manner != OPTIONAL and (tone.left > _OVER or tone.since == 0):
                column = min(max(played_as(run[index], tone) - LOWEST_PITCH, 0), PITCHES - 1)
                held[index, column] = 1 + (tone.since == 0)


@bare_kernel
def _changes(run: Run, changes: Doubles, sounding: Bytes, out: Doubles) -> None:
    """Add how well each frame parts the pitches that stop (a change below 0) from those that start."""
    for index in range(len(run)):
        first = round(run[index].frame) - REACH
        for column in range(PITCHES):
            total = 0.0
            for place in range(WIDTH if changes[index, column] else 0):
                out[index, place] += total
                total -= (
                    changes[index, column] * sounding[min(max(first + place, 0), len(sounding) - 1), column]
                )


def firsts_of(run: Run) -> NDArray[np.int64]:
    """The first frame of each visit's band."""
    return np.round(run["frame"]).astype(np.int64) - REACH


class OnsetModel:
    """The likelihoods of the onsets of a score's chords, given what was heard in one take."""

    def __init__(self, chords: Chords, heard: Activations, weights: Weights) -> None:
        self.chords, self.heard, self.weights = chords, heard, weights
        self.constants = weights.record()
        any_attack = weights.any_attack * (heard.attacks.max(axis=1) / 255 - 0.5)
        self._any_attack = np.r_[IMPOSSIBLE, any_attack, IMPOSSIBLE]

    def of_attacks(self, run: Run) -> Doubles:
        """Log odds, of shape (visits, WIDTH), that the chord begins there, against nothing beginning."""
        chords, heard, logs = self.chords, self.heard, np.zeros((len(run) + 1, WIDTH))
        _attacks(run, chords.table, chords.tones, heard.attacks, heard.sounding, self.constants, logs)
        logs = logs[:-1] + self._any_attack.take(
            firsts_of(run)[:, None] + np.arange(1, WIDTH + 1), mode="clip"
        )
        logs[run["pinned"]] = np.where(np.arange(WIDTH) == REACH, 0, IMPOSSIBLE)
        return logs

    def of_changes(self, run: Run) -> Doubles:
        """The same shape, from which pitches sound before and after. Only differences in a row count."""
        changes = np.diff((self.held(run) > 0).astype(float), axis=0, prepend=0)
        most = np.maximum((changes > 0).sum(axis=1), (changes < 0).sum(axis=1)).clip(1)
        changes *= self.weights.sustain / 255 / np.sqrt(most)[:, None]
        logs = np.zeros((len(run), WIDTH))
        _changes(run, changes, self.heard.sounding, logs)
        return logs

    def held(self, run: Run) -> NDArray[np.int8]:
        """(visits, PITCHES): 1 where a pitch should sound on, and 2 where it should begin."""
        held = np.zeros((len(run), PITCHES), np.int8)
        _hold(run, self.chords.table, self.chords.tones, held)
        return held
