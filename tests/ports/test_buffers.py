"""Between the sound card and the engine, and between the engine and slow outputs."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from follower.errors import DeviceError
from follower.ports import soundcard
from follower.ports.choosing import choose
from follower.ports.microphone import Microphone
from follower.ports.outlet import Outlet
from follower.ports.ring import Ring


@given(st.lists(st.tuples(st.integers(0, 150), st.integers(0, 150)), max_size=20))
def test_every_sample_comes_out_of_the_ring_in_its_place_or_as_counted_silence(turns):
    ring, written, read = Ring(100, 1), 0, []
    for writes, reads in turns:
        ring.write(np.arange(written + 1, written + writes + 1, dtype=np.float32)[:, None])
        written += writes
        read += list(ring.read(reads)[:, 0])
    read += list(ring.read(10_000)[:, 0])
    assert len(read) == written
    assert all(value in (0, index) for index, value in enumerate(read, 1))
    assert read.count(0) == ring.dropped
    assert ring.dropped == 0 or any(reads < writes or writes > 100 for writes, reads in turns)


def test_a_stuck_outlet_keeps_the_newest_and_never_makes_us_wait():
    entered, freed, delivered = threading.Event(), threading.Event(), []
    outlet = Outlet(lambda items: (entered.set(), freed.wait(), delivered.extend(items)), print, most=3)
    outlet.put(0)
    entered.wait()
    for item in range(1, 10):
        outlet.put(item)
    freed.set()
    assert outlet.close(60)
    assert (delivered, outlet.dropped) == ([0, 7, 8, 9], 6)


def test_a_device_is_chosen_by_number_or_a_part_of_its_name():
    names = {0: "Built-in Microphone", 2: "Scarlett 2i2 USB", 3: "Scarlett 2i2 USB (WASAPI)", 4: "USB Camera"}
    assert [choose(wanted, names, "input") for wanted in (2, "4", "scarlett", "WASAPI")] == [2, 4, 2, 3]
    with pytest.raises(DeviceError, match=r"More than one input .* 2 Scarlett 2i2 USB, .*4 USB Camera"):
        choose("usb", names, "input")
    with pytest.raises(DeviceError, match=r'There is no input "1"\. Choose from 0 Built-in'):
        choose(1, names, "input")


class Interface:
    """A sound card that does what the virtual one never does: refuses settings, overflows and gives NaN."""

    class PortAudioError(Exception):
        pass

    default = SimpleNamespace(device={"input": 0})

    def query_devices(self):
        return [{"name": "Interface", "hostapi": 0, "max_input_channels": 4, "default_samplerate": 96000}]

    def query_hostapis(self, _):
        return {"name": "ALSA"}

    def InputStream(self, *, samplerate, channels, callback, **_):
        if (samplerate, channels) != (44100, 4):
            raise self.PortAudioError("Error opening InputStream: Invalid sample rate")
        self._callback = callback
        return SimpleNamespace(latency=0.01, close=lambda: None)

    def give(self, block, at, overflow=False):
        times, status = SimpleNamespace(inputBufferAdcTime=at), SimpleNamespace(input_overflow=overflow)
        self._callback(np.float32(block), len(block), times, status)


@pytest.fixture
def interface(monkeypatch):
    monkeypatch.setattr(soundcard, "portaudio", lambda card=Interface(): card)  # noqa: B008
    return soundcard.portaudio()


def test_a_fussy_device_is_opened_as_it_likes_and_one_channel_is_heard(interface):
    with Microphone(channel=3) as microphone:
        interface.give(np.tile([0.125, 0.25, 0.5, 1], (441, 1)), at=1)
        assert microphone.sample_rate == 44100
        assert list(next(microphone.blocks())) == [0.5] * 441


def test_an_overflow_is_counted_and_the_clock_stays_right(interface):
    with Microphone(channel=1) as microphone:
        interface.give(np.ones((441, 4)), at=5.00)
        interface.give(np.ones((441, 4)), at=5.04, overflow=True)
        assert list(next(microphone.blocks())) == [1] * 441 + [0] * 3 * 441 + [1] * 441
        assert (microphone.overflows, microphone.dropped) == (1, 3 * 441)


def test_nan_and_huge_samples_are_silence(interface):
    with Microphone(channel=1) as microphone:
        interface.give(np.outer([0.5, np.nan, 1e38, -np.inf, 0.25], np.ones(4)), at=1)
        assert list(next(microphone.blocks())) == [0.5, 0, 0, 0, 0.25]
