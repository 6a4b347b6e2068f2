"""An edit as a Reaper project: items of the original takes, with their fades, gains and markers."""

import os
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from follower.editing import joins
from follower.editing.levels import amplitude
from follower.editing.splicing import Cut, Plan
from follower.errors import FollowerError
from follower.score.places import bar_name
from follower.support.files import PathLike, written
from follower.support.text import clock, printable

SUFFIX = ".rpp"
_LINEAR, _EQUAL_POWER = 0, 1  # Reaper's shapes of a fade
_ALIKE = 0.5  # the correlation from which a linear crossfade keeps the power better
_SOURCES = {".flac": "FLAC", ".mp3": "MP3", ".ogg": "VORBIS", ".opus": "OPUS"}
_SOURCES |= dict.fromkeys((".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".caf"), "WAVE")
_BEFORE_ATTACK = 0.03  # seconds by which a bar's time may precede the attack at which its passage was cut


def write_project(plan: Plan, path: PathLike) -> None:
    with written(path, plan.takes) as draft:
        text = "".join(f"{line}\n" for line in _project(plan, Path(path).resolve().parent))
        draft.write_text(text, "utf-8", "surrogateescape", newline="")


def _project(plan: Plan, folder: Path) -> Iterator[str]:
    take = next(iter(plan.takes.values()))
    channels = max(take.channels + take.channels % 2, 2)
    yield '<REAPER_PROJECT 0.1 "6.0" 0'
    yield f"  SAMPLERATE {take.sample_rate} 1 0"
    yield "  TIMELOCKMODE 0"  # seconds, so that a change of the project's tempo stretches nothing
    yield f"  MASTER_NCH {channels} 2"
    for number, (seconds, name) in enumerate(_markers(plan), 1):
        yield f"  MARKER {number} {seconds:.6f} {_quoted(name)} 0"
    yield from ("  <TRACK", '    NAME "Edit"', f"    NCHAN {channels}")
    fades = _fades(plan)
    for index, cut in enumerate(plan.cuts):
        overlap = fades[index + 1][1] * (cut is not plan.cuts[-1])
        lines = [
            f"POSITION {cut.at:.10f}",
            f"LENGTH {cut.end - cut.start + overlap:.10f}",
            "LOOP 0",
            "FADEIN {0} {1:.10f} 0 {0} 0 0 0".format(*fades[index]),
            "FADEOUT {0} {1:.10f} 0 {0} 0 0 0".format(*fades[index + 1]),
            f"NAME {_quoted(f'bars {cut.name}: {cut.take.name}')}",
            f"VOLPAN {amplitude(cut.gain):.8f} 0 1 -1",
            f"SOFFS {cut.start:.10f}",
            f"<SOURCE {_SOURCES.get(cut.take.suffix.lower(), 'VIDEO')}",
            f"  FILE {_file(cut, folder)}",
            ">",
        ]
        yield from ("    <ITEM", *(f"      {line}" for line in lines), "    >")
    yield from ("  >", ">")


def _fades(plan: Plan) -> list[tuple[int, float]]:
    """The shape and seconds of the fade into each cut, and of the one out of the last."""
    readers = {path: joins.Reader(take) for path, take in plan.takes.items()}
    rate = next(iter(plan.takes.values())).sample_rate
    frames = round(plan.fade * rate)

    def fading(cut: Cut, seconds: float) -> np.ndarray:
        return readers[cut.take].read(round(seconds * rate), round(seconds * rate) + frames)

    fades = [(_EQUAL_POWER, frames // 2 / rate * bool(plan.cuts[0].start))]
    for old, new in pairwise(plan.cuts):
        is_alike = joins.correlation(fading(old, old.end), fading(new, new.start)).mean() > _ALIKE
        fades.append((_LINEAR if is_alike else _EQUAL_POWER, frames / rate))
    return [*fades, (_EQUAL_POWER, frames / rate * plan.fades_out)]


def _markers(plan: Plan) -> list[tuple[float, str]]:
    """The seconds in the result of each bar line and rehearsal mark, every time that it is played."""
    markers = []
    for cut, stretch in zip(plan.cuts, plan.stretches, strict=True):
        alignment, score = stretch.alignment, stretch.alignment.score
        found = [
            (
                bar.time,
                f"bar {bar_name(bar.bar, score.movement_at(bar.quarter) if score.movements else None)}",
            )
            for bar in alignment.bars
            if bar.beat == 1 or not bar.quarter  # but not the second half of a bar that a repeat sign splits
        ]
        if score.is_transcribed:  # its bars mean nothing
            found = [(bar.time, clock(bar.quarter)) for bar in alignment.bars]
        found += [
            (line.time_at(mark.quarter), mark.name)
            for line in alignment.lines
            for mark in score.marks
            if line.holds(mark.quarter) and mark.quarter < line.quarters[-1] - 1e-6
        ]
        first = cut.start if cut is plan.cuts[0] else stretch.start - _BEFORE_ATTACK
        markers += [
            (cut.at + time - cut.start, name)
            for time, name in found
            if first <= time < stretch.end - _BEFORE_ATTACK
        ]
    return sorted(markers, key=lambda marker: round(marker[0], 2))


def _file(cut: Cut, folder: Path) -> str:
    """From the project's folder, so that the two can be moved together."""
    try:
        name = Path(os.path.relpath(cut.take.parent.resolve() / cut.take.name, folder)).as_posix()
    except ValueError:  # on another drive
        name = str(cut.take.resolve())
    if "\n" in name or "\r" in name or all(mark in name for mark in "\"'`"):
        raise FollowerError(f"Reaper cannot refer to {printable(name)}. Rename it without quotation marks.")
    return _in_quotes(name)


def _quoted(text: str) -> str:
    text = printable(text)
    return _in_quotes(text.replace("`", "'") if '"' in text and "'" in text else text)


def _in_quotes(text: str) -> str:
    """Reaper has no escapes, but three kinds of quotation mark."""
    mark = next(mark for mark in "\"'`" if mark not in text)
    return mark + text + mark
