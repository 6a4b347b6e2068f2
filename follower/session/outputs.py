"""The devices and ports of a session, opened once for all its pieces."""

import logging
from contextlib import ExitStack, closing

from follower.errors import DeviceError
from follower.ports.audio.speakers import Speakers
from follower.ports.osc import OscIn
from follower.session.accompaniment_sinks import InstrumentSink
from follower.session.browser_audio import BrowserSpeaker
from follower.session.cue_outputs import CueOutputs
from follower.session.devices import Devices
from follower.session.session import Session
from follower.session.sources import MicrophoneSource
from follower.session.stage import MOST_LEAD, Stage

log = logging.getLogger("follower")


class Outputs:
    """Opens `devices` as sinks of the session, the most urgent first. `stack` closes them."""

    def __init__(self, stack: ExitStack, session: Session, devices: Devices) -> None:
        self._stack, self._session, self._devices = stack, session, devices
        self.speakers: Speakers | BrowserSpeaker | None = None
        self.browser: BrowserSpeaker | None = None  # the speakers, if the page has to play them
        self.osc_in: OscIn | None = None
        self._instruments: InstrumentSink | None = None
        self.cues = CueOutputs(stack, session, devices)
        if devices.midi_out is not None:
            from follower.session.midi_sink import MidiSink

            sink = MidiSink(devices.midi_out, devices.midi_clock, self.cues.midi_receivers)
            session.sinks.append(stack.enter_context(closing(sink)))

    def open_speakers(self, *, required: bool, or_browser: bool = False) -> None:
        """Unless they are `required`, having none is no fault. `or_browser` lets the page stand in."""
        try:
            self.speakers = self._stack.enter_context(closing(Speakers(self._devices.speakers)))
        except DeviceError:
            if not required:
                return
            if not or_browser:
                raise
            self.speakers = self.browser = BrowserSpeaker()
        self.cues.play_through(self.speakers)
        self._instruments = InstrumentSink(self.speakers, self._devices.soundfont)
        self._session.sinks.append(self._stack.enter_context(closing(self._instruments)))

    def prepare(self, stage: Stage) -> None:
        """Make the instrument of a piece that is to be loaded during the run. Any thread may call it."""
        if self._instruments:
            self._instruments.prepare(stage)

    def take_commands(self) -> None:
        if self._devices.osc_in:
            osc_in = OscIn(self._devices.osc_in, self._session.remote)
            self.osc_in = self._stack.enter_context(closing(osc_in))

    @property
    def latency(self) -> float:
        """Seconds from the player's sound to ours, of the devices alone."""
        if self.speakers is None:
            return 0.0
        source = self._session.source
        heard = source.microphone.latency if isinstance(source, MicrophoneSource) else 0.0
        return min(self.speakers.latency + heard, MOST_LEAD)

    def report_losses(self) -> None:
        source = self._session.source
        if isinstance(source, MicrophoneSource) and (
            source.microphone.overflows or source.microphone.dropped
        ):
            counts = source.microphone.overflows, source.microphone.dropped
            log.warning("Overflows: %d. Samples replaced by silence: %d.", *counts)
        if self.osc_in and self.osc_in.ignored:
            log.warning("OSC packets ignored: %d.", self.osc_in.ignored)
