"""From what each pitch is doing to weighted log odds that a note began there, or sounds there."""

import math
from typing import Any

import numpy as np

from follower.compiled import bare_kernel, inner_kernel
from follower.elementary import log
from follower.hearing.fixed_point import COLUMNS
from follower.hearing.layout import AGE_EDGES, CLASSES
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats
from follower.states import ATTACK_AGE, MOST_SHIFT

# The table's first rows are the age classes. Then: an older attack, which says nothing; the pitch sounds; it
# was struck at whatever time. It has a column for each MIDI pitch plus MOST_SHIFT, and one for the best.
YOUNG = len(AGE_EDGES)
SOUNDING, LATELY = YOUNG + 1, YOUNG + 2
BEST = 128 + 2 * MOST_SHIFT
OLD = AGE_EDGES[-1]  # frames
CLASS_OF_AGE = np.searchsorted(AGE_EDGES, np.arange(OLD + 1), "right").astype(np.uint8)
ATTACK_CLASS = 1 + int(CLASS_OF_AGE[ATTACK_AGE])
RINGING, STRUCK = 1, 2  # in `muted`: that the pitch sounds is no evidence; nor is its attack

_F = np.float32
_FIRST = LOWEST_PITCH + MOST_SHIFT  # the lowest pitch's column
_BUSY_FRAMES = 100
_CALM = 0.4  # the sum of `busy` that eight notes a second make

ODDS = np.dtype(
    [
        ("table", "f4", (LATELY + 1, BEST + 1)),
        ("own", "f4", (YOUNG, COLUMNS + 6)),  # the attacks before `_excuse`, from four columns lower
        ("classes", "f4", (CLASSES, COLUMNS)),
        ("open", "f4", (2, COLUMNS)),  # 1 where an attack counts, and where sounding does
        ("rarity", "f4", COLUMNS),
        # Each pitch's running chance of an attack. Where attacks abound, one more says little, and one that
        # is not heard may well be masked: so the same constants suit a flute and a pedalled study.
        ("busy", "f4", COLUMNS),
        ("held", "f4", COLUMNS),  # frames that it has sounded: the same note, or error, is ever less news
    ]
)


@inner_kernel
def _weigh_sounding(odds: Any, tuned: Any) -> None:
    floor, sustain, stale = _F(tuned.sustain_floor), _F(tuned.sustain), _F(tuned.stale)
    plain, restless, one = _F(math.exp(tuned.attack_bias)), _F(tuned.restless), _F(1)
    for pitch in range(COLUMNS):
        off, struck, busy = odds.classes[0, pitch], odds.classes[ATTACK_CLASS + 1, pitch], odds.busy[pitch]
        odds.rarity[pitch] = plain / (one + restless * busy)
        odds.busy[pitch] += odds.open[0, pitch] * (struck + _F(1e-9) - busy) / _F(_BUSY_FRAMES)
        held = (odds.held[pitch] + one) * (one - struck) * (one if off < 0.5 else _F(0.9))
        odds.held[pitch] += odds.open[0, pitch] * (held - odds.held[pitch])
        sounding = odds.open[1, pitch] * sustain * log((one - off + floor) / (off + floor))
        odds.table[SOUNDING, _FIRST + pitch] = sounding / (one + held / stale) if sounding > 0 else sounding


@inner_kernel
def _weigh_attacks(odds: Any, tuned: Any, forgive: np.float32) -> None:
    classes, lately, floor = odds.classes, odds.table[LATELY], _F(tuned.attack_floor)
    lately[:] = 0
    for age, weight in enumerate((tuned.first, tuned.attack, tuned.middle, tuned.late, tuned.last)):
        # The notes of a chord are never quite together.
        later, earlier = _F(tuned.blur * (age > 0)), _F(tuned.slow * (age + 1 < YOUNG))
        for pitch in range(COLUMNS):
            begun = classes[age + 1, pitch] + later * classes[age, pitch] + earlier * classes[age + 2, pitch]
            ratio = (begun + floor) / (classes[0, pitch] + classes[CLASSES - 1, pitch] + floor)
            own = odds.open[0, pitch] * _F(weight) * max(log(ratio * odds.rarity[pitch]), -forgive)
            odds.own[age, 4 + pitch], lately[_FIRST + pitch] = own, max(lately[_FIRST + pitch], own)


@inner_kernel
def _excuse(odds: Any, share: np.float32) -> None:
    """A wrong or mistuned note is mostly within a tone of the right one, which gets some of its attack."""
    for age in range(YOUNG):
        row, lent = odds.own[age], share * _F(age > 0)
        for at in range(COLUMNS):
            own, beside = row[at + 2], max(row[at], row[at + 1], row[at + 3], row[at + 4])
            odds.table[age, _FIRST - 2 + at] = (
                own + lent * (beside - own) if beside > max(own, _F(0)) else own
            )


@bare_kernel
def tabulate(
    classes: Floats, muted: np.ndarray, constants: np.ndarray, records: np.ndarray
) -> tuple[float, float, float, float, float]:
    """Fill the table of one record of ODDS.

    Return how much attack, sound and bustle there is, and the best of the rows LATELY and SOUNDING.
    """
    tuned, odds, texture = constants[0], records[0], _F(0)
    attack = sound = _F(0)
    for pitch in range(PITCHES):
        for index in range(CLASSES):
            odds.classes[index, pitch] = classes[pitch, index]
        strikes, rings = _F(muted[LOWEST_PITCH + pitch] != STRUCK), _F(not muted[LOWEST_PITCH + pitch])
        odds.open[0, pitch], odds.open[1, pitch], texture = strikes, rings, texture + odds.busy[pitch]
        attack = max(attack, strikes * classes[pitch, ATTACK_CLASS])
        sound = max(sound, rings * (_F(1) - classes[pitch, 0] - classes[pitch, 1] - classes[pitch, 2]))
    _weigh_sounding(odds, tuned)
    _weigh_attacks(odds, tuned, _F(tuned.forgive / (1 + tuned.masked * texture)))
    table = odds.table
    table[:, BEST], table[YOUNG, BEST] = -1, 0
    for pitch in range(PITCHES):
        if odds.open[0, pitch]:
            for age in range(YOUNG):
                table[age, BEST] = max(table[age, BEST], odds.own[age, 4 + pitch])
            for row in range(SOUNDING, LATELY + 1):
                table[row, BEST] = max(table[row, BEST], table[row, _FIRST + pitch])
    _excuse(odds, _F(tuned.wrong))
    bustle = float(sound) * max(float(texture) - _CALM, 0.0)
    return float(attack), float(sound), bustle, table[LATELY, BEST], table[SOUNDING, BEST]
