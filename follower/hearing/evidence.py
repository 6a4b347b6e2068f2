"""From the odds of each pitch to how well each (chord, age) state fits."""

import math
from typing import Any

import numpy as np

from follower.compiled import bare_kernel, inner_kernel
from follower.hearing.layout import AGE_EDGES, CLASSES
from follower.hearing.odds import (
    ATTACK_CLASS,
    BEST,
    CLASS_OF_AGE,
    LATELY,
    ODDS,
    OLD,
    SOUNDING,
    YOUNG,
    tabulate,
)
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats
from follower.score.chords import IMPROVISED, OPTIONAL, PLAIN, TONE, Chords
from follower.states import ATTACK_AGE, FRAME_SECONDS, GHOST, MOST_SHIFT, PAUSED, STATE, States
from follower.tuned import Tuned

_F = np.float32
_BESIDE = (-2, -1, 1, 2)  # semitones from the right note to most wrong ones
_SPREAD_FRAMES = 30  # by which a spread chord is complete
_SETTLING = 4  # frames after which an attack on a note that has begun is a second one
_OVERDUE = 1.3  # times a chord's expected length
_IMPROVISING = 0.55  # share of the best pitch's evidence that a cadenza gets

# A tone, the shares that count of its attack, its sounding and a second attack, and its `_slips`.
_TONE = np.dtype([*TONE.descr, ("attack", "f4"), ("sustain", "f4"), ("stutter", "f4"), ("slips", "u1", 4)])


@inner_kernel
def _aged(table: Floats, age: int, column: int | np.uint64) -> np.float32:
    """The evidence for an attack so many frames ago."""
    return table[CLASS_OF_AGE[np.uint64(min(age, OLD))], column]


@inner_kernel
def _or_again(attack: np.float32, again: np.float32) -> np.float32:
    """A bow or a tongue often starts a note twice, which must not pass for the next one."""
    return max(attack, again if again > 0 else _F(-math.inf))


@inner_kernel
def _if_missed(sounding: np.float32, is_due: bool, age: np.float32, tuned: Any) -> np.float32:
    """That a note does not sound counts ever less, and not at all once it is over."""
    return max(sounding, sounding * _F(tuned.missed) / (_F(tuned.missed) + age) if is_due else _F(0))


@inner_kernel
def _slip(
    tone: Any, table: Floats, column: int, age: int, attack: np.float32, sounding: np.float32
) -> np.float32:
    """How much better a wrong note fits in this tone's place."""
    slip = _F(0)
    for step, semitones in enumerate(_BESIDE):
        if tone.slips[step]:
            struck, held = _aged(table, age, column + semitones), table[SOUNDING, column + semitones]
            gain = tone.attack * max(struck - attack, _F(0)) if struck > 0 else _F(0)
            slip = max(slip, gain + (tone.sustain * max(held - sounding, _F(0)) if held > 0 else _F(0)))
    return slip


@inner_kernel
def _fit(state: Any, chord: Any, tones: np.ndarray, table: Floats, frames: np.float32, tuned: Any) -> float:
    """`frames` is how many a written second takes."""
    zero, is_ghost = _F(0), state.kind == GHOST
    fit, ornament, slip = zero, zero, zero
    elapsed, shift, young = _F(state.age), state.shift + MOST_SHIFT, _F(tuned.young * chord.length) * frames
    may_stutter = _F(_SETTLING <= state.age < young)
    for index in range(np.uint64(chord.first_tone), np.uint64(chord.end_tone)):
        tone = tones[index]
        column, age = np.uint64(tone.pitch + shift), state.age + int(tone.since * frames)
        attack, lately, sounding = _aged(table, age, column), table[LATELY, column], table[SOUNDING, column]
        attack, is_due = _or_again(attack, may_stutter * tone.stutter * lately), elapsed < tone.left * frames
        if tone.manner != PLAIN:
            if tone.manner == OPTIONAL:
                ornament = max(ornament, lately + sounding)
                continue
            if age > 1:
                ornament, attack = max(ornament, lately * _F(age < _SPREAD_FRAMES or is_due)), zero
            is_due = False
        sounding = _if_missed(sounding, is_due, _F(age), tuned)
        fit += tone.attack * attack + tone.sustain * sounding
        if is_ghost and not tone.since:
            slip = max(slip, _slip(tone, table, tone.pitch + shift, age, attack, sounding))
    best = _aged(table, state.age, BEST)
    total = fit + tuned.anything * best + tuned.ornament * ornament
    # A chord whose notes ring on must not hold the follower while new ones are struck.
    if state.age > OLD + _OVERDUE * chord.length * frames and not ornament:
        total -= tuned.overdue * max(table[ATTACK_CLASS, BEST], 0) / chord.looseness
    if chord.free == IMPROVISED and state.age >= OLD:
        total = max(total, _IMPROVISING * (max(table[LATELY, BEST], 0) + max(table[SOUNDING, BEST], 0)))
    return max(total + slip, tuned.ghost_fit * (best + table[SOUNDING, BEST])) if is_ghost else total


@bare_kernel
def _score(
    states: States,
    chords: np.ndarray,
    tones: np.ndarray,
    odds: np.ndarray,
    constants: np.ndarray,
    bustle: float,
) -> None:
    tuned, pace, frames = constants[0], 0.0, _F(1 / FRAME_SECONDS)
    for state in states:
        if state.kind == PAUSED:
            state.fit = -tuned.hush * bustle
            continue
        if state.pace != pace:
            pace, frames = state.pace, _F(math.exp(state.pace) / FRAME_SECONDS)
        state.fit = _fit(state, chords[state.chord], tones, odds[0].table, frames, tuned)


@bare_kernel
def _scan(
    chords: np.ndarray,
    tones: np.ndarray,
    odds: np.ndarray,
    constants: np.ndarray,
    by_pitch: Floats,
    owners: np.ndarray,
    starts: np.ndarray,
    ornate: np.ndarray,
    probes: States,
    fits: Floats,
) -> None:
    """`_fit` for every chord. Plain tones go pitch by pitch, as one pitch's can be weighed many at once."""
    tuned, table, probe, age = constants[0], odds[0].table, probes[0], _F(ATTACK_AGE)
    frames = _F(math.exp(probe.pace) / FRAME_SECONDS)
    young = _F(tuned.young) * frames
    since, left, length = by_pitch[0], by_pitch[1], by_pitch[2]
    attacks, sustains, stutters, terms = by_pitch[3], by_pitch[4], by_pitch[5], by_pitch[6]
    fits[:] = tuned.anything * _aged(table, ATTACK_AGE, BEST)
    for pitch in range(128):
        column = pitch + probe.shift + MOST_SHIFT
        lately, sounding = table[LATELY, column], table[SOUNDING, column]
        middle, late, last = table[YOUNG - 3, column], table[YOUNG - 2, column], table[YOUNG - 1, column]
        for index in range(starts[pitch], starts[pitch + 1]):
            older = age + np.floor(since[index] * frames)
            attack = middle if older < AGE_EDGES[-3] else late if older < AGE_EDGES[-2] else last
            again = stutters[index] * lately * _F(age < young * length[index])
            attack = _or_again(attack if older < OLD else _F(0), again)
            held = _if_missed(sounding, age < left[index] * frames, older, tuned)
            terms[index] = attacks[index] * attack + sustains[index] * held
    for index in range(len(owners)):
        fits[owners[index]] += terms[index]
    for chord in ornate:
        fits[chord] = _fit(probe, chords[chord], tones, table, frames, tuned)


def _by_pitch(chords: Chords, tones: np.ndarray) -> tuple[Floats, np.ndarray, np.ndarray, np.ndarray]:
    """The tones as `_scan` takes them, and the chords that have other than plain ones."""
    owners = _owners(chords)
    ornate = np.flatnonzero(np.bincount(owners, tones["manner"] != PLAIN))
    order = np.argsort(tones["pitch"].astype(np.uint8), kind="stable")
    tones, owners = tones.take(order), owners[order]
    rows = [tones["since"], tones["left"], chords.table["length"][owners]]
    rows += [tones["attack"], tones["sustain"], tones["stutter"], np.zeros(len(tones))]
    starts = np.searchsorted(tones["pitch"], np.arange(129))
    return np.array(rows, np.float32), owners.astype(np.uint32), starts.astype(np.uint32), ornate


def _owners(chords: Chords) -> np.ndarray:
    """The chord of each tone."""
    return np.repeat(np.arange(len(chords)), chords.table["end_tone"] - chords.table["first_tone"])


def _tones(chords: Chords, tuned: Tuned) -> np.ndarray:
    table, owners, tones = chords.table, _owners(chords), np.zeros(len(chords.tones), _TONE)
    tones[list(TONE.names or ())] = chords.tones
    is_new, keys = tones["since"] == 0, 128 * owners + tones["pitch"]
    # The notes of a chord share partials and errors, so ten are not ten times the evidence of one.
    thinned = np.maximum(table["written"][owners] / 3, 1) ** -tuned.thick
    tones["attack"] = tones["struck"] ** -tuned.crowd
    tones["sustain"] = thinned * ((tones["left"] > 0.025) | is_new)
    is_repeated = np.isin(keys + 128, keys[is_new])
    tones["stutter"] = is_new * np.where(is_repeated, tuned.repeat_stutter, tuned.stutter)
    tones["slips"] = _slips(tones, keys)
    return tones


def _slips(tones: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """For each tone, which pitches `_BESIDE` it would be wrong notes: not its chord's, nor an ornament's."""
    written, pitches = np.r_[keys, keys[tones["manner"] == OPTIONAL] + 128], tones["pitch"][:, None] + _BESIDE
    is_heard = (pitches >= LOWEST_PITCH) & (pitches < LOWEST_PITCH + PITCHES)
    return (tones["since"] == 0)[:, None] & is_heard & ~np.isin(keys[:, None] + _BESIDE, written)


class Evidence:
    """Scores states from the probabilities of the classes in `layout`.

    `muted` says, by MIDI pitch as heard, what is no evidence: the accompanist's own notes.
    """

    lowest, is_exact = LOWEST_PITCH, False
    _deaf_frames = 6  # the hiss with which a stream begins sounds like an attack

    def __init__(self, chords: Chords, tuned: Tuned) -> None:
        self.attack = self.sound = self.rival = 0.0
        self.classes = np.zeros((PITCHES, CLASSES), np.float32)
        self.muted = np.zeros(128, np.uint8)
        self._tuned, self._constants, self._odds = tuned, tuned.record(), np.zeros(1, ODDS)
        tones, self._probe = _tones(chords, tuned), np.zeros(1, STATE)
        self._tables = chords.table, tones, self._odds, self._constants
        self._by_pitch = _by_pitch(chords, tones)
        self._probe["age"] = ATTACK_AGE
        self._lately = self._bustle = 0.0

    def weigh(self, classes: Floats) -> None:
        self.classes = classes
        self.attack, self.sound, self._bustle, struck, sounding = tabulate(
            classes, self.muted, self._constants, self._odds
        )
        if self._deaf_frames:
            self._deaf_frames -= 1
            table = self._odds["table"][0]
            table[:YOUNG], table[YOUNG:], struck, sounding = np.minimum(table[:YOUNG], 0), 0, 0.0, 0.0
        self._lately += 0.1 * (self.sound**2 - self._lately)  # talk and knocks never sound for long
        # In sound, only an attack that has lasted is more than a flicker.
        attack = struck * (1 if self.is_exact else self._lately * self.attack**0.5)
        self.rival = self._tuned.rival * (attack + self._lately * max(sounding, 0))

    def score(self, states: States) -> None:
        _score(states, *self._tables, self._bustle)

    def scan(self, shift: int, pace: float, fits: Floats) -> None:
        """What `score` would give for each chord at ATTACK_AGE, in a fraction of the time."""
        self._probe["shift"], self._probe["pace"] = shift, pace
        _scan(*self._tables, *self._by_pitch, self._probe, fits)
