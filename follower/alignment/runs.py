"""A take's path as runs: series of chords that were played as the score leads, with jumps between them."""

from collections import deque
from itertools import pairwise

import numpy as np

from follower.score.chords import DOOR, Chords
from follower.tracking.states import FRAME_SECONDS, WRONG

VISIT = np.dtype(
    [
        ("chord", "i8"),
        ("shift", "i8"),  # semitones by which the player is above the score
        ("written", "f8"),  # frames that the score gives to the way here from the visit before
        ("frame", "f8"),  # the onset
        ("found", "?"),  # the onset is the path's own, not filled in
        ("pinned", "?"),  # the user has said when it is
        ("sure", "f8"),  # chance that the onset is within 50 ms, given the run
        ("displaced", "i8"),  # the hand that is in another octave, as a state has it
    ]
)
Run = np.ndarray  # of VISIT: each chord leads to the next by an edge of the graph

_MOST_UNHEARD = 200  # chords
_HASTE = 2.0  # how much faster than before the player may have been in a stretch that was not heard
_SLACK = 60  # frames


def runs_of(steps: np.ndarray, chords: Chords) -> list[Run]:
    """Cut a path (`lattice.STEP`) at its jumps, and fill in the chords that it skipped."""
    runs: list[Run] = []
    rows: list[tuple] = []
    for frame, chord, kind, shift, displaced in steps[
        ["frame", "chord", "kind", "shift", "displaced"]
    ].tolist():
        if chord == DOOR:
            continue
        visit = (chord, shift, 0.0, float(frame), kind != WRONG, False, 1.0, displaced)
        if rows and rows[-1][0] == chord and not any(chords.edges_of(chord)["target"] == chord):
            if not rows[-1][4]:  # what was played first was an extra note
                rows[-1] = (*visit[:2], rows[-1][2], *visit[3:])
            continue
        way = way_between(chords, rows[-1][0], chord) if rows else []
        if way and (len(way) <= 3 or is_playable(way, frame - rows[-1][3], np.array(rows[-24:], VISIT))):
            rows += filled(way, rows[-1][3], frame, shift, displaced).tolist()[:-1]
            rows.append((*visit[:2], way[-1][1], *visit[3:]))
        else:
            runs += [np.array(rows, VISIT)] if rows else []
            rows = [visit]
    return [*runs, np.array(rows, VISIT)] if rows else runs


def way_between(chords: Chords, origin: int, goal: int) -> list[tuple[int, float]]:
    """The chords after `origin` up to `goal`, each with the written frames to it. Empty if that is far."""
    came: dict[int, tuple[int, float]] = {}
    waiting = deque([(origin, 0)])
    while waiting and goal not in came:
        chord, count = waiting.popleft()
        for target, seconds, _ in chords.edges_of(chord).tolist():
            if target >= 0 and target not in came and count < _MOST_UNHEARD:
                came[target] = chord, seconds / FRAME_SECONDS
                waiting.append((target, count + 1))
    way: list[tuple[int, float]] = []
    while goal in came and not (way and goal == origin):
        way.append((goal, came[goal][1]))
        goal = came[goal][0]
    return way[::-1]


def is_playable(way: list[tuple[int, float]], frames: float, before: Run) -> bool:
    """Whether these chords fit into so many frames, at about the tempo of the run `before`."""
    return sum(written for _, written in way) * pace_of(before) <= _HASTE * frames + _SLACK


def filled(way: list[tuple[int, float]], start: float, end: float, shift: int, displaced: int) -> Run:
    """The way's chords at an even tempo after the frame `start`, with the last at `end`."""
    run = np.zeros(len(way), VISIT)
    run["chord"], run["written"] = zip(*way, strict=True)
    elapsed = np.cumsum(run["written"] + 1e-6)
    run["shift"], run["displaced"] = shift, displaced
    run["frame"] = start + (end - start) * elapsed / elapsed[-1]
    return run


def pace_of(run: Run) -> float:
    """Played over written time, unmoved by a pause."""
    if len(run) < 2:
        return 1.0
    reach = max(min(len(run) // 4, 4), 1)
    written = np.cumsum(run["written"])
    played = run["frame"][reach:] - run["frame"][:-reach]
    return float(np.clip(np.median(played / (written[reach:] - written[:-reach] + 1e-6)), 0.1, 10))


def spans_of(run: Run, chords: Chords) -> list[tuple[tuple[float, float], ...]]:
    """For each visit but the last, the written quarters that lead from it to the next."""
    return [
        next(way.spans for way in chords.ways[origin] if way.target == target)
        for origin, target in pairwise(run["chord"].tolist())
    ]
