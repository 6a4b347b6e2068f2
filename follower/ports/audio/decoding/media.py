"""The sound track of whatever FFmpeg reads: MP3, a phone's m4a, a video, a recording never closed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
import numpy as np

# Not playlists, which name other files and addresses for FFmpeg to open.
_CONTAINERS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
_SILENT_FRAMES = 4096  # at a time
_LONGEST_GAP_SECONDS = 60  # a greater leap of the time stamps is a clock that was reset
# Without this keyword av 18 refuses a file with a tag that is not UTF-8. av 19 has dropped it.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}


class MediaFile:
    """Raises OSError for whatever cannot be read."""

    subtype, dtype = None, "float32"

    def __init__(self, path: Path, ignore_length: bool = False) -> None:
        self._path = path
        self._options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file"}
        if ignore_length:
            self._options["ignore_length"] = "1"
        with self._open() as container:
            first = next(_frames(container), None)
            if first is None:
                raise OSError("nothing decodes")
            self.sample_rate: int = first.sample_rate
            self.channels: int = first.layout.nb_channels
            self.seconds: float = max(container.duration or 0, 0) / av.time_base
            self._layout = first.layout

    def blocks(self, frames: int) -> Iterator[np.ndarray]:
        pieces: list[np.ndarray] = []
        gathered = 0
        for piece in self._pieces():
            pieces.append(piece)
            gathered += len(piece)
            if gathered >= frames:
                yield np.concatenate(pieces)
                pieces, gathered = [], 0
        if pieces:
            yield np.concatenate(pieces)

    def _pieces(self) -> Iterator[np.ndarray]:
        """FFmpeg drops the encoder's delay itself. Time stamps keep the sound in step with the picture."""
        with self._open() as container:
            picture = [stream for stream in container.streams.video if stream.average_rate]
            origin = (container.start_time or 0) / av.time_base if picture else None
            resampler, source, frames = None, None, 0
            for frame in _frames(container):
                if frame.time is not None:
                    origin = frame.time if origin is None else origin
                    gap = frame.time - origin - frames / self.sample_rate
                    # Containers round their time stamps, and Vorbis's are off by part of a block.
                    if (0.05 if frames else 0.002) < gap < _LONGEST_GAP_SECONDS:
                        missing = round(gap * self.sample_rate)
                        frames += missing
                        yield from self._silence(missing)
                form = (frame.format.name, frame.layout.name, frame.sample_rate)
                if resampler is None or form != source:
                    resampler, source = av.AudioResampler("flt", self._layout, self.sample_rate), form
                frame.pts = None
                for converted in resampler.resample(frame):
                    frames += converted.samples
                    yield np.asarray(converted.to_ndarray(), np.float32).reshape(-1, self.channels)

    def _silence(self, frames: int) -> Iterator[np.ndarray]:
        for start in range(0, frames, _SILENT_FRAMES):
            yield np.zeros((min(_SILENT_FRAMES, frames - start), self.channels), np.float32)

    @contextmanager
    def _open(self) -> Iterator["av.container.InputContainer"]:
        try:
            name = f"file:{self._path}"
            with av.open(name, container_options=self._options, **_ANY_TAGS) as container:
                yield container
        except av.FFmpegError as error:
            raise OSError(str(error)) from error


def _frames(container: "av.container.InputContainer") -> Iterator[av.AudioFrame]:
    """The first sound track that has a decoder, less any damaged packets, as a player would play it."""
    streams = [stream for stream in container.streams.audio if stream.codec_context]
    if not streams:
        return
    for packet in container.demux(streams[0]):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            continue
