"""follower inspect"""

import json
import math
import re
import shutil
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING

import click

from follower.cli.console import say
from follower.cli.options import FILE
from follower.support.text import printable

if TYPE_CHECKING:
    from follower.score.model import Score, Span

_LABEL_WIDTH = 11
_MOST_LISTED = 24  # a MIDI file may have a tempo on every beat


@click.command()
@click.argument("score", type=FILE)
@click.option("--jsonl", is_flag=True, help="Print every written note as one line of JSON instead.")
def command(score: Path, jsonl: bool) -> None:
    """Show what was read from a score.

    Its parts, bars, tempo, repeats and marks, and what was ignored. A place is BAR or BAR:BEAT, as --from
    takes it.
    """
    from follower.score.load import load_score

    read = load_score(score)
    if jsonl:
        for warning in read.warnings:
            say(f"{read.name}: {warning}")
        for note in read.notes:
            fields = {"quarter": note.quarter, "length": note.length, "pitch": note.pitch, "part": note.part}
            print(json.dumps({"type": "note", **fields}))
        for swing in read.swing:
            print(json.dumps({"type": "swing", **asdict(swing)}))
        return
    width = max(shutil.get_terminal_size((110, 24)).columns, 60) - _LABEL_WIDTH
    for label, paragraphs in _Summary(read).sections():
        lines = (
            line
            for text in paragraphs
            for line in textwrap.wrap(printable(text), width, break_on_hyphens=False)
        )
        for index, line in enumerate(lines):
            click.echo(f"{'' if index else label:<{_LABEL_WIDTH}}{line}")


class _Summary:
    def __init__(self, score: "Score") -> None:
        self.score = score

    def sections(self) -> Iterator[tuple[str, list[str]]]:
        score = self.score
        yield "Score", [f"{score.name} ({score.format})", score.title]
        yield "Parts", list(self._parts())
        yield "Bars", [self._bars()]
        yield "Movements", list(self._movements())
        yield "Metre", [self._metres()]
        yield "Tempo", [self._tempi()]
        yield "Swing", [self._swing()]
        yield "Loose", [_listed([self._span(span) for span in score.loose])]
        yield "Free", [_listed([self._span(span) for span in score.free])]
        yield "Fermatas", [_listed([self._place(span.start) for span in score.fermatas])]
        yield "Repeats", self._signs()
        yield "As written", [self._order()]
        yield "Marks", [self._marks()]
        yield "Ornaments", [self._ornaments()]
        addresses = Counter(action.address for action in score.actions)
        yield "Messages", [_listed([f"{count} to {address}" for address, count in addresses.items()])]
        yield "Ignored", list(score.warnings) or ["nothing"]

    def _place(self, quarter: float) -> str:
        last = self.score.bars[-1]
        if quarter >= last.quarter + last.length:
            return "the end"
        bar, beat = self._bar(quarter), self.score.bar_and_beat(quarter)[1]
        return f"bar {bar}" if abs(beat - 1) < 0.005 else f"bar {bar}:{round(beat, 2):g}"

    def _bar(self, quarter: float) -> str:
        from follower.score.places import bar_name

        movement = self.score.movement_at(quarter) if self.score.movements else None
        return bar_name(self.score.bar_and_beat(quarter)[0], movement)

    def _bar_before(self, quarter: float) -> str:
        return self._bar(quarter - 1e-3)

    def _range(self, start: float, end: float) -> str:
        first, last = self._bar(start), self._bar_before(end)
        if first == last:
            return f"bar {first}"
        return f"bars {first}-{last.split()[-1] if first.split()[:-1] == last.split()[:-1] else last}"

    def _span(self, span: "Span") -> str:
        return self._range(span.start, span.end)

    def _parts(self) -> Iterator[str]:
        from follower.score.model import note_name

        pitches: dict[int, list[int]] = {}
        for note in self.score.notes:
            pitches.setdefault(note.part, []).append(note.pitch)
        for number, part in enumerate(self.score.parts, 1):
            low, high = note_name(min(pitches[number])), note_name(max(pitches[number]))
            yield f"{number} {part.name}: {_count(len(pitches[number]), 'note')}, {low} to {high}"

    def _bars(self) -> str:
        bars = self.score.bars
        minutes, seconds = divmod(round(float(self.score.seconds_at(self.score.length))), 60)
        pickup = " (the first is a pickup)" if bars[0].missing else ""
        length = f"{round(self.score.length, 2):g} quarters, {minutes}:{seconds:02} straight through"
        return f"{self._bar(0)} to {self._bar(bars[-1].quarter)}{pickup}; {length}"

    def _movements(self) -> Iterator[str]:
        movements, last = self.score.movements, self.score.bars[-1]
        ends = [*(movement.quarter for movement in movements[1:]), last.quarter + last.length]
        for movement, end in zip(movements, ends, strict=False):
            numeral, bars = self._range(movement.quarter, end).split()[1:]
            yield f"{numeral} {movement.title}".strip() + f": bar{'s' * ('-' in bars)} {bars}"

    def _swing(self) -> str:
        feels = [
            f"swing {swing.ratio:.3g}:1 in {'eighths' if swing.unit == 0.5 else 'sixteenths'}"
            if swing.ratio != 1
            else "straight"
            for swing in self.score.swing
        ]
        places = (self._place(swing.quarter) for swing in self.score.swing)
        return _listed([f"{feel} from {place}" for feel, place in zip(feels, places, strict=True)])

    def _metres(self) -> str:
        changes = [next(bars) for _, bars in groupby(self.score.bars, lambda bar: (bar.beats, bar.unit))]
        return _listed(
            [
                f"{bar.beats}/{4 / bar.unit:g}" + f" at bar {self._bar(bar.quarter)}" * (bar.quarter > 0)
                for bar in changes
            ]
        )

    def _tempi(self) -> str:
        first, *later = self.score.tempi
        guess = "" if self.score.tempo_is_marked else " (a guess: the score gives no number; --tempo sets it)"
        start = f"{round(first.bpm, 1):g} quarters a minute{guess}"
        if len(later) > _MOST_LISTED:
            rates = [tempo.bpm for tempo in later]
            return f"{start}, then {len(later):,} changes between {min(rates):.0f} and {max(rates):.0f}"
        return ", ".join([start, *(f"{tempo.bpm:.0f} at {self._place(tempo.quarter)}" for tempo in later)])

    def _marks(self) -> str:
        marks = self.score.marks
        named = [mark for mark in marks if not re.fullmatch(r"(measure|ms)X?\d+", mark.name)]
        others = [f"{_count(len(marks) - len(named), 'label')} of bars"] if len(named) < len(marks) else []
        return _listed([*(f"{mark.name} at {self._place(mark.quarter)}" for mark in named), *others], 60)

    def _signs(self) -> list[str]:
        score = self.score
        repeats = [
            self._range(r.start, r.end) + f" ({r.times} times)" * (r.times != 2) for r in score.repeats
        ]
        endings = [
            f"ending {'/'.join(map(str, e.passes))} in {self._range(e.start, e.end)}" for e in score.endings
        ]
        leaps = [
            f"{leap.kind} after bar {self._bar_before(leap.quarter)}"
            + (f" leads to {self._place(leap.target)}" if math.isfinite(leap.target) else "")
            for leap in score.leaps
        ]
        order = [f"a listed order of {_count(len(score.order), 'section')}"] if score.order else []
        return [_listed(signs) for signs in (repeats, endings, leaps, order) if signs] or ["none"]

    def _order(self) -> str:
        from follower.score.route import Route

        route = Route(self.score, "always")
        stretches = [self._range(*span) for span in islice(route.ahead(0.0), 1000)] if route.forks else []
        return _listed([*stretches[:1], *(stretch.partition(" ")[2] for stretch in stretches[1:])], 60)

    def _ornaments(self) -> str:
        notes = self.score.notes
        counts = {
            "grace note": sum(note.grace for note in notes),
            "trilled or tremolo note": sum(note.restruck for note in notes),
            "other ornament": sum(bool(note.ornament) and not note.restruck for note in notes),
            "spread chord": len({note.quarter for note in notes if note.spread}),
        }
        return _listed([_count(count, noun) for noun, count in counts.items() if count])


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _listed(items: list[str], most: int = _MOST_LISTED) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
