"""What the evidence for each pitch is made from: the transcription now, of late, and beside that pitch."""

import math
from typing import Any

import numpy as np

from follower.hearing.agreement import COUNTS, MEASURES, compare, measure
from follower.hearing.layout import CLASSES
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats
from follower.support.compiled import inner_kernel
from follower.support.float32 import log

RINGING, STRUCK = 1, 2  # in `muted`: that the pitch sounds is no evidence; nor is its attack
OWN, SHARED = 20, 8 + MEASURES  # features of each pitch, and those that are the same for all
TEXTURE = 6 + MEASURES
LOG_CLASS, LOG_NO_ATTACK, LOG_SOUNDING = 0, 5, 6  # the first is that of five, one for each age
_YOUNG, _BEGUN, _SOUNDS = range(3)  # up to 40 ms old; from then to 120 ms; of any age
_OCTAVE = 12
_F = np.float32

MEMORY = np.dtype(
    [
        ("features", "f4", (OWN, PITCHES)),
        ("shared", "f4", SHARED),
        ("agreement", "f4", COUNTS),
        ("classes", "f4", (CLASSES, PITCHES)),
        ("wide", "f4", (3, PITCHES + 2 * _OCTAVE)),  # with room to look beside the ends
        ("busy", "f4", PITCHES),  # each pitch's running chance of an attack
        ("held", "f4", PITCHES),  # frames that it has sounded since it was struck
        ("level", "f4", PITCHES),  # a running mean
        ("loudest", "f4"),  # the level of the loudest notes of late
        ("clarity", "f4"),  # how sure the surest attacks of late were
        ("lately", "f4"),  # the running chance that anything sounds
        ("texture", "f4", TEXTURE),  # of the last seconds
        ("haze", "f4", 3),  # running means: how unsure notes and attacks are, and the sound that weighs them
        ("attack", "f4"),
        ("sound", "f4"),
    ]
)


@inner_kernel
def _own(memory: Any, levels: Floats) -> None:
    classes, out, wide, one, floor = memory.classes, memory.features, memory.wide, _F(1), _F(0.003)
    for age in range(5):
        for p in range(PITCHES):
            out[LOG_CLASS + age, p] = log((classes[1 + age, p] + floor) / floor) / _F(4)
    for p in range(PITCHES):
        off, young, begun = classes[0, p], classes[1, p] + classes[2, p], classes[3, p] + classes[4, p]
        wide[_YOUNG, _OCTAVE + p], wide[_BEGUN, _OCTAVE + p] = young, begun
        wide[_SOUNDS, _OCTAVE + p] = one - off
        out[LOG_NO_ATTACK, p] = log(off + classes[6, p] + floor) / _F(4)
        out[LOG_SOUNDING, p] = log((one - off + floor) / (off + floor)) / _F(4)
        out[7, p], out[8, p] = young, begun
    for p in range(PITCHES):
        out[9, p] = max(levels[p] - memory.loudest, _F(-0.6)) * _F(3)
        out[10, p] = (levels[p] - memory.level[p]) * _F(4)
        memory.level[p] += _F(0.15) * (levels[p] + _F(1e-9) - memory.level[p])
    for p in range(PITCHES):
        off, struck = classes[0, p], classes[4, p]
        out[11, p] = math.sqrt(memory.busy[p]) * _F(3)
        out[12, p] = log(one + memory.held[p] / _F(10)) / _F(2)
        memory.busy[p] += _F(0.01) * (struck + _F(1e-9) - memory.busy[p])
        held = (memory.held[p] + one) * (one - struck) * (one if off < 0.5 else _F(0.5))
        memory.held[p] = min(held, _F(500))


@inner_kernel
def _beside(memory: Any) -> None:
    out, wide = memory.features, memory.wide
    for what in range(3):
        for p in range(PITCHES):
            below, above = (
                max(wide[what, p + 10], wide[what, p + 11]),
                max(wide[what, p + 13], wide[what, p + 14]),
            )
            out[13 + what, p] = max(below, above)
    for p in range(PITCHES):
        out[16, p] = wide[_YOUNG, p] + wide[_BEGUN, p]
        out[17, p] = wide[_SOUNDS, p]
        out[18, p] = wide[_YOUNG, p + 2 * _OCTAVE] + wide[_BEGUN, p + 2 * _OCTAVE]
        out[19, p] = _F(p - 40) / _F(30)


@inner_kernel
def _shared(memory: Any, levels: Floats) -> None:
    young = begun = attack = sound = attacks = sounds = busy = loudest = _F(0)
    for p in range(PITCHES):
        own_young, own_begun = memory.wide[_YOUNG, _OCTAVE + p], memory.wide[_BEGUN, _OCTAVE + p]
        lasting = max(memory.wide[_SOUNDS, _OCTAVE + p] - own_young, _F(0))
        young, begun, sound = max(young, own_young), max(begun, own_begun), max(sound, lasting)
        attack, loudest = max(attack, memory.classes[3, p]), max(loudest, lasting * levels[p])
        attacks, sounds, busy = attacks + own_young + own_begun, sounds + lasting, busy + memory.busy[p]
    memory.attack, memory.sound = attack, sound
    memory.loudest = max(memory.loudest - _F(0.0003), loudest)
    memory.clarity = max(memory.clarity * _F(0.995), attack, _F(1e-6))
    memory.lately += _F(0.05) * (sound + _F(1e-9) - memory.lately)
    counts = _F(math.sqrt(attacks)), _F(math.sqrt(sounds) / 2), _F(math.sqrt(busy))
    for index, value in enumerate((young, begun, sound, *counts, memory.clarity, memory.lately)):
        memory.shared[index] = value


@inner_kernel
def _texture(memory: Any) -> None:
    notes = attacks = busy = _F(0)
    for p in range(PITCHES):
        sounds, begun = memory.wide[_SOUNDS, _OCTAVE + p], memory.wide[_BEGUN, _OCTAVE + p]
        notes, attacks = notes + sounds * (_F(1) - sounds), attacks + begun * max(_F(1) - begun, _F(0))
        busy += memory.busy[p]
    haze, texture, rate = memory.haze, memory.texture, _F(0.006) * memory.sound
    for index, value in enumerate((notes, attacks, _F(1))):
        haze[index] += rate * (value - haze[index])
    texture[0], texture[1], texture[2] = 1, math.sqrt(busy) - 0.7, memory.clarity - 0.7
    texture[3] = math.log((haze[0] + 0.05) / (haze[2] + 0.025) / 2)
    texture[4] = math.log((haze[1] + 0.015) / (haze[2] + 0.025) / 0.6)
    texture[5] = memory.lately - 0.8


@inner_kernel
def agree(memory: Any, state: Any, tones: np.ndarray, muted: np.ndarray) -> None:
    """Compare this frame with the tones of a state's chord."""
    begun, sounds = memory.wide[_BEGUN, _OCTAVE:], memory.wide[_SOUNDS, _OCTAVE:]
    compare(memory.agreement, state, tones, begun, sounds, muted)
    for index in range(MEASURES):
        value = measure(memory.agreement, index)
        memory.shared[SHARED - MEASURES + index] = memory.texture[TEXTURE - MEASURES + index] = value


@inner_kernel
def describe(memory: Any, classes: Floats, levels: Floats, muted: np.ndarray) -> None:
    """Take one frame into a record of MEMORY. What is muted counts as silent."""
    for index in range(CLASSES):
        for p in range(PITCHES):
            memory.classes[index, p] = classes[p, index]
    for p in range(PITCHES):
        mute = muted[LOWEST_PITCH + p]
        if mute:
            for index in range(1 if mute == STRUCK else CLASSES - 1, CLASSES):
                memory.classes[0, p] = min(memory.classes[0, p] + classes[p, index], _F(1))
                memory.classes[index, p] = 0
    _own(memory, levels)
    _beside(memory)
    _shared(memory, levels)
    _texture(memory)
