"""Places where the same music stands again."""

import numpy as np

from follower.score.chords import Chords
from follower.states import States

_BEFORE, _AFTER = 4, 3  # chords around a place that must be the same
_LEAST_GAIN, _MOST_GAIN = 1.0, 3.0  # log weight
_CLOSE = 2  # chords around the best one whose states go with it
_COPIES = 8


class Twins:
    """Which of two like places the scout finds first is luck, and then the other never catches up."""

    def __init__(self, chords: Chords) -> None:
        names: dict[frozenset[int], int] = {}
        sounds = [frozenset(note.pitch for note in notes) for notes in chords.notes]
        self._names = np.array([names.setdefault(sound, len(names)) for sound in sounds])
        self._seconds = chords.table["seconds"]

    def likelier(self, states: States, priors: np.ndarray) -> States:
        """Copies of the states around the best one, at its likeliest twin if that is the likelier place."""
        names, none, chord = self._names, states[:0], int(states["chord"][states["weight"].argmax()])
        if not _BEFORE < chord < len(names) - _AFTER:
            return none
        twins = np.flatnonzero(names[_BEFORE + 1 : -_AFTER] == names[chord]) + _BEFORE + 1
        steps = np.arange(-_BEFORE, _AFTER + 1)
        twins = twins[(names[twins[:, None] + steps] == names[chord + steps]).all(axis=1)]
        twin = twins[priors[twins].argmax()]
        if priors[twin] <= priors[chord] + _LEAST_GAIN:
            return none
        copies = states[np.abs(states["chord"] - chord) <= _CLOSE]
        copies = copies[np.argsort(copies["weight"])[-_COPIES:]]
        lengths = [self._seconds[place + _AFTER] - self._seconds[place - _BEFORE] for place in (chord, twin)]
        copies["chord"] += twin - chord
        copies["weight"] += min(priors[twin] - priors[chord], _MOST_GAIN)
        copies["pace"] += np.log(lengths[0] / lengths[1])
        return copies
