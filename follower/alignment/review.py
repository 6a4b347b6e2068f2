"""What is said about an aligned take: how sure each chord is, its tempo, and where to look and listen."""

import math
from bisect import bisect_right
from dataclasses import replace
from itertools import groupby

import numpy as np

from follower.alignment.mistakes import around
from follower.alignment.notes import Entry
from follower.alignment.onset_likelihoods import Doubles, OnsetModel
from follower.alignment.result import Passage
from follower.alignment.runs import Run
from follower.alignment.timeline import Line
from follower.alignment.timing import paces_of
from follower.events import Position
from follower.score.model import Score
from follower.tracking.states import FRAME_SECONDS

_CLEAR = 0.1  # strength at which an attack counts as two thirds heard
_CHANCE, _SOUND = 0.15, 0.55  # share of the notes around that is heard at a wrong place, and at the right one
_DOUBTFUL = 0.5  # confidence
_SURE = 0.9
_SYNC_SECONDS = 4.0
_TEMPO_FRAMES = 90.0  # over which the tempo curve is smoothed
_SLACK = 1e-6


def heard_share(entry: Entry) -> float:
    return max(1 - math.exp(-entry.strength / _CLEAR), 0.6 * entry.presence)


def rate(entries: list[Entry], visits: Run) -> Doubles:
    """Set each note's confidence, and return each chord's.

    `sure` takes the run for granted, so it is lowered where too few of the notes around are heard.
    """
    heard, owners = np.array([heard_share(entry) for entry in entries]), [entry.visit for entry in entries]
    own = np.bincount(owners, heard) / np.bincount(owners)
    plausible = (((6 * around(own, 3) + own) / 7 if len(own) > 1 else own) - _CHANCE) / (_SOUND - _CHANCE)
    confidences = np.where(visits["pinned"], 1, visits["sure"] * plausible.clip(0, 1))
    for entry, share in zip(entries, heard, strict=True):
        entry.confidence = float(confidences[entry.visit] * (0.5 + 0.5 * share))
    return confidences


def position(score: Score, time: float, quarter: float, tempo: float, confidence: float) -> Position:
    bar, beat = score.bar_and_beat(quarter)
    return Position(round(time, 4), quarter, bar, round(beat, 4), round(tempo, 2), round(confidence, 3))


def path_of(runs: list[Run], confidences: Doubles, model: OnsetModel) -> list[Position]:
    chords, weights = model.chords, replace(model.weights, tempo_window=_TEMPO_FRAMES)
    visits, paces = np.concatenate(runs), np.concatenate([paces_of(run, weights, own=True) for run in runs])
    table = chords.table[visits["chord"]]
    columns = visits["frame"] * FRAME_SECONDS, table["quarter"], table["bpm"] * np.exp(-paces), confidences
    return [position(chords.score, *row) for row in np.stack(columns, axis=1).tolist()]


def grid(score: Score, lines: list[Line], path: list[Position], quarters: Doubles) -> list[Position]:
    """These places of the score, each time that they were played."""
    known = np.array([(chord.time, chord.tempo, chord.confidence) for chord in path]).T
    places = []
    for line in lines:
        inside = quarters[slice(*np.searchsorted(quarters, np.array(line.quarters)[[0, -1]] - _SLACK))]
        times = np.interp(inside, line.quarters, line.times)
        columns = times, inside, np.interp(times, known[0], known[1]), np.interp(times, known[0], known[2])
        places += [position(score, *row) for row in np.stack(columns, axis=1).tolist()]
    return places


def beat_quarters(score: Score) -> Doubles:
    beats = [
        bar.quarter - bar.missing + bar.unit * beat
        for bar in score.bars
        for beat in range(
            math.ceil(bar.missing / bar.unit - _SLACK),
            math.ceil((bar.missing + bar.length) / bar.unit - _SLACK),
        )
    ]
    return np.array(beats, float)


def passage(score: Score, start: float, end: float, quarter: float, end_quarter: float) -> Passage:
    bars = score.bar_and_beat(quarter)[0], score.bar_and_beat(max(end_quarter - 0.01, quarter))[0]
    return Passage(round(start, 4), round(end, 4), quarter, end_quarter, *bars)


def doubts_of(score: Score, lines: list[Line], owners: list[int], path: list[Position]) -> list[Passage]:
    """Stretches of chords that are doubtful, or stand between doubtful ones."""
    low = np.array([chord.confidence < _DOUBTFUL for chord in path])
    low[1:-1] |= low[:-2] & low[2:]
    doubts = []
    for (owner, is_low), group in groupby(range(len(path)), lambda index: (owners[index], low[index])):
        if is_low:
            chords, line = [path[index] for index in group], lines[owner]
            after = min(bisect_right(line.quarters, chords[-1].quarter + _SLACK), len(line.times) - 1)
            doubts.append(
                passage(score, chords[0].time, line.times[after], chords[0].quarter, line.quarters[after])
            )
    return doubts


def sync_points_of(path: list[Position], entries: list[Entry]) -> list[Position]:
    """Sure chords, some seconds apart, at which a cut would hold (Hoyes 2013): the notes begin clearly and
    together, and there is room before them.
    """
    owners = [entry.visit for entry in entries]
    astray = np.zeros(len(path))
    np.maximum.at(astray, owners, [abs(entry.time - path[entry.visit].time) for entry in entries])
    strengths = np.bincount(owners, [entry.strength for entry in entries]) / np.bincount(owners)
    room = np.diff([chord.time for chord in path], prepend=-1).clip(0, 0.5)
    merits = strengths + room - 5 * astray + 0.2 * np.array([chord.beat == 1 for chord in path])
    chosen: list[Position] = []
    for index in np.argsort(-merits, kind="stable"):
        chord = path[index]
        at = bisect_right(chosen, chord.time, key=lambda other: other.time)
        crowded = any(
            abs(other.time - chord.time) < _SYNC_SECONDS for other in chosen[max(at - 1, 0) : at + 1]
        )
        if chord.confidence > _SURE and not crowded:
            chosen.insert(at, chord)
    return chosen
