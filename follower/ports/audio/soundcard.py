"""PortAudio's devices, and a stream that outlives an unplugged cable."""

import atexit
import ctypes
import logging
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from follower.errors import DeviceError
from follower.ports.choosing import Direction, choose

_OUTPUT_BLOCK_SECONDS = 256 / 48000
_OUTPUT_SECONDS = 0.03  # with less, the speakers crackle whenever Python is busy
_ALSA_INPUT_PERIODS, _ALSA_USUAL_PERIODS = 64, 4
_WATCH_SECONDS = 0.05
_LOST_SECONDS = 0.5  # without a callback
_STARTING_SECONDS = 3.0  # a Bluetooth device takes this long over its first
_RETRY_SECONDS = 0.5
_CLOSING_SECONDS = 1.0
# Windows lists each device under all of these. PortAudio gives their low latencies as about 3, 90 and 120 ms.
# WDM-KS is quick too, but takes the device away from every other program.
_WASAPI = "Windows WASAPI"
_WINDOWS_DRIVERS = (_WASAPI, "MME", "Windows DirectSound", "Windows WDM-KS")

log = logging.getLogger("follower")


def block_size(direction: Direction, sample_rate: int) -> int:
    """Samples in one callback. A few input blocks make one frame exactly, so that no frame waits for a block.

    Four are best: PulseAudio counts in whole microseconds, and holds any other block back until the next.
    """
    if direction == "output":
        return round(_OUTPUT_BLOCK_SECONDS * sample_rate / 32) * 32
    return round(sample_rate / (300 if sample_rate % 400 else 400))


def portaudio() -> Any:
    """The sounddevice module, whose import loads and starts PortAudio."""
    try:
        import sounddevice
    except OSError as error:
        raise DeviceError(
            "PortAudio is not installed, so no sound card can be used. Install it: on Debian and Ubuntu, "
            "`sudo apt install libportaudio2`."
        ) from error
    except Exception as error:  # its PortAudioError, which cannot be named without the module
        raise DeviceError(f"PortAudio does not start ({error}). Check that the sound server runs.") from error
    _share_com()
    return sounddevice


@cache
def _share_com() -> None:
    """WASAPI needs COM on each thread that opens a stream, and PortAudio starts it only on its first.

    While there is a multithreaded apartment, every other thread belongs to it.
    """
    if sys.platform == "win32":
        ctypes.windll.ole32.CoIncrementMTAUsage(ctypes.byref(ctypes.c_void_p()))


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    driver: str
    channels: int
    sample_rate: int
    is_default: bool


def devices(direction: Direction) -> list[Device]:
    audio = portaudio()
    found, default = [], _default(direction)
    for number, device in enumerate(audio.query_devices()):
        if channels := device[f"max_{direction}_channels"]:
            driver = audio.query_hostapis(device["hostapi"])["name"]
            # For a sound server ALSA makes a rate up, and the server would have to resample to it.
            is_server = driver == "ALSA" and device["name"] in ("default", "pulse", "pipewire")
            rate = 48000 if is_server else round(device["default_samplerate"])
            found.append(Device(number, device["name"], driver, channels, rate, number == default))
    return found


def _default(direction: Direction) -> int:
    """The number of the system's default device. On Windows, PortAudio's own is under the slow MME."""
    audio = portaudio()
    for driver in audio.query_hostapis():
        if driver["name"] == _WASAPI and (number := driver[f"default_{direction}_device"]) >= 0:
            return number
    return audio.default.device[direction]


def find_device(wanted: int | str | None, direction: Direction) -> Device:
    found = {device.number: device for device in devices(direction)}
    if wanted is not None:
        names = {number: device.name for number, device in found.items()}
        return found[choose(wanted, names, f"audio {direction}", lambda number: _rank(found[number]))]
    if not found:
        raise DeviceError(f"This computer has no audio {direction}. Connect one and try again.")
    return max(found.values(), key=lambda device: device.is_default)


def _rank(device: Device) -> int:
    return _WINDOWS_DRIVERS.index(device.driver) if device.driver in _WINDOWS_DRIVERS else 0


class Stream:
    """Calls `callback(samples, times, status)` for every block, and opens the device again if that stops.

    A dead device raises nothing, and closing a frozen one never returns.
    """

    _streams: ClassVar[list["Stream"]] = []
    _closers: ClassVar[list[threading.Thread]] = []
    _opening: ClassVar = threading.Lock()  # PortAudio is not thread-safe

    def __init__(
        self, device: Device, direction: Direction, channels: int, callback: Callable[[Any, Any, Any], None]
    ) -> None:
        """Opens, but does not start. Some devices refuse `channels` or their own rate, and get others."""
        self.device = device
        self.lost = False
        self._direction, self._callback = direction, callback
        self._blocks = 0
        self._turn = 0  # tells the callbacks of an abandoned stream from those of the present one
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name=f"watch {direction}", daemon=True)
        self._stream: Any = None
        refusal = None
        if device.driver == _WASAPI:  # where PortAudio makes one channel by mixing two
            channels = device.channels
        for self.sample_rate in dict.fromkeys((device.sample_rate, 48000, 44100)):
            for self.channels in dict.fromkeys((channels, device.channels)):
                try:
                    with self._opening:
                        opened = self._open(device.number)
                        self._streams.append(self)
                except portaudio().PortAudioError as error:
                    refusal = refusal or error
                else:
                    is_buffer = (direction, device.driver) == ("input", "ALSA")  # and not a delay
                    self.latency: float = opened.blocksize / self.sample_rate if is_buffer else opened.latency
                    return
        raise self._refused(refusal)

    def start(self) -> None:
        try:
            self._stream.start()
        except portaudio().PortAudioError as error:
            raise self._refused(error) from error
        self._watcher.start()

    def close(self) -> None:
        self._closed.set()
        if self in self._streams:
            self._streams.remove(self)
        if self._watcher.is_alive():
            self._watcher.join(_CLOSING_SECONDS)
        self._abandon()
        if self._watcher.is_alive() or any(closer.is_alive() for closer in self._closers):
            atexit.unregister(portaudio()._exit_handler)  # it would wait for the frozen device too

    def _refused(self, error: Exception | None) -> DeviceError:
        cause = str(error.args[0]).rpartition(": ")[2].lower() if error else ""
        return DeviceError(
            f'The audio {self._direction} "{self.device.name}" cannot be opened: {cause}. '
            "Close other programs that use it, or choose another from `follower devices`."
        )

    def _open(self, number: int) -> Any:
        audio, turn = portaudio(), self._turn

        def callback(samples: Any, _: int, times: Any, status: Any) -> None:
            if turn != self._turn:
                raise audio.CallbackAbort
            self._blocks += 1
            self._callback(samples, times, status)

        block = block_size(self._direction, self.sample_rate)
        latency: str | float = "low" if self._direction == "input" else _OUTPUT_SECONDS
        if self.device.driver == "ALSA":
            # There a low latency means a buffer so short that any stall of Python loses samples. A long one
            # of many short periods is as quick.
            periods = _ALSA_INPUT_PERIODS if self._direction == "input" else _ALSA_USUAL_PERIODS
            with suppress(AttributeError, OSError):
                ctypes.CDLL(audio._libname).PaAlsa_SetNumPeriods(periods)
                latency = (periods - 1) * block / self.sample_rate if self._direction == "input" else latency
        self._stream = (audio.InputStream if self._direction == "input" else audio.OutputStream)(
            device=number,
            samplerate=self.sample_rate,
            channels=self.channels,
            blocksize=block,
            dtype="float32",
            latency=latency,
            callback=callback,
        )
        return self._stream

    def _abandon(self) -> None:
        stream, self._stream = self._stream, None
        self._turn += 1
        if stream is not None:
            closer = threading.Thread(target=stream.close, name="close stream", daemon=True)
            self._closers[:] = [*filter(threading.Thread.is_alive, self._closers), closer]
            closer.start()
            closer.join(_CLOSING_SECONDS)

    def _watch(self) -> None:
        name = f'The audio {self._direction} "{self.device.name}"'
        alive = self._calls_back(_STARTING_SECONDS)
        while not self._closed.is_set():
            if alive:
                if self.lost:
                    self.lost = False
                    log.warning("%s is back.", name)
                alive = self._calls_back(_LOST_SECONDS)
                continue
            if not self.lost:
                self.lost = True
                log.warning("%s has stopped. Keeping the place, and trying to open it again.", name)
            self._abandon()
            alive = (
                not self._closed.wait(_RETRY_SECONDS)
                and self._reopen()
                and self._calls_back(_STARTING_SECONDS)
            )

    def _calls_back(self, seconds: float) -> bool:
        """Counts its own turns and not the clock's, so that a stall of the whole process is no alarm."""
        blocks = self._blocks
        for _ in range(round(seconds / _WATCH_SECONDS)):
            if self._closed.wait(_WATCH_SECONDS):
                break
            if self._blocks != blocks:
                return True
        return False

    def _reopen(self) -> bool:
        with self._opening:
            if self._start_again():
                return True
            # PortAudio sees a device that was plugged in only after a restart, which ends every stream.
            # The speakers can be spared while the microphone is gone, but not the other way round.
            others = [stream for stream in self._streams if stream is not self]
            if any(stream._direction == "input" for stream in others):
                return False
            for stream in (self, *others):
                stream._abandon()
            if self._closed.is_set() or any(closer.is_alive() for closer in self._closers):
                return False
            audio = portaudio()
            with suppress(audio.PortAudioError):
                audio._terminate()
            with suppress(audio.PortAudioError):
                audio._initialize()
            return self._start_again()

    def _start_again(self) -> bool:
        def identity(device: Device) -> tuple[str, str]:
            return device.name.partition(" (hw:")[0], device.driver  # ALSA numbers a card anew

        with suppress(portaudio().PortAudioError):
            twins = [
                device for device in devices(self._direction) if identity(device) == identity(self.device)
            ]
            if twins and not self._closed.is_set():
                self._abandon()
                self._open(max(twins, key=lambda device: device.name == self.device.name).number).start()
                return True
        return False
