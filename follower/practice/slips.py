"""The mistakes of an alignment that are sure enough to be shown to a learner."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from follower.alignment.notes import Entry
from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake
from follower.events import Mistake
from follower.practice.report import SLACK, Slip, bar_index
from follower.practice.timing import SURE

_AROUND = 3  # chords on each side, most of which must be sure
_UNHEARD = 0.05  # strength of an attack
_RESTING_SHARE, _RESTING_NOTES = 0.8, 4  # of a hand's notes in two bars, if it is left out on purpose
_RINGING = 1.0  # quarters for which an accompanying note may be heard after its end


def accused(alignment: Alignment) -> list[tuple[Mistake, Entry]]:
    """Each mistake with its written note; an extra note with the nearest."""
    at: dict[tuple[float, float], list[Entry]] = defaultdict(list)
    for entry in alignment.entries:
        at[round(entry.time, 4), entry.note.quarter].append(entry)
    times = np.array([entry.time for entry in alignment.entries])
    pairs = []
    for mistake in alignment.mistakes:
        # A keyboard's notes have since been given their keys' own times.
        near = at.get((mistake.time, mistake.quarter)) or [
            alignment.entries[np.abs(times - mistake.time).argmin()]
        ]
        if mistake.kind == "wrong":
            near = [entry for entry in near if entry.played] or near
            entry = min(near, key=lambda e: (e.strength > _UNHEARD, abs(e.note.pitch - mistake.pitch)))
        else:
            entry = min(near, key=lambda e: (e.played, abs(e.note.pitch - mistake.pitch)))
        pairs.append((mistake, entry))
    return pairs


def resting(alignment: Alignment) -> set[int]:
    """The `id` of each entry of a hand or part that sits out, as when hands are practised apart."""
    score = alignment.score
    bars: dict[tuple[int, int, int, int], list[Entry]] = defaultdict(list)
    for entry in alignment.entries:
        bars[entry.line, entry.note.part, entry.note.staff, bar_index(score, entry.note.quarter)].append(
            entry
        )
    found: set[int] = set()
    for (*owner, bar), entries in bars.items():
        both = entries + bars.get((*owner, bar + 1), [])  # type: ignore[arg-type]
        unheard = [
            entry
            for entry in both
            if entry.strength < _UNHEARD and (entry.presence < 0.5 or not entry.played)
        ]
        if len(both) > len(entries) and len(unheard) >= max(_RESTING_NOTES, _RESTING_SHARE * len(both)):
            found.update(map(id, unheard))
    return found


def sure_slips(alignment: Alignment, pairs: Sequence[tuple[Mistake, Entry]]) -> list[Slip]:
    confidences = np.array([chord.confidence for chord in alignment.path])
    staves = {(entry.note.part, entry.note.staff) for entry in alignment.entries}
    is_sound = not isinstance(alignment.source, KeyTake)
    others = [note for note in alignment.score.notes if is_sound and (note.part, note.staff) not in staves]
    slips = []
    for mistake, entry in pairs:
        around = confidences[max(entry.visit - _AROUND, 0) : entry.visit + _AROUND + 1]
        note = entry.note
        is_optional = mistake.kind != "extra" and (note.grace or note.ornament or note.passes)
        is_accompaniment = mistake.kind != "skipped" and any(
            (other.pitch - mistake.pitch) % 12 == 0
            for other in others
            if other.quarter - SLACK - 0.25 <= mistake.quarter < other.quarter + other.length + _RINGING
        )
        is_free = any(span.start <= mistake.quarter < span.end for span in alignment.score.free)
        if np.median(around) > SURE and not (is_optional or is_accompaniment or is_free):
            written = None if mistake.kind == "extra" else note.pitch
            slips.append(Slip(mistake.time, mistake.quarter, mistake.kind, mistake.pitch, written))
    return slips
