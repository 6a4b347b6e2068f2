"""What is said when a take, a recording or a socket fails."""

import errno
import socket
import subprocess
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from performing import SCALE
from rig import OscReceiver, eventually, failing

from follower.errors import DeviceError, FollowerError, TakeError
from follower.events import Cue
from follower.ports import inputs
from follower.ports.audio import recorder
from follower.ports.audio.decoding import decoder
from follower.ports.audio.recorder import KeyRecorder, Recorder
from follower.ports.audio.takes import open_take
from follower.ports.osc import Address, OscOut, own_packets
from follower.ports.worker import Worker
from follower.session.devices import Devices
from follower.session.outputs import Outputs
from follower.session.session import Session
from follower.session.sources import MicrophoneSource
from follower.session.take_check import TakeCheck

SOUND = np.random.default_rng(0).uniform(-0.5, 0.5, 16000).astype(np.float32)


@pytest.fixture
def take(tmp_path):
    soundfile.write(tmp_path / "take.wav", SOUND, 16000)
    return tmp_path / "take.wav"


def test_a_take_that_may_not_be_read(take, monkeypatch):
    monkeypatch.setattr(Path, "open", failing(errno.EACCES))  # root may read anything
    with pytest.raises(TakeError, match=r"take\.wav cannot be read: permission denied"):
        open_take(take)


def test_a_decoder_that_does_not_start(take, monkeypatch):
    decoder.end_idle()
    monkeypatch.setattr(subprocess, "Popen", failing(errno.EMFILE))
    with pytest.raises(TakeError, match=r"its decoder did not start \(too many open files\)"):
        open_take(take)


def test_a_take_that_is_replaced_while_it_is_open(take):
    opened = open_take(take)
    soundfile.write(take, SOUND, 8000)
    with pytest.raises(TakeError, match="is damaged or cut off at 0:00"):
        list(opened.blocks())


def test_a_take_whose_decoder_gives_no_samples(take, monkeypatch):
    monkeypatch.setattr("follower.ports.audio.takes.decode", lambda *_: iter(()))
    with pytest.raises(TakeError, match=r"take\.wav holds no samples"):
        list(open_take(take).blocks())


def test_a_loud_take_in_which_nothing_was_followed():
    verdict = TakeCheck("score.mid", "talk.wav")
    for _ in range(1000):
        verdict.note([], level=-20)
    with pytest.raises(TakeError, match=r"talk\.wav is silent or does not sound like score\.mid"):
        verdict.check()


def test_of_a_scores_many_warnings_only_the_first_are_told(monkeypatch, caplog):
    monkeypatch.setattr(inputs, "load_score", lambda _: replace(SCALE, warnings=tuple("abcdefg")))
    inputs.read_score("score.mid")
    assert caplog.messages[4:] == [f"{SCALE.name}: e", f"{SCALE.name}: `follower inspect` lists 2 more."]


def test_a_recording_needs_a_new_name_that_suits_it(take, monkeypatch):
    with pytest.raises(FollowerError, match=r"cannot hold this recording\. End its name in \.mid or \.midi"):
        KeyRecorder(take.with_name("keys.wav"))
    with pytest.raises(FollowerError, match="exists, and may be the only copy"):
        Recorder(take, 48000)
    assert soundfile.info(take).frames == len(SOUND)


def test_a_recording_that_cannot_be_started(tmp_path):
    with pytest.raises(FollowerError, match="cannot be written: FLAC cannot be started there"):
        Recorder(tmp_path / "take.flac", 768_000)  # more than FLAC can state


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_recording_on_a_full_disk_ends_and_nothing_else(caplog):
    with closing(Recorder(Path("/dev/full"), 16000)) as recording:
        recording.keep(SOUND)
    assert caplog.messages == [
        "The recording /dev/full ends here: no space left on device. The following goes on."
    ]


def test_a_flac_recording_whose_disk_is_gone(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(soundfile.SoundFile, "write", Mock(side_effect=soundfile.SoundFileError))
    with closing(Recorder(tmp_path / "take.flac", 16000)) as recording:
        recording.keep(SOUND)
    assert "ends here: the disk is full or gone." in caplog.text


def test_a_recording_of_keys_on_a_disk_that_takes_only_a_part(tmp_path, monkeypatch, caplog):
    with closing(KeyRecorder(tmp_path / "keys.mid")) as recording:
        writer = recording._file
        monkeypatch.setattr(writer, "_file", Mock(wraps=writer._file, write=lambda _: 1))
        recording.keep((1.0, (0x90, 60, 80)))
    assert "keys.mid ends here: the disk is full." in caplog.text


def test_a_recording_on_a_slow_disk_is_called_incomplete(tmp_path, monkeypatch, caplog):
    disk = threading.Event()
    monkeypatch.setattr(recorder._Wave, "write", lambda *_: disk.wait())
    monkeypatch.setattr(recorder, "Worker", lambda *functions: Worker(*functions, most=1))
    with closing(Recorder(tmp_path / "take.wav", 16000)) as recording:
        for _ in range(3):
            recording.keep(SOUND)
        disk.set()
    assert "is incomplete: the disk did not keep up." in caplog.text


def test_samples_that_the_sound_card_lost_are_counted(caplog):
    source = Mock(MicrophoneSource, microphone=SimpleNamespace(overflows=2, dropped=512))
    with ExitStack() as stack:
        Outputs(stack, Session(source), Devices()).report_losses()
    assert caplog.messages == ["Overflows: 2. Samples replaced by silence: 512."]


def test_an_osc_host_that_does_not_exist(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", Mock(side_effect=socket.gaierror))
    with pytest.raises(DeviceError, match='There is no host "desk"'):
        OscOut(Address.parse("desk:9000"))


def test_osc_that_cannot_be_sent_is_told_once_and_the_next_goes_out(caplog):
    too_long, short = (Cue(0, 0, "Text", False, "/text", (text,)) for text in ("x" * 70_000, "x"))
    with OscReceiver() as receiver, closing(OscOut(Address("127.0.0.1", receiver.port))) as out:
        out.send(data for event in (too_long, too_long, short) for data in own_packets(event))
        eventually(lambda: receiver.at("/text"))
    assert caplog.messages == [f"OSC does not reach 127.0.0.1:{receiver.port}: message too long. Trying on."]
