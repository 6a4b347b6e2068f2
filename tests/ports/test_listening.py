"""`follower listen` on a virtual sound card. A concert goes on, whatever fails."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from performing import DUET, MELODY, perform, run, save_score
from pytest import approx
from rig import OscReceiver, Running, SoundCard, eventually, free_port

from follower.ports.osc import packet

fcntl, resource = pytest.importorskip("fcntl"), pytest.importorskip("resource")

TAKE = perform(MELODY, bpm=160, lead=0.3, tail=0.2)


@pytest.fixture
def card():
    with SoundCard() as card:
        yield card


@pytest.fixture
def receiver():
    with OscReceiver() as receiver:
        yield receiver


@pytest.fixture
def listen(tmp_path, card, receiver):
    def start(*flags, score=MELODY, **keywords):
        path = save_score(score, tmp_path / "score.mid")
        words = ["listen", path, "--device", "pulse", "--tempo", 160, "--osc", receiver.port, *flags]
        return Running(tmp_path, *words, env=card.env, **keywords)

    return start


@pytest.fixture
def play(tmp_path, card):
    return lambda start, end: card.play(TAKE.excerpt(start, end).save(tmp_path / "take.wav"))


def quarters(receiver):
    return [position[0] for position in receiver.at("/follower/position")]


def arrives_at(receiver, quarter):
    eventually(lambda: quarters(receiver) and quarters(receiver)[-1] >= quarter, 20)
    return quarters(receiver)[-1] < quarter + 3


def without_cut(events):
    """The last frames of a killed process may be missing from either file."""
    return [event for event in events if event["time"] < events[-1]["time"] - 0.5]


def test_a_take_in_the_microphone_arrives_at_a_socket_as_the_right_positions(listen, play, receiver):
    with listen("--jsonl", "--osc", free_port()) as follower:  # nobody listens on the second port
        eventually(lambda: "only zeros" in follower.messages and "permission" in follower.messages)
        assert quarters(receiver) == []
        play(0, 12)
        assert arrives_at(receiver, 11.5)
        assert follower.end() == 0
    positions = follower.events("position")
    eventually(lambda: len(quarters(receiver)) == len(positions))
    sent = [
        [event[name] for name in ("quarter", "bar", "beat", "tempo", "confidence")] for event in positions
    ]
    np.testing.assert_allclose(receiver.at("/follower/position"), sent, rtol=1e-6)
    truth = np.array(TAKE.excerpt(0, 12).onsets)
    heard = np.array([next(e["time"] for e in positions if e["quarter"] >= q) for q in truth[:, 1]])
    assert np.diff(heard) == approx(np.diff(truth[:, 0]), abs=0.1)
    assert "Traceback" not in follower.messages


@pytest.mark.parametrize(("fail", "mend"), [("kill", "start"), ("freeze", "thaw")])
def test_keeps_the_place_while_the_device_is_gone(listen, play, card, receiver, fail, mend):
    with listen("--jsonl") as follower:
        began = time.monotonic()
        play(0, 4)
        getattr(card, fail)()
        follower.says('"pulse" has stopped')
        time.sleep(1)
        getattr(card, mend)()
        follower.says('"pulse" is back')
        assert arrives_at(receiver, 3.5)
        play(4, 8)
        assert arrives_at(receiver, 6)
        assert follower.events("position")[-1]["time"] == approx(time.monotonic() - began, abs=1.2)
        getattr(card, fail)()
        assert follower.end(signal.SIGTERM) == 0
    assert follower.events("jump") == []
    assert "ALSA" not in follower.messages


@pytest.mark.parametrize("name", ["concert.wav", "concert.flac"])
def test_a_recording_survives_a_kill_and_replays_to_the_same_events(tmp_path, listen, play, receiver, name):
    with listen("--jsonl", "--record", tmp_path / name) as follower:
        play(0, 6)
        assert arrives_at(receiver, 5)
        follower.end(signal.SIGKILL)
    replay = run("replay", tmp_path / "score.mid", tmp_path / name, "--tempo", 160, "--jsonl")
    live = without_cut(follower.events())
    assert len(live) > 30
    assert [json.loads(line) for line in replay.stdout.splitlines()][: len(live)] == live


def test_goes_on_with_a_full_disk(tmp_path, listen, play, receiver):
    run(
        "replay",
        save_score(MELODY, tmp_path / "score.mid"),
        TAKE.excerpt(0, 2).save(tmp_path / "compile.wav"),
    )

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    with listen("--jsonl", "--record", tmp_path / "concert.wav", preexec_fn=small_disk) as follower:
        play(0, 6)
        assert arrives_at(receiver, 5)
        follower.says("concert.wav ends here")
        follower.says("Standard output ends here")
        assert follower.end() == 0


@pytest.mark.skipif(sys.platform != "linux", reason="shrinks a pipe")
def test_goes_on_when_nobody_reads_standard_output(listen, play, receiver):
    reader, writer = os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)))
    with listen("--jsonl", stdout=writer) as follower:
        play(0, 6)
        assert arrives_at(receiver, 5)
        assert follower.end(signal.SIGTERM) == 0
        assert "lacks some events" in follower.messages
    os.close(reader)
    os.close(writer)


def test_the_operator_sends_it_to_a_mark_over_osc(listen, play, receiver):
    desk = ("127.0.0.1", free_port())
    with (
        listen("--osc-in", desk[1], "--concert") as follower,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        for data in (b"nonsense", packet("/follower/goto", ["B"])):
            sender.sendto(data, desk)
        play(16, 19)
        assert arrives_at(receiver, 18)
        assert min(quarters(receiver)) >= 16
        assert follower.end() == 0
        assert "OSC packets ignored: 1." in follower.messages


def test_the_accompanist_is_heard_from_the_speakers(tmp_path, listen, play, card):
    with (
        listen("--solo", 1, "--accompany", "--speakers", "pulse", score=DUET),
        (tmp_path / "heard").open("wb") as file,
    ):
        recorder = card.record_speakers(file)
        play(0, 2)
        recorder.terminate()
        recorder.wait()
    heard = np.fromfile(tmp_path / "heard", np.float32)
    spectrum = np.abs(np.fft.rfft(heard, 4 * 48000))[::4]  # a bin a hertz
    c3, g3, between = (spectrum[hertz - 2 : hertz + 3].max() for hertz in (131, 196, 180))
    assert min(c3, g3) > 3 * between


def test_listening_from_python(tmp_path, card):
    program = """
import subprocess, sys, follower
with follower.listen(follower.load_score(sys.argv[1]), device="pulse", tempo=160) as events:
    player = subprocess.Popen(["paplay", "-d", "mic", sys.argv[2]])
    print(next(event.bar for event in events if event.type == "position" and event.quarter >= 4))
player.wait()
"""
    files = save_score(MELODY, tmp_path / "score.mid"), TAKE.excerpt(0, 6).save(tmp_path / "take.wav")
    words = [sys.executable, "-c", program, *files]
    assert subprocess.check_output(words, env=card.env, text=True, timeout=200) == "2\n"


def test_devices_are_listed_and_a_wrong_one_is_one_sentence(tmp_path, card):
    assert "pulse  (ALSA" in run("devices", env=card.env).stdout
    score = save_score(MELODY, tmp_path / "score.mid")
    (tmp_path / "concert.wav").write_text("yesterday's")
    for flags, words in [
        (("--device", "Scarlett"), 'There is no audio input "Scarlett". Choose from'),
        (("--device", "pulse", "--channel", 99), "has no channel 99"),
        (("--record", tmp_path / "concert.wav"), "Record to another name"),
    ]:
        result = run("listen", score, *flags, env=card.env)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert words in result.stderr
