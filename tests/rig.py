"""Private sound and MIDI servers, so that the live path runs on the real libraries without hardware."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from ctypes.util import find_library
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import Mock

from pythonosc.osc_message import OscMessage

from tests.needs import lacking, need
from tests.performing import FOLLOWER


def eventually(condition, seconds=60.0):
    """The condition's value once it is true. The limit is generous: it is there to fail, not to measure."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


class _Server:
    process: subprocess.Popen

    def _launch(self, words):
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(words, env=self.env, stdin=quiet, stdout=quiet, stderr=quiet)

    def _answers(self, *words):
        return subprocess.run(words, env=self.env, capture_output=True).returncode == 0

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def __enter__(self):
        self.start()
        return self


class SoundCard(_Server):
    """PulseAudio with two null sinks. Programs run with `env` have the device "pulse"."""

    def __init__(self):
        need("pulseaudio", "paplay", "parec", "pactl")
        if not find_library("portaudio"):
            lacking("PortAudio")
        self._folder = folder = tempfile.mkdtemp()  # short, as the path of a socket must be
        self.env = os.environ | {
            "HOME": folder,
            "XDG_RUNTIME_DIR": folder,
            "PULSE_SERVER": f"unix:{folder}/pa",
            "PULSE_SOURCE": "mic.monitor",
            "PULSE_SINK": "spk",
            "JACK_NO_START_SERVER": "1",
        }

    def start(self):
        form = "rate=48000 channels=1 format=float32le norewinds=1"  # a rewind would lose samples
        modules = [f"module-null-sink sink_name={name} {form}" for name in ("mic", "spk")]
        modules.append(f"module-native-protocol-unix socket={self._folder}/pa auth-anonymous=1")
        settings = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        self._launch(["pulseaudio", *settings, *(f"--load={module}" for module in modules)])
        eventually(lambda: self._answers("pactl", "info"))

    def play(self, path):
        """Into the microphone, returning when it is over."""
        subprocess.run(["paplay", "-d", "mic", path], env=self.env, check=True, timeout=120)

    def record_speakers(self, file):
        """A process that writes float32 at 48 kHz to the file until it is terminated."""
        words = ["parec", "-d", "spk.monitor", "--format=float32le", "--rate=48000", "--channels=1"]
        return subprocess.Popen([*words, "--latency-msec=50"], env=self.env, stdout=file)

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self._folder, ignore_errors=True)


class MidiCables(_Server):
    """JACK with its dummy driver. Programs run with `env` use it for MIDI."""

    def __init__(self, name):
        """JACK remembers only eight servers' names, so use the same few."""
        need("jackd", "jack_lsp")
        if not find_spec("supriya_midi"):
            lacking("supriya-midi")
        self.name = name
        self.settings = {
            "JACK_DEFAULT_SERVER": name,
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
            "MIDO_BACKEND": "mido.backends.rtmidi/UNIX_JACK",
        }
        self.env = os.environ | self.settings

    def start(self):
        # A JACK that dies while it makes this file leaves it empty, and later ones then stall on every port.
        with suppress(OSError, AttributeError):
            shared = Path(f"/dev/shm/jack_db-{os.getuid()}/__db.001")
            if shared.stat().st_size == 0 and time.time() - shared.stat().st_mtime > 5:
                shared.unlink()
        self._launch(["jackd", "-n", self.name, "-r", "-S", "-d", "dummy", "-r", "48000", "-p", "256"])
        eventually(lambda: self._answers("jack_lsp"))

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.kill()


class OscReceiver:
    """A UDP socket on loopback. `messages` has (address, arguments), `arrivals` their time.monotonic()."""

    def __init__(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        self.messages, self.arrivals = [], []
        self._thread = threading.Thread(target=self._receive, daemon=True)

    def at(self, address):
        return [arguments for to, arguments in list(self.messages) if to == address]

    def _receive(self):
        while data := self._socket.recv(65536):
            self.arrivals.append(time.monotonic())
            message = OscMessage(data)
            self.messages.append((message.address, message.params))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._socket.sendto(b"", ("127.0.0.1", self.port))
        self._thread.join(5)
        self._socket.close()


def failing(number):
    """A function that fails with this error of the system's."""
    return Mock(side_effect=OSError(number, os.strerror(number)))


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Running:
    """A `follower` command that goes on until it is ended. Its output is kept in files in `folder`."""

    def __init__(self, folder, *arguments, env=None, stdout=None, ready="Listening to", **keywords):
        self._ready = ready
        self._out, self._err = Path(folder, "follower.out"), Path(folder, "follower.err")
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(
                [*FOLLOWER, *map(str, arguments)],
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=out if stdout is None else stdout,
                stderr=err,
                **keywords,
            )

    @property
    def messages(self):
        return self._err.read_text(errors="replace")

    def events(self, kind=None):
        """Those written so far with --jsonl."""
        events = map(json.loads, self._out.read_text().split("\n")[:-1])
        return [event for event in events if kind in (None, event["type"])]

    def says(self, words, seconds=60.0):
        eventually(lambda: words in self.messages or self.process.poll() is not None, seconds)
        assert words in self.messages

    def end(self, how=signal.SIGINT):
        """Its exit status."""
        self.process.send_signal(how)
        return self.process.wait(60)

    def __enter__(self):
        try:
            self.says(self._ready if "listen" in self.process.args else "", seconds=300)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
