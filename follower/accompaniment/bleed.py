"""Keeps the engine from taking the accompanist's notes, heard from the speakers, for the player's."""

import math
from collections.abc import Collection, Iterable

from follower.engine import Engine
from follower.events import Play, Release

_ATTACK = 0.3  # seconds after a note is due in the microphone for which its attack may be heard
_RING = 0.7  # seconds for which the room keeps a note that is over
_OVERTONES = (12, 19, 24)  # semitones above a note at which it may be heard as another
_AUDIBLE = 0.25  # share of its notes that are heard, from which on the speakers count as audible
_LEARN = 0.15  # weight of each new note in that share


class Bleed:
    """With headphones nothing needs to be muted, so it listens for whether its own notes come back."""

    def __init__(self, engine: Engine, lead: float) -> None:
        self._engine, self._lead = engine, lead
        self._share = 0.5 if engine.sample_rate else 0.0
        self._held: set[tuple[int, int]] = set()
        self._attacks: dict[int, float] = {}  # by pitch, until when
        self._rings: dict[int, float] = {}
        self._probes: dict[int, float] = {}  # how well each pitch came back that is not the player's
        self._muted: list[set[int]] = [set(), set()]

    @property
    def pitches(self) -> Collection[int]:
        """Those of its own that the microphone hears now."""
        return self._rings.keys() if self._share > _AUDIBLE else ()

    def masks(self, own: Iterable[int], players: Collection[int]) -> bool:
        """Whether striking these pitches would leave nothing to hear of the player's."""
        return self._share > _AUDIBLE and set(players) <= set(own)

    def hides_repetition(self, players: Collection[int]) -> bool:
        """Whether these pitches sound on, and the speakers could cover a soft change of bow or breath."""
        is_audible = self._share > _AUDIBLE and bool(players)
        return is_audible and all(self._engine.hears(pitch) > 0.5 for pitch in players)

    def tell(self, notes: Iterable[Play | Release], players: Collection[int]) -> None:
        """Take in a frame's notes, and the pitches that the player is expected to play about now."""
        time = self._engine.time
        for note in notes:
            if isinstance(note, Play):
                self._held.add((note.part, note.pitch))
                self._attacks[note.pitch], self._rings[note.pitch] = time + self._lead + _ATTACK, math.inf
                if all((note.pitch - pitch) % 12 for pitch in players):
                    self._probes.setdefault(note.pitch, 0.0)
            else:
                self._held.discard((note.part, note.pitch))
                if all(pitch != note.pitch for _, pitch in self._held):
                    self._rings[note.pitch] = time + self._lead + _RING
        for pitch, heard in list(self._probes.items()):
            self._probes[pitch] = max(heard, self._engine.hears(pitch))
            if self._attacks[pitch] <= time:
                self._share += _LEARN * ((self._probes.pop(pitch) > 0.5) - self._share)
        self._attacks = {pitch: until for pitch, until in self._attacks.items() if until > time}
        self._rings = {pitch: until for pitch, until in self._rings.items() if until > time}
        muted: list[set[int]] = [set(), set()]
        if self._share > _AUDIBLE:
            # An overtone's pitch stays open where the player is expected, or they could never be heard.
            muted = [set(own) | (_overtones(own) - set(players)) for own in (self._attacks, self._rings)]
            muted[0] |= set() if players else muted[1]
        if muted != self._muted:
            self._muted = muted
            self._engine.mute(list(muted[0]), ringing=list(muted[1]))


def _overtones(pitches: Iterable[int]) -> set[int]:
    return {pitch + above for pitch in pitches for above in _OVERTONES if pitch + above < 128}
