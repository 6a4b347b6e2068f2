"""A client of the system's MIDI driver, through RtMidi.

Of its two bindings, python-rtmidi has wheels up to Python 3.12 and supriya-midi has them for later ones.
"""

import ctypes
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from queue import SimpleQueue
from typing import Any, NamedTuple

from follower.errors import DeviceError
from follower.ports.choosing import Direction

ALSA, JACK, WINDOWS = 2, 3, 4  # RtMidi's numbers for the drivers
_BINDINGS = ("rtmidi", "supriya_midi")


class Listed(NamedTuple):
    """A port in the driver's list."""

    name: str
    address: str  # the same while it is plugged in
    identity: str  # the same when it is plugged in again


class Client:
    """It opens at most one port at a time."""

    def __init__(self, direction: Direction) -> None:
        # mido's way to name a driver, as in mido.backends.rtmidi/UNIX_JACK.
        wanted = os.environ.get("MIDO_BACKEND", "").partition("/")[2]
        if wanted == "UNIX_JACK":
            use_system_jack()
        binding = _binding()
        is_supriya = binding.__name__ == "supriya_midi"
        drivers, prefix = (binding.RtMidiAPI, "") if is_supriya else (binding, "API_")
        driver = getattr(drivers, prefix + wanted, getattr(drivers, f"{prefix}UNSPECIFIED"))
        kind = binding.MidiIn if direction == "input" else binding.MidiOut
        try:
            self._rtmidi = _on_driver_thread(kind, driver, "follower")
            _on_driver_thread(self._rtmidi.get_ports)  # supriya-midi misses JACK only now
        except (OSError, RuntimeError, binding.RtMidiError) as error:
            raise DeviceError(
                "This computer has no MIDI driver running. On Linux, load ALSA's (`sudo modprobe snd-seq`), "
                "or start JACK and set MIDO_BACKEND=mido.backends.rtmidi/UNIX_JACK."
            ) from error
        self.driver = int(self._rtmidi.get_current_api())

    def ports(self) -> list[Listed]:
        return [self._listed(*port) for port in enumerate(_on_driver_thread(self._rtmidi.get_ports))]

    def open(self, number: int, own_name: str) -> None:
        _on_driver_thread(self._rtmidi.open_port, number, own_name)

    def open_virtual(self, own_name: str) -> None:
        _on_driver_thread(self._rtmidi.open_virtual_port, own_name)

    def received(self) -> Iterator[Sequence[int]]:
        """The messages that have come since the last call. RtMidi keeps up to 1,024.

        Never use its callback. One that waits for the GIL while its port closes reads freed memory, or
        blocks the closing for ever.
        """
        while timed := self._rtmidi.get_message():
            yield timed[0]

    def send(self, message: Sequence[int]) -> None:
        self._rtmidi.send_message(message)

    def close_port(self) -> None:
        _on_driver_thread(self._rtmidi.close_port)

    def close(self) -> None:
        """JACK stalls for seconds over a client that just vanishes, and with it every program's sound."""
        with suppress(Exception):
            self.close_port()
        with suppress(Exception):
            _on_driver_thread(self._rtmidi.delete)

    def _listed(self, number: int, name: str) -> Listed:
        if self.driver == ALSA:  # it ends in client:port, and each plugging is a new client
            return Listed(name, name, re.sub(r" \d+(:\d+)$", r"\1", name))
        if self.driver == WINDOWS:  # it ends in its place in the list
            own = name.removesuffix(f" {number}")
            return Listed(name, own, own)
        return Listed(name, name, name)


def use_system_jack() -> None:
    """Before a binding is imported. supriya-midi's own copy of JACK's library is too old for the server."""
    with suppress(OSError):
        ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)


def _binding() -> Any:
    name = next(filter(find_spec, _BINDINGS), None)
    if name is None:
        package = "python-rtmidi" if sys.version_info < (3, 13) else "supriya-midi"
        raise DeviceError(
            f'MIDI ports need the extra "midi". Add it to this install: `pip install {package}`, '
            f"or with pipx, `pipx inject follower {package}`."
        )
    try:
        return import_module(name)
    except ImportError as error:
        raise DeviceError(
            f"The MIDI library does not load ({error}). On Linux it needs ALSA: on Debian and Ubuntu, "
            "`sudo apt install libasound2`."
        ) from error


def _on_driver_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """CoreMIDI tells of new and lost ports only the thread that made the process's first client."""
    result: Future[Any] = Future()
    _calls().put((result, function, arguments))
    return result.result()


@cache
def _calls() -> SimpleQueue[Any]:
    """Not an executor, whose thread would keep the program from ending when a driver hangs."""
    calls: SimpleQueue[Any] = SimpleQueue()

    def call(result: Future[Any], function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        try:
            result.set_result(function(*arguments))
        except Exception as error:
            result.set_exception(error)

    def serve() -> None:
        while True:
            call(*calls.get())

    threading.Thread(target=serve, name="MIDI driver", daemon=True).start()
    return calls
