"""Aligning one take, from its sound to its notes."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from follower.alignment import anchors as anchoring
from follower.alignment import notes, review
from follower.alignment.acceptance import GOOD_MATCH, LEAST_MATCH, matching_runs
from follower.alignment.anchors import Anchor, Anchors
from follower.alignment.jump_revision import revised
from follower.alignment.listening import Listened, listen
from follower.alignment.mistakes import find_mistakes
from follower.alignment.notes import Entry
from follower.alignment.onset_likelihoods import OnsetModel
from follower.alignment.result import Alignment, SungNote
from follower.alignment.runs import Run, runs_of
from follower.alignment.takes import KeyTake, Take
from follower.alignment.timeline import lines_of
from follower.alignment.timing import retimed
from follower.alignment.weights import Weights
from follower.errors import CHECK_THE_PIECE, FollowerError, TakeError
from follower.events import Note, Unplayed
from follower.methods.voice import check_is_a_line
from follower.options import PATHS, Options
from follower.score.model import Score
from follower.score.solo import find_solo
from follower.tracking.states import FRAME_SECONDS

_LISTENING = 0.93  # share of the work
_SURE_SHARE = 0.75  # of a take, in which the filter is sure of the place only if it is of this piece
REFINEMENTS = ("notes", "voice", "none")


def align(
    score: Score,
    take: Take,
    *,
    anchors: Anchors = (),
    refine: str | None = None,
    path: str = PATHS[0],
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Alignment:
    """Find every note of `take`. `options` are the engine's.

    `anchors` pins places to seconds, as in {12: 31.5, "B": 60}. `refine` is "notes", "voice" or "none"; a
    method other than the default is refined only if asked. `progress` is called with the share done.
    """
    chosen, report = Options(**options), progress or (lambda share: None)
    if refine is None:
        method = chosen.observation, chosen.tracker, chosen.durations, path
        is_default = method == (Options.observation, Options.tracker, Options.durations, PATHS[0])
        refine = "notes" if is_default else "none"
    if refine not in REFINEMENTS:
        raise FollowerError(f'There is no refinement "{refine}". Choose from {", ".join(REFINEMENTS)}.')
    if refine == "voice" and isinstance(take, KeyTake):
        raise TakeError(f"{take.path} is a MIDI performance, so it has no voice to refine. Give a recording.")
    if refine == "voice":
        check_is_a_line(score, find_solo(score, chosen.solo))
    pins = anchoring.resolve(anchors, score, take.seconds)
    listened = listen(score, take, path, lambda share: report(_LISTENING * share), **options)
    alignment = finish(listened, take, pins, refine, Weights())
    report(1.0)
    return alignment


def finish(listened: Listened, take: Take, anchors: list[Anchor], refine: str, weights: Weights) -> Alignment:
    """All that comes after the first pass."""
    chords, heard, steps, tuning, sure_share = listened
    score, model, seconds = chords.score, OnsetModel(chords, heard, weights), len(heard) * FRAME_SECONDS
    runs = runs_through(steps, model, anchors, move=refine != "none")
    runs = _accepted(runs, model, take, sure_share, is_imposed=bool(anchors) or refine == "none")
    visits = np.concatenate(runs)
    lines, owners = lines_of(runs, chords, seconds)
    for anchor in anchors:
        for line in lines:
            line.pin(anchor.time, anchor.quarter)
    entries = notes.entries_of(visits, owners, model, move=refine != "none")
    notes.find_ends(entries, lines, heard)
    path = review.path_of(runs, review.rate(entries, visits), model)
    mistakes = find_mistakes(entries, lines, heard, exact=isinstance(take, KeyTake))
    if isinstance(take, KeyTake):
        notes.take_keys(entries, take)
    elif refine == "voice":
        notes.take_voice(entries, take)
    in_time = sorted(entries, key=lambda entry: round(entry.time, 4))
    shift = float(np.median(visits["shift"]))
    tempi = [chord.time for chord in path], [chord.tempo for chord in path]
    return Alignment(
        score,
        round(seconds, 2),
        notes=tuple(_note(score, entry) for entry in in_time if entry.played),
        unplayed=tuple(Unplayed(*_written(score, entry)) for entry in in_time if not entry.played),
        mistakes=tuple(mistakes),
        passages=tuple(
            review.passage(score, line.times[0], line.times[-1], line.quarters[0], line.quarters[-1])
            for line in lines
        ),
        doubts=tuple(review.doubts_of(score, lines, owners, path)),
        path=tuple(path),
        bars=tuple(review.grid(score, lines, path, np.array([bar.quarter for bar in score.bars]))),
        beats=tuple(review.grid(score, lines, path, review.beat_quarters(score))),
        sync_points=tuple(review.sync_points_of(path, entries)),
        anchors=tuple(
            review.position(score, a.time, a.quarter, float(np.interp(a.time, *tempi)), 1.0) for a in anchors
        ),
        source=take,
        entries=entries,
        lines=lines,
        tuning=tuning and tuning * 2 ** (shift * (abs(shift) <= 1) / 12),  # more is another key, not a tuning
    )


def runs_through(steps: np.ndarray, model: OnsetModel, anchors: list[Anchor], *, move: bool) -> list[Run]:
    """The first pass as runs through the anchors. With `move`, jumps and onsets are found again."""
    chords = model.chords
    runs = runs_of(steps, chords)
    if (move and runs) or anchors:
        runs = [retimed(run, model, passes=int(move)) for run in runs]
        runs = runs_of(
            revised(runs + [anchoring.seed(anchor, runs, chords) for anchor in anchors], model), chords
        )
        anchoring.pin(anchors, runs, chords)
    return [retimed(run, model, passes=2 * move) for run in runs]


def _accepted(
    runs: list[Run], model: OnsetModel, take: Take, sure_share: float, *, is_imposed: bool
) -> list[Run]:
    """Refuse a take of another piece. What the user imposes, by anchors or a method, only gets a warning."""
    kept, match = matching_runs(
        [retimed(run, model, passes=1) for run in runs] if is_imposed else runs, model
    )
    # A choir's attacks are too soft to match well, so there the filter's word is taken.
    if len(runs) == 1 and match < GOOD_MATCH and sure_share > _SURE_SHARE:
        return runs
    name, warn = model.chords.score.name, logging.getLogger("follower").warning
    if not runs or (match < LEAST_MATCH and not is_imposed):
        raise TakeError(f"{take.path} does not sound like {name}. {CHECK_THE_PIECE}")
    if match < LEAST_MATCH:
        warn(
            f"{take.path} does not sound like {name} as it is aligned here. Check piece, method and anchors."
        )
    elif match < GOOD_MATCH:
        warn(f"Only a little of {take.path} sounds like {name}. {CHECK_THE_PIECE}")
    return runs if is_imposed else kept


def _written(score: Score, entry: Entry) -> tuple[float, int, float, int, int]:
    bar, beat = score.bar_and_beat(entry.note.quarter)
    return entry.note.quarter, bar, round(beat, 4), entry.note.pitch, entry.note.part


def _note(score: Score, entry: Entry) -> Note:
    time, end = round(entry.time, 4), round(entry.end, 4)
    fields = (time, *_written(score, entry), end, round(entry.confidence, 3), entry.note.grace)
    return SungNote(*fields, *entry.sung) if entry.sung else Note(*fields)
