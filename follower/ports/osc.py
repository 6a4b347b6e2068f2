"""Open Sound Control over UDP: events out, and the operator's commands in."""

import logging
import math
import select
import socket
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.osc_packet import OscPacket

from follower.errors import DeviceError, FollowerError
from follower.events import Cue, Event, Ramp
from follower.ports.remote import Remote
from follower.support.files import reason

MOST_PACKETS_A_SECOND = 200
LARGEST_PACKET = 1024  # bytes; the longest command is some forty
_LARGEST_FLOAT32 = 3.4e38

log = logging.getLogger("follower")


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """[HOST:]PORT, with an IPv6 host in brackets. Raises ValueError."""
        host, _, port = text.rpartition(":")
        if not port.isdecimal() or not 0 < int(port) < 65536:
            raise ValueError(f'"{text}" is not PORT or HOST:PORT with a port from 1 to 65535.')
        return cls(host.strip("[]") or "127.0.0.1", int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def open(self) -> tuple[socket.socket, Any]:
        """A socket that never blocks, and this address in its terms."""
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_DGRAM)
            # Pure Data, Max and SuperCollider listen on IPv4, whichever "localhost" names first.
            family, kind, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            opened = socket.socket(family, kind)
        except (OSError, UnicodeError) as error:
            raise DeviceError(
                f'There is no host "{self.host}". Check its name, or give its address.'
            ) from error
        opened.setblocking(False)
        return opened, address


def packet(address: str, values: Iterable[object]) -> bytes:
    """Only int32, float32 and strings: anything else breaks Pure Data."""
    builder = OscMessageBuilder(address)
    for value in values:
        if isinstance(value, str):
            builder.add_arg(value.replace("\0", "").encode(errors="replace").decode(), "s")
        elif isinstance(value, int) and -(2**31) <= value < 2**31:
            builder.add_arg(int(value), "i")
        elif isinstance(value, int | float):
            builder.add_arg(float(min(max(value, -_LARGEST_FLOAT32), _LARGEST_FLOAT32)), "f")
    return builder.build().dgram


def own_packets(event: Event) -> list[bytes]:
    """The message of a cue or a ramp, if it is OSC."""
    if isinstance(event, Cue | Ramp) and event.address.startswith("/") and event.address != "/follower/cue":
        return [packet(event.address, event.arguments)]
    return []


def event_packets(event: Event) -> list[bytes]:
    """The event at /follower/<type>. A ramp's values would drown the rest, and have none."""
    values = [value for name, value in vars(event).items() if name not in ("time", "arguments")]
    values += event.arguments if isinstance(event, Cue) else ()
    return [] if isinstance(event, Ramp) else [packet(f"/follower/{event.type}", values)]


class OscOut:
    """Sends at once, from the engine's thread. UDP does not wait, or care whether anybody listens."""

    def __init__(self, address: Address) -> None:
        self._name = str(address)
        self._socket, self._target = address.open()
        self._has_failed = False

    def send(self, datagrams: Iterable[bytes]) -> None:
        for data in datagrams:
            try:
                self._socket.sendto(data, self._target)
            except OSError as error:
                if not self._has_failed:
                    log.warning("OSC does not reach %s: %s. Trying on.", self._name, reason(error))
                self._has_failed = True

    def close(self) -> None:
        self._socket.close()


class OscIn:
    """Takes the remote's commands at /follower/NAME. Anything else is counted and ignored."""

    def __init__(self, address: Address, remote: Remote) -> None:
        self.ignored = 0
        self._remote = remote
        self._socket, local = address.open()
        try:
            self._socket.bind(local)
        except OSError as error:
            self._socket.close()
            raise DeviceError(
                f"OSC cannot be received on {address}: {reason(error)}. Choose another for --osc-in."
            ) from error
        self._closed = threading.Event()
        self._complained_at = -math.inf
        self._thread = threading.Thread(target=self._run, name="osc in", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._socket.close()

    def take(self, data: bytes) -> None:
        try:
            messages = [timed.message for timed in OscPacket(data).messages] if _is_sound(data) else []
        except Exception:  # python-osc lets errors of several kinds through
            messages = []
        self.ignored += not messages
        for message in messages:
            try:
                self.ignored += not self._obey(message.address, message.params)
            except FollowerError as error:
                self.ignored += 1
                if time.monotonic() > self._complained_at + 1:
                    self._complained_at = time.monotonic()
                    log.warning("%s: %s", message.address, error)

    def _obey(self, address: str, values: list[Any]) -> bool:
        prefix, _, name = address.rpartition("/")
        # Pure Data sends every number as a float.
        words = [f"{value:g}" if isinstance(value, float | bool) else str(value) for value in values]
        return prefix == "/follower" and self._remote.obey(name, words)

    def _run(self) -> None:
        second, count = 0, 0
        while not self._closed.is_set():
            if not select.select([self._socket], [], [], 0.1)[0]:
                continue
            data = b""
            with suppress(OSError):  # on Windows, a packet longer than asked for
                data = self._socket.recv(LARGEST_PACKET + 1)
            now = int(time.monotonic())
            second, count = now, count + 1 if now == second else 1
            if count > MOST_PACKETS_A_SECOND:
                self.ignored += 1
            else:
                self.take(data)


def _is_sound(data: bytes) -> bool:
    """Whether the sizes in a packet add up. A negative one sends python-osc round for ever."""
    if not data.startswith(b"#bundle\0"):
        return data.startswith(b"/") and len(data) <= LARGEST_PACKET
    start = 16
    while start < len(data) <= LARGEST_PACKET:
        end = start + 4 + int.from_bytes(data[start : start + 4])
        if end > len(data) or not _is_sound(data[start + 4 : end]):
            return False
        start = end
    return start == len(data)
