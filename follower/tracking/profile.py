"""A rehearsal profile: how one player takes one piece. `alignment.learning` makes it, and the engine uses it.

It holds what was measured, in quarters and seconds, so it depends on neither the score's file nor the engine.
"""

import json
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from follower.errors import FollowerError
from follower.score.chords import Chords
from follower.score.model import Score
from follower.score.ruler import Ruler
from follower.support.files import PathLike, written
from follower.support.stored import as_json, check_version, is_number, read_text
from follower.support.text import excerpt

FORMAT, VERSION = "follower-profile", 1
LOWEST_A, HIGHEST_A = 300.0, 600.0  # hertz
_SAME_PIECE = 0.9  # share of the notes that two exports of a score have in common
_SAME_PLACE = 0.03  # quarters
_TRUST = 0.25  # takes' worth of belief that the player keeps to the score
_TIGHTER = 0.8  # what is left of the usual spread where the player is known
_WARINESS = 0.35  # share of a learnt stretch that is added to the spread: today they may not do it
_MOST_ROOM = 2.0  # times the player's speed
_MOST_LOOSENESS = 7.0


class Length(NamedTuple):
    """How the player gets from one chord to the next."""

    quarter: float
    until: float
    seconds: float
    spread: float  # of the logarithm of the seconds, between takes
    tempo: float  # quarters per minute around here
    times: int  # how often it was heard
    fermata: bool  # it is held far longer than the tempo says


_RANGES = {
    "quarter": (0, 1e7),
    "until": (0, 1e7),
    "seconds": (1e-4, 1e5),
    "spread": (0, 100),
    "tempo": (1e-3, 1e6),
    "times": (1, 1e6),
}


@dataclass(frozen=True)
class Profile:
    score: str
    takes: tuple[str, ...]
    tuning: float | None  # hertz of the A; None if learnt from a keyboard
    lengths: tuple[Length, ...]
    notes: tuple[tuple[float, int], ...]  # quarter and pitch, by which the score is known again

    def save(self, path: PathLike) -> None:
        content = {"format": FORMAT, "version": VERSION, **vars(self)}
        content["lengths"] = [length._asdict() for length in self.lengths]
        with written(path) as draft:
            draft.write_text(as_json(content), "ascii", newline="")

    def speed(self, score: Score) -> float:
        """How much faster than marked the player is, over the whole piece."""
        starts, ends, seconds = np.array([length[:3] for length in self.lengths]).T
        clock = Ruler(score)
        marked = (clock.seconds(ends) - clock.seconds(starts)).clip(1e-4)
        order = np.argsort(marked / seconds)
        middle = order[np.searchsorted(np.cumsum(marked[order]), marked.sum() / 2)]
        return float(np.clip(marked[middle] / seconds[middle], 0.05, 20))

    def nominal_speed(self, score: Score) -> float:
        """The speed, over the marked one, at which to lay the score out for this player.

        The tracker disbelieves a tempo far above the one that the score is laid out at. A slow player means
        to get faster, so that stays the marked one, unless it leaves too little room below.
        """
        speed = self.speed(score)
        return float(np.clip(1, speed, _MOST_ROOM * speed))

    def shape(self, chords: Chords, timing: float) -> None:
        """Make each chord as long and as free as the player has it, at the chords' own overall tempo.

        `timing` is the spread of the logarithm of a chord's length that a looseness of 1 stands for.
        """
        table, tones, score = chords.table, chords.tones, chords.score
        starts, ends, seconds, spreads, tempi, times, _ = np.array(self.lengths, float).T
        speed = self.speed(score)
        clock = Ruler(score, speed)
        marked = (clock.seconds(ends) - clock.seconds(starts)).clip(1e-4)
        # The chords may be those of other parts than were rehearsed, so each takes the mean over its time.
        edges = clock.seconds(np.r_[table["quarter"][1:], max(score.length, table["quarter"][-1])])
        knots = np.maximum.accumulate(clock.seconds(np.c_[starts, ends].ravel()))

        def total(values: Any) -> np.ndarray:
            sums = np.cumsum(np.c_[np.zeros(len(marked)), marked * values].ravel())
            return np.r_[0, np.diff(np.interp(edges, knots, sums))]

        covered = total(1.0)
        known = covered > 0.7 * np.r_[np.inf, np.diff(edges).clip(1e-4)]

        def mean(values: Any) -> np.ndarray:
            return total(values)[known] / covered[known]

        trust = mean(times / (times + _TRUST))
        stretch = trust * np.log(mean(seconds / marked)).clip(-2, 3)
        marked_tempi = np.array(
            [60 * 1e-4 / (b - a) for a, b in score.seconds_at(np.c_[starts, starts + 1e-4])]
        )
        swing = trust * mean(np.log(speed * marked_tempi / tempi)).clip(-2, 2)
        usual = _TIGHTER * np.sqrt(table["looseness"][known]) * timing
        spread = np.sqrt(usual**2 + mean(spreads**2) + (_WARINESS * (stretch - swing)) ** 2)
        table["stretch"][known], table["bpm"][known] = stretch, table["bpm"][known] * np.exp(-swing)
        table["looseness"][known] = (spread / timing).clip(0, _MOST_LOOSENESS)
        scales = np.repeat(np.exp(table["stretch"]), table["end_tone"] - table["first_tone"])
        tones["left"] *= np.where(tones["left"] > 0.025, scales, 1)


def notes_of(score: Score) -> tuple[tuple[float, int], ...]:
    return tuple(sorted({(round(note.quarter, 4), note.pitch) for note in score.notes if not note.grace}))


def load_profile(path: PathLike, score: Score) -> Profile:
    """With its places counted as `score` counts them. It must be of the same notes, in whatever file."""
    name = Path(path).name
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError):
        content = None
    check_version(content, name, FORMAT, VERSION, "a profile")
    if not _is_whole(content):
        raise FollowerError(f"{name} is damaged. Make it again with `follower learn`.")
    notes, own = tuple(sorted(map(tuple, content["notes"]))), notes_of(score)
    # One export pads an upbeat to a whole bar, and another does not.
    offset = max((0.0, own[0][0] - notes[0][0] if own else 0.0), key=lambda shift: _shared(notes, own, shift))
    if _shared(notes, own, offset) < _SAME_PIECE * max(len(notes), len(own)):
        raise FollowerError(
            f"{name} was learnt from {excerpt(content['score'], 80)}, whose notes are not those of "
            f"{score.name}. Give that score, or learn a new profile."
        )
    lengths = (Length(*(row[field] for field in Length._fields)) for row in content["lengths"])
    moved = sorted(row._replace(quarter=row.quarter + offset, until=row.until + offset) for row in lengths)
    return Profile(content["score"], tuple(content["takes"]), content["tuning"], tuple(moved), own)


def _is_whole(content: dict[str, Any]) -> bool:
    lengths, notes = content.get("lengths"), content.get("notes")
    return (
        isinstance(content.get("score"), str)
        and isinstance(content.get("takes"), list)
        and (content.get("tuning", 0) is None or is_number(content.get("tuning"), LOWEST_A, HIGHEST_A))
        and isinstance(lengths, list)
        and isinstance(notes, list)
        and bool(lengths and notes)
        and all(
            isinstance(row, dict)
            and all(is_number(row.get(field), *bounds) for field, bounds in _RANGES.items())
            and isinstance(row.get("fermata"), bool)
            and row["quarter"] < row["until"]
            for row in lengths
        )
        and all(
            isinstance(note, list) and len(note) == 2 and all(is_number(n, 0, 1e7) for n in note)
            for note in notes
        )
    )


def _shared(notes: tuple[tuple[float, int], ...], own: tuple[tuple[float, int], ...], offset: float) -> int:
    places: dict[int, list[float]] = defaultdict(list)
    for quarter, pitch in own:
        places[pitch].append(quarter)
    return sum(
        bisect_left(places[pitch], quarter + offset - _SAME_PLACE)
        < bisect_left(places[pitch], quarter + offset + _SAME_PLACE)
        for quarter, pitch in notes
    )
