"""The loss of the filter on one take, and its slope by every learnt number.

The loss is minus the logarithm of the filter's own belief in the truth, frame by frame. Its slope by a
state's log weight flows back through the lattice to the moves and the evidence that made that weight.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from follower.hearing.evidence import Evidence, expected, reading
from follower.hearing.features import SHARED
from follower.hearing.odds import (
    BEGINS,
    CLASS_OF_AGE,
    COLUMNS,
    FEATURES,
    FIRST_COLUMN,
    IS_REPLACED,
    ODDS,
    POOLED,
    ROWS,
    TERMS,
    WORK,
    column_of,
)
from follower.hearing.spectrum import PITCHES
from follower.score.chords import DOOR, OPTIONAL
from follower.support.compiled import inner_kernel, kernel
from follower.tracking.forward import Forward
from follower.tracking.lattice import NODE, Lattice
from follower.tracking.states import FUMBLING, OPENING, OTHER, PLAYING, STATE
from follower.tracking.transitions import ARC
from training.player import numbers as learnt
from training.player.numbers import Numbers
from training.player.performing import PLAYS, RESTS, STRAYS
from training.player.takes import FRAMES

# Added to the belief in the truth, each with its share of the loss. With the low one alone a few lost takes
# make the filter timid in all others. With the high one alone they say nothing, and it grows ever surer.
_FLOORS = ((3e-3, 0.75), (1e-7, 0.25))
_DETAIL = 0.5  # the weight of knowing also who plays, in which key, and whether they play
_RESTING = 0.3  # the weight of a frame in which the player does not play
_ONSET, _ONSET_FRAMES = 2.0, 8  # more weight near an onset, where a report is made
# A slope fades as it flows back. Else one choice between two copies of a passage would outweigh all onsets.
_DISCOUNT = 0.99  # per frame
_SLIGHT = 3e-4  # a slope that is not worth following back


@dataclass
class Record:
    """What the filter did in every frame."""

    states = np.zeros((FRAMES, Forward.width), STATE)
    works, odds = np.zeros(FRAMES, WORK), np.zeros(FRAMES, ODDS)
    tables = np.zeros((FRAMES, COLUMNS, ROWS + POOLED + 1), np.float32)  # slopes, and last their size
    lattice = Lattice(Forward.width)
    # So large that it is never tidied.
    lattice.nodes, lattice.links = np.zeros(states.size + 1024, NODE), np.zeros(16 * states.size, ARC)
    sizes, nodes = np.zeros(FRAMES, np.int64), np.zeros(FRAMES + 1, np.int64)


@inner_kernel
def _is_true(state: object, chord: object, truth: object, layer: int, shift: int) -> tuple[bool, bool]:
    """Whether a state is at the true place, and whether it is right in all."""
    quarter, kind = -1.0 if chord.place == DOOR else chord.quarter, state.kind
    if truth.doing == STRAYS and truth.low < 0:
        return quarter < 0 or kind == OTHER, quarter < 0
    is_there = truth.low - 1e-4 <= quarter < truth.high - 1e-4
    is_who = layer < 0 or (chord.layer == layer and state.shift == shift) or quarter < 0
    is_doing = truth.doing == RESTS or chord.free or kind <= (PLAYING if truth.doing == PLAYS else FUMBLING)
    return is_there, bool(is_there and is_who and is_doing)


@kernel
def _direct(
    states: np.ndarray,
    sizes: np.ndarray,
    chords: np.ndarray,
    truths: np.ndarray,
    layers: np.ndarray,
    shift: int,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's own loss, and its slope by each state's log weight."""
    slopes, losses = np.zeros(states.shape), np.zeros(len(truths))
    for frame in range(len(truths)):
        there = right = 0.0
        for state in states[frame, : sizes[frame]]:
            is_there, is_right = _is_true(state, chords[state.chord], truths[frame], layers[frame], shift)
            there, right = there + state.weight * is_there, right + state.weight * is_right
        by_there = by_right = 0.0
        for floor, share in _FLOORS:
            weight = share * weights[frame]
            losses[frame] -= weight * (math.log(there + floor) + _DETAIL * math.log(right + floor))
            by_there, by_right = (
                by_there + weight / (there + floor),
                by_right + _DETAIL * weight / (right + floor),
            )
        for index, state in enumerate(states[frame, : sizes[frame]]):
            is_there, is_right = _is_true(state, chords[state.chord], truths[frame], layers[frame], shift)
            slopes[frame, index] = state.weight * (
                by_there * (there - is_there) + by_right * (right - is_right)
            )
    return losses, slopes


@kernel
def _back(
    states: np.ndarray,
    sizes: np.ndarray,
    slopes: np.ndarray,
    firsts: np.ndarray,
    nodes: np.ndarray,
    links: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Turn `slopes` into those by each state's fit. Return the slope by each link, and by each node."""
    totals, flows = np.zeros(firsts[len(sizes)]), np.zeros(len(links))
    # Lists of the links, by their parents' last frame.
    waiting, following = np.full(len(sizes) + 1, -1), np.full(len(links), -1)
    for frame in range(len(sizes) - 1, -2, -1):
        at = waiting[frame + 1]
        while at >= 0:
            totals[links[at].parent] += flows[at] * _DISCOUNT ** (links[at].frames - 1)
            at = following[at]
        for index, state in enumerate(states[frame, : sizes[frame] * (frame >= 0)]):
            totals[state.node] = _DISCOUNT * totals[state.node] + slopes[frame, index]
            slopes[frame, index] = totals[state.node]
            if state.node >= firsts[frame]:
                for at in range(nodes[state.node].first_link, nodes[state.node].end_link):
                    flows[at], ago = totals[state.node] * links[at].weight, links[at].frames
                    if (
                        ago > OPENING
                    ):  # a candidate's own evidence has no slope, so that of the states must not
                        for other, earlier in enumerate(states[frame - OPENING, : sizes[frame - OPENING]]):
                            slopes[frame - OPENING, other] += flows[at] * earlier.weight
                    else:
                        left = max(frame - ago + 1, 0)
                        waiting[left], following[at] = at, waiting[left]
                    if links[at].landing >= 0:
                        slopes[frame, index] = 0
    return flows, totals


@inner_kernel
def _spread(
    slope: float, role: int, texture: int, row: int, column: int, table: np.ndarray, to: tuple
) -> None:
    shares, by_table, by_shares = to
    value = table[row, column]
    by_table[column, row] += slope * shares[role, texture, int(value > 0)]
    by_table[column, -1] += abs(slope)
    by_shares[role, texture, int(value > 0)] += slope * value


@kernel
def _by_odds(
    states: np.ndarray,
    sizes: np.ndarray,
    slopes: np.ndarray,
    jumps: np.ndarray,
    flows: np.ndarray,
    chords: np.ndarray,
    edges: np.ndarray,
    tones: np.ndarray,
    odds: np.ndarray,
    shares: np.ndarray,
    tables: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Add to `tables` the slopes by each frame's. Return those by its terms and by the shares."""
    terms, by_shares = np.zeros((len(sizes), TERMS), np.float32), np.zeros(shares.shape)
    for frame in range(len(sizes)):
        table, to = odds[frame].table, (shares, tables[frame], by_shares)
        for index, state in enumerate(states[frame, : sizes[frame]]):
            slope = slopes[frame, index]
            if abs(slope) > _SLIGHT:
                first, end, term, frames = expected(state, chords, edges)
                terms[frame, term] += slope
                for tone in tones[first:end]:
                    column, (role, row, beside) = (
                        column_of(state, tone),
                        reading(state, tone, frames),
                    )
                    _spread(slope, role, tone.texture, row, column, table, to)
                    if beside >= 0:
                        _spread(slope, IS_REPLACED, tone.texture, beside, column, table, to)
    for index, jump in enumerate(jumps):
        for age in range(OPENING):
            frame, row = max(jump.onset + age, 0), int(CLASS_OF_AGE[age])
            terms[frame, row] += flows[index]
            for tone in tones[chords[jump.chord].first_tone : chords[jump.chord].end_tone]:
                if tone.since == 0 and tone.manner != OPTIONAL:
                    column, to = column_of(jump, tone), (shares, tables[frame], by_shares)
                    _spread(flows[index], BEGINS, tone.texture, row, column, odds[frame].table, to)
    return terms, by_shares


def _by_network(numbers: Numbers, works: np.ndarray, tables: np.ndarray, terms: np.ndarray) -> Numbers:
    """`tables` and `terms` are slopes by the odds, in which the gain is included."""
    summary, own, frames, gains = (
        works["summary"],
        SHARED + POOLED,
        np.arange(len(works)),
        works["gain"][:, 0],
    )
    terms, tables = terms * gains[:, None], tables[: len(works), FIRST_COLUMN : FIRST_COLUMN + PITCHES]
    by_summary = terms @ numbers["fourth"]
    by_hidden = by_summary[:, own:] * (summary[:, own:] > 0)
    by_pooled = (by_summary[:, :own] + by_hidden @ numbers["third"])[:, SHARED:]
    by_pooled *= summary[:, SHARED:own] > 0
    for index in range(POOLED):
        best = works["rows"][:, ROWS + index].argmax(axis=1)
        tables[frames, best, ROWS + index] = by_pooled[:, index] / gains
        tables[frames, best, -1] += np.abs(by_pooled[:, index])
    at, pitches = np.nonzero(tables[..., -1] > 10 * _SLIGHT)
    rows = works["rows"][at, :, pitches]
    is_against = (rows <= 0) & (np.arange(ROWS + POOLED) < ROWS)
    by_rows = tables[at, pitches, :-1] * works["gain"][at[:, None], is_against.astype(int)]
    inputs, by_logs = np.c_[summary[at, :SHARED], works["inputs"][at, :, pitches]], by_rows * rows
    by_gain = np.array(
        [
            np.bincount(at, (by_logs * counts)[:, :ROWS].sum(axis=1), len(works))
            for counts in (~is_against, is_against)
        ]
    )
    by_gain[0] += (terms * (summary @ numbers["fourth"].T + numbers["fourth_bias"])).sum(axis=1)
    by_units = by_rows @ numbers["second"][:, FEATURES:].astype(np.float32) * (inputs[:, FEATURES:] > 0)
    slopes: Numbers = {"gain": by_gain @ works["texture"]}
    for name, by_outputs, given in (
        ("first", by_units, inputs[:, :FEATURES]),
        ("second", by_rows, inputs),
        ("third", by_hidden, summary[:, :own]),
        ("fourth", terms, summary),
    ):
        slopes[name], slopes[f"{name}_bias"] = by_outputs.T @ given, by_outputs.sum(axis=0)
    return slopes


def _weights(truths: np.ndarray, rows: np.ndarray) -> np.ndarray:
    onsets = np.convolve(np.diff(rows, prepend=0) > 0, np.ones(2 * _ONSET_FRAMES), "same") > 0
    return np.where((truths["doing"] == RESTS) | (truths["doing"] == STRAYS), _RESTING, 1.0) + _ONSET * onsets


def learn_from(
    numbers: Numbers,
    tracker: Forward,
    judge: Evidence,
    frames: Iterator[object],
    truth: np.ndarray,
    layers: np.ndarray,
    shift: int,
    sounding: np.ndarray,
    heard_within: tuple[float, float],
) -> tuple[float, Numbers]:
    """`frames` makes `judge` hear each frame. `layers` is the graph's for each row of `truth`, or -1."""
    record, graph, count = Record(), tracker.graph, 0
    tracker.remember(lattice := record.lattice)
    record.nodes[0] = doors = len(tracker.states)
    kept, odds, ring = (
        array.view(np.uint8).reshape(len(array), -1) for array in (record.states, record.odds, judge.ring)
    )
    judge.work = record.works[:1]
    for count, _ in enumerate(frames, 1):
        tracker.step(judge)
        size, record.nodes[count] = len(tracker.states), lattice.counts[0]
        kept[count - 1, : size * STATE.itemsize], record.sizes[count - 1] = (
            tracker.states.view(np.uint8),
            size,
        )
        odds[count - 1], judge.work = ring[(count - 1) % OPENING], record.works[count : count + 1]
    times, clock = np.maximum.accumulate(truth["time"]), np.arange(count) + 0.5
    rows, earlier = (np.searchsorted(100 * times, clock - lag, "right").clip(1) - 1 for lag in heard_within)
    truths = truth[rows]
    is_near = (truths["low"] >= truth["low"][earlier]) & (truths["begins"] == 0)
    truths["low"][is_near] = truth["low"][earlier][is_near]
    truths["doing"][(rows != earlier) | (~sounding[:count] & (truths["doing"] != STRAYS))] = RESTS
    states, sizes, nodes, links = (
        record.states,
        record.sizes[:count],
        lattice.nodes,
        lattice.links[: lattice.counts[1]],
    )
    losses, slopes = _direct(
        states,
        sizes,
        graph.table,
        truths,
        layers[rows],
        shift,
        _weights(truth[rows], rows) * (is_near | (rows == earlier)),
    )
    flows, totals = _back(states, sizes, slopes, record.nodes, nodes, links)
    moved, jumped = links["rate"] >= 0, links["landing"] >= 0
    rates = np.bincount(links["rate"][moved], flows[moved], tracker.player["rates"].size)
    found = learnt.of_rates(
        rates, np.bincount(links["landing"][jumped], flows[jumped], tracker.player["landings"].size)
    )
    found["alone"] = totals[1:doors].sum()
    jumps = nodes[np.searchsorted(nodes["end_link"][: lattice.counts[0]], np.flatnonzero(jumped), "right")]
    record.tables[:] = 0
    tables = graph.table, graph.edges, judge.tones, record.odds, judge.network["shares"][0], record.tables
    by_terms, by_shares = _by_odds(states, sizes, slopes, jumps, flows[jumped], *tables)
    found |= _by_network(numbers, record.works[:count], record.tables, by_terms)
    found["shares"] = learnt.of_shares(numbers, by_shares)
    return float(losses.mean()), found
