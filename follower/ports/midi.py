"""MIDI ports that may vanish and come back."""

import heapq
import logging
import os
import re
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import Any

from follower.errors import DeviceError
from follower.ports.choosing import choose
from follower.ports.soundcard import Direction
from follower.score.midi_file import CONTROL, NOTE_OFF, NOTE_ON, PROGRAM

SUSTAIN, ALL_NOTES_OFF = 64, 123
DRUMS = 9  # General MIDI's channel for them, from 0
VIRTUAL = "virtual"  # as the name of a port: make one, called "follower", for other programs to connect to
_JACK = 3  # rtmidi.API_UNIX_JACK
_WATCH_SECONDS = 0.5
_CLOSING_SECONDS = 2.0
_MOST_UNANSWERED = 4
_MOST_WAITING = 10_000

log = logging.getLogger("follower")


def _client(direction: Direction) -> Any:
    try:
        import rtmidi
    except ImportError as error:
        raise DeviceError(
            'MIDI ports need the extra "midi". Add it to this install: `pip install python-rtmidi`, '
            "or with pipx, `pipx inject follower python-rtmidi`."
        ) from error
    # mido's way to name a driver, as in mido.backends.rtmidi/UNIX_JACK.
    driver = os.environ.get("MIDO_BACKEND", "").partition("/")[2]
    api = getattr(rtmidi, f"API_{driver}", rtmidi.API_UNSPECIFIED)
    try:
        return (rtmidi.MidiIn if direction == "input" else rtmidi.MidiOut)(api, "follower")
    except (OSError, rtmidi.RtMidiError) as error:
        raise DeviceError(
            "This computer has no MIDI driver running. On Linux, load ALSA's (`sudo modprobe snd-seq`), or "
            "start JACK and set MIDO_BACKEND=mido.backends.rtmidi/UNIX_JACK."
        ) from error


def port_names(direction: Direction) -> list[str]:
    client = _client(direction)
    try:
        return list(client.get_ports())
    finally:
        _leave(client)


def _leave(client: Any) -> None:
    """JACK stalls for seconds over a client that just vanishes, and with it every other program's sound."""
    with suppress(Exception):
        client.close_port()
    with suppress(Exception):
        client.delete()


def _identity(name: str) -> str:
    """ALSA and Windows end a name in numbers that change when the cable is plugged in again."""
    return re.sub(r" \d+(:\d+)?$", "", name)


class _Echo:
    """Whether JACK still carries messages. When it dies its ports stay listed, and once a port's buffer is
    full, rtmidi waits for room for ever without letting any other thread run.
    """

    def __init__(self) -> None:
        self._out, self._in = _client("output"), _client("input")
        name = f"check {os.getpid()}"
        self._out.open_virtual_port(name)
        self._in.open_port([port.endswith(name) for port in self._in.get_ports()].index(True), name)
        self._unanswered = 0

    def answers(self) -> bool:
        self._unanswered += 1
        while self._in.get_message():
            self._unanswered = 0
        if self._unanswered < _MOST_UNANSWERED:
            self._out.send_message((NOTE_OFF, 0, 0))
        return self._unanswered < _MOST_UNANSWERED

    def close(self) -> None:
        _leave(self._in)
        _leave(self._out)


class _Port:
    def __init__(self, wanted: int | str, direction: Direction) -> None:
        self.lost = False
        self._direction = direction
        self._closed = threading.Event()
        names = dict(enumerate(port_names(direction)))
        number = None if wanted == VIRTUAL else choose(wanted, names, f"MIDI {direction}")
        self.name = VIRTUAL if number is None else names[number]
        self._client = _client(direction)
        try:
            self._open(number)
        except Exception as error:  # rtmidi's errors have no common root with NotImplementedError
            _leave(self._client)
            raise DeviceError(
                f'The MIDI {direction} "{self.name}" cannot be opened. Close other programs that use it, '
                "or choose another from `follower devices`."
            ) from error
        self._is_virtual = number is None
        self._echo = _Echo() if direction == "output" and self._client.get_current_api() == _JACK else None

    def _open(self, number: int | None) -> None:
        if number is None:
            self._client.open_virtual_port("follower")
        else:
            self._client.open_port(number, self._direction)

    def _check(self) -> None:
        """No driver says that a port has gone, but it leaves the list."""
        with suppress(Exception):  # whatever the driver raises, the port stays lost and is tried again
            was_lost, names = self.lost, []
            with suppress(Exception):
                names = [_identity(name) for name in self._client.get_ports()]
            is_listed = self._is_virtual or _identity(self.name) in names
            if (self._echo and not self._echo.answers()) or not is_listed:
                self.lost = True
                if not was_lost:
                    log.warning('The MIDI %s "%s" has gone. Going on without it.', self._direction, self.name)
            elif was_lost:
                self._client.close_port()
                self._open(None if self._is_virtual else names.index(_identity(self.name)))
                self.lost = False
                log.warning('The MIDI %s "%s" is back.', self._direction, self.name)


class MidiIn(_Port):
    """The driver's thread appends (time.perf_counter(), bytes) to `messages`."""

    def __init__(self, wanted: int | str) -> None:
        self.messages: deque[tuple[float, Sequence[int]]] = deque(maxlen=_MOST_WAITING)
        super().__init__(wanted, "input")
        self._thread = threading.Thread(target=self._watch, name="watch MIDI", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_CLOSING_SECONDS)

    def _open(self, number: int | None) -> None:
        super()._open(number)
        self._client.set_callback(lambda message, _: self.messages.append((time.perf_counter(), message[0])))

    def _watch(self) -> None:
        while not self._closed.wait(_WATCH_SECONDS):
            was_lost = self.lost
            self._check()
            if self.lost and not was_lost:  # the keys that were down will never say that they came up
                for controller in (SUSTAIN, ALL_NOTES_OFF):
                    self.messages.append((time.perf_counter(), (CONTROL, controller, 0)))
        _leave(self._client)


class MidiOut(_Port):
    """Sends from a thread of its own, each message at its time. Closing silences the instrument."""

    def __init__(self, wanted: int | str) -> None:
        super().__init__(wanted, "output")
        self._arrivals: deque[tuple[float, int, bytes]] = deque(maxlen=_MOST_WAITING)
        self._order = count()
        self._waiting = threading.Event()
        self._sounding: set[tuple[int, int]] = set()  # (channel, pitch)
        self._channels: set[int] = set()
        self._programs: dict[int, bytes] = {}
        self._thread = threading.Thread(target=self._run, name="MIDI out", daemon=True)
        self._thread.start()

    def send(self, message: Sequence[int], at: float = 0.0) -> None:
        """`at` is on the clock of time.perf_counter(); without it, at once."""
        self._arrivals.append((max(at, time.perf_counter()), next(self._order), bytes(message)))
        self._waiting.set()

    def close(self) -> None:
        self._closed.set()
        self._waiting.set()
        self._thread.join(_CLOSING_SECONDS)

    def _run(self) -> None:
        due: list[tuple[float, int, bytes]] = []
        check_at = time.perf_counter() + _WATCH_SECONDS
        while due or self._arrivals or not self._closed.is_set():
            self._waiting.clear()
            while self._arrivals:
                heapq.heappush(due, self._arrivals.popleft())
            now = time.perf_counter()
            if due and (due[0][0] <= now or self._closed.is_set()):
                self._deliver(heapq.heappop(due)[2])
            elif now >= check_at:
                check_at, was_lost = now + _WATCH_SECONDS, self.lost
                self._check()
                if was_lost and not self.lost:
                    self._silence()
                    for program in list(self._programs.values()):
                        self._deliver(program)
            elif due and sys.platform == "win32":  # where a wait is rounded up to 15 ms, but a sleep is not
                time.sleep(0.001)
            elif not self._closed.is_set():
                self._waiting.wait(min(due[0][0] if due else check_at, check_at) - now)
        self._silence()
        time.sleep(0.05)  # JACK and CoreMIDI send later, and not at all once the port is closed
        if self._echo:
            self._echo.close()
        _leave(self._client)

    def _deliver(self, message: bytes) -> None:
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        if kind == PROGRAM:
            self._programs[channel] = message
        if self.lost:
            return
        if kind == NOTE_ON and message[2]:
            self._sounding.add((channel, message[1]))
            self._channels.add(channel)
        elif kind in (NOTE_ON, NOTE_OFF):
            self._sounding.discard((channel, message[1]))
        with suppress(Exception):  # a port that has just gone: the next check says so
            self._client.send_message(message)

    def _silence(self) -> None:
        """Note by note as well, since many instruments ignore "all notes off"."""
        for channel, pitch in sorted(self._sounding):
            self._deliver(bytes((NOTE_OFF | channel, pitch, 0)))
        for channel in sorted(self._channels):
            for controller in (SUSTAIN, ALL_NOTES_OFF):
                self._deliver(bytes((CONTROL | channel, controller, 0)))
