"""From note heads to sounding notes: ties and ornaments."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace

from follower.score.model import WrittenNote
from follower.score.readers.notation.expression import Expression, pedals_of
from follower.score.readers.notation.symbols import Head, Notation, snapped

_TIE_GAP = 4.0  # quarters that a tie may reach across: a broken chord tied to a held one
_NEIGHBOUR = 3  # semitones from a note to the others of its ornament
_SIGNS_AT_ONCE = 16  # ornaments that may sound together in one part
_NO_GAP = 0.005  # less than the misfit of another voice


def read_notes(notation: Notation) -> None:
    heads = sorted(notation.heads, key=lambda head: (head.quarter, not head.grace))
    lines: dict[tuple[int, str, int, int], list[Head]] = defaultdict(list)
    for head in heads:
        lines[head.part, head.staff, head.bar, head.step].append(head)
    expression = Expression(notation)

    notes: list[WrittenNote] = []
    unisons: dict[tuple[float, int, int], int] = {}
    for chain in _without_playback_notes(_tied_chains(heads, notation)):
        head = next((head for head in chain if not head.grace), chain[0])
        others = [pitch for piece in chain for pitch in _ornament_pitches(piece, lines)]
        note = WrittenNote(
            head.quarter,
            snapped(chain[-1].quarter + chain[-1].length - head.quarter),
            head.pitch,
            head.part,
            expression.velocity(head),
            head.grace,
            tuple(dict.fromkeys(p for p in others if p != head.pitch and 0 <= p <= 127)) if others else (),
            any(map(_is_restruck, chain)),
            head.spread or head is not chain[0],  # a grace note tied to its main note is that note, early
            head.lyric,
            head.home_staff,
            head.passes,
            expression.articulation(chain),
            expression.swell(head, chain[-1].quarter + chain[-1].length),
        )
        key = note.quarter, note.pitch, note.part
        if key in unisons and not note.grace:
            notes[unisons[key]] = _one_of(notes[unisons[key]], note)
            continue
        if not note.grace:
            unisons[key] = len(notes)
        notes.append(note)
    notation.draft.notes, notation.draft.pedals = notes, list(pedals_of(notation))
    notation.draft.drums = [
        WrittenNote(head.quarter, head.length, head.pitch, head.part, expression.velocity(head), head.grace)
        for head in notation.drums
        if not head.tie_stops
    ]


def _one_of(first: WrittenNote, second: WrittenNote) -> WrittenNote:
    """Two voices of one player that meet on a pitch make one sound."""
    return replace(
        first,
        length=max(first.length, second.length),
        ornament=tuple(dict.fromkeys(first.ornament + second.ornament)),
        restruck=first.restruck or second.restruck,
        spread=first.spread or second.spread,
        articulation=max(second, first, key=lambda note: note.length).articulation,
        lyric=first.lyric or second.lyric,
        passes=tuple(sorted({*first.passes, *second.passes})) if first.passes and second.passes else (),
    )


def _tied_chains(heads: list[Head], notation: Notation) -> list[list[Head]]:
    """The heads of each sounding note."""
    later_endings = {ending.start for ending in notation.draft.endings if 1 not in ending.passes}
    chains: list[list[Head]] = []
    waiting: dict[tuple[int, int], list[list[Head]]] = defaultdict(list)
    for head in heads:
        chain, open_ties = [head], waiting[head.part, head.pitch]
        reach = _TIE_GAP if head.tie_stops else _NO_GAP * notation.ties_lack_stops
        fits = [(_misfit(tie[-1], head), index) for index, tie in enumerate(open_ties)] if reach else []
        if fits and min(fits)[0] < reach:
            chain = open_ties.pop(min(fits)[1])
            chain.append(head)
        elif not (head.tie_stops and head.quarter in later_endings):  # held over from before the first ending
            chains.append(chain)
        if head.tie_starts:
            open_ties[:] = [*open_ties[-7:], chain]
    return chains


def _without_playback_notes(chains: list[list[Head]]) -> list[list[Head]]:
    """Hidden notes may spell out an ornament for playback. A player sees the sign and has their own speed."""
    hidden = [all(head.hidden for head in chain) for chain in chains]
    if not any(hidden):
        return chains
    signed: dict[int, list[list[Head]]] = defaultdict(list)  # by part, in order
    for chain, unseen in zip(chains, hidden, strict=True):
        if not unseen and any(h.ornaments or h.alternates or h.glides_to or h.spread for h in chain):
            signed[chain[0].part].append(chain)

    def spells_a_sign(head: Head) -> bool:
        begun = bisect_right(signed[head.part], head.quarter, key=lambda chain: chain[0].quarter)
        return any(
            head.quarter < chain[-1].quarter + chain[-1].length - 1e-6
            and (head.staff == chain[0].staff or abs(head.pitch - chain[0].pitch) <= _NEIGHBOUR)
            for chain in signed[head.part][max(begun - _SIGNS_AT_ONCE, 0) : begun]
        )

    return [c for c, unseen in zip(chains, hidden, strict=True) if not (unseen and spells_a_sign(c[0]))]


def _misfit(first: Head, second: Head) -> float:
    """How badly a tie from one head to the other would fit."""
    if second.quarter <= first.quarter and not first.grace:
        return _TIE_GAP
    return abs(second.quarter - first.quarter - first.length) + 0.01 * (first.voice != second.voice)


def _is_restruck(head: Head) -> bool:
    return bool(head.alternates) or any(ornament.kind in ("trill", "tremolo") for ornament in head.ornaments)


def _ornament_pitches(head: Head, lines: dict[tuple[int, str, int, int], list[Head]]) -> list[int]:
    def neighbour(step: int, printed: float | None) -> int:
        """Its own accidental counts first, then one earlier in the bar, then the key."""
        line = lines.get((head.part, head.staff, head.bar, step), [])
        earlier = bisect_right(line, head.quarter, key=lambda other: other.quarter)
        in_force = line[earlier - 1].alter if earlier else head.key[step % 7]
        return head.pitch_of(step, in_force if printed is None else printed)

    pitches = [other.pitch for other in head.alternates]
    for ornament in head.ornaments:
        if ornament.kind in ("trill", "turn", "upper mordent"):
            pitches.append(neighbour(head.step + 1, ornament.upper))
        if ornament.kind in ("turn", "lower mordent"):
            pitches.append(neighbour(head.step - 1, ornament.lower))
    pitches += (head.pitch + step * (1 if head.bend > 0 else -1) for step in range(1, abs(head.bend) + 1))
    if head.glides_to:
        start, end = (min(max(pitch, 0), 127) for pitch in (head.pitch, head.glides_to.pitch))
        pitches += range(start, end, 1 if end > start else -1)
    return pitches
