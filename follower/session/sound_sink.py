"""The sound files of cues, through the speakers."""

import os
import tempfile
import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from follower.cues.messages import PLAY, SOUND
from follower.cues.sheet import CueSheet, WrittenCue
from follower.errors import FollowerError
from follower.events import Cue, Event
from follower.ports.audio.downmix import Samples, sane
from follower.ports.audio.speakers import SoundOutput
from follower.ports.audio.takes import AudioFile, open_take
from follower.session.stage import Stage
from follower.support.files import reason
from follower.support.text import excerpt, printable

MOST_HOURS = 2  # of one file
MOST_FILES = 500  # of one sheet
MOST_SOUNDING = 32  # one more fades the oldest out
_FADE_SECONDS = 0.02  # against a click, where a sound is stopped or entered midway


def sound_files(sheet: CueSheet, cues: Iterable[WrittenCue]) -> dict[Path, AudioFile]:
    """The files that these cues of a sheet play, checked but not yet decoded."""
    lines = {message.sound_file: cue.line for cue in cues for message in cue.messages}
    name = printable(sheet.path.name) if sheet.path else ""
    if len(lines) > MOST_FILES + (None in lines):
        raise FollowerError(f"{name} plays more than {MOST_FILES} sound files, which is the limit.")
    files = {}
    for file, line in lines.items():
        if file is not None:
            try:
                files[_path(sheet, file)] = _opened(_path(sheet, file))
            except FollowerError as error:
                raise FollowerError(f"{name}, line {line}: {error}") from None
    return files


def _path(sheet: CueSheet, file: str) -> Path:
    return (sheet.path.parent if sheet.path else Path()) / file


def _opened(path: Path) -> AudioFile:
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises on a long name)
        raise FollowerError(f"there is no sound file {excerpt(str(path), 200)}. Check its name and folder.")
    file = open_take(path)
    if file.channels > 2 or file.seconds > MOST_HOURS * 3600:
        raise FollowerError(f"{path} cannot be a cue. Export it in mono or stereo, up to {MOST_HOURS} hours.")
    return file


@dataclass(slots=True)
class _Sounding:
    path: Path
    samples: Samples  # what is left, shaped (frames, channels)
    gain: float
    level: float  # of its fade, from 0 to 1
    is_stopped: bool = False


class SoundSink:
    """`prepare` decodes each file into a temporary one mapped into memory, so that a cue starts at once."""

    def __init__(self, speakers: SoundOutput) -> None:
        self._speakers = speakers
        self._decoded: dict[Path, tuple[tuple[int, int], Samples]] = {}  # with the file's time and size
        self._preparing = threading.Lock()
        self._orders: deque[_Sounding | Path | None] = deque(maxlen=1000)  # to play, to stop, to stop all
        self._sounding: list[_Sounding] = []
        speakers.mixer.play("cues", self)

    @property
    def is_sounding(self) -> bool:
        return bool(self._orders or self._sounding) and not self._speakers.is_lost

    def prepare(self, sheet: CueSheet, cues: Iterable[WrittenCue]) -> None:
        with self._preparing:
            for path, file in sound_files(sheet, cues).items():
                try:
                    version = path.stat().st_mtime_ns, path.stat().st_size
                    if path not in self._decoded or self._decoded[path][0] != version:
                        self._decoded[path] = version, self._decode(file)
                except OSError as error:
                    raise FollowerError(
                        f"{path} cannot be made ready: {reason(error)}. Make room in the temporary folder."
                    ) from error

    def load(self, stage: Stage) -> None:
        self._sheet = stage.sheet

    def send(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Cue) and event.address == SOUND:
                verb, *details = event.arguments
                path = _path(self._sheet, str(details[0])) if details else None
                if verb != PLAY:
                    self._orders.append(path)
                elif path in self._decoded and not self._speakers.is_lost:
                    skipped = round(float(details[2]) * self._speakers.sample_rate)
                    samples, gain = self._decoded[path][1][skipped:], 10 ** (float(details[1]) / 20)
                    if (
                        skipped
                    ):  # it is entered midway, perhaps after a change to the sheet, and must not echo
                        self._orders.append(path)
                    self._orders.append(_Sounding(path, samples, gain, level=float(not skipped)))

    def render(self, frames: int) -> Samples:
        while self._orders:
            self._obey(self._orders.popleft())
        mixed = np.zeros((frames, 2), np.float32)
        for sound in self._sounding:
            block, sound.samples = sound.samples[:frames], sound.samples[frames:]
            if sound.is_stopped or sound.level < 1:
                slope = (-1 if sound.is_stopped else 1) / (_FADE_SECONDS * self._speakers.sample_rate)
                levels = np.clip(sound.level + slope * np.arange(1, frames + 1, dtype=np.float32), 0, 1)
                block, sound.level = block * levels[: len(block), None], float(levels[-1])
            mixed[: len(block)] += sound.gain * block
        self._sounding = [sound for sound in self._sounding if len(sound.samples) and sound.level > 0]
        return mixed

    def _obey(self, order: _Sounding | Path | None) -> None:
        if isinstance(order, _Sounding):
            self._sounding.append(order)
            stopped = self._sounding[:-MOST_SOUNDING]
        else:
            stopped = [sound for sound in self._sounding if order in (None, sound.path)]
        for sound in stopped:
            sound.is_stopped = True

    def _decode(self, file: AudioFile) -> Samples:
        rate = self._speakers.sample_rate
        resampler = soxr.ResampleStream(file.sample_rate, rate, file.channels)
        with tempfile.TemporaryFile() as decoded:
            for block in file.channel_blocks():
                samples = sane(block.astype(np.float32))
                decoded.write(
                    (samples if rate == file.sample_rate else resampler.resample_chunk(samples)).tobytes()
                )
            decoded.write(resampler.resample_chunk(np.zeros((0, file.channels), np.float32), last=True))
            decoded.write(bytes(4 * file.channels))  # an empty file cannot be mapped
            decoded.flush()
            return np.asarray(np.memmap(decoded, np.float32, "r")).reshape(-1, file.channels)
