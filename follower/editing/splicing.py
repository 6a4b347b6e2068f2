"""Joining passages of several takes, which is what Hoyes 2013 wanted alignment for."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from follower.alignment.exports.labels import audacity
from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake, SoundTake, Take
from follower.editing import joins, levels
from follower.editing.edits import Edit
from follower.editing.passages import Stretch, find_stretch
from follower.errors import FollowerError, TakeError
from follower.support.files import PathLike, written
from follower.support.soundfiles import BITS, container_of, subtype_for, write_sound

FADE = 0.02  # seconds
_BEFORE_ATTACK = 0.015  # seconds between the end of a fade and the note
_RING = 4.0  # seconds kept after the last passage, unless the take plays on
_BREATH = 1.0  # the same before the first
_TEMPO_STEP, _LEVEL_STEP = 1.1, 3.0  # a ratio, and decibels, at which a join is heard
_SLACK = 1e-6


@dataclass(frozen=True)
class Cut:
    """Seconds `start` to `end` of the take stand at `at` in the result. Its fade begins at `start`."""

    edit: Edit
    name: str
    start: float
    end: float
    at: float
    gain: float = 0.0  # decibels

    @property
    def take(self) -> Path:
        return self.edit.take

    @property
    def gain_in_words(self) -> str:
        """With a space before it, or nothing for no gain."""
        return f" {self.gain:+.1f} dB" if self.gain else ""


@dataclass(frozen=True)
class Plan:
    cuts: tuple[Cut, ...]
    warnings: tuple[str, ...]
    fade: float
    takes: Mapping[Path, SoundTake]
    stretches: tuple[Stretch, ...]  # one for each cut
    has_level_steps: bool  # among the warnings

    @property
    def fades_out(self) -> bool:
        """Whether it ends before its last take does."""
        return self.cuts[-1].end < self.takes[self.cuts[-1].take].seconds - 0.1


def check_alike(takes: Sequence[Take]) -> list[SoundTake]:
    sounds: list[SoundTake] = []
    for take in takes:
        if isinstance(take, KeyTake):
            raise TakeError(f"{take.path} is a MIDI performance, and only recordings can be spliced.")
        sounds.append(take)
        if (take.sample_rate, take.channels) != (sounds[0].sample_rate, sounds[0].channels):
            first, other = (
                f"{t.path} has {t.channels} channel{'s' * (t.channels > 1)} at {t.sample_rate} Hz"
                for t in (sounds[0], take)
            )
            raise TakeError(f"{first}, but {other}. Convert one, so that all takes are alike.")
    return sounds


def plan(
    edits: Sequence[Edit],
    alignments: Mapping[Path, Alignment],
    fade: float = FADE,
    *,
    match_levels: bool = False,
) -> Plan:
    """Where to cut. Each fade ends just before the first attack of the passage that it leads into.

    With `match_levels`, the edits that have no gain get one that leaves no step at their joins.
    """
    paths = list(dict.fromkeys(edit.take for edit in edits))
    takes = dict(zip(paths, check_alike([alignments[path].source for path in paths]), strict=True))
    rate, warnings = takes[paths[0]].sample_rate, []
    stretches: list[Stretch] = []
    for edit in edits:
        stretch, remarks = find_stretch(edit, alignments[edit.take], stretches[-1] if stretches else None)
        stretches.append(stretch)
        warnings += remarks
    names = [edit.name(stretches[0].alignment.score) for edit in edits]
    sounds = joins.sounds_around(
        [
            (takes[edit.take], time)
            for edit, s in zip(edits, stretches, strict=True)
            for time in (s.start, s.end)
        ]
    )
    joined = zip(stretches, stretches[1:], sounds[1::2], sounds[2::2], strict=False)
    steps = [_level_step(*join) for join in joined]
    gains = levels.matched(edits, steps) if match_levels else [edit.gain or 0.0 for edit in edits]
    lead, has_level_steps = _BEFORE_ATTACK + fade, False
    samples = [round(_opening(stretches[0]) * rate)]
    for index, (old, new) in enumerate(pairwise(stretches), 1):
        leaving, entering = sounds[2 * index - 1], sounds[2 * index]
        same_place = _plays_on(old) and abs(old.end_quarter - new.quarter) < _SLACK
        attack = round(old.end * rate) + (joins.lag(leaving, entering, rate) if same_place else 0)
        room = min(round(lead * rate), round(new.start * rate))
        samples += [max(attack - room, samples[-1] + round(fade * rate)), round(new.start * rate) - room]
        step = (steps[index - 1] or 0.0) + gains[index] - gains[index - 1]
        is_heard = steps[index - 1] is not None and abs(step) > _LEVEL_STEP * (2 - any(_shared(old, new)))
        has_level_steps |= is_heard
        warnings += [
            f"At the join into {names[index]}, {remark}" for remark in _remarks(old, new, step * is_heard)
        ]
    samples.append(max(round(_closing(stretches[-1]) * rate), samples[-1] + round(fade * rate)))
    cuts, at = [], 0
    for edit, name, start, end, gain in zip(edits, names, samples[::2], samples[1::2], gains, strict=True):
        cuts.append(Cut(edit, name, start / rate, end / rate, at / rate, gain))
        at += end - start
    cuts, remarks = _within_full_scale(cuts, takes, may_lower=match_levels)
    return Plan(
        tuple(cuts), tuple(dict.fromkeys(warnings + remarks)), fade, takes, tuple(stretches), has_level_steps
    )


def _within_full_scale(
    cuts: list[Cut], takes: Mapping[Path, SoundTake], *, may_lower: bool
) -> tuple[list[Cut], list[str]]:
    """Where a gain would clip: all the cuts lowered alike if that is allowed, and else a warning."""
    readers, excesses = {path: joins.Reader(take) for path, take in takes.items()}, []
    for cut in (cut for cut in cuts if cut.gain > 0):
        start, end = (round(seconds * takes[cut.take].sample_rate) for seconds in (cut.start, cut.end))
        if (excess := levels.peak(readers[cut.take], start, end) + cut.gain) > 0:
            excesses.append((math.ceil(excess * 10) / 10, cut.name))
    if not (excesses and may_lower):
        return cuts, [
            f"Bars {name} go {excess:g} dB over full scale. Lower the gains." for excess, name in excesses
        ]
    excess, name = max(excesses)
    lowered = [replace(cut, gain=round(cut.gain - excess, 6)) for cut in cuts]
    return lowered, [f"Everything is {excess:g} dB lower, so that bars {name} do not clip."]


def _plays_on(stretch: Stretch) -> bool:
    return any(0 <= note.time - stretch.end + 0.05 < _RING for note in stretch.alignment.notes)


def _opening(stretch: Stretch) -> float:
    """The take's own start, unless it plays something earlier. The upbeat goes with bar 1."""
    notes = [note for note in stretch.alignment.notes if note.time < stretch.start - 0.03]
    earlier = [note.end for note in notes] if any(note.bar for note in notes) else []
    return (
        max(min(max(earlier), stretch.start - _BEFORE_ATTACK), stretch.start - _BREATH, 0) if earlier else 0.0
    )


def _closing(stretch: Stretch) -> float:
    """The take's own end, unless it plays something later."""
    later = [note.time for note in stretch.alignment.notes if note.time > stretch.end - 0.03]
    if later:
        return min(min(later) - _BEFORE_ATTACK, stretch.end + _RING)
    take = stretch.alignment.source
    assert not isinstance(take, KeyTake)
    return sum(map(len, take.channel_blocks())) / take.sample_rate


def _shared(old: Stretch, new: Stretch) -> tuple[bool, bool]:
    """Whether both takes play before their join, and after it. They are compared on that music, if any."""
    return any(0.05 < new.start - note.time < joins.AROUND for note in new.alignment.notes), _plays_on(old)


def _level_step(old: Stretch, new: Stretch, leaving: np.ndarray, entering: np.ndarray) -> float | None:
    """Decibels by which the new take is louder. None where the list leaves music out."""
    if abs(old.end_quarter - new.quarter) > _SLACK:
        return None
    sides = _shared(old, new)
    return joins.level(entering, sides, 1) - joins.level(leaving, sides, 0)


def _remarks(old: Stretch, new: Stretch, step: float) -> Iterator[str]:
    """What a listener may notice at a join. `step` is that of the level, if it is large enough."""
    names = old.alignment.take.name, new.alignment.take.name
    if abs(old.end_quarter - new.quarter) > _SLACK:
        bars = [
            new.alignment.score.bar_and_beat(quarter)[0] for quarter in (old.end_quarter - 0.01, new.quarter)
        ]
        yield f"the list goes from bar {bars[0]} to bar {bars[1]}."
        return
    tempi = [
        joins.tempo(s.alignment, time, _shared(old, new), side)
        for side, (s, time) in enumerate(((old, old.end), (new, new.start)))
    ]
    if abs(math.log(tempi[1] / tempi[0])) > math.log(_TEMPO_STEP):
        yield f"the tempo goes from {tempi[0]:.0f} in {names[0]} to {tempi[1]:.0f} in {names[1]}."
    if step:
        yield f"{names[1]} is {abs(step):.0f} dB {'louder' if step > 0 else 'quieter'} than {names[0]}."
    for stretch, time in ((old, old.end), (new, new.start)):
        if any(doubt.start - 0.05 <= time < doubt.end - 0.05 for doubt in stretch.alignment.doubts):
            yield f"the place in {stretch.alignment.take.name} is doubtful. Listen to it."


def render(plan: Plan, path: PathLike) -> None:
    """In the takes' rate and channels, and the deepest of their sample formats."""
    takes = list(plan.takes.values())
    with written(path, plan.takes) as draft:
        seconds = plan.cuts[-1].at + plan.cuts[-1].end - plan.cuts[-1].start
        write_sound(
            draft,
            _spliced(plan),
            takes[0].sample_rate,
            takes[0].channels,
            subtype_of(takes, Path(path)),
            seconds,
        )


def subtype_of(takes: Sequence[SoundTake], path: Path) -> str:
    if not (container := container_of(path)):
        raise FollowerError(f"The extension of {path} names no format for sound. Use .wav, .flac or .aiff.")
    return subtype_for(
        container, max((take.subtype for take in takes), key=lambda subtype: BITS.get(subtype or "", 23))
    )


def write_labels(plan: Plan, path: PathLike) -> None:
    """For Audacity or another editor: each cut in the result, with where it is in its take."""
    labels = (
        (
            cut.at,
            cut.at + cut.end - cut.start,
            f"bars {cut.name}: {cut.take.name} {cut.start:.3f}-{cut.end:.3f}{cut.gain_in_words}",
        )
        for cut in plan.cuts
    )
    with written(path, plan.takes) as draft:
        draft.write_text(audacity(labels), "utf-8", "replace", newline="")


def _amplified(reader: joins.Reader, gain: float, start: int, end: int) -> np.ndarray:
    return reader.read(start, end) * levels.amplitude(gain)


def _spliced(plan: Plan) -> Iterator[np.ndarray]:
    readers = {path: joins.Reader(take) for path, take in plan.takes.items()}
    tail = None
    for cut in plan.cuts:
        read = partial(_amplified, readers[cut.take], cut.gain)
        rate = plan.takes[cut.take].sample_rate
        start, end, fade = round(cut.start * rate), round(cut.end * rate), round(plan.fade * rate)
        if tail is not None:
            yield joins.crossfade(tail, read(start, start + fade))
            start += fade
        elif start:  # in the middle of the music
            yield joins.crossfade(np.zeros((fade // 2, 1)), read(start, start + fade // 2))
            start += fade // 2
        fades_out = cut is plan.cuts[-1] and plan.fades_out
        stop = max(end - fade * fades_out, start)
        for first in range(start, stop, rate):
            yield read(first, min(first + rate, stop))
        tail = read(stop, stop + fade)
    if tail is not None and stop < end:
        yield joins.crossfade(tail, np.zeros((len(tail), 1)))
