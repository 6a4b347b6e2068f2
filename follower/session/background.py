"""A live session in a thread of its own, on the input and output that the library's settings name."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any

from follower.errors import DeviceError, FollowerError
from follower.events import Event
from follower.ports.audio.soundcard import devices
from follower.ports.audio.speakers import Speakers
from follower.ports.midi.devices import port_names
from follower.practice.library_settings import LibrarySettings
from follower.score.model import Score
from follower.session.accompaniment_sinks import InstrumentSink
from follower.session.browser_audio import BrowserMicrophone, BrowserSpeaker
from follower.session.kept_takes import TappedSource
from follower.session.session import Session, Sink
from follower.session.sources import KeyboardSource, MicrophoneSource, Source
from follower.session.stage import MOST_LEAD, Stage

_END_SECONDS, _PATIENCE_SECONDS = 5, 30


def computer_inputs() -> list[str]:
    """As `LibrarySettings.input` names them. A missing driver only means fewer."""
    found = []
    with suppress(DeviceError):
        found += [f"audio:{device.name}" for device in devices("input")]
    with suppress(DeviceError):
        found += [f"midi:{name}" for name in port_names("input")]
    return list(dict.fromkeys(found))


class BackgroundSession:
    """It runs from the first `load` until `close`. `microphone` and `speaker` are a browser's."""

    def __init__(self, settings: LibrarySettings, browser_rate: int, sinks: Sequence[Sink]) -> None:
        self.microphone: BrowserMicrophone | None = None
        self.speaker: BrowserSpeaker | None = None
        self.browser_rate, self.failure = browser_rate, ""
        self._thread: threading.Thread | None = None
        self._input_latency = 0.0
        with ExitStack() as stack:
            self.source = TappedSource(self._open_input(stack, settings.input))
            if settings.output == "browser":
                self.speaker = BrowserSpeaker(browser_rate)
            self._output = self.speaker or stack.enter_context(closing(Speakers()))
            self._instruments = stack.enter_context(closing(InstrumentSink(self._output, None)))
            self.session = Session(self.source)
            self.session.sinks += [self._instruments, *sinks]
            self._stack = stack.pop_all()

    @property
    def lead(self) -> float:
        """Seconds from the player's sound to ours."""
        return min(self._input_latency + self._output.latency, MOST_LEAD)

    def prepare(self, score: Score, **keywords: Any) -> Stage:
        stage = self.session.prepare(score, lead=self.lead, **keywords)
        self._instruments.prepare(stage)
        return stage

    def load(self, stage: Stage) -> None:
        """Returns once it is followed: orders that came any sooner would be dropped."""
        self.session.load(stage)
        if not self._thread:
            frames = self.session.start()
            self._output.start()
            self._thread = threading.Thread(target=self._run, args=(frames,), name="engine", daemon=True)
            self._thread.start()
        end = time.monotonic() + _PATIENCE_SECONDS
        while self.session.stage is not stage and not self.failure and time.monotonic() < end:
            time.sleep(0.01)

    def catch_up(self) -> None:
        """Return when all the sound that a browser has sent so far is followed."""
        if self.microphone and not self.failure:
            self.microphone.catch_up(_PATIENCE_SECONDS)

    def close(self) -> None:
        self.session.remote.end()
        if self._thread:
            self._thread.join(_END_SECONDS)
        self._stack.close()

    def _open_input(self, stack: ExitStack, name: str) -> Source:
        kind, _, device = name.partition(":")
        if kind == "midi":
            return KeyboardSource(stack, device, None)
        if kind == "audio":
            source = MicrophoneSource(stack, device, None, None)
            self._input_latency = source.microphone.latency
            return source
        self.microphone = BrowserMicrophone(self.browser_rate)
        return self.microphone

    def _run(self, frames: Iterator[list[Event]]) -> None:
        try:
            self.session.run(frames)
        except FollowerError as error:
            self.failure = str(error)
        except Exception as error:
            self.failure = "The following stopped, by a fault of the program. Open the piece again."
            logging.getLogger("follower").error("The following stopped: %r", error)
