"""What a take adds to a line of music: marks on its notes, and lanes for tempo, level and pitch below it."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from follower.practice.report import SLACK, PlayedBar, PlayedNote, Report, name_of_bar
from follower.practice.wording import is_made, mistake_words, stop_words
from follower.score.model import Score, note_name
from follower.web.report.lines import Line
from follower.web.report.markup import add, spans

_ABOVE = 750  # room for two rows of words above a line, in the drawing's units
_ROW, _LETTER = 340, 150  # of words
_TEMPO, _LEVEL, _PITCH = 800, 520, 1000  # the lanes' heights
_TEMPO_RANGE, _LEVEL_RANGE, _PITCH_RANGE = math.log(1.5), 24.0, 50.0  # to the edge: log, dB and cents
_BEFORE, _AFTER = 1.5, 1.5  # seconds that are played around a mark


def add_line(parent: Element, score: Score, line: Line, reports: Sequence[Report]) -> None:
    """The line with the marks of each take, of which the last is shown."""
    lanes = _TEMPO + _LEVEL + _PITCH * any(report.intonation for report in reports)
    box = f"0 {-_ABOVE} {line.width:.0f} {line.height + _ABOVE + lanes:.0f}"
    picture = add(parent, "svg", "", "line", viewBox=box, role="group")
    line.drawing.set("aria-hidden", "true")
    picture.append(line.drawing)
    for index, report in enumerate(reports):
        layer = add(picture, "g", data_take=index)
        if report is not reports[-1]:
            layer.set("hidden", "")
        _Layer(layer, score, line, report).draw()


class _Layer:
    def __init__(self, layer: Element, score: Score, line: Line, report: Report) -> None:
        self._layer, self._score, self._line, self._report = layer, score, line, report
        played = {round(bar.quarter, 3): bar for bar in report.bars}
        self._bars: list[tuple[PlayedBar, float, float]] = [
            (played[round(quarter, 3)], left, right)
            for quarter, left, right in line.bars
            if round(quarter, 3) in played
        ]
        self._words: list[tuple[float, float, float]] = []  # left, right and y of those written so far

    def draw(self) -> None:
        if self._bars:
            self._bands()
            self._tempo(self._line.height)
            self._level(self._line.height + _TEMPO)
            self._stops()
            self._mistakes()
            if self._report.intonation:
                self._pitch(self._line.height + _TEMPO + _LEVEL)

    def _bands(self) -> None:
        """Each bar is a button that plays it: the last whole time first, then the others."""
        line, report = self._line, self._report
        for bar, left, right in self._bars:
            passes = sorted(
                (p for p in report.passes if p.quarter == bar.quarter), key=lambda p: (-p.share, -p.start)
            )
            is_weak = any(p.quarter - SLACK <= bar.quarter < p.end_quarter - SLACK for p in report.passages)
            name = f"Hear bar {name_of_bar(self._score, bar.quarter)}"
            band = add(
                self._layer,
                "rect",
                kind="bar" + " weak" * is_weak + " unsure" * (not bar.sure),
                x=left,
                y=line.top - 200,
                width=right - left,
                height=line.bottom - line.top + 400,
                tabindex=0,
                role="button",
                aria_label=name,
                data_hear=spans(*((one.start, one.end) for one in passes)),
            )
            add(
                band,
                "title",
                name + f" (played {len(passes)} times: tap again for another)" * (len(passes) > 1),
            )

    def _write(
        self, words: str, kind: str, x: float, rows: Sequence[float], parent: Element | None = None
    ) -> None:
        """Centred on `x`, in the first of `rows` that has room. If none has, the mark's title must do."""
        half = len(words) * _LETTER / 2
        x = min(max(x, half), self._line.width - half)
        for y in rows:
            if not any(
                x - half < right and left < x + half and abs(y - at) < 280 for left, right, at in self._words
            ):
                self._words.append((x - half, x + half, y))
                add(self._layer if parent is None else parent, "text", words, f"word {kind}", x=x, y=y)
                return

    def _mark(self, kind: str, title: str, times: Sequence[tuple[float, float]]) -> Element:
        mark = add(
            self._layer, "g", "", f"mark {kind}", data_hear=spans(*times), role="img", aria_label=title
        )
        add(mark, "title", title)
        return mark

    def _stops(self) -> None:
        line, found = self._line, defaultdict(list)
        for stop in self._report.stops:
            if line.holds(stop.quarter):
                found[stop.quarter, stop.kind, stop.target].append(stop)
        for (quarter, kind, _), stops in sorted(found.items()):
            words = stop_words(self._score, max(stops, key=lambda stop: stop.seconds))
            words += f" ({len(stops)} times)" * (len(stops) > 1)
            mark = self._mark("stop", words, [(s.time - _BEFORE, s.time + s.seconds + _AFTER) for s in stops])
            # Before the late note, or after the last.
            x = line.x_at(quarter) + (-260 if kind == "stop" else 300)
            add(mark, "path", d=f"M{x:.0f} 0V{line.bottom + 200:.0f}")
            self._write(words, "", x, (-80, -80 - _ROW), mark)

    def _mistakes(self) -> None:
        line, found = self._line, defaultdict(list)
        for mistake in self._report.mistakes:
            if line.holds(mistake.quarter):
                found[round(mistake.quarter, 2), mistake.kind, mistake.pitch].append(mistake)
        for (_, kind, pitch), mistakes in sorted(found.items()):
            mistake = mistakes[0]
            title = mistake_words(mistake) + f" ({len(mistakes)} times)" * (len(mistakes) > 1)
            mark = self._mark(kind, title, [(s.time - _BEFORE, s.time + _AFTER) for s in mistakes])
            if mistake.written is None:
                x, y = line.x_at(mistake.quarter), line.top
                add(mark, "path", d=f"M{x - 90:.0f} {y - 200:.0f}l90 150l90 -150")
            else:
                _, _, x, y = line.head(mistake.quarter, mistake.written)
                add(mark, "circle", cx=x, cy=y, r=200)
            words = {"wrong": note_name(pitch), "extra": f"+{note_name(pitch)}", "skipped": "missed"}[kind]
            self._write(words, "", x, (y - 270, y + 480), mark)

    def _lane(self, name: str, y: float) -> list[tuple[PlayedBar, float, float]]:
        """Name a lane, and return the bars with the room that the name leaves them."""
        add(self._layer, "text", name, "lane", x=60, y=y + 80)
        return [(bar, max(left, 1150), right) for bar, left, right in self._bars]

    def _tempo(self, top: float) -> None:
        middle, usual = top + 0.6 * _TEMPO, self._report.tempo
        for bar, left, right in self._lane("tempo", middle):
            add(self._layer, "path", "", "axis", d=f"M{left:.0f} {middle:.0f}H{right:.0f}")
            words, y = "not sure" * (not bar.sure), middle
            if bar.tempo and usual:
                y -= 0.35 * _TEMPO * float(np.clip(math.log(bar.tempo / usual) / _TEMPO_RANGE, -1, 1))
                add(
                    self._layer,
                    "path",
                    "",
                    "tempo-step" + " off" * bool(bar.pace),
                    d=f"M{left:.0f} {y:.0f}H{right:.0f}",
                )
                words = f"{bar.tempo:.0f} {bar.pace or ''}".strip()
            words += " uneven" * bar.uneven
            self._write(words, "off" if bar.pace or bar.uneven else "faint", (left + right) / 2, [y - 70])

    def _level(self, top: float) -> None:
        line, report, middle = self._line, self._report, top + _LEVEL / 2
        loudest = max((bar.level for bar in report.bars if bar.level is not None), default=0)
        for bar, left, right in self._lane("level", middle):
            if bar.level is not None:
                height = 0.8 * _LEVEL * max(1 + (bar.level - loudest) / _LEVEL_RANGE, 0.05)
                size = {"width": max(right - left - 20, 0), "height": height}
                block = add(self._layer, "rect", "", "level", x=left, y=middle - height / 2, **size)
                add(block, "title", f"{loudest - bar.level:.0f} dB below the loudest bar")
        for contrast in report.contrasts:
            if line.holds(contrast.quarter) and not is_made(contrast):
                self._write(f"no {contrast.written}", "off", line.x_at(contrast.quarter) + 600, [middle + 90])

    def _pitch(self, top: float) -> None:
        line, middle, unit = self._line, top + _PITCH / 2, 0.42 * _PITCH / _PITCH_RANGE
        for _, left, right in self._lane("pitch", middle):
            add(
                self._layer,
                "rect",
                "",
                "in-tune",
                x=left,
                y=middle - 10 * unit,
                width=right - left,
                height=20 * unit,
            )
        parts = {own.part for own in self._report.intonation}
        notes = [
            n for n in self._report.notes if n.part in parts and n.cents is not None and line.holds(n.quarter)
        ]
        labelled: Counter[tuple[float, int]] = Counter()
        for note in reversed(notes):  # of several times through, the last gets the words
            head, cents = line.head(note.quarter, note.pitch), note.cents or 0
            kind = "out" if note.in_tune is False else f"part-{(note.part - 1) % 4 + 1}"
            mark = self._mark(
                f"pitch {kind}" + " rough" * (note.in_tune is None),
                _pitch_words(note),
                [(note.time, note.end)],
            )
            y = middle - unit * float(np.clip(cents, -_PITCH_RANGE, _PITCH_RANGE))
            if note.vibrato_width:
                reach = unit * min(note.vibrato_width, _PITCH_RANGE)
                add(mark, "path", d=f"M{head.x:.0f} {y - reach:.0f}v{2 * reach:.0f}")
            add(mark, "circle", cx=head.x, cy=y, r=110 if note.in_tune is False else 65)
            if note.in_tune is False and not labelled[note.quarter, note.pitch]:
                labelled[note.quarter, note.pitch] += 1
                self._write(f"{cents:+.0f}", "", head.x, (head.y + 450, head.y - 250), mark)


def _pitch_words(note: PlayedNote) -> str:
    words = f"{note_name(note.pitch)}: {note.cents:+.0f} cents"
    if note.vibrato_rate:
        words += f", vibrato of {note.vibrato_rate:.1f} Hz and {note.vibrato_width:.0f} cents to each side"
    return words
