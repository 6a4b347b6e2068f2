"""MIDI ports that may vanish and come back."""

import heapq
import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import count

from follower.errors import DeviceError
from follower.ports.choosing import Direction, choose
from follower.ports.midi.client import JACK, WINDOWS, Client, Listed
from follower.score.midi_file import CONTROL, NOTE_OFF, NOTE_ON, PROGRAM

SUSTAIN, ALL_NOTES_OFF = 64, 123
DRUMS = 9  # General MIDI's channel for them, from 0
VIRTUAL = "virtual"  # as the name of a port: make one, called "follower", for other programs to connect to
_WATCH_SECONDS = 0.5
_POLL_SECONDS = 0.001
_CLOSING_SECONDS = 2.0
_MOST_UNANSWERED = 4
_MOST_WAITING = 10_000

log = logging.getLogger("follower")


def port_names(direction: Direction) -> list[str]:
    with closing(Client(direction)) as client:
        return [port.name for port in client.ports()]


class _Echo:
    """Whether JACK still carries messages. When it dies its ports stay listed, and once a port's buffer is
    full, rtmidi waits for room for ever without letting any other thread run.
    """

    def __init__(self) -> None:
        self._out, self._in = Client("output"), Client("input")
        self._unanswered = 0
        name = f"check {os.getpid()}"
        self._out.open_virtual(name)
        self._in.open([port.name.endswith(name) for port in self._in.ports()].index(True), name)

    def answers(self) -> bool:
        self._unanswered += 1
        for _ in self._in.received():
            self._unanswered = 0
        if self._unanswered < _MOST_UNANSWERED:
            self._out.send((NOTE_OFF, 0, 0))
        return self._unanswered < _MOST_UNANSWERED

    def close(self) -> None:
        self._in.close()
        self._out.close()


class _Port:
    def __init__(self, wanted: int | str, direction: Direction) -> None:
        self.lost = False
        self._direction = direction
        self._closed = threading.Event()
        self._port: Listed | None = None  # None if it is virtual
        self._others: set[str] = set()  # addresses that are not ours, though they may be of the same model
        self._client = Client(direction)
        try:
            self._connect(wanted)
        except BaseException:
            self._client.close()
            raise
        self._echo = _Echo() if direction == "output" and self._client.driver == JACK else None

    def _connect(self, wanted: int | str) -> None:
        kind, ports = f"MIDI {self._direction}", self._client.ports()
        if wanted == VIRTUAL and self._client.driver == WINDOWS:
            raise DeviceError(
                f'Windows cannot make the {kind} "{VIRTUAL}". Make a port with a loopback driver such as '
                "loopMIDI, and give its name."
            )
        number = None if wanted == VIRTUAL else choose(wanted, dict(enumerate(p.name for p in ports)), kind)
        self.name = VIRTUAL if number is None else ports[number].name
        try:
            self._open(ports, number)
        except Exception as error:  # the bindings' errors have no common root
            raise DeviceError(
                f'The {kind} "{self.name}" cannot be opened. Close other programs that use it, '
                "or choose another from `follower devices`."
            ) from error

    def _open(self, ports: list[Listed], number: int | None) -> None:
        if number is None:
            self._client.open_virtual("follower")
        else:
            self._client.open(number, self._direction)
            self._port = ports[number]
            self._others = {port.address for port in ports} - {self._port.address}

    def _check(self) -> None:
        """No driver says that a port has gone, but it leaves the list."""
        ports = []
        with suppress(Exception):  # whatever the driver raises, the port is lost and is tried again
            ports = self._client.ports()
        with suppress(Exception):
            addresses = {port.address for port in ports}
            self._others &= addresses
            is_silent = self._echo and not self._echo.answers()
            if self.lost:
                if not is_silent:
                    self._reconnect(ports)
            elif is_silent or (self._port and self._port.address not in addresses):
                self.lost = True
                log.warning('The MIDI %s "%s" has gone. Going on without it.', self._direction, self.name)
            elif self._port:
                self._others = addresses - {self._port.address}

    def _reconnect(self, ports: list[Listed]) -> None:
        if self._port:  # a virtual one has stayed open
            free = [None if port.address in self._others else port.identity for port in ports]
            if self._port.identity not in free:
                return
            self._client.close_port()
            self._open(ports, free.index(self._port.identity))
        self.lost = False
        log.warning('The MIDI %s "%s" is back.', self._direction, self.name)


class MidiIn(_Port):
    """A thread of its own appends (time.perf_counter(), bytes) to `messages`."""

    def __init__(self, wanted: int | str) -> None:
        self.messages: deque[tuple[float, Sequence[int]]] = deque(maxlen=_MOST_WAITING)
        super().__init__(wanted, "input")
        self._thread = threading.Thread(target=self._watch, name="watch MIDI", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_CLOSING_SECONDS)

    def _watch(self) -> None:
        check_at = time.perf_counter() + _WATCH_SECONDS
        while not self._closed.is_set():
            time.sleep(_POLL_SECONDS)  # not a wait, which Windows rounds up to 15 ms
            now, was_lost = time.perf_counter(), self.lost
            for message in self._client.received():
                self.messages.append((now, message))
            if now < check_at:
                continue
            check_at = now + _WATCH_SECONDS
            self._check()
            if self.lost and not was_lost:  # the keys that were down will never say that they came up
                for controller in (SUSTAIN, ALL_NOTES_OFF):
                    self.messages.append((time.perf_counter(), (CONTROL, controller, 0)))
        self._client.close()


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
        self._client.close()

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
            self._client.send(message)

    def _silence(self) -> None:
        """Note by note as well, since many instruments ignore "all notes off"."""
        for channel, pitch in sorted(self._sounding):
            self._deliver(bytes((NOTE_OFF | channel, pitch, 0)))
        for channel in sorted(self._channels):
            for controller in (SUSTAIN, ALL_NOTES_OFF):
                self._deliver(bytes((CONTROL | channel, controller, 0)))
