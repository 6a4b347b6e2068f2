"""Reading a recording of the accompaniment. It is aligned once, and that is kept in the user's cache."""

import hashlib
import json
import logging
import os
import shlex
import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from follower.accompaniment.backing import Backing, RecordedChord, sustained_until
from follower.accompaniment.intonation import given_semitones
from follower.errors import FollowerError, ScoreError, TakeError
from follower.ports.audio.takes import AudioFile, is_midi, open_take
from follower.score.model import Score
from follower.score.solo import Solo, find_solo, within
from follower.support.files import PathLike, written
from follower.support.stored import as_json, check_version, is_number, read_text

FORMAT, VERSION = "follower-backing", 1
MOST_MINUTES = 60
_HIGHEST_RATE = 48_000

log = logging.getLogger("follower")


def load_backing(path: PathLike, score: Score, solo: Solo) -> Backing:
    """The recording of all that is not `solo`."""
    if is_midi(path):
        raise TakeError(f"{path} is a MIDI file. A backing is a recording, such as a WAV, FLAC or MP3 file.")
    take, others = open_take(path), _others(score, solo)
    _check_length(take, take.seconds)
    samples, rate = _samples(take)
    notes = repr((others, score.notes, score.repeats, score.endings, score.leaps, score.order, rate))
    digest = hashlib.sha256(notes.encode())
    digest.update(samples.data)
    kept = _cache_folder() / f"{digest.hexdigest()[:32]}.json"
    if (found := _read(kept)) is None:
        command = shlex.join(["follower", "view", str(score.path or "SCORE"), str(path), "--solo", others])
        log.info("Aligning %s, this once. To check its bars: %s", take.path.name, command)
        found = _align(take, score, others, samples, rate)
        with suppress(OSError, FollowerError):  # then it is aligned again the next time
            kept.parent.mkdir(parents=True, exist_ok=True)
            with written(kept) as draft:
                draft.write_text(as_json(found), "ascii")
    chords = tuple(RecordedChord(*row) for row in found["chords"])
    _warn_of_gaps(take, score, solo, {chord.quarter for chord in chords})
    return Backing(samples, rate, chords, found["semitones"], is_stereo=take.channels > 1)


def _others(score: Score, solo: Solo) -> str:
    """Who plays in the recording, as `--solo` takes it."""
    names, left = [], set(find_solo(score).staves - solo.staves)
    if not left:
        raise ScoreError(
            f"{score.name} has no other parts that a backing could play. Name only yours with --solo."
        )
    for player in sorted(within(score, find_solo(score)), key=lambda player: -len(player.staves)):
        if player.staves <= left:
            names.append(player.name)
            left -= player.staves
    return ",".join([*names, *map(str, sorted({part for part, _ in left}))])


def _check_length(take: AudioFile, seconds: float) -> None:
    if seconds > 60 * MOST_MINUTES:
        raise TakeError(
            f"{take.path} is longer than {MOST_MINUTES} minutes, the limit for a backing. Cut it."
        )


def _samples(take: AudioFile) -> tuple[NDArray[np.int16], int]:
    rate, blocks, frames = min(take.sample_rate, _HIGHEST_RATE), [], 0
    resampler = soxr.ResampleStream(take.sample_rate, rate, 2)
    sources = take.channel_blocks() if take.channels == 2 else (np.c_[mono, mono] for mono in take.blocks())
    for block in sources:
        _check_length(take, (frames := frames + len(block)) / take.sample_rate)
        stereo = np.nan_to_num(block).clip(-1, 1).astype(np.float32)
        stereo = stereo if rate == take.sample_rate else resampler.resample_chunk(stereo).clip(-1, 1)
        blocks.append(np.round(stereo * 32767).astype(np.int16))
    return np.concatenate(blocks), rate


def _align(take: AudioFile, score: Score, others: str, samples: np.ndarray, rate: int) -> dict[str, Any]:
    from follower.alignment.aligner import align

    alignment = align(score, take, solo=others)
    groups = defaultdict(list)
    for entry in alignment.entries:
        groups[entry.visit, entry.note.quarter].append(entry)
    starts = []
    for (_, quarter), entries in groups.items():
        heard = [entry for entry in entries if entry.played] or entries
        is_together = not any(entry.note.grace or entry.note.spread for entry in heard)
        start = (median if is_together else min)(entry.time for entry in heard)
        length = max(entry.note.length for entry in entries)
        starts.append((start, quarter, alignment.lines[entries[0].line].time_at(quarter + length)))
    starts.sort()
    ends = [*(start for start, _, _ in starts[1:]), len(samples) / rate]
    chords = [
        (
            quarter,
            round(start, 4),
            round(sustained_until(samples, rate, start, min(over, end), end), 4),
            round(end, 4),
        )
        for (start, quarter, over), end in zip(starts, ends, strict=True)
    ]
    # The alignment's tuning takes in a shift of one semitone, but no larger one.
    shift = round(median(entry.heard_as - entry.note.pitch for entry in alignment.entries))
    shift = 0 if abs(shift) <= 1 else shift - 12 * round(shift / 12)
    semitones = round(shift + given_semitones(alignment.tuning), 3)
    return {"format": FORMAT, "version": VERSION, "semitones": semitones, "chords": chords}


def _warn_of_gaps(take: AudioFile, score: Score, solo: Solo, found: set[float]) -> None:
    bars: dict[int, bool] = defaultdict(bool)
    for note in score.notes:
        if note not in solo:
            bars[score.bar_and_beat(note.quarter)[0]] |= note.quarter in found
    if missing := [bar for bar, is_found in bars.items() if not is_found]:
        which = f"bar {missing[0]}" if len(missing) == 1 else f"{len(missing)} bars, from bar {missing[0]}"
        log.warning("%s was not found to have %s. It is silent there.", take.path.name, which)


def _read(path: Path) -> dict[str, Any] | None:
    """None if it is missing, damaged or of another version."""
    with suppress(FollowerError, ValueError, LookupError, TypeError, RecursionError):
        content = json.loads(read_text(path))
        check_version(content, path.name, FORMAT, VERSION, "a backing's alignment")
        rows = content["chords"]
        is_whole = rows and all(len(row) == 4 and all(is_number(n, 0, 1e7) for n in row) for row in rows)
        return content if is_whole and is_number(content["semitones"], -24, 24) else None
    return None


def _cache_folder() -> Path:
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual, "follower", "backings")
