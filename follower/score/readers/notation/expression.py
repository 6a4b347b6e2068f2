"""How notes are to be played: loudness, articulation and pedal."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from follower.score.model import Articulation, Pedal
from follower.score.readers.notation.symbols import Head, Notation, Sign
from follower.support.text import folded

# MIDI velocities, evenly spaced with mf at the velocity of an unmarked note.
VELOCITIES = {"pppp": 14, "ppp": 22, "pp": 33, "p": 46, "mp": 59, "mf": 72, "f": 88, "ff": 104, "fff": 118}
VELOCITIES |= {"ppppp": 10, "ffff": 125, "fffff": 127, "fp": 46, "sfp": 46, "sfpp": 33, "sfzp": 46}
ACCENTS = ("sf", "sfz", "sffz", "fz", "rf", "rfz", "fp", "sfp", "sfpp", "sfzp")
_SFORZATO = 24
_STRESSES = {"accent": 16, "marcato": 22}
_HAIRPIN = 14  # how far one leads when no dynamic follows it
_GROWS, _FADES = re.compile(r"\bcresc"), re.compile(r"\b(dim\b|dimin|decresc|smorz|morendo|calando)")
# How long a "cresc." lasts by itself, and how far off the dynamic may be that ends it.
_WORD_BARS, _REACH_BARS = 2, 8


class Expression:
    def __init__(self, notation: Notation) -> None:
        signs: dict[int, list[Sign]] = defaultdict(list)
        for sign in notation.find("dynamic", "accent", "hairpin", "hairpin end", "words"):
            signs[sign.part].append(sign)
        self._loudness = {
            part: _Loudness(
                sorted(_with_words_as_hairpins(signs[part], notation), key=lambda sign: sign.quarter)
            )
            for part in {head.part for head in (*notation.heads, *notation.drums)}
        }
        slurs: dict[tuple[int, int, str], list[tuple[float, float]]] = defaultdict(list)
        for first, last in sorted(notation.slurs, key=lambda slur: slur[0].quarter):
            spans = slurs[first.part, first.home_staff, first.voice]
            spans.append((first.quarter, max(last.quarter, spans[-1][1] if spans else 0)))
        self._slurs = dict(slurs)

    def velocity(self, head: Head) -> int:
        written = self._loudness[head.part].at(
            head.quarter, max((_STRESSES.get(m, 0) for m in head.marks), default=0)
        )
        return max(1, min(head.velocity or written, 127))

    def swell(self, head: Head, end: float) -> int:
        """The velocity that hairpins add to a note by this quarter."""
        return self._loudness[head.part].change(head.quarter, end)

    def articulation(self, chain: list[Head]) -> Articulation:
        """Of a note with these tied heads."""
        last, marks = chain[-1], {*chain[0].marks, *chain[-1].marks}
        slurs = self._slurs.get((last.part, last.home_staff, last.voice), [])
        index = bisect_right(slurs, (last.quarter, math.inf))
        is_slurred = index > 0 and slurs[index - 1][1] > last.quarter
        if "staccatissimo" in marks:
            return "staccatissimo"
        if "staccato" in marks:
            return "portato" if is_slurred or "tenuto" in marks else "staccato"
        return "legato" if is_slurred else "tenuto" if "tenuto" in marks else ""


def pedals_of(notation: Notation) -> Iterator[Pedal]:
    """A pedal that is never lifted lasts to the next one, or to the end of the next bar."""
    down: dict[int, Sign] = {}

    def unlifted(sign: Sign, latest: float) -> Pedal:
        return Pedal(sign.quarter, min(latest, notation.bar_end(sign.bar + 1)), sign.part)

    for sign in sorted(notation.find("pedal"), key=lambda sign: (sign.quarter, sign.value)):
        if pressed := down.pop(sign.part, None):
            yield (
                unlifted(pressed, sign.quarter)
                if sign.value
                else Pedal(pressed.quarter, sign.quarter, sign.part)
            )
        if sign.value:
            down[sign.part] = sign
    yield from (unlifted(sign, math.inf) for sign in down.values())


def _with_words_as_hairpins(signs: list[Sign], notation: Notation) -> Iterator[Sign]:
    changes = [sign for sign in signs if sign.kind in ("dynamic", "hairpin")]
    for sign in signs:
        text = folded(sign.text[:200])
        if sign.kind != "words":
            yield sign
        elif way := bool(_GROWS.search(text)) - bool(_FADES.search(text)):
            following = changes[bisect_right(changes, sign.quarter, key=lambda other: other.quarter) :][:1]
            ends = [other.quarter for other in following if other.bar <= sign.bar + _REACH_BARS]
            yield replace(sign, kind="hairpin", value=way)
            yield replace(
                sign, kind="hairpin end", quarter=min(ends or [notation.bar_end(sign.bar + _WORD_BARS - 1)])
            )


class _Loudness:
    """One part's dynamics as a curve, with hairpins as its slopes."""

    def __init__(self, signs: list[Sign]) -> None:
        self._accents = {sign.quarter for sign in signs if sign.kind == "accent"}
        self._quarters, self._levels = [0.0], [float(VELOCITIES["mf"])]
        dynamics = [sign for sign in signs if sign.kind == "dynamic"]
        hairpin: Sign | None = None
        for sign in signs:
            level = self._levels[-1]
            if sign.kind == "hairpin":
                hairpin = sign
                self._add(sign.quarter, level)
            elif sign.kind == "hairpin end" and hairpin:
                goal = level + hairpin.value * _HAIRPIN
                following = bisect_left(dynamics, sign.quarter, key=lambda dynamic: dynamic.quarter)
                for dynamic in dynamics[following : following + 1]:
                    if dynamic.quarter <= sign.quarter + 2 and (dynamic.value - level) * hairpin.value > 0:
                        goal = dynamic.value
                self._add(sign.quarter, min(max(goal, VELOCITIES["ppp"]), VELOCITIES["fff"]))
                hairpin = None
            elif sign.kind == "dynamic":
                if hairpin and sign.quarter > hairpin.quarter:
                    hairpin = None
                else:
                    self._add(sign.quarter, level)
                self._add(sign.quarter, sign.value)

    def _add(self, quarter: float, level: float) -> None:
        self._quarters.append(quarter)
        self._levels.append(level)

    def at(self, quarter: float, stress: int) -> int:
        index = bisect_right(self._quarters, quarter) - 1
        return round(self._level(index, quarter)) + max(stress, _SFORZATO * (quarter in self._accents))

    def change(self, start: float, end: float) -> int:
        """From one quarter up to another, without a new dynamic that stands there."""
        first, last = bisect_right(self._quarters, start) - 1, bisect_left(self._quarters, end) - 1
        return round(self._level(last, end) - self._level(first, start)) if end > start else 0

    def _level(self, index: int, quarter: float) -> float:
        level = self._levels[index]
        if index + 1 < len(self._levels):
            start, end = self._quarters[index : index + 2]
            level += (self._levels[index + 1] - level) * (quarter - start) / (end - start)
        return level
