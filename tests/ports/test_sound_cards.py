"""Sound cards that do what the virtual one never does: stand under several drivers, refuse, and overflow."""

import ctypes
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from rig import eventually

from follower.errors import DeviceError
from follower.ports.audio import soundcard
from follower.ports.audio.microphone import Microphone
from follower.ports.audio.soundcard import find_device
from follower.ports.choosing import choose

MME, DIRECT_SOUND, WASAPI, KERNEL = "MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"
ARRAY, SCARLETT = "Microphone Array (Realtek(R) Audio)", "Analogue 1 + 2 (Scarlett 2i2 USB)"
WINDOWS = [
    *((MME, name[:31]) for name in ("Microsoft Sound Mapper - Input", SCARLETT, ARRAY)),
    *((DIRECT_SOUND, name) for name in ("Primary Sound Capture Driver", SCARLETT, ARRAY)),
    *((WASAPI, name) for name in (ARRAY, SCARLETT)),
    *((KERNEL, name) for name in ("Microphone Array (Realtek HD Audio Mic input)", "Stereo Mix (Realtek)")),
]


class PortAudio:
    """Stands in for sounddevice. Its `inputs` are (driver, name), and have four channels."""

    class PortAudioError(Exception):
        pass

    def __init__(self, inputs, default):
        self.inputs, self.default = inputs, SimpleNamespace(device={"input": default})
        self.defaults = {}  # of each driver
        self.takes = lambda rate, channels: True
        self.starts, self.opened, self.plugged = True, [], inputs

    def query_devices(self):
        return [
            {"name": name, "hostapi": driver, "max_input_channels": 4, "default_samplerate": 96000}
            for driver, name in self.inputs
        ]

    def query_hostapis(self, driver=None):
        if driver is None:
            return [self.query_hostapis(name) for name in (MME, WASAPI)]
        return {"name": driver, "default_input_device": self.defaults.get(driver, -1)}

    def InputStream(self, *, device, samplerate, channels, callback, **_):
        if self.inputs != self.plugged:
            raise self.PortAudioError("Error opening InputStream: Device unavailable")
        if not self.takes(samplerate, channels):
            raise self.PortAudioError("Error opening InputStream: Invalid sample rate")
        self.opened.append((device, channels))
        self._callback = callback
        return SimpleNamespace(latency=0.01, start=self._start, close=lambda: None)

    def give(self, block, at=1, overflow=False):
        times, status = SimpleNamespace(inputBufferAdcTime=at), SimpleNamespace(input_overflow=overflow)
        self._callback(np.float32(block), len(block), times, status)

    def _start(self):
        if not self.starts:
            raise self.PortAudioError("Error starting stream: Device unavailable")

    def _initialize(self):
        self.inputs = self.plugged

    _terminate = _exit_handler = CallbackAbort = staticmethod(lambda: None)


@pytest.fixture
def install(monkeypatch):
    def install(*inputs, default=0):
        audio = PortAudio(inputs, default)
        monkeypatch.setitem(sys.modules, "sounddevice", audio)
        return audio

    return install


@pytest.fixture
def interface(install):
    return install(("Core Audio", "Interface"))


def test_a_device_is_chosen_by_number_or_a_part_of_its_name():
    names = {0: "Built-in Microphone", 2: "Scarlett 2i2 USB", 3: "Scarlett 2i2 USB (Loop)", 4: "USB Camera"}
    assert [choose(wanted, names, "input") for wanted in (2, "4", "scarlett", "loop")] == [2, 4, 2, 3]
    with pytest.raises(DeviceError, match=r"More than one input .* 2 Scarlett 2i2 USB, .*4 USB Camera"):
        choose("usb", names, "input")


def test_a_number_that_is_not_listed_may_be_a_name():
    names = {0: "828", 1: "MOTU 624", 2: "16", 3: "Scarlett 18i8", 4: "2"}
    assert [choose(wanted, names, "input") for wanted in ("828", "624", "16", "2")] == [0, 1, 2, 2]
    with pytest.raises(DeviceError, match=r'There is no input "18"\. Choose from 0 828'):
        choose("18", names, "input")


@pytest.mark.parametrize(
    ("wanted", "number"),
    [(None, 7), ("scarlett", 7), (SCARLETT, 7), (SCARLETT[:31], 7), ("array", 6), ("stereo mix", 9), (1, 1)],
)
def test_on_windows_the_default_and_a_name_mean_wasapi(install, wanted, number):
    install(*WINDOWS, default=1).defaults = {MME: 1, WASAPI: 7}
    assert find_device(wanted, "input").number == number


def test_without_a_default_under_wasapi_portaudios_own_stands(install):
    install(*WINDOWS, default=1)
    assert find_device(None, "input").number == 1


def test_under_wasapi_all_channels_are_opened_so_that_none_is_mixed_in(install):
    audio = install(*WINDOWS)
    with Microphone("scarlett", channel=1):
        assert audio.opened == [(7, 4)]


def test_on_windows_every_thread_gets_com_before_a_device_is_opened(interface, monkeypatch):
    calls = []
    ole32 = SimpleNamespace(CoIncrementMTAUsage=lambda cookie: calls.append(len(interface.opened)))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(ole32=ole32), raising=False)
    monkeypatch.setattr(soundcard, "sys", SimpleNamespace(platform="win32"))
    soundcard._share_com.cache_clear()
    Microphone().close()
    soundcard._share_com.cache_clear()
    assert calls == [0]


def test_a_device_that_is_plugged_in_again_is_found_under_its_driver(install, monkeypatch, caplog):
    audio = install(*WINDOWS)
    for name in ("_STARTING_SECONDS", "_RETRY_SECONDS", "_WATCH_SECONDS"):
        monkeypatch.setattr(soundcard, name, 0.01)
    with Microphone("scarlett") as microphone:
        audio.plugged = [device for device in WINDOWS if "Scarlett" not in device[1]]
        microphone.start()
        eventually(lambda: audio.inputs == audio.plugged, 10)
        monkeypatch.setattr(soundcard, "_STARTING_SECONDS", 60)
        audio.plugged = WINDOWS[::-1]
        eventually(lambda: len(audio.opened) == 2, 10)
        eventually(lambda: audio.give(np.ones((8, 4))) or len(caplog.messages) > 1, 10)
    assert audio.opened[:2] == [(7, 4), (2, 4)]
    assert caplog.messages[:2] == [
        f'The audio input "{SCARLETT}" has stopped. Keeping the place, and trying to open it again.',
        f'The audio input "{SCARLETT}" is back.',
    ]


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ("OSError('PortAudio library not found')", "not installed.*libportaudio2"),
        ("Exception('Unanticipated host error')", r"does not start \(Unanticipated host error\)"),
    ],
)
def test_portaudio_that_does_not_load_says_why(monkeypatch, tmp_path, failure, words):
    (tmp_path / "sounddevice.py").write_text(f"raise {failure}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with pytest.raises(DeviceError, match=words):
        Microphone()


def test_a_missing_device_or_channel_is_named(install):
    install()
    with pytest.raises(DeviceError, match="This computer has no audio input"):
        Microphone()
    install(("Core Audio", "Interface"))
    with pytest.raises(DeviceError, match=r'"Interface" has no channel 5\. Choose one from 1 to 4'):
        Microphone(channel=5)


def test_a_device_that_refuses_to_start_or_to_open_gives_its_reason(interface):
    interface.starts = False
    with Microphone() as microphone, pytest.raises(DeviceError, match="opened: device unavailable"):
        microphone.start()
    interface.takes = lambda rate, channels: False
    with pytest.raises(DeviceError, match=r'"Interface" cannot be opened: invalid sample rate\. Close'):
        Microphone()


def test_a_fussy_device_is_opened_as_it_likes_and_one_channel_is_heard(interface):
    interface.takes = lambda rate, channels: (rate, channels) == (44100, 4)
    with Microphone(channel=3) as microphone:
        interface.give(np.tile([0.125, 0.25, 0.5, 1], (441, 1)))
        assert microphone.sample_rate == 44100
        assert list(next(microphone.blocks())) == [0.5] * 441


def test_an_overflow_is_counted_and_the_clock_stays_right(interface, caplog):
    with Microphone(channel=1) as microphone:
        interface.give(np.ones((960, 4)), at=5.00)
        interface.give(np.ones((960, 4)), at=5.04, overflow=True)
        assert list(next(microphone.blocks())) == [1] * 960 + [0] * 3 * 960 + [1] * 960
        assert (microphone.overflows, microphone.dropped) == (1, 3 * 960)
    assert caplog.messages == ["The audio input overflowed: the computer is too busy. Going on."]


def test_only_zeros_bring_one_hint_after_three_seconds(interface, caplog):
    with Microphone(channel=1) as microphone:
        hints, blocks = [], microphone.blocks()
        for _ in range(40):
            interface.give(np.zeros((9600, 4)))
            next(blocks)
            hints.append(caplog.text.count('"Interface" gives only zeros'))
    assert hints == [0] * 29 + [1] * 11


def test_nan_and_huge_samples_are_silence(interface):
    with Microphone(channel=1) as microphone:
        interface.give(np.outer([0.5, np.nan, 1e38, -np.inf, 0.25], np.ones(4)))
        assert list(next(microphone.blocks())) == [0.5, 0, 0, 0, 0.25]


@pytest.mark.parametrize(("rate", "block"), [(48000, 120), (96000, 240), (16000, 40), (44100, 147)])
def test_whole_input_blocks_make_a_frame_and_last_whole_microseconds_if_they_can(rate, block):
    assert soundcard.block_size("input", rate) == block
