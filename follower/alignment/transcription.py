"""The notes of a take for which there is no score, so that the take can stand in for one."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from follower.alignment.activations import STRENGTH, ActivationBuffer, Activations
from follower.alignment.takes import Key, KeyTake, SoundTake, Take
from follower.errors import TakeError
from follower.hearing.ear import Ear
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES
from follower.hearing.stream import Stream
from follower.hearing.transcriber import Transcriber
from follower.tracking.states import FRAME_SECONDS

_TOGETHER = 0.06  # seconds: players spread a chord over about this, and no two spread it alike
_CLEAR = 0.2  # the strength of an attack that is a note whatever sounded before
_SOUNDING = 128  # of 255: more likely than not
# As a chord begins, the network briefly takes partials for notes. It is sure of a real note at some point.
_SURE = 230  # of 255
_LASTING, _STRONG = 10, 0.5  # a note has this many frames, or else an attack of this strength
_GAP = 6  # frames for which a note may seem to stop
_LATE = 12  # frames after its attack by which a note sounds
_MASKED = 0.5  # seconds for which a chord may hide one of its notes
_SLUR = 7  # semitones that a slur spans at most
_SHORTEST = 5  # frames
_VELOCITY = 72


class _Run(NamedTuple):
    """Frames in which one pitch sounds."""

    start: int
    end: int


def transcribe(
    take: Take, tuning: float | None = None, progress: Callable[[float], None] = lambda share: None
) -> list[Key]:
    """Its notes in order, with one start for all those of a chord. `tuning` is the A in hertz."""
    keys = list(take.keys) if isinstance(take, KeyTake) else notes_of(_hear(take, tuning or 440.0, progress))
    if not keys:
        raise TakeError(f"No notes are heard in {take.path}. Check that it is the right file and channel.")
    return _in_chords(keys)


def _hear(take: SoundTake, hertz: float, progress: Callable[[float], None]) -> Activations:
    transcriber, stream, buffer = Transcriber(), Stream(take.sample_rate), ActivationBuffer()
    ear, samples = Ear(transcriber, hertz), 0
    for block in take.blocks():
        for history in stream.frames(block):
            ear.hear(history)
            buffer.add(transcriber.classes)
        samples += len(block)
        progress(min(samples / take.sample_rate / max(take.seconds, 1), 1))
    return buffer.close()


def notes_of(heard: Activations) -> list[Key]:
    """A note is a clear attack, or a pitch that begins to sound and lasts, as in a slur."""
    onsets, keys = heard.onsets(), []
    for column in range(PITCHES):
        own = onsets[onsets["pitch"] == LOWEST_PITCH + column]
        for start, end in _notes_of_pitch(own, _runs(heard.sounding[:, column])):
            is_brief = end - start < _LASTING and STRENGTH[heard.attacks[start, column]] < _STRONG
            if not is_brief and heard.sounding[start:end, column].max() >= _SURE:
                keys.append(Key(start * FRAME_SECONDS, end * FRAME_SECONDS, LOWEST_PITCH + column, _VELOCITY))
    return _unmasked(keys, heard)


def _unmasked(keys: list[Key], heard: Activations) -> list[Key]:
    """A soft note of a chord is often heard only as the others fade. It began with them.

    It has no attack, and unlike a note in a slur it takes over from no other.
    """
    strengths = [
        STRENGTH[heard.attacks[round(k.start / FRAME_SECONDS), k.pitch - LOWEST_PITCH]] for k in keys
    ]
    is_clear = np.array(strengths) >= _CLEAR
    starts, ends, pitches = np.array([key[:3] for key in keys]).reshape(-1, 3).T
    attacks, by_end = np.sort(starts[is_clear]), np.argsort(ends)
    found, ends = [], ends[by_end]
    for key, clear in zip(keys, is_clear, strict=True):
        earlier, later = np.searchsorted(attacks, [key.start - _MASKED, key.start + _TOGETHER])
        first, last = np.searchsorted(ends, key.start + np.array([-_LATE, _LATE]) * FRAME_SECONDS)
        steps = np.abs(pitches[by_end[first:last]] - key.pitch)
        if not clear and earlier < later and not ((steps > 0) & (steps <= _SLUR)).any():
            key = key._replace(start=min(float(attacks[later - 1]), key.start))
        found.append(key)
    return found


def _runs(sounding: np.ndarray) -> list[_Run]:
    edges = np.flatnonzero(np.diff(sounding >= _SOUNDING, prepend=False, append=False))
    runs: list[_Run] = []
    for start, end in edges.reshape(-1, 2).tolist():
        runs.append(_Run(runs.pop().start if runs and start - runs[-1].end <= _GAP else start, end))
    return runs


def _notes_of_pitch(onsets: np.ndarray, runs: list[_Run]) -> Iterator[tuple[int, int]]:
    """The first frame of each note, and the one after its last."""
    frames = onsets["frame"]
    for run in runs:
        near = onsets[np.searchsorted(frames, run.start - _LATE) : np.searchsorted(frames, run.end)]
        starts = near["frame"][near["strength"] >= _CLEAR].tolist()
        if not starts or starts[0] > run.start + _LATE:
            faint = near[near["frame"] <= run.start + _GAP]
            starts.insert(0, int(faint["frame"][faint["strength"].argmax()]) if len(faint) else run.start)
        for start, end in zip(starts, [*starts[1:], run.end], strict=False):
            yield start, max(end, start + _SHORTEST)


def _in_chords(keys: list[Key]) -> list[Key]:
    chords: list[list[Key]] = []
    for key in sorted(keys):
        if not chords or key.start - chords[-1][0].start > _TOGETHER + 1e-6:
            chords.append([])
        chords[-1].append(key)
    notes: list[Key] = []
    following: dict[int, float] = {}  # the next start of each pitch
    for chord in reversed(chords):
        start = chord[len(chord) // 2].start
        for pitch, key in {key.pitch: key for key in chord}.items():
            end = min(max(key.end, start + _SHORTEST * FRAME_SECONDS), following.get(pitch, np.inf))
            notes.append(key._replace(start=start, end=end))
            following[pitch] = start
    return sorted(notes)
