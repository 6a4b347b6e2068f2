"""A score while it is being read. Readers add what they find, in any order; `finish` makes it a `Score`."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from follower.errors import ScoreError
from follower.score import limits
from follower.score.model import (
    Action,
    Bar,
    Ending,
    Leap,
    Mark,
    Movement,
    Part,
    Pedal,
    Repeat,
    Score,
    Span,
    Swing,
    Tempo,
    WrittenNote,
)
from follower.support.text import excerpt, printable

GUESSED_BPM = 100.0  # within a factor of two of most music
SLOWEST_BPM, FASTEST_BPM = 1.0, 2000.0
_MOST_WARNINGS = 200


@dataclass
class Draft:
    name: str  # of the file, for messages
    format: str
    title: str = ""
    notes: list[WrittenNote] = field(default_factory=list)  # `part` counts from 1 in `parts`
    parts: list[Part] = field(default_factory=list)
    bars: list[Bar] = field(default_factory=list)
    tempi: list[Tempo] = field(default_factory=list)  # of two at one place the later holds
    default_bpm: float = GUESSED_BPM
    tempo_is_guessed: bool = False
    marks: list[Mark] = field(default_factory=list)
    fermatas: list[Span] = field(default_factory=list)
    loose: list[Span] = field(default_factory=list)
    free: list[Span] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    repeats: list[Repeat] = field(default_factory=list)
    endings: list[Ending] = field(default_factory=list)
    leaps: list[Leap] = field(default_factory=list)
    order: list[Span] = field(default_factory=list)
    movements: list[Movement] = field(default_factory=list)  # in order, from the first
    swing: list[Swing] = field(default_factory=list)  # in order; of two at one place the later holds
    is_transcribed: bool = False
    pedals: list[Pedal] = field(default_factory=list)
    drums: list[WrittenNote] = field(default_factory=list)  # their `part` counts in `parts` too
    warnings: dict[str, None] = field(default_factory=dict)  # an ordered set

    def warn(self, text: str) -> None:
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings[printable(text)] = None
        else:
            self.warnings["More was ignored than is listed here."] = None

    def check(self, amount: float, limit: int, what: str) -> None:
        limits.check(self.name, amount, limit, what)

    def finish(self, path: Path | None = None) -> Score:
        self.check(len(self.notes), limits.NOTES, "notes")
        self.check(len(self.bars), limits.BARS, "bars")
        self.check(len(self.repeats) + len(self.endings) + len(self.leaps), limits.SIGNS, "repeat signs")
        self.check(max((r.times for r in self.repeats), default=0), limits.REPEAT_TIMES, "passes of a repeat")
        notes, parts = self._notes_and_parts()
        self.check(
            max(note.quarter + note.length for note in notes), limits.QUARTERS, "quarter notes of music"
        )
        self.check(len(self.drums), limits.NOTES, "notes of percussion")
        if self.drums:
            self.warn(
                f"Notes of unpitched percussion are not followed, only accompanied with: {len(self.drums):,}."
            )
        drums, drum_parts = self._drums_and_parts(len(parts))
        tempi = self._tempi()
        marks = (Mark(mark.quarter, excerpt(mark.name, 200)) for mark in self.marks)
        repeats, endings, leaps = self.signs()
        movements = tuple(Movement(m.quarter, excerpt(m.title, 80)) for m in self.movements)
        return Score(
            notes=notes,
            parts=parts,
            bars=tuple(self.bars),
            tempi=tempi or (Tempo(0.0, self.default_bpm),),
            tempo_is_marked=bool(tempi) and not self.tempo_is_guessed,
            marks=tuple(sorted(dict.fromkeys(m for m in marks if m.name), key=lambda mark: mark.quarter)),
            fermatas=_united(self.fermatas, touching=False),
            loose=_united(self.loose, touching=True),
            free=_united(self.free, touching=True),
            actions=tuple(sorted(self.actions, key=lambda action: action.quarter)),
            warnings=tuple(self.warnings),
            title=excerpt(self.title, 200),
            path=path,
            format=self.format,
            repeats=repeats,
            endings=endings,
            leaps=leaps,
            order=tuple(self.order),
            movements=movements if len(movements) > 1 else (),
            swing=self._swing(),
            is_transcribed=self.is_transcribed,
            pedals=self._pedals(),
            drums=drums,
            drum_parts=drum_parts,
        )

    def signs(self) -> tuple[tuple[Repeat, ...], tuple[Ending, ...], tuple[Leap, ...]]:
        """Each once, and in the order that a `Score` has them."""
        return (
            tuple(sorted(set(self.repeats), key=lambda repeat: (repeat.end, -repeat.start))),
            tuple(sorted(set(self.endings), key=lambda ending: (ending.start, ending.end))),
            tuple(sorted(dict.fromkeys(self.leaps), key=lambda leap: leap.quarter)),
        )

    def _swing(self) -> tuple[Swing, ...]:
        changes = [Swing(0.0, 1.0)]
        for swing in {swing.quarter: swing for swing in self.swing}.values():
            last = changes[-1]
            if swing.ratio != last.ratio or (swing.ratio != 1 and swing.unit != last.unit):
                changes.append(swing)
        return tuple(changes[1:])

    def _notes_and_parts(self) -> tuple[tuple[WrittenNote, ...], tuple[Part, ...]]:
        """The notes in order, and only the parts that have any."""
        notes = [note for note in self.notes if 0 <= note.pitch <= 127]
        if len(notes) < len(self.notes):
            self.warn(f"Notes outside MIDI's range are left out: {len(self.notes) - len(notes):,}.")
        if not notes:
            found = "only unpitched percussion" if self.drums else "no pitched notes"
            raise ScoreError(
                f"{self.name} has {found}, so there are no notes to follow. Give a score with pitches."
            )
        numbers = self._part_numbers()
        if any(old != new for old, new in numbers.items()):
            notes = [replace(note, part=numbers[note.part]) for note in notes]
        # Grace notes come before their main note and stay in the order in which they are played.
        notes.sort(key=lambda n: (n.quarter, not n.grace, n.part, 0 if n.grace else n.pitch))
        parts = (
            Part(excerpt(self.parts[old - 1].name, 80) or f"Part {new}", self.parts[old - 1].program)
            for old, new in numbers.items()
        )
        return tuple(notes), tuple(parts)

    def _part_numbers(self) -> dict[int, int]:
        """In the score, by their numbers here."""
        kept = {note.part for note in self.notes if 0 <= note.pitch <= 127}
        return {old: new for new, old in enumerate(sorted(kept), 1)}

    def _pedals(self) -> tuple[Pedal, ...]:
        numbers = self._part_numbers() if self.pedals else {}
        pedals = (
            replace(p, part=numbers[p.part]) for p in self.pedals if p.part in numbers and p.end > p.start
        )
        return tuple(sorted(pedals, key=lambda pedal: (pedal.start, pedal.part)))

    def _drums_and_parts(self, pitched_parts: int) -> tuple[tuple[WrittenNote, ...], tuple[Part, ...]]:
        drums = sorted((note for note in self.drums if 0 <= note.pitch <= 127), key=lambda note: note.quarter)
        numbers = {old: new for new, old in enumerate(sorted({n.part for n in drums}), pitched_parts + 1)}
        parts = (Part(excerpt(self.parts[old - 1].name, 80) or "Drums") for old in numbers)
        return tuple(replace(note, part=numbers[note.part]) for note in drums), tuple(parts)

    def _tempi(self) -> tuple[Tempo, ...]:
        marked = {tempo.quarter: tempo.bpm for tempo in self.tempi if SLOWEST_BPM <= tempo.bpm <= FASTEST_BPM}
        if any(not SLOWEST_BPM <= tempo.bpm <= FASTEST_BPM for tempo in self.tempi):
            self.warn(f"Tempi outside {SLOWEST_BPM:g} to {FASTEST_BPM:g} quarters a minute are ignored.")
        tempi: list[Tempo] = []
        for quarter, bpm in sorted(marked.items()):
            if not tempi or bpm != tempi[-1].bpm:
                tempi.append(Tempo(quarter if tempi else 0.0, bpm))
        return tuple(tempi)


def _united(spans: Iterable[Span], *, touching: bool) -> tuple[Span, ...]:
    """Spans in order, with those that overlap (or merely touch) made one."""
    united: list[Span] = []
    for span in sorted(set(spans), key=lambda span: (span.start, span.end)):
        if united and (span.start < united[-1].end or (touching and span.start == united[-1].end)):
            united[-1] = Span(united[-1].start, max(united[-1].end, span.end))
        else:
            united.append(span)
    return tuple(united)
