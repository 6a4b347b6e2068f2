"""From what each pitch is doing to how well each (chord, age) state fits."""

import math

import numpy as np

from follower.compiled import kernel
from follower.hearing.layout import AGE_EDGES, CLASSES
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats
from follower.score.chords import IMPROVISED, OPTIONAL, SPREAD, Chords
from follower.states import ATTACK_AGE, FRAME_SECONDS, GHOST, MOST_SHIFT, PAUSED, States
from follower.tuned import Tuned

# The table has a row for each MIDI pitch, and its first columns are the age classes.
_YOUNG = len(AGE_EDGES)
_SOUNDING, _LATELY = _YOUNG, _YOUNG + 1  # it sounds; it was struck at whatever time
_BEST = 128 + 2 * MOST_SHIFT  # the last row holds the best of each column
_BESIDE = (-2, -1, 1, 2)  # semitones from the right note to most wrong ones
_OLD = AGE_EDGES[-1]
_CLASS_OF_AGE = np.searchsorted(AGE_EDGES, np.arange(_OLD), "right")
_ATTACK_CLASS = 1 + int(_CLASS_OF_AGE[ATTACK_AGE])
_SPREAD_FRAMES = 30  # by which a spread chord is complete
_SETTLING = 4  # frames after which an attack on a note that has begun is a second one
_OVERDUE = 1.3  # times a chord's expected length
_IMPROVISING = 0.55  # share of the best pitch's evidence that a cadenza gets
_BUSY_FRAMES = 100
_CALM = 0.4  # the sum of `busy` that eight notes a second make
RINGING, STRUCK = 1, 2  # in `muted`: that the pitch sounds is no evidence; nor is its attack


@kernel
def _excuse(table: Floats, share: float) -> None:
    """A wrong or mistuned note is mostly within a tone of the right one, which gets some of its attack."""
    for age in range(1, _YOUNG):
        second = first = np.float32(0)  # below this row, as they were
        for row in range(LOWEST_PITCH, _BEST - 2):
            own, beside = table[row, age], max(second, first, table[row + 1, age], table[row + 2, age])
            if beside > max(own, 0):
                table[row, age] += share * (beside - own)
            second, first = first, own


@kernel
def _tabulate(
    classes: Floats, muted: np.ndarray, busy: Floats, held: Floats, constants: np.ndarray, table: Floats
) -> tuple[float, float, float]:
    """Fill the table with weighted log odds, and return how much attack, sound and bustle there is.

    `busy` is each pitch's running chance of an attack. Where attacks abound, one more says little, and one
    that is not heard may well be masked: so the same constants suit a flute and a pedalled study.
    `held` is the frames for which each pitch has sounded: the same note, or error, is ever less news.
    """
    tuned = constants[0]
    weights = (tuned.first, tuned.attack, tuned.middle, tuned.late, tuned.last)
    floor, texture = tuned.attack_floor, busy.sum()
    forgive = tuned.forgive / (1 + tuned.masked * texture)
    attack, sound, plain = 0.0, 0.0, math.exp(tuned.attack_bias)
    table[_BEST] = -1
    for pitch in range(PITCHES):
        row, mute = LOWEST_PITCH + pitch + MOST_SHIFT, muted[LOWEST_PITCH + pitch]
        if mute == STRUCK:
            table[row] = 0
            continue
        off, settled = classes[pitch, 0], classes[pitch, 0] + classes[pitch, CLASSES - 1]
        lasting = 1 - off - classes[pitch, 1] - classes[pitch, 2]
        attack, sound = max(attack, classes[pitch, _ATTACK_CLASS]), max(sound, (mute != RINGING) * lasting)
        rarity = plain / (1 + tuned.restless * busy[pitch])
        busy[pitch] += (classes[pitch, _ATTACK_CLASS + 1] + np.float32(1e-9) - busy[pitch]) / _BUSY_FRAMES
        odds = (1 - off + tuned.sustain_floor) / (off + tuned.sustain_floor)
        sounding = (mute != RINGING) * tuned.sustain * math.log(np.float32(odds))
        held[pitch] = (held[pitch] + 1) * (1 - classes[pitch, _ATTACK_CLASS + 1]) * (1 if off < 0.5 else 0.9)
        table[row, _SOUNDING] = sounding / (1 + held[pitch] / tuned.stale) if sounding > 0 else sounding
        table[row, _LATELY] = 0
        for age in range(_YOUNG):
            # The notes of a chord are never quite together.
            later = tuned.blur * classes[pitch, age] if age else 0
            earlier = tuned.slow * classes[pitch, age + 2] if age + 1 < _YOUNG else 0
            odds = (classes[pitch, age + 1] + later + earlier + floor) / (settled + floor)
            table[row, age] = weights[age] * max(math.log(np.float32(odds * rarity)), -forgive)
            table[row, _LATELY] = max(table[row, _LATELY], table[row, age])
        for column in range(_LATELY + 1):
            table[_BEST, column] = max(table[_BEST, column], table[row, column])
    _excuse(table, tuned.wrong)
    return attack, sound, sound * max(texture - _CALM, 0)


@kernel
def _score(
    states: States,
    chords: np.ndarray,
    tones: np.ndarray,
    shares: Floats,
    slips: np.ndarray,
    table: Floats,
    bustle: float,
    constants: np.ndarray,
) -> None:
    tuned, pace, frames = constants[0], 0.0, 1 / FRAME_SECONDS  # in a written second
    for state in states:
        fit = 0.0
        if state.kind == PAUSED:
            fit = -tuned.hush * bustle
        else:
            chord = chords[state.chord]
            if state.pace != pace:
                pace, frames = state.pace, math.exp(state.pace) / FRAME_SECONDS
            ornament, slip, young = 0.0, 0.0, tuned.young * chord.length * frames
            if state.age < _OLD:
                fit = tuned.anything * table[_BEST, _CLASS_OF_AGE[state.age]]
            for index in range(chord.first_tone, chord.end_tone):
                tone = tones[index]
                row = tone.pitch + state.shift + MOST_SHIFT
                age = state.age + int(tone.since * frames)
                if tone.manner == OPTIONAL:
                    ornament = max(ornament, table[row, _LATELY] + table[row, _SOUNDING])
                    continue
                attack = 0.0
                if tone.manner == SPREAD and age > 1:
                    if age < _SPREAD_FRAMES or state.age < tone.left * frames:
                        ornament = max(ornament, table[row, _LATELY])
                else:
                    attack = table[row, _CLASS_OF_AGE[age]] if age < _OLD else 0.0
                    # A bow or a tongue often starts a note twice, which must not pass for the next one.
                    if _SETTLING <= age < young:
                        again = shares[index, 2] * table[row, _LATELY]
                        attack = max(attack, again) if again > 0 else attack
                sounding = table[row, _SOUNDING]
                if sounding < 0:  # but a note that is over may ring on or not
                    is_due = state.age < tone.left * frames and tone.manner != SPREAD
                    sounding *= is_due / (1 + age / tuned.missed)
                fit += shares[index, 0] * attack + shares[index, 1] * sounding
                if state.kind == GHOST:
                    for step, semitones in enumerate(_BESIDE):
                        if slips[index, step]:
                            struck = table[row + semitones, _CLASS_OF_AGE[age]] if age < _OLD else 0.0
                            held = table[row + semitones, _SOUNDING]
                            gain = shares[index, 0] * (struck > 0) * max(struck - attack, 0)
                            gain += shares[index, 1] * (held > 0) * max(held - sounding, 0)
                            slip = max(slip, gain)
            fit += tuned.ornament * ornament
            # A chord whose notes ring on must not hold the follower while new ones are struck.
            if not ornament and state.age > _OLD + _OVERDUE * chord.length * frames:
                fit -= tuned.overdue * max(table[_BEST, _ATTACK_CLASS], 0) / chord.looseness
            if chord.free == IMPROVISED and state.age >= _OLD:
                fit = max(
                    fit, _IMPROVISING * (max(table[_BEST, _LATELY], 0) + max(table[_BEST, _SOUNDING], 0))
                )
            if state.kind == GHOST:
                other = table[_BEST, _CLASS_OF_AGE[state.age]] if state.age < _OLD else 0.0
                fit = max(fit + slip, tuned.ghost_fit * (other + table[_BEST, _SOUNDING]))
        state.fit = fit


def _owners(chords: Chords) -> np.ndarray:
    """The chord of each tone."""
    return np.repeat(np.arange(len(chords)), chords.table["end_tone"] - chords.table["first_tone"])


def _shares(chords: Chords, tuned: Tuned) -> Floats:
    """For each tone, the shares that count of its attack, its sounding, and a second attack."""
    table, tones, owners = chords.table, chords.tones, _owners(chords)
    is_new, keys = tones["since"] == 0, 128 * owners + tones["pitch"]
    # The notes of a chord share partials and errors, so ten are not ten times the evidence of one.
    sustain = np.maximum(table["written"][owners] / 3, 1) ** -tuned.thick * ((tones["left"] > 0.025) | is_new)
    stutter = is_new * np.where(np.isin(keys + 128, keys[is_new]), tuned.repeat_stutter, tuned.stutter)
    return np.stack([tones["struck"] ** -tuned.crowd, sustain, stutter], axis=1).astype(np.float32)


def _slips(chords: Chords) -> np.ndarray:
    """For each tone, which pitches `_BESIDE` it would be wrong notes: not its chord's, nor an ornament's."""
    tones, keys = chords.tones, 128 * _owners(chords) + chords.tones["pitch"]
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
        self._chords, self._tuned, self._constants = chords, tuned, tuned.record()
        self._table = np.zeros((_BEST + 1, _YOUNG + 2), np.float32)
        self._busy, self._held = np.zeros((2, PITCHES), np.float32)
        self._lately = self._bustle = 0.0
        self._shares, self._slips = _shares(chords, tuned), _slips(chords)

    def weigh(self, classes: Floats) -> None:
        self.classes = classes
        self.attack, self.sound, self._bustle = _tabulate(
            classes, self.muted, self._busy, self._held, self._constants, self._table
        )
        if self._deaf_frames:
            self._deaf_frames -= 1
            self._table[:, :_YOUNG] = np.minimum(self._table[:, :_YOUNG], 0)
            self._table[:, _YOUNG:] = 0
        best = self._table[_BEST].tolist()
        self._lately += 0.1 * (self.sound**2 - self._lately)  # talk and knocks never sound for long
        # In sound, only an attack that has lasted is more than a flicker.
        attack = best[_LATELY] * (1 if self.is_exact else self._lately * self.attack**0.5)
        self.rival = self._tuned.rival * (attack + self._lately * max(best[_SOUNDING], 0))

    def score(self, states: States) -> None:
        _score(
            states,
            self._chords.table,
            self._chords.tones,
            self._shares,
            self._slips,
            self._table,
            self._bustle,
            self._constants,
        )
