"""What the commands say of a wrong call, a bad file and a machine that is in trouble."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from aligning import STORED, call, play
from performing import DUET, FOLLOWER, MELODY, run, save_score
from rig import Running, eventually, free_port

from follower import replay
from follower.cli import batch
from follower.errors import FollowerError

ACCOMPANIED = "--solo 1 --accompany"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_score(DUET, "score.mid")
    for name in ("take.wav", "keys.mid"):
        play(MELODY, 200).excerpt(0, 16).save(name)
    Path("edits.txt").write_text("1-2 take.wav")
    return tmp_path


def assert_refused(line, status, words):
    before = set(Path().iterdir())
    result = call(*line.split())
    assert result.exit_code == status and words in result.stderr.splitlines()[-1]
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("align score.mid take.wav --jsonl --format mirex", "Only one format can be printed"),
        ("listen score.mid --midi-in 1 --channel 1", "--midi-in takes the place of --device and --channel"),
        ("replay score.mid take.wav --save-midi a.mid", "--save-midi needs --accompany"),
        (f"replay score.mid take.wav {ACCOMPANIED} --mix a.wav --save-midi ./a.wav", "need different names"),
        ("splice score.mid edits.txt -o a.wav --labels a.wav", "the labels need different names"),
    ],
)
def test_a_wrong_call(line, words):
    assert_refused(line, 2, words)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("align score.mid keys.mid --refine voice", "keys.mid is a MIDI performance, so it has no voice"),
        ("align score.mid keys.mid --solo 1 -o a.wav", "with no sound to put clicks over"),
        ("align score.mid take.wav -o a.csv -o A.csv", "a.csv would be written twice"),
        ("learn score.mid take.wav -o .", ". is a folder"),
        ("replay score.mid take.wav --profile a.json", "a.json cannot be read: no such file"),
        (f"replay score.mid keys.mid {ACCOMPANIED} --mix a.wav", "is a MIDI file and has no sound to mix"),
        (f"replay score.mid take.wav {ACCOMPANIED} --mix a.m4a", "a.m4a cannot hold the mix"),
        ("splice score.mid edits.txt -o a.m4a", "The extension of a.m4a names no format for sound"),
    ],
)
def test_a_file_that_does_not_suit(line, words):
    assert_refused(line, 1, words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1-2 keys.mid", "keys.mid is a MIDI performance, and only recordings can be spliced"),
        ("1-2 take.wav\n" * 2001, "edits.txt has more than 2000 edits"),
        ("1-2 take.wav, " * 8000, "line 1: it is too long for a list of edits"),
        ("1-2 take", '"take" may be take.flac or take.wav'),
    ],
    ids=["keys", "many", "long", "ambiguous"],
)
def test_an_edit_list_that_cannot_be_spliced(text, words):
    Path("take.flac").touch()
    Path("edits.txt").write_text(text)
    assert_refused("splice score.mid edits.txt -o a.wav", 1, words)


def test_a_format_that_cannot_hold_the_takes():
    samples, rate = soundfile.read("take.wav")
    soundfile.write("take.wav", np.tile(samples[:, None], 3), rate, "FLOAT")
    result = call("splice", "score.mid", "edits.txt", "--solo", 1, "-o", "a.flac")
    assert result.exit_code == 0 and "a.flac cannot hold the takes' samples exactly" in result.stderr
    assert_refused("splice score.mid edits.txt --solo 1 -o a.mp3", 1, "3 channels at 16000 Hz cannot be")


def test_a_profile_that_is_damaged_or_too_large(monkeypatch):
    Path("a.json").write_text((STORED / "profile-1.json").read_text().replace('"lengths"', '"length"'))
    assert_refused("replay score.mid take.wav --profile a.json", 1, "a.json is damaged. Make it again")
    monkeypatch.setattr("follower.support.stored.MOST_BYTES", 2_000_000)
    Path("a.json").write_text(" " * 2_000_001)
    assert_refused("replay score.mid take.wav --profile a.json", 1, "a.json is larger than 2 MB")


def test_a_truth_in_other_units():
    Path("result.csv").write_text("seconds,quarter\n1,0\n2,1\n3,2\n")
    Path("truth.csv").write_text("seconds,quarter\n1,0\n2,480\n3,960\n")
    assert (
        "Most places of truth.csv are not in result.csv" in call("evaluate", "result.csv", "truth.csv").stderr
    )
    Path("truth.csv").write_text("seconds,quarter,pitch\n1,0,440\n")
    assert_refused("evaluate result.csv truth.csv", 1, "line 2: a number is out of range")


def test_a_folder_that_may_not_be_written_to(monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    assert_refused("align score.mid take.wav -o a.csv", 1, "a.csv cannot be written: permission denied")


def test_memory_that_runs_out(monkeypatch):
    monkeypatch.setattr(batch, "align", lambda *_, **__: bytearray(sys.maxsize))
    assert_refused("align score.mid take.wav", 1, "There is not enough memory for this")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_standard_output_on_a_full_disk():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*FOLLOWER, "inspect", "score.mid"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"The output cannot be used: no space left on device.\n")


def test_a_job_whose_process_is_ended(folder, monkeypatch):
    Path("sitecustomize.py").write_text(
        "import os, sys\n"
        "if '--multiprocessing-fork' in sys.orig_argv:\n"
        "    sys.addaudithook(lambda name, args: name == 'open' and 'take.wav' in str(args) and os._exit(9))"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    done = run("align", "score.mid", "take.wav", "./take.wav", "--jobs", 2)
    assert done.returncode == 1
    assert done.stderr == "take.wav was not aligned: its process was ended. Try fewer --jobs.\n" * 2


def test_a_job_gives_up_when_it_is_told_to(monkeypatch):
    monkeypatch.setattr(batch, "_shares", [0, 1])
    with pytest.raises(FollowerError, match="given up"):
        batch._run_in_worker(batch.Job(MELODY, Path("take.wav"), [], "csv", False, {"channel": None}), 0)


def test_a_soundfont_in_a_fast_run():
    result = call(*f"replay score.mid take.wav {ACCOMPANIED} --soundfont a.sf2".split())
    assert result.exit_code == 0 and "Nothing is heard of the soundfont in a fast run" in result.stderr


def test_an_accompaniment_that_nobody_hears_and_packets_that_mean_nothing(folder):
    port = free_port()
    with socket.socket(type=socket.SOCK_DGRAM) as desk:
        desk.bind(("127.0.0.1", 0))
        flags = f"{ACCOMPANIED} --realtime --jsonl --osc {desk.getsockname()[1]} --osc-in {port}"
        with Running(folder, "replay", "score.mid", "take.wav", *flags.split()) as follower:
            eventually(follower.events, 300)
            desk.sendto(b"not OSC", ("127.0.0.1", port))
            follower.says("OSC packets ignored: 1.")
    assert "The accompaniment goes to OSC alone" in follower.messages


def test_a_lead_given_in_milliseconds_where_seconds_are_meant():
    with pytest.raises(FollowerError, match="The lead must be between 0 and 1 second, not 50"):
        list(replay("score.mid", "keys.mid", solo=1, accompany=True, lead=50))
