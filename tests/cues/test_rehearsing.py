"""`follower rehearse`: the score plays itself."""

from contextlib import ExitStack
from dataclasses import replace
from random import Random

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from performing import MELODY, save_score, score_of
from pytest import approx
from rig import MidiCables, OscReceiver, Running, SoundCard
from staging import left_sounding, only

from follower.cli import group
from follower.events import Cue, Jump, Play
from follower.ports.midi.client import use_system_jack
from follower.score.model import Ending, Leap, Repeat
from follower.session.score_player import ScorePlayer
from follower.session.stage import Stage

TUNE = replace(MELODY, marks=())

use_system_jack()  # at collection, so before any test has imported a binding


@pytest.fixture
def played(tmp_path):
    def played(score, rows="every bar,/bar $bar", **options):
        (tmp_path / "cues.csv").write_text("where,send\n" + rows)
        stage = Stage(ScorePlayer(score, **options), cues=tmp_path / "cues.csv")
        stage.start()
        return stage

    return played


def to_the_end(stage):
    events = []
    while stage.state != "finished":
        events += next(stage.wait(0.01))
    return events


@pytest.mark.parametrize("tempo", [30, 200, 1000])
def test_every_cue_fires_on_time_at_any_tempo(played, tempo):
    score = score_of("C4 C4 C4 C4 | r:4 | C4:4")
    cues = only(Cue, to_the_end(played(score, "every beat,/beat $quarter $tempo", tempo=tempo)))
    assert [(cue.arguments, cue.late) for cue in cues] == [((quarter, tempo), False) for quarter in range(12)]
    assert [cue.time for cue in cues] == approx([quarter * 60 / tempo for quarter in range(12)], abs=0.021)


@pytest.mark.parametrize(
    ("signs", "options", "bars"),
    [
        ({}, {"start": 3, "until": 24}, "3456"),
        ({"repeats": (Repeat(0, 8),)}, {}, "1212345678"),
        ({"repeats": (Repeat(0, 8),)}, {"repeats": "never"}, "12345678"),
        ({"repeats": (Repeat(24, 32),)}, {"start": 6}, "67878"),
        (
            {"repeats": (Repeat(0, 16),), "endings": (Ending(12, 16, (1,)), Ending(16, 20, (2,)))},
            {},
            "12341235678",
        ),
        ({"leaps": (Leap(8, float("inf"), "Fine"), Leap(32, 0, "D.C."))}, {}, "1234567812"),
    ],
)
def test_it_takes_the_written_way(played, signs, options, bars):
    stage = played(replace(TUNE, **signs), tempo=400, **options)
    assert "".join(str(cue.arguments[0]) for cue in only(Cue, to_the_end(stage))) == bars
    notes = [note.pitch for bar in bars for note in TUNE.notes if note.quarter // 4 + 1 == int(bar)]
    assert [note.pitch for note in only(Play, stage.engine.notes)] == notes
    assert not left_sounding(stage.engine.notes)


def test_the_operator_moves_it_and_stops_it(played):
    stage = played(TUNE, tempo=240)
    events = [event for frame in stage.wait(1.5) for event in frame]
    stage.stop()
    events += [event for frame in stage.wait(5) for event in frame]
    stage.start()
    stage.set_tempo(120)
    stage.goto(24)
    events += to_the_end(stage)
    assert [(cue.arguments[0], cue.time) for cue in only(Cue, events)] == [
        (bar, approx(time, abs=0.03)) for bar, time in ((1, 0), (2, 1), (7, 6.5), (8, 8.5))
    ]
    assert [jump.bar for jump in only(Jump, events)] == [7]


def test_a_cue_goes_only_to_its_receiver_and_a_last_delay_is_waited_for(tmp_path):
    rows = "1,/hall 1,,setting,\n7,/lamp 1,Lights,,\n8,ramp /lamp 1 to 0 over 9 s,lights,,\n8,/bell,,,5 s"
    (tmp_path / "cues.csv").write_text("where,send,receiver,missed,delay\n" + rows)
    with OscReceiver() as sound, OscReceiver() as lights:
        words = [
            "rehearse",
            save_score(TUNE, tmp_path / "tune.mid"),
            "--cues",
            tmp_path / "cues.csv",
            "--fast",
        ]
        words += ["--from", 7, "--osc", sound.port, "--receiver", f"LIGHTS={lights.port}", "--jsonl"]
        with Running(tmp_path, *words) as follower:
            assert follower.process.wait(100) == 0 and follower.messages == ""
    assert [to for to, _ in sound.messages if "follower" not in to] == ["/hall", "/bell"]
    assert [values[3] for values in sound.at("/follower/cue")] == ["/hall", "/lamp", "/lamp", "/bell"]
    assert {to for to, _ in lights.messages} == {"/lamp"} and lights.messages[-1] == ("/lamp", [0])
    assert len(follower.events("ramp")) == len(lights.messages) - 2 == approx(450, abs=2)
    assert list(follower.events("cue")[1]) == [
        "type",
        "time",
        "quarter",
        "name",
        "late",
        "address",
        "arguments",
    ]


def test_a_missing_sound_file_is_refused_with_its_line(tmp_path):
    (tmp_path / "cues.csv").write_text("where,send\n1,/a\n2,sound tape.wav")
    words = ["rehearse", str(save_score(TUNE, tmp_path / "tune.mid")), "--cues", str(tmp_path / "cues.csv")]
    result = CliRunner().invoke(group, [*words, "--fast"])
    assert result.exit_code == 1 and "cues.csv, line 3: there is no sound file" in result.stderr


def test_the_score_and_a_sound_file_come_out_of_the_speakers(tmp_path):
    soundfile.write(tmp_path / "tape.flac", 0.2 * np.sin(2 * np.pi * 5000 * np.arange(44100) / 44100), 44100)
    (tmp_path / "cues.csv").write_text("where,send\n1:2,sound tape.flac -6 dB")
    score = save_score(score_of("A4 A4", bpm=200), tmp_path / "a.mid")
    with SoundCard() as card, (tmp_path / "heard.raw").open("wb") as file:
        recorder = card.record_speakers(file)
        words = ["rehearse", score, "--cues", tmp_path / "cues.csv", "--speakers", "pulse"]
        with Running(tmp_path, *words, env=card.env) as follower:
            assert follower.process.wait(100) == 0, follower.messages
        recorder.terminate()
        recorder.wait()
    heard = np.fromfile(tmp_path / "heard.raw", np.float32)
    energy, hertz = (
        2 * np.abs(np.fft.rfft(heard)) ** 2 / len(heard) / 48000,
        np.fft.rfftfreq(len(heard), 1 / 48000),
    )
    assert energy[np.abs(hertz - 5000) < 200].sum() == approx(0.1**2 / 2, rel=0.2)  # for one second
    assert energy[np.abs(hertz - 440) < 10].sum() > 10 * energy[np.abs(hertz - 600) < 10].sum()


@pytest.mark.parametrize("seed", range(4))
def test_whatever_the_operator_does_every_start_has_one_end(tmp_path, seed):
    random = Random(seed)
    rows = ["where,delay,send,missed,name"]
    for number in range(6):
        bar, missed = random.randint(1, 7), random.choice(["late", "drop", "setting"])
        rows.append(f"{bar},{random.choice(['', '1', '0.2 s'])},/{number} on,{missed},C{number}")
        rows.append(f"{random.randint(bar, 8)},{random.choice(['6', '1 s'])},/{number} off,ends C{number},")
    (tmp_path / "cues.csv").write_text("\n".join(rows))
    stage = Stage(ScorePlayer(replace(TUNE, repeats=(Repeat(4, 12),)), tempo=600), cues=tmp_path / "cues.csv")
    orders = [stage.start, stage.start, stage.stop, stage.next, lambda: stage.goto(random.uniform(0, 32))]
    orders.append(lambda: stage.commands["fire"]([f"C{random.randrange(6)}"])())
    cues = []
    for _ in range(80):
        random.choice(orders)()
        cues += [cue for frame in stage.wait(random.choice([0, 0.01, 0.7])) for cue in only(Cue, frame)]
    running = set()
    for cue in cues + stage.close():
        is_on = cue.arguments == ("on",)
        assert is_on != (cue.address in running) or (cue.late and not is_on)  # which restores a setting
        running = running | {cue.address} if is_on else running - {cue.address}
    assert len(cues) > 10 and not running


def test_midi_goes_to_the_port_of_its_receiver(tmp_path, monkeypatch, worker_id):
    from supriya_midi import MidiIn, RtMidiAPI

    (tmp_path / "cues.csv").write_text("where,send,to\n1,program 5,\n1,ramp cc 7 0 to 9 over 1 s,desk")
    received = {"Synth": [], "Desk": []}
    with MidiCables(f"follower-{worker_id}") as cables, ExitStack() as stack:
        for name, value in cables.settings.items():
            monkeypatch.setenv(name, value)
        for name, messages in received.items():
            port = MidiIn(RtMidiAPI.UNIX_JACK, name)
            port.open_virtual_port("socket")
            stack.callback(port.delete)
            stack.callback(lambda port=port, messages=messages: messages.extend(iter(port.get_message, None)))
        words = [
            "rehearse",
            save_score(score_of("C4 D4"), tmp_path / "a.mid"),
            "--cues",
            tmp_path / "cues.csv",
        ]
        words += ["--fast", "--midi-out", "Synth", "--receiver", "desk=midi:Desk"]
        with Running(tmp_path, *words, env=cables.env) as follower:
            assert follower.process.wait(100) == 0, follower.messages
    assert [list(message) for message, _ in received["Synth"]] == [[0xC0, 5]]
    assert [list(message) for message, _ in received["Desk"]] == [[0xB0, 7, value] for value in range(10)]
