"""Second thoughts about jumps.

The first pass finds a new place only some chords after the player went there, and in blurred passages it may
leave the right place for a while. So each run is followed on past both its ends, and the best way through all
these readings of the take is chosen anew.
"""

import math
from collections import defaultdict

import numpy as np

from follower.alignment.onset_likelihoods import REACH, WIDTH, Doubles, OnsetModel, firsts_of
from follower.alignment.runs import VISIT, Run, pace_of
from follower.alignment.timing import Durations, durations_of, retimed
from follower.score.chords import DOOR, Chords
from follower.tracking.lattice import STEP
from follower.tracking.states import FRAME_SECONDS

_INSIDE = 4  # visits at the end of a run that are not trusted
_FARTHEST = 400  # chords by which a run is extended
_BEAM = 10  # onsets kept for each chord
_GIVE_UP = 45.0  # log odds by which an extension has fallen behind the first pass
_LEARNING = 0.25  # share of a length's error that the pace takes on
_STOP = 40  # frames of silence that make a stop
_PINNED = 1e4
_DOWNBEAT = 2.0  # credit for starting again at a bar line
_ONWARD = 0.01  # credit that decides between equal readings, for the one that is found later


def revised(runs: list[Run], model: OnsetModel) -> np.ndarray:
    """The steps (`lattice.STEP`) of the best way. Runs may overlap in time; it passes every pinned visit."""
    gains = [_gains(run, model) for run in runs]
    rival = np.zeros(len(model.heard))
    for run, gain in zip(runs, gains, strict=True):
        np.add.at(rival, run["frame"].astype(int).clip(0, len(rival) - 1), gain[1] * ~run["pinned"])
    rival = np.cumsum(rival)
    readings, usual = list(runs), pace_of(max(runs, key=len))
    for run in runs:
        inside = min(_INSIDE, (len(run) - 1) // 2)
        readings.append(_extended(run[: len(run) - inside][-24:], 1, model, rival, usual))
        readings.append(_extended(run[inside:][:24], -1, model, rival, usual))
    gains += [_gains(run, model) for run in readings[len(runs) :]]
    known = {(chord, frame // 4) for run in runs for chord, frame in run[["chord", "frame"]].tolist()}
    visits = np.concatenate(readings)
    alone, onward = np.concatenate(gains, axis=1)
    extra = model.weights.first_pass * np.array(
        [(c, f // 4) in known for c, f in visits[["chord", "frame"]].tolist()]
    )
    extra += _PINNED * visits["pinned"]
    continues = np.concatenate([np.arange(len(run)) > 0 for run in readings])
    chosen = visits[_best_way(visits, continues, alone + extra, onward + extra, model)]
    # A chord that is pinned far from its attack is not also played at that attack.
    chosen = chosen[~np.r_[(np.diff(chosen["chord"]) == 0) & chosen["pinned"][1:], False] | chosen["pinned"]]
    steps = np.zeros(len(chosen), STEP)
    steps["frame"], steps["chord"], steps["shift"] = chosen["frame"].round(), chosen["chord"], chosen["shift"]
    steps["displaced"] = chosen["displaced"]
    return steps


def _gains(run: Run, model: OnsetModel) -> Doubles:
    """The log odds of each visit: (its sound alone, with the length that led to it)."""
    pieces = np.array_split(run, len(run) // 1000 + 1)
    sound = np.concatenate([model.of_attacks(piece)[:, REACH] for piece in pieces])
    lengths = np.diff(run["frame"].round(), prepend=0)
    return np.stack([sound, sound + durations_of(run, model).log_chances(lengths, model.weights).clip(-10)])


def _neighbour(chords: Chords, chord: int, direction: int) -> tuple[int, float] | None:
    """The chord after or before, straight on if the score allows, and the written frames between them."""
    if direction > 0:
        target, seconds, _ = chords.edges_of(chord)[0].tolist()
        return (target, seconds / FRAME_SECONDS) if target >= 0 else None
    for origin in (chord - 1, *chords.leading_to(chord)):
        for target, seconds, _ in chords.edges_of(origin).tolist() if origin != DOOR else ():
            if target == chord:
                return origin, seconds / FRAME_SECONDS
    return None


def _extended(seed: Run, direction: int, model: OnsetModel, rival: Doubles, usual_pace: float) -> Run:
    """The seed, followed on from its end or back from its start for as long as that keeps up with `rival`."""
    weights, table, visit = model.weights, model.chords.table, seed[::direction][-1:].copy()
    frames, scores, paces = (
        visit["frame"].round(),
        np.zeros(1),
        np.log([pace_of(seed) if len(seed) > 3 else usual_pace]),
    )
    visit["pinned"], lead, top, worthwhile = False, -math.inf, -math.inf, 0
    trail: list[tuple[tuple[int, float], np.ndarray, np.ndarray]] = []
    while len(trail) < _FARTHEST and (link := _neighbour(model.chords, visit["chord"][0], direction)):
        earlier = table[visit["chord"][0] if direction > 0 else link[0]]
        expected = link[1] * np.exp(paces + earlier["stretch"])
        visit["chord"], visit["frame"] = link[0], frames[0] + direction * max(expected[0], REACH / 2)
        band = firsts_of(visit)[0] + np.arange(WIDTH)
        lengths = direction * (band - frames[:, None])
        law = Durations(
            expected[:, None], 1.2 * weights.spread * earlier["looseness"], expected[:, None].clip(0, 8) / 2
        )
        totals = scores[:, None] + law.log_chances(lengths, weights)
        reached = totals.max(axis=0) + model.of_attacks(visit)[0]
        peaks = np.flatnonzero((reached >= np.roll(reached, 1)) & (reached >= np.roll(reached, -1)))
        kept = peaks[np.argsort(-reached[peaks])[:_BEAM]]
        origins = totals.argmax(axis=0)[kept]
        errors = np.log(
            (lengths[origins, kept].clip(0) + weights.jitter) / (expected[origins] + weights.jitter)
        )
        frames, scores, paces = band[kept], reached[kept], paces[origins] + _LEARNING * errors.clip(-0.4, 0.4)
        ahead = scores[0] - direction * rival.take(frames[0], mode="clip")
        if ahead < (lead := max(lead, ahead)) - _GIVE_UP:
            break
        trail.append((link, frames, origins))
        top, worthwhile = max((top, worthwhile), (scores[0], len(trail)))
    del trail[worthwhile:]
    shift, displaced = visit[["shift", "displaced"]][0].item()
    added, place = np.zeros(len(trail), VISIT), 0
    for index, (link, frames, origins) in reversed(list(enumerate(trail))):
        added[index] = (link[0], shift, link[1], frames[place], False, False, 1.0, displaced)
        place = origins[place]
    if direction > 0:
        return retimed(np.concatenate([seed, added]), model, passes=1)
    run = np.concatenate([added[::-1], seed])
    run["written"][1 : len(added) + 1] = added["written"][::-1]
    return retimed(run, model, passes=1)


def _opening_costs(visits: Run, model: OnsetModel) -> Doubles:
    """Of beginning the take with each visit."""
    chords = model.chords
    downbeat = np.isin(chords.table["quarter"][visits["chord"]], [bar.quarter for bar in chords.score.bars])
    first = visits["chord"] == chords.edges_of(DOOR)["target"][0]
    return np.where(first, 0, model.weights.restart - _DOWNBEAT * downbeat)


def _best_way(
    visits: Run, continues: np.ndarray, alone: Doubles, onward: Doubles, model: OnsetModel
) -> list[int]:
    """The indices of the visits on the best way. It changes readings freely where they agree."""
    weights, opening = model.weights, _opening_costs(visits, model).tolist()
    silence = np.cumsum(model.heard.sounding.max(axis=1) < 128).take(visits["frame"].astype(int), mode="clip")
    frames, chords, pinned = (visits[name].tolist() for name in ("frame", "chord", "pinned"))
    order = np.argsort(visits["frame"], kind="stable").tolist()
    best, before = [-math.inf] * len(visits), [-1] * len(visits)
    seen: dict[int, list[int]] = defaultdict(list)  # chord: its visits so far
    leader, past = (-math.inf, -1), 0  # the best way that ended a few frames ago or earlier
    for index in order:
        while frames[order[past]] < frames[index] - 8:
            leader, past = max(leader, (best[order[past]], order[past])), past + 1
        flow = max(1 - (silence[index] - silence[leader[1]]) / _STOP, 0) if leader[1] >= 0 else 0
        cost = max(opening[index], weights.restart / 2) + flow * (weights.jump - weights.restart)
        ways = [(leader[0] + alone[index] - cost, leader[1]), (alone[index] - opening[index], -1)]
        if continues[index]:
            ways.append((best[index - 1] + onward[index], index - 1))
            ways += [
                (best[other] + onward[index] - _ONWARD, other)
                for other in seen[chords[index - 1]][-8:]
                if abs(frames[other] - frames[index - 1]) < 8 and pinned[other] >= pinned[index - 1]
            ]
        best[index], before[index] = max(ways)
        seen[chords[index]].append(index)
    way = [int(np.argmax(best))]
    while before[way[-1]] >= 0:
        way.append(before[way[-1]])
    return way[::-1]
