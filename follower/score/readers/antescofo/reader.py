"""Reads Antescofo's events as notes, tempi, marks and bars.

Antescofo counts beats and has no bars. A beat is taken as a quarter. Bars come from the comments that IRCAM's
importer writes, or from labels such as `measure12`; without either, a bar is four beats.
"""

import math
import re
from dataclasses import dataclass, replace

from follower.score import limits
from follower.score.model import Bar, Leap, Mark, Part, Span, Tempo, WrittenNote
from follower.score.readers.antescofo.actions import Actions
from follower.score.readers.antescofo.conditions import chosen
from follower.score.readers.antescofo.pitches import Pitch, Pitches, read_pitches
from follower.score.readers.antescofo.statements import Statement, amount, statements, unquoted
from follower.score.readers.draft import Draft
from follower.score.readers.notation.symbols import number, snapped
from follower.score.readers.source import Source
from follower.support.text import excerpt

_EVENTS = ("note", "chord", "trill", "multi", "event", "rest")  # REST is OpenScofo's
_TECHNIQUES = ("ptech", "utech", "luaevent")  # its events that are told by their timbre, or by a script
_DEFAULT_BPM = 60.0
_BAR_COMMENT = re.compile(r";\s*-{3,}\s*(pickup to )?measure (X?)(\d{1,9})\b(?:.*time signature (\S+))?")
_BAR_LABEL = re.compile(r"(?:measure|mesure|bar|ms)_?(\d{1,9})", re.IGNORECASE)
_METRE = re.compile(r"([1-9]\d{0,2})/([1-9]\d{0,2})")
# Hints to Antescofo's own listener.
_HARMLESS = ("@staccato", "@pizz", "@hook", "@modulate", "@nosync", "nosync", ",")
_ROUNDING = 1e-3  # quarters that durations written as decimals may be off by


def read(source: Source) -> Draft:
    text, name = source.text, source.name
    limits.check(name, text.count("\n"), limits.NOTES, "lines")
    reader = _Reader(Draft(name, "Antescofo", parts=[Part("")], default_bpm=_DEFAULT_BPM))
    for statement in chosen(statements(text), reader.draft):
        reader.read(statement)
    return reader.finish()


@dataclass
class _Reader:
    draft: Draft
    quarter: float = 0.0
    bpm: float = _DEFAULT_BPM
    transposition: int = 0

    def __post_init__(self) -> None:
        self.actions = Actions(self.draft)
        self.sounding: dict[int, int] = {}  # the last event's pitches, with the index of their notes
        self.bars: dict[float, tuple[int, tuple[int, float] | None]] = {}  # by quarter: number and metre
        self.commented = False  # the bars come from comments
        self.labels: dict[str, float] = {}
        self.jumps: list[tuple[float, str, int]] = []  # from where, to which label, on which line

    def read(self, statement: Statement) -> None:
        if statement.comment:
            self._read_comment(statement.comment[:300])
        elif statement.keyword in _EVENTS and not self.actions.skipping:
            self._read_event(statement)
        elif self.actions.skipping:
            self.actions.read(statement)
        elif statement.keyword in _TECHNIQUES:
            self._read_technique(statement)
        elif statement.keyword == "bpm":
            if (tempo := amount(statement.words[1:])) and tempo[0] > 0:
                self.bpm = tempo[0]
                self.draft.tempi.append(Tempo(self.quarter, self.bpm))
            else:
                self.draft.warn(f"Line {statement.line}: BPM needs a number; it is ignored.")
        elif statement.keyword in ("@transpose", "transpose") and len(statement.words) == 2:
            cents = number(statement.words[1])
            self.transposition = round(cents / 100)
            if cents % 100:
                self.draft.warn(
                    f"Line {statement.line}: @transpose is read as cents, to the nearest semitone."
                )
        else:
            self.actions.read(statement)

    def finish(self) -> Draft:
        if self.actions.skipping:
            self.draft.warn("A brace is never closed; everything after it is ignored.")
        for quarter, label, line in self.jumps:
            if label not in self.labels:
                self.draft.warn(
                    f'Line {line}: @jump leads to "{excerpt(label)}", which no event has; it is ignored.'
                )
            elif self.labels[label] != quarter:
                self.draft.leaps.append(Leap(quarter, self.labels[label], "@jump"))
        self._lay_bars()
        return self.draft

    def _read_comment(self, comment: str) -> None:
        if comment.startswith("; Credits: "):
            self.draft.title = comment.removeprefix("; Credits: ")
        if not (bar := _BAR_COMMENT.match(comment)):
            return
        self.commented = True
        before = next(reversed(self.bars.values()), (0, None))[0]
        terms = [(int(upper), int(lower)) for upper, lower in _METRE.findall(bar[4] or "")]
        metre = None
        if terms:
            finest = max(lower for _, lower in terms)
            metre = round(sum(upper * finest / lower for upper, lower in terms)), 4 / finest
        self.bars[self.quarter] = before if bar[1] or bar[2] else int(bar[3]), metre

    def _read_technique(self, statement: Statement) -> None:
        """`PTECH name pitch duration` is its pitch. The others have none, but still take their time."""
        kind, words = statement.keyword, statement.words
        if kind != "ptech":
            self.draft.warn(f"Line {statement.line}: {kind.upper()} has no pitch; it is read as a rest.")
        event = ("note", *words[-2:]) if kind == "ptech" else ("rest", words[-1])
        self._read_event(replace(statement, words=event))

    def _read_event(self, statement: Statement) -> None:
        kind, line = statement.keyword, statement.line
        pitches = Pitches([], False, False, statement.words[1:])
        try:
            if kind not in ("event", "rest"):
                pitches = read_pitches(pitches.rest, together=kind in ("note", "chord"))
        except ValueError as error:
            self.draft.warn(f'Line {line}: "{excerpt(str(error))}" is no pitch; the event is read as a rest.')
            closing = max((i for i, word in enumerate(pitches.rest) if word == ")"), default=0)
            pitches = replace(pitches, rest=pitches.rest[closing + 1 :])
        if not (duration := amount(pitches.rest)):
            self.draft.warn(f"Line {line}: {kind.upper()} has no duration that can be read; it is ignored.")
            return
        beats, seconds, attributes = duration
        span = Span(self.quarter, snapped(self.quarter + beats + seconds * self.bpm / 60))
        self.draft.check(span.end, limits.QUARTERS, "quarter notes of music")
        if any(pitch.microtone for chord in pitches.chords for pitch in chord):
            self.draft.warn("Microtones are rounded to the nearest semitone.")
        if kind == "event":
            self.draft.fermatas.append(span)  # it lasts until someone moves on
        self._sound(kind, pitches, span)
        self.draft.check(len(self.draft.notes), limits.NOTES, "notes")
        self._read_attributes(attributes, span, line)
        self.actions.follow(span.start, line)
        self.quarter = span.end

    def _sound(self, kind: str, pitches: Pitches, span: Span) -> None:
        chords = [[pitch for pitch in chord if pitch.number] for chord in pitches.chords] or [[]]
        numbers = [[pitch.number + self.transposition for pitch in chord] for chord in chords]
        others = [pitch for chord in numbers[1:] for pitch in chord]
        if pitches.gliding and numbers[0] and others:
            both = numbers[0] + others
            others = list(range(max(min(both), 0), min(max(both), 127) + 1))
        if kind == "multi" and not pitches.gliding:
            step = (span.end - span.start) / len(chords)
            for index, chord in enumerate(chords):
                start, end = (snapped(span.start + step * i) for i in (index, index + 1))
                self._strike(chord, Span(start, end), (), restruck=pitches.trembling)
            return
        ornament = tuple(dict.fromkeys(p for p in others if p not in numbers[0] and 0 <= p <= 127))
        self._strike(chords[0], span, ornament, restruck=kind == "trill" or pitches.trembling)

    def _strike(self, chord: list[Pitch], span: Span, ornament: tuple[int, ...], *, restruck: bool) -> None:
        notes, sounding = self.draft.notes, {}
        for pitch in chord:
            key = pitch.number + self.transposition
            index = self.sounding.get(key)
            if key in sounding:
                continue
            # The importer writes a long trill as several events; played, it is one.
            goes_on = (
                index is not None and restruck and notes[index].restruck and notes[index].ornament == ornament
            )
            if index is not None and (pitch.tied or goes_on):
                held = notes[index]
                length = snapped(span.end - held.quarter)
                more = tuple(dict.fromkeys(held.ornament + ornament))
                notes[index] = replace(
                    held, length=length, grace=not length, ornament=more, restruck=held.restruck or restruck
                )
            else:
                index, length = len(notes), snapped(span.end - span.start)
                notes.append(
                    WrittenNote(
                        span.start, length, key, 1, grace=not length, ornament=ornament, restruck=restruck
                    )
                )
            sounding[key] = index
        self.sounding = sounding

    def _read_attributes(self, words: tuple[str, ...], span: Span, line: int) -> None:
        jumping = False
        for before, word in zip(("", *words), words, strict=False):
            lowered, label = word.lower(), unquoted(word).removeprefix("$")
            if lowered == "@fermata":
                self.draft.fermatas.append(span)
            elif lowered == "@jump":
                jumping = True
            elif lowered in _HARMLESS or lowered in ("@name", "@label", ":="):
                continue
            elif word.startswith("@"):
                self.actions.unsupported(word, line)
            elif jumping and before.lower() in ("@jump", ",", ":="):
                self.jumps.append((span.end, label, line))
            else:
                jumping = False
                self.labels.setdefault(label, span.start)
                self.draft.marks.append(Mark(span.start, label))
                if not self.commented and (bar := _BAR_LABEL.fullmatch(label)):
                    self.bars[span.start] = int(bar[1]), None

    def _lay_bars(self) -> None:
        bars, end = self.draft.bars, self.quarter
        if not self.bars:
            count = max(math.ceil(end / 4), 1)
            self.draft.check(count, limits.BARS, "bars")
            bars += (Bar(index + 1, 4.0 * index, 4.0) for index in range(count))
            return
        self.bars.setdefault(0.0, (self.bars[min(self.bars)][0] - 1, None))
        starts = sorted(self.bars)
        for start, stop in zip(starts, [*starts[1:], end], strict=True):
            printed, metre = self.bars[start]
            length = snapped(stop - start) or 1.0
            # The importer counts some metres in dotted quarters; those bars keep Antescofo's beats.
            if not metre or abs(math.prod(metre) - length) > _ROUNDING:
                metre = max(math.ceil(length - _ROUNDING), 1), 1.0
            bars.append(Bar(printed, start, length, *metre))
        if len(bars) > 1 and bars[0].number <= 0 and (missing := bars[1].length - bars[0].length) > _ROUNDING:
            bars[0] = replace(bars[0], beats=bars[1].beats, unit=bars[1].unit, missing=missing)
