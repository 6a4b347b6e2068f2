"""Where cues go: OSC, the MIDI ports of named receivers, and the speakers."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing

from follower.cues.messages import MIDI, SOUND, midi_message
from follower.cues.sheet import CueSheet, WrittenCue
from follower.events import Event
from follower.ports.audio.speakers import SoundOutput
from follower.ports.midi.devices import MidiOut
from follower.session.devices import Devices
from follower.session.osc_sink import OscSink
from follower.session.session import Session
from follower.session.sheet_watcher import SheetWatcher
from follower.session.sound_sink import SoundSink, sound_files
from follower.session.stage import Stage
from follower.support.text import excerpt

log = logging.getLogger("follower")


class CueOutputs:
    """Opens them as sinks of the session. `stack` closes them."""

    def __init__(self, stack: ExitStack, session: Session, devices: Devices) -> None:
        self._stack, self._session, self._devices = stack, session, devices
        self._osc_receivers = {named.name: named.address for named in devices.receivers if named.address}
        self.midi_receivers = {named.name: named.midi for named in devices.receivers if named.midi}
        self.sounds: SoundSink | None = None
        self._warns = True
        self._warned: set[str] = set()
        if devices.osc or self._osc_receivers:
            session.sinks.append(stack.enter_context(closing(OscSink(devices.osc, self._osc_receivers))))
        for name, port in self.midi_receivers.items():
            session.sinks.append(_MidiReceiver(name, stack.enter_context(closing(MidiOut(port)))))

    def play_through(self, speakers: SoundOutput) -> None:
        self.sounds = SoundSink(speakers)
        self._session.sinks.append(self.sounds)

    def prepare(self, sheet: CueSheet, *, is_live: bool = True) -> None:
        """Make its sound files ready, and warn of cues that would reach nobody."""
        devices = self._devices
        # A fast replay that sends nothing at all is a dry run.
        self._warns = is_live or devices.sends_messages or bool(devices.receivers)
        self._check(sheet, sheet.cues)

    def watch(self, sheets: Iterable[CueSheet]) -> None:
        """Read these again whenever they are saved."""
        self._stack.enter_context(closing(SheetWatcher(sheets, self._check))).start()

    def _check(self, sheet: CueSheet, cues: Sequence[WrittenCue]) -> None:
        if self.sounds:
            self.sounds.prepare(sheet, cues)
        else:
            sound_files(sheet, cues)
        for warning in self._unsent(cues) if self._warns else ():
            if warning not in self._warned:
                self._warned.add(warning)
                log.warning("%s", warning)

    def _unsent(self, cues: Sequence[WrittenCue]) -> list[str]:
        kinds, unknown = set(), set()
        for cue in cues:
            for address in (message.address for message in cue.messages if message.address):
                kind = address if address in (MIDI, SOUND) else "OSC"
                if kind == SOUND or cue.receiver not in (
                    self.midi_receivers if kind == MIDI else self._osc_receivers
                ):
                    kinds.add(kind)
                    unknown |= {cue.receiver} - {"", *self.midi_receivers, *self._osc_receivers}
        warnings = [
            f'There is no receiver "{excerpt(name)}", so its cues go where the others do. '
            f"Name it with --receiver {excerpt(name)}=HOST:PORT."
            for name in sorted(unknown)[:3]
        ]
        if MIDI in kinds and self._devices.midi_out is None:
            warnings.append("The MIDI cues go to no instrument. To send them, add --midi-out.")
        if "OSC" in kinds and not self._devices.osc:
            warnings.append("The OSC cues are only printed. To send them, add --osc.")
        if SOUND in kinds and not self.sounds:
            warnings.append("The sound cues are not heard. The speakers open at the start of a live run.")
        return warnings


class _MidiReceiver:
    def __init__(self, name: str, port: MidiOut) -> None:
        self._name, self._port = name, port

    def load(self, stage: Stage) -> None:
        self._stage = stage

    def send(self, events: list[Event]) -> None:
        for event in events:
            if self._stage.receiver_of(event) == self._name and (message := midi_message(event)):
                self._port.send(message.bytes())
