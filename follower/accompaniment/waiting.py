"""How far the accompanist may go by prediction, before it has to hear the player's next note."""

import math
from collections import Counter
from collections.abc import Callable

from follower.accompaniment.bleed import Bleed
from follower.accompaniment.intonation import Intonation
from follower.accompaniment.phrasing import BEFORE
from follower.accompaniment.pulse import SILENT, Pulse
from follower.score.itinerary import SLACK
from follower.tracking.reporter import Outlook
from follower.tracking.states import FRAME_SECONDS

STALE = 0.15  # seconds; a note that is later than this is left out, unless it has long to go
_COST = 2.0  # weight of the lead against waiting: a note that waits for the player sounds that much late
_ENTRY = 0.25  # seconds before the player's entry, from which it is listened for through the speakers' sound
_TRUST = 2.0  # seconds for which the player's repeated notes may be taken on trust
_LEADING = 0.5  # the firmness from which on only a fermata or a stop is waited for


class Waiting:
    def __init__(
        self,
        pulse: Pulse,
        bleed: Bleed,
        intonation: Intonation,
        lead: float,
        own: Callable[[float], list[int]],
    ) -> None:
        """`own` gives the pitches that the accompanist would strike at a distance."""
        self._pulse, self._bleed, self._intonation = pulse, bleed, intonation
        self._phrasing, self._lead, self._own = pulse.phrasing, lead, own
        self._breaths: Counter[tuple[str, bool]] = Counter()  # by kind of place, and whether it was held

    def count_breath(self) -> None:
        """The player has gone on to another chord."""
        beat = self._pulse.beat
        self._breaths[self._phrasing.breath(self._place(beat.distance - BEFORE)), beat.held] += 1

    def limit(self, outlook: Outlook, wanted: float) -> float:
        """A distance. The beat is at `wanted`."""
        pulse, firmness = self._pulse, self._pulse.firmness
        ahead = firmness / (1 - firmness) if firmness < 1 else math.inf  # seconds
        limit = self._awaited() + (self._lead + pulse.feel.grace + ahead) / pulse.beat.pace
        onset = pulse.next
        while onset < min(limit, wanted + STALE):
            # The less steady the player, the more it is worth to hear their note first.
            patience = pulse.feel.patience * math.sqrt(pulse.beat.miss) - _COST * self._lead
            patience *= max(1 - firmness / _LEADING, 0)
            # Once it has waited so long that its own note would be stale, only the player's can release it.
            is_waiting = (wanted - onset) * pulse.beat.pace < patience or patience > STALE - FRAME_SECONDS
            if is_waiting or self._waits_for(onset, outlook):
                return onset - 2 * SLACK
            onset = pulse.progress.next_onset(onset)
        return limit

    def expected(self, cursor: float | None, time: float) -> list[int]:
        """The pitches that may be heard from the player now: none in a rest, until their entry is near."""
        pulse = self._pulse
        if pulse.is_running and cursor is not None:
            is_near = min(pulse.beat.time_at(pulse.next), pulse.heard.time_at(pulse.next)) - time < _ENTRY
            if not is_near and not self._phrasing.plays(self._place(cursor - _ENTRY)):
                return []
        onsets = (
            pulse.progress.chord,
            pulse.next,
            self._after_repetitions() if pulse.is_running else pulse.next,
        )
        return [pitch for onset in onsets for pitch in self._players(onset)]

    def _players(self, distance: float) -> list[int]:
        """The pitches that the player strikes there."""
        return [note.pitch + self._intonation.heard for note in self._phrasing.notes(self._place(distance))]

    def _awaited(self) -> float:
        """The distance of the first chord that must be heard. Through speakers, a repeated one need not."""
        pulse = self._pulse
        is_hidden = self._bleed.hides_repetition(self._players(pulse.progress.chord))
        return self._after_repetitions() if is_hidden else pulse.next

    def _after_repetitions(self) -> float:
        """The distance of the player's first chord that is not the one they have reached."""
        pulse, onset = self._pulse, self._pulse.next
        held = self._players(pulse.progress.chord)
        while held and (onset - pulse.next) * pulse.beat.pace < _TRUST and self._players(onset) == held:
            onset = pulse.progress.next_onset(onset)
        return onset

    def _waits_for(self, onset: float, outlook: Outlook) -> bool:
        pulse, phrasing, before = self._pulse, self._phrasing, self._place(onset - BEFORE)
        if phrasing.is_free(before):
            return True
        if pulse.firmness >= _LEADING:
            return False
        if pulse.progress.itinerary.forks_between(onset - BEFORE, onset):
            return True
        is_held = pulse.habits.holds(before)
        if is_held is None and (kind := phrasing.breath(before)):
            held, passed = self._breaths[kind, True], self._breaths[kind, False]
            chance = (held + 0.5) / (held + passed + 1)
            if chance > pulse.feel.caution + _COST * (self._lead + pulse.firmness):
                return True
        if is_held or pulse.beat.hesitation > pulse.feel.wariness + _COST * (self._lead + pulse.firmness):
            return True
        if not phrasing.plays(self._place(onset - SILENT / pulse.beat.pace)):
            return False  # after a rest it is the player who comes in on the accompanist's beat
        if self._bleed.masks(self._own(onset), self._players(onset)):
            return True
        daring = pulse.feel.daring + self._lead + pulse.firmness
        return outlook.silence > SILENT or pulse.beat.spread_at(onset) > daring

    def _place(self, distance: float) -> float:
        return self._pulse.progress.itinerary.place(distance)
