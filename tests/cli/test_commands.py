"""`replay` and `demo` as a user calls them."""

import csv
import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from performing import (
    DUET,
    FOLLOWER,
    MELODY,
    SCALE,
    perform,
    reached,
    run,
    save_score,
    score_of,
    without_compiling,
)
from pytest import approx
from rig import OscReceiver, eventually

import follower
from follower.cli import group
from follower.ports.midi.files import read_performance

RECORDINGS = Path(__file__).parents[2] / "recordings"
TAKE = perform(MELODY, bpm=120, rubato=0.15)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Études du soir")
    return save_score(MELODY, folder / "score.mid"), TAKE.save(folder / "take 1.WAV")


@pytest.fixture
def call(capfd):
    """The command line in this process, which saves a second a call."""

    def call(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as ending:
            group([*map(str, arguments)])
        output, messages = capfd.readouterr()
        return subprocess.CompletedProcess(arguments, ending.value.code, output, without_compiling(messages))

    return call


def share_on_time(events, onsets, seconds=0.1):
    return np.mean([abs((reached(events, quarter) or np.inf) - onset) < seconds for onset, quarter in onsets])


def test_the_demo_follows_the_minuet_to_its_end_in_words(call):
    result = call("demo")
    assert result.returncode == 0
    lines = [line.split(maxsplit=1)[1] for line in result.stdout.splitlines()]
    assert {line.split(",")[0] for line in lines if line.startswith("bar")} == {
        f"bar {n}" for n in range(1, 17)
    }
    assert "paused" in lines


@pytest.mark.parametrize(("name", "solo"), [("minuet", None), ("ode", "violin"), ("prelude", None)])
def test_each_recording_is_followed_at_its_true_onsets(name, solo):
    events = list(follower.replay(RECORDINGS / f"{name}.musicxml", RECORDINGS / f"{name}.ogg", solo=solo))
    with (RECORDINGS / f"{name}.csv").open() as file:
        onsets = [(float(row["seconds"]), float(row["quarter"])) for row in csv.DictReader(file)]
    assert share_on_time(events, onsets, 0.25) > 0.9


def test_jsonl_osc_and_python_give_the_same_events(tmp_path, files):
    take = TAKE.excerpt(0, 10)  # few enough packets to fit the socket's buffer, however late it is read
    files = files[0], take.save(tmp_path / "take.flac")
    with OscReceiver() as receiver:
        result = run("replay", *files, "--jsonl", "--osc", receiver.port)
        events = list(follower.replay(*files))
        eventually(lambda: len(receiver.messages) == len(events))
    assert result.stdout.splitlines() == [json.dumps(event.as_dict()) for event in events]
    assert [address for address, _ in receiver.messages] == [f"/follower/{event.type}" for event in events]
    assert share_on_time(events, take.onsets) > 0.9


def test_a_keyboard_performance_is_followed_to_the_frame(tmp_path):
    take = perform(DUET, bpm=80, rubato=0.2).paused(at_quarter=8, seconds=4)
    events = list(follower.replay(DUET, take.save(tmp_path / "take.mid")))
    assert share_on_time(events, take.onsets, 0.03) == 1


def test_a_dc_offset_changes_nothing(tmp_path):
    soundfile.write(tmp_path / "take.wav", TAKE.samples + 0.3, TAKE.sample_rate, "FLOAT")
    assert share_on_time(list(follower.replay(MELODY, tmp_path / "take.wav")), TAKE.onsets) > 0.9


def test_realtime_takes_as_long_as_the_take(tmp_path):
    take = perform(SCALE, bpm=240, tail=0.1).excerpt(0, 3)
    events = follower.replay(SCALE, take.save(tmp_path / "take.wav"), realtime=True, tempo=240)
    began = time.monotonic()
    assert all(time.monotonic() - began >= event.time for event in events)
    assert time.monotonic() - began > 1


def test_the_mix_and_the_midi_file_hold_the_accompaniment(tmp_path, call):
    take = perform(DUET, parts=(1,))
    files = save_score(DUET, tmp_path / "duet.mid"), take.save(tmp_path / "take.wav")
    outputs = "--mix", tmp_path / "mix.flac", "--save-midi", tmp_path / "played.mid"
    result = call("replay", *files, "--solo", 1, "--accompany", "--jsonl", *outputs)
    plays = [event for event in map(json.loads, result.stdout.splitlines()) if event["type"] == "play"]
    assert len(plays) == sum(note.part == 2 for note in DUET.notes)

    saved = read_performance(tmp_path / "played.mid")
    struck = [(seconds, pitch) for seconds, (status, pitch, _) in saved if status == 0x91]
    np.testing.assert_allclose(struck, [(play["time"], play["pitch"]) for play in plays], atol=0.001)
    assert len(saved) == 2 * len(plays)

    added = soundfile.read(tmp_path / "mix.flac")[0][: len(take.samples)] - take.samples
    assert np.argmax(np.abs(added) > 0.001) / take.sample_rate == approx(plays[0]["time"], abs=0.02)


def test_a_mix_can_be_ogg(tmp_path):
    files = save_score(DUET, tmp_path / "duet.mid"), perform(DUET, parts=(1,)).save(tmp_path / "take.wav")
    assert run("replay", *files, "--solo", 1, "--accompany", "--mix", tmp_path / "mix.ogg").returncode == 0
    assert soundfile.info(tmp_path / "mix.ogg").frames >= soundfile.info(files[1]).frames


def test_a_bad_soundfont_is_refused_before_the_take_is_followed(tmp_path, files, call):
    flags = "--solo", 1, "--accompany", "--mix", tmp_path / "mix.wav", "--soundfont", files[0]
    result = call("replay", save_score(DUET, tmp_path / "duet.mid"), files[1], *flags)
    assert (result.returncode, result.stdout) == (1, "") and "not a soundfont" in result.stderr


@pytest.mark.parametrize(
    ("message", "sent", "warning"),
    [
        ("cc 7 100", True, "add --midi-out"),
        ("/bell", True, ""),
        ("cc 7 100", False, ""),
    ],
)
def test_cues_that_have_nowhere_to_go_are_warned_of_but_in_a_dry_run(tmp_path, call, message, sent, warning):
    (tmp_path / "cues.csv").write_text(f"where,send\n2,{message}")
    files = save_score(SCALE, tmp_path / "score.mid"), perform(SCALE).save(tmp_path / "take.mid")
    with OscReceiver() as receiver:
        result = call("replay", *files, "--cues", tmp_path / "cues.csv", *["--osc", receiver.port] * sent)
    assert warning in result.stderr and bool(result.stderr) == bool(warning)


def test_a_name_with_accents_is_printed_whatever_the_locale(tmp_path):
    (tmp_path / "cues.csv").write_text("where,name\n2,Glöckchen", encoding="utf-8")
    files = save_score(SCALE, tmp_path / "score.mid"), perform(SCALE).save(tmp_path / "take.mid")
    env = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    assert "cue Glöckchen" in run("replay", *files, "--cues", tmp_path / "cues.csv", env=env).stdout


def test_each_problem_with_a_file_is_one_sentence(tmp_path, files, call):
    score, take = files
    soundfile.write(tmp_path / "silence.wav", np.zeros(48000), 48000)
    for arguments, words in [
        ((take, score), "swapped"),
        ((score, tmp_path / "none.wav"), "There is no take"),
        ((tmp_path / "none.mid", take), "none.mid"),
        ((score, tmp_path / "silence.wav"), "is silent"),
        ((score, take, "--from", "Z"), '"Z"'),
        ((score, take, "--solo", 1, "--accompany", "--mix", take), "also an input"),
    ]:
        result = call("replay", *arguments)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
        assert words in result.stderr


@pytest.mark.parametrize(("is_other", "warnings"), [(True, 1), (False, 0)])
def test_a_melody_that_only_shares_scraps_with_the_score_gets_a_warning(is_other, warnings, tmp_path, caplog):
    scraps = "E4 G4 C5 G4 D4 F4 A4 D5 B4 C5 F4 E4 G4 F4 D4 B3 " * 2
    take = perform(score_of(scraps) if is_other else MELODY, sample_rate=16_000).save(tmp_path / "take.wav")
    list(follower.replay(MELODY, take))
    assert caplog.text.count("does not sound like") == warnings


def test_a_take_of_another_piece_is_called_so():
    with pytest.raises(follower.TakeError, match=r"prelude\.ogg does not sound like minuet\.musicxml"):
        list(follower.replay(RECORDINGS / "minuet.musicxml", RECORDINGS / "prelude.ogg"))


@pytest.mark.parametrize(
    "flags",
    ["--tempo nan", "--osc 70000", "--accompany", "--midi-clock", "--tracker none", "--lag 1 --predict 1"],
)
def test_a_wrong_call_ends_with_status_2(files, flags, call):
    result = call("replay", *files, *flags.split())
    assert result.returncode == 2
    assert flags.split()[0] in result.stderr


@pytest.mark.parametrize("pace", ["--fast", "--realtime"])
def test_piping_into_head_ends_quietly(pace):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*FOLLOWER, "demo", "--jsonl", pace], text=True, **pipes) as process:
        assert json.loads(process.stdout.readline())["type"]
        process.stdout.close()
        messages = [line for line in process.stderr if "Compiling" not in line]
    assert (process.returncode, len(messages)) == (0, 1)


def test_without_portaudio_and_midi_files_work_and_devices_say_what_to_install(tmp_path, files):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    (tmp_path / "rtmidi.py").write_text("raise ImportError")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert run("replay", *files, env=env).returncode == 0
    for arguments, words in [
        (("devices",), "libportaudio2"),
        (("listen", files[0]), "libportaudio2"),
        (("listen", files[0], "--midi-in", "piano"), "MIDI library does not load"),
    ]:
        result = run(*arguments, env=env)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert words in result.stderr
