"""How well a frame fits each state: the odds of its chord's notes, and a term for what the player is doing.

A written note that is missing has odds against it. A heard note that is not written is a gain that the state
forgoes, and that a state which explains it has. So places far apart can be compared.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from follower.hearing import odds as rows
from follower.hearing.agreement import COMPARED_AT
from follower.hearing.features import agree
from follower.hearing.lasting import SUMS, add_frame, weigh_lasting
from follower.hearing.layout import CLASSES
from follower.hearing.odds import (
    AGES,
    CLASS_OF_AGE,
    COLUMNS,
    LONG_FRAMES,
    OLD,
    TEXTURES,
    WEIGHTS,
    blank,
    column_of,
    tabulate,
)
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats
from follower.score.chords import IMPROVISED, OPTIONAL, SPREAD, TONE
from follower.score.graph import Graph, owners_of
from follower.support.compiled import bare_kernel, frame_kernel, inner_kernel
from follower.support.float32 import exp
from follower.tracking.model import is_overdue
from follower.tracking.states import (
    FRAMES_PER_SECOND,
    FUMBLING,
    OPENING,
    OTHER,
    PLAYING,
    STOPPED,
    WRONG,
    States,
)

NETWORKS = Path(__file__).with_name("odds.npz")
STRUCK_EDGES, WRITTEN_EDGES = (1, 2, 4), (1, 3, 5)  # notes that begin, and that sound, in the four textures
_SPREAD_FRAMES = 30
_SLIGHT = 0.01  # a weight that is not worth counting
# The last two: the other hand strikes the pitch an octave above with it, and below.
_TONE = np.dtype([*TONE.descr, ("texture", "i2"), ("has_above", "?"), ("has_below", "?")])
_F = np.float32


@inner_kernel
def expected(state: Any, chords: np.ndarray, edges: np.ndarray) -> tuple[int, int, int, np.float32]:
    """The range of tones that a state is scored by, its term, and how many frames a written second takes."""
    chord = chords[state.chord]
    if state.kind == FUMBLING:
        chord = chords[edges[chord.first_edge].target]
    term = state.kind * (AGES + 1) + CLASS_OF_AGE[min(state.dwell, OLD)]
    if state.kind == OTHER and chord.free == IMPROVISED:
        term = rows.IMPROVISING
    elif state.kind >= STOPPED and state.dwell > LONG_FRAMES:
        term = rows.LONG_STOPPED if state.kind == STOPPED else rows.LONG_OTHER
    elif state.kind == PLAYING and state.dwell >= OLD and is_overdue(state):
        term = rows.OVERDUE
    end = chord.first_tone if state.kind == OTHER else chord.end_tone
    return chord.first_tone, end, term, exp(state.pace) * _F(FRAMES_PER_SECOND)


@inner_kernel
def reading(state: Any, tone: Any, frames: np.float32) -> tuple[int, int, int]:
    """The role and the row of a tone in this state, and the row of the note that replaces it, or -1."""
    if state.kind == STOPPED:
        return rows.IS_LEFT, rows.ABANDONED, -1
    if tone.manner == OPTIONAL:
        return rows.DECORATES, rows.ORNAMENT, -1
    age, is_new = state.dwell + int(tone.since * frames), tone.since == 0
    if tone.manner == SPREAD and age > 3 and (age < _SPREAD_FRAMES or state.dwell < tone.left * frames):
        return rows.DECORATES, rows.SPREADING, -1
    row = int(CLASS_OF_AGE[min(age, OLD)])
    if age >= OLD:
        row = (
            rows.OVER if state.dwell >= tone.left * frames else rows.HELD if age < LONG_FRAMES else rows.LONG
        )
    if is_new and (state.kind == WRONG or state.kind == FUMBLING):
        return rows.IS_MISSED, row, rows.BESIDE + row if age < OLD else -1
    if row == rows.OVER:
        return rows.RINGS, row, -1
    return (
        (rows.BEGINS if is_new else rows.BEGAN) if age < OLD else (rows.HOLDS if is_new else rows.HOLDS_ON),
        row,
        -1,
    )


@inner_kernel
def _share(shares: Floats, role: int, texture: int, odds: np.float32) -> np.float32:
    return odds * shares[np.uint64(role), np.uint64(texture), np.uint64(odds > 0)]


@frame_kernel
def _score(
    states: States,
    frame: int,
    since: int,
    sums: np.ndarray,
    chords: np.ndarray,
    edges: np.ndarray,
    tones: np.ndarray,
    networks: np.ndarray,
    ring: np.ndarray,
    memories: np.ndarray,
    muted: np.ndarray,
) -> None:
    shares, table, terms = networks[0].shares, ring[frame % OPENING].table, ring[frame % OPENING].terms
    add_frame(sums[0], ring[frame % OPENING], since + OPENING - 1, _F(1))
    for state in states:
        first, end, term, frames = expected(state, chords, edges)
        fit = terms[term]
        for index in range(np.uint64(first), np.uint64(end)):
            tone = tones[index]
            column = np.uint64(column_of(state, tone))
            role, row, beside = reading(state, tone, frames)
            fit += _share(shares, role, tone.texture, table[np.uint64(row), column])
            if beside >= 0:
                fit += _share(shares, rows.IS_REPLACED, tone.texture, table[beside, column])
        state.fit = fit
        if state.dwell == COMPARED_AT and state.kind <= WRONG and state.weight > _SLIGHT:
            agree(memories[0], state, tones[first:end], muted)


@bare_kernel
def _open(
    candidates: np.ndarray,
    frame: int,
    starts: np.ndarray,
    struck: np.ndarray,
    sums: Floats,
    networks: np.ndarray,
    ring: np.ndarray,
) -> None:
    """Only the notes that begin count. `struck` has their tones, chord by chord from `starts`."""
    shares, common = networks[0].shares, _F(0)
    sums[:] = 0
    for age in range(OPENING):
        odds, row = ring[(frame + 1 + age) % OPENING], CLASS_OF_AGE[age]
        common += odds.terms[row]
        for texture in range(TEXTURES):
            against, favour = shares[rows.BEGINS, texture, 0], shares[rows.BEGINS, texture, 1]
            for column in range(COLUMNS):
                value = odds.table[row, column]
                sums[np.uint64(texture * COLUMNS + column)] += value * (favour if value > 0 else against)
    for candidate in candidates:
        fit, chord = common, np.uint64(candidate.chord)
        for index in range(starts[chord], starts[chord + np.uint64(1)]):
            tone = struck[index]
            fit += sums[np.uint64(tone.texture * COLUMNS + column_of(candidate, tone))]
        candidate.fit = fit


@cache
def _network(medium: str) -> np.ndarray:
    with np.load(NETWORKS) as networks:
        network: np.ndarray = networks[medium].view(WEIGHTS)
    return network


def _doubled(tones: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Whether the other hand began a tone with each an octave above, and below; shape (2, n_tones)."""
    keys = owners * 256 + tones["pitch"]  # `owners` are their chords
    order, wanted = np.argsort(keys), keys + np.array([[12], [-12]])
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    is_other = (tones["hand"][found] != tones["hand"]) & (tones["manner"][found] != OPTIONAL)
    doubled: np.ndarray = is_other & (keys[found] == wanted) & (tones["since"][found] == tones["since"])
    return doubled


class Evidence:
    """Scores states from the probabilities of the classes in `layout`.

    `muted` says, by MIDI pitch as heard, what is no evidence: the accompanist's own notes.
    """

    medium, reach = "sound", 8192
    lowest, is_exact = LOWEST_PITCH, False

    def __init__(self, graph: Graph, network: np.ndarray | None = None) -> None:
        self.attack = self.sound = 0.0
        self.classes, self.muted = np.zeros((PITCHES, CLASSES), np.float32), np.zeros(128, np.uint8)
        self.levels = np.zeros(PITCHES, np.float32)
        self.network = _network(self.medium) if network is None else network
        self.memory, self.work, self.ring = blank()
        self.tones = tones = np.zeros(len(graph.tones), _TONE)
        tones[list(TONE.names or ())] = graph.tones
        owners = owners_of(graph.table)
        tones["texture"] = 4 * np.searchsorted(STRUCK_EDGES, tones["struck"])
        tones["texture"] += np.searchsorted(WRITTEN_EDGES, graph.table["written"][owners])
        tones["has_above"], tones["has_below"] = _doubled(tones, owners)
        begins = (tones["since"] == 0) & (tones["manner"] != OPTIONAL)
        starts = np.searchsorted(owners[begins], np.arange(len(graph) + 1)).astype(np.uint32)
        self._openings = starts, tones[begins], np.zeros(TEXTURES * COLUMNS, np.float32)
        self._tables = np.zeros(2, SUMS), graph.table, graph.edges, tones
        self._frame, self._since = -1, 0  # and frames since the last attack

    def weigh(self, classes: Floats, levels: Floats) -> None:
        self.classes, self.levels = classes, levels
        self._frame += 1
        self.attack, self.sound = tabulate(
            classes, levels, self.muted, self._frame, self.network, self.memory, self.work, self.ring
        )

    def score(self, states: States) -> None:
        self._since += 1
        _score(
            states, self._frame, self._since, *self._tables, self.network, self.ring, self.memory, self.muted
        )

    def hold(self, candidates: np.ndarray) -> None:
        sums, chords, _, tones = self._tables
        weigh_lasting(candidates, self._frame, self._since, chords, tones, self.network, self.ring, sums)
        self._since = 0

    def open(self, candidates: np.ndarray) -> None:
        _open(candidates, self._frame, *self._openings, self.network, self.ring)
