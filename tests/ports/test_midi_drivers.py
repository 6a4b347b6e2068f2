"""MIDI on the drivers that the tests cannot run. Their ports are named as in RtMidi's source."""

import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest
from rig import eventually

from follower.errors import DeviceError
from follower.ports.midi import client as midi_client
from follower.ports.midi import devices as midi
from follower.ports.midi.devices import MidiIn, MidiOut, port_names

CORE_MIDI, ALSA, WINDOWS = 1, 2, 4


class Driver:
    """Stands in for python-rtmidi. `plugged` has the names of the ports, and `opened` those asked for."""

    __name__, API_UNSPECIFIED = "rtmidi", 0

    class RtMidiError(Exception):
        pass

    def __init__(self, api, plugged):
        self.api, self.plugged, self.opened, self.sent, self.busy = api, plugged, [], [], set()
        self.clients, self.listings, self._first_thread, self._known = 0, 0, None, plugged
        self.played = []

    def MidiIn(self, *_):
        self._first_thread = self._first_thread or threading.current_thread()
        self.clients += 1
        return SimpleNamespace(
            get_current_api=lambda: self.api,
            get_ports=self._get_ports,
            open_port=self._open_port,
            get_message=lambda: (self.played.pop(0), 0.0) if self.played else None,
            send_message=lambda message: self.sent.append(list(message)),
            close_port=lambda: None,
            delete=lambda: setattr(self, "clients", self.clients - 1),
        )

    MidiOut = MidiIn

    def replug(self, *plugged):
        """Returns once the port has had the time to notice."""
        self.plugged, listings = plugged, self.listings
        eventually(lambda: self.listings > listings + 3, 10)

    def _get_ports(self):
        if self.api != CORE_MIDI or threading.current_thread() is self._first_thread:
            self._known = self.plugged
        self.listings += 1
        return [f"{name} {n}" if self.api == WINDOWS else name for n, name in enumerate(self._known)]

    def _open_port(self, number, _):
        if self._known[number] in self.busy:
            raise self.RtMidiError("error creating Windows MM MIDI input port.")
        self.opened.append(self._known[number])


@pytest.fixture
def install(monkeypatch):
    def install(api, *plugged):
        driver = Driver(api, plugged)
        monkeypatch.setattr(midi_client, "_binding", lambda: driver)
        return driver

    monkeypatch.setattr(midi, "_WATCH_SECONDS", 0.005)
    return install


@pytest.mark.parametrize("kind", [MidiIn, MidiOut])
@pytest.mark.parametrize(
    ("api", "other", "ours", "again"),
    [
        (CORE_MIDI, "Port 1", "Port 2", "Port 2"),
        (WINDOWS, "Port 1", "Port 2", "Port 2"),
        (ALSA, "Duo:Duo MIDI 20:0", "Duo:Duo MIDI 20:1", "Duo:Duo MIDI 24:1"),
        (ALSA, "Keys:Keys MIDI 1 20:0", "Keys:Keys MIDI 1 24:0", "Keys:Keys MIDI 1 28:0"),
    ],
    ids=["macOS", "Windows", "two sockets", "two of one model"],
)
def test_the_port_that_comes_back_is_the_one_that_went(install, caplog, kind, api, other, ours, again):
    driver = install(api, other, ours)
    with closing(kind(1)) as port:
        driver.replug(other)
        assert port.lost
        driver.replug(other, "Pads", again)
        assert not port.lost
    assert (driver.opened, driver.clients) == ([ours, again], 0)
    name = f'The MIDI {"input" if kind is MidiIn else "output"} "{port.name}"'
    assert caplog.messages == [f"{name} has gone. Going on without it.", f"{name} is back."]


def test_on_windows_a_port_stays_when_another_leaves_the_list(install, caplog):
    driver = install(WINDOWS, "Pads", "Keys")
    with closing(MidiIn("Keys")):
        driver.replug("Keys")
    assert (driver.opened, caplog.messages) == (["Keys"], [])


def test_a_replug_between_two_checks_is_noticed_by_the_new_client_number(install):
    driver = install(ALSA, "Keys 20:0")
    with closing(MidiIn("Keys")):
        driver.replug("Keys 24:0")
    assert driver.opened == ["Keys 20:0", "Keys 24:0"]


def test_keys_that_were_down_come_up_when_the_keyboard_goes(install):
    driver = install(CORE_MIDI, "Keys")
    with closing(MidiIn("Keys")) as port:
        driver.played.append([0x90, 60, 80])
        driver.replug()
    assert [list(message) for _, message in port.messages] == [[0x90, 60, 80], [0xB0, 64, 0], [0xB0, 123, 0]]


def test_an_instrument_that_is_busy_on_its_return_gets_its_program_once_it_is_free(install):
    driver = install(WINDOWS, "Synth")
    with closing(MidiOut("Synth")) as port:
        driver.replug()
        port.send([0xC0, 73])
        driver.busy = {"Synth"}
        driver.replug("Synth")
        assert (port.lost, driver.sent) == (True, [])
        driver.busy = set()
        driver.replug("Synth")
        assert (port.lost, driver.sent) == (False, [[0xC0, 73]])


@pytest.mark.parametrize(
    ("plugged", "wanted", "words"),
    [
        (["Synth"], "virtual", 'Windows cannot make the MIDI output "virtual". Make a port with a loopback'),
        (["Synth"], "synth", '"Synth 0" cannot be opened. Close other programs'),
        (["Synth"], "piano", 'There is no MIDI output "piano". Choose from 0 Synth 0.'),
        (["Synth A", "Synth B"], "synth", 'More than one MIDI output is called "synth"'),
        ([], "synth", "Connect one and try again."),
    ],
)
def test_a_port_that_cannot_be_had_says_what_to_do_and_leaves_no_client(install, plugged, wanted, words):
    driver = install(WINDOWS, *plugged)
    driver.busy = {"Synth"}
    with pytest.raises(DeviceError, match=words):
        MidiOut(wanted)
    assert driver.clients == 0


@pytest.mark.parametrize(("version", "package"), [((3, 12), "python-rtmidi"), ((3, 13), "supriya-midi")])
def test_the_binding_to_install_is_the_one_with_a_wheel(monkeypatch, version, package):
    monkeypatch.setattr(midi_client, "_BINDINGS", ("not_installed",))
    monkeypatch.setattr(midi_client, "sys", SimpleNamespace(version_info=version))
    with pytest.raises(DeviceError, match=f"`pip install {package}`"):
        port_names("input")


def test_a_binding_without_alsa_asks_for_that(monkeypatch, tmp_path):
    (tmp_path / "no_alsa.py").write_text(
        "raise ImportError('libasound.so.2: cannot open shared object file')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(midi_client, "_BINDINGS", ("no_alsa",))
    with pytest.raises(DeviceError, match=r"does not load \(libasound.so.2.*apt install libasound2"):
        port_names("input")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a driver")
@pytest.mark.parametrize("binding", midi_client._BINDINGS)
def test_each_binding_says_how_to_start_a_driver(monkeypatch, binding):
    pytest.importorskip(binding)
    monkeypatch.setattr(midi_client, "_BINDINGS", (binding,))
    monkeypatch.setenv("MIDO_BACKEND", "mido.backends.rtmidi/UNIX_JACK")
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "follower-none")
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    with pytest.raises(DeviceError, match="no MIDI driver running"):
        port_names("input")
