"""`follower concert`: its file, its check, and a run on a virtual sound card that is killed and goes on."""

import json
import signal
import socket
from dataclasses import replace

import pytest
import soundfile
from performing import MELODY, SCALE, perform, save_score
from pytest import approx
from rig import OscReceiver, Running, SoundCard, eventually, free_port

from follower.cli.concert_run import _keys, run_concert
from follower.cli.programme import read_programme
from follower.cues.sheet import CueSheet
from follower.errors import FollowerError
from follower.ports.osc import Address, packet
from follower.session.bookmark import Bookmark
from follower.session.concert import Concert, Item
from follower.session.rehearsal import RehearsalSource
from follower.session.session import Session

PIECES = '[[piece]]\nscore = "scale.mid"\n[[piece]]\nname = "Tune"\nscore = "tune.mid"\ncues = "tune.csv"\n'
CUES = """where,send,missed,name,receiver
1,/track 1 gain 0.5; /track 2 gain 0.75,setting,,
2,/lamp 1,setting,,lights
2:3,/tape start,,Tape,
8,/tape stop,ends Tape,,
every bar,/bar $bar,,,
"""


@pytest.fixture
def written(tmp_path):
    save_score(SCALE, tmp_path / "scale.mid")
    save_score(replace(MELODY, marks=()), tmp_path / "tune.mid")
    (tmp_path / "tune.csv").write_text(CUES)

    def written(text):
        (tmp_path / "tonight.toml").write_text(text)
        return tmp_path / "tonight.toml"

    return written


def test_keys_are_the_flags_of_listen_and_files_lie_beside_the_programme(written, tmp_path):
    head = 'version = 1\n[devices]\nosc = [9000, "127.0.0.1:9002"]\nmidi-out = 2\n'
    head += '[receivers]\nSynth = "midi:IAC"\n'
    programme = read_programme(written(head + PIECES + 'from = 3\nsolo = [1, "oboe"]\nconcert = false'))
    scale, tune = programme.entries
    assert programme.devices.osc == (Address("127.0.0.1", 9000), Address("127.0.0.1", 9002))
    assert [(named.name, named.midi) for named in programme.devices.receivers] == [("synth", "IAC")]
    assert (scale.name, scale.options["concert"], tune.run.cues) == ("scale", True, tmp_path / "tune.csv")
    assert [tune.options[name] for name in ("start", "solo", "concert")] == ["3", "1,oboe", False]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PIECES, "does not say its version"),
        ("version = 2\n" + PIECES, "version 2, and this Follower reads up to 1"),
        ("version = 1\n[[piece]\n", "not a TOML file: .*line 2"),
        ("version = 1\n[piece]\n", "has no pieces"),
        ("version = 1\n" + PIECES * 51, "more than 100 pieces"),
        ("version = 1\n[[piece]]\n", "piece 1 has no score"),
        ("version = 1\nosc = 9000\n" + PIECES, r"Move it under \[devices\]"),
        ("version = 1\ndevices = 3\n" + PIECES, "devices should be a table"),
        ("version = 1\n" + PIECES + "tmepo = 90", 'piece 2 has no key "tmepo". Is "tempo" meant'),
        ("version = 1\n" + PIECES + "tempo = 9000", "tempo in piece 2: .*range"),
        ("version = 1\n" + PIECES + "tempo = {}", "write a number"),
        ("version = 1\n" + PIECES + 'accompany = "yes"', "true or false"),
        ("version = 1\n" + PIECES + "accompany = true", "in piece 2, accompany needs solo"),
        ("version = 1\n[devices]\nmidi_clock = true\n" + PIECES, "midi_clock needs midi_out"),
        ('version = 1\n[receivers]\nlights = "desk"\n' + PIECES, r"lights in \[receivers\]: .*PORT"),
    ],
)
def test_a_bad_programme_says_what_is_wrong(written, text, words):
    with pytest.raises(FollowerError, match=f"tonight.toml.*{words}"):
        read_programme(written(text))


def test_the_faults_of_all_pieces_are_named_before_anything_is_opened(written, tmp_path):
    text = "version = 1\n[receivers]\nlihgts = 9\n" + PIECES + '[[piece]]\nscore = "gone.mid"\n'
    with pytest.raises(FollowerError) as refusal:
        run_concert(
            read_programme(written(text + '[[piece]]\nscore = "scale.mid"\nfrom = 9')), None, as_jsonl=False
        )
    tune, gone, scale = str(refusal.value).splitlines()
    assert tune.startswith('Piece 2, Tune: line 3 of its cues names the receiver "lights"')
    assert gone.startswith("Piece 3, gone: ") and "no bar 9" in scale
    assert not (tmp_path / "tonight-logs").exists()


def test_the_keyboard_goes_to_any_piece_and_asks_before_it_quits(monkeypatch, caplog):
    monkeypatch.setattr("follower.session.concert._CHANGE_SECONDS", 0)  # the test is the engine's thread too
    session = Session(RehearsalSource())
    concert = Concert(session, [Item(name, CueSheet(SCALE)) for name in ("One", "Two", "Three")])
    session.sinks.append(concert)
    concert.begin(0)
    frames, keys = session.start(), _keys(session, concert)

    def after(typed):
        for key in typed:
            keys.press(key)
        next(frames), next(frames)
        return concert.index + 1

    assert [after(typed) for typed in ("]]", "]", "[", "p1\n", "pthr\n", "pt\n", "q\n")] == [
        3,
        3,
        2,
        1,
        3,
        3,
        3,
    ]
    assert "no next piece" in caplog.text and '"t" is not one piece' in caplog.text
    keys.press("q"), keys.press("y"), keys.press("\n")
    assert session.remote.ended


@pytest.mark.parametrize("text", ["", "[]", '{"format": "follower bookmark", "version": 1, "number": "x"}'])
def test_a_damaged_bookmark_is_set_aside(tmp_path, caplog, text):
    (tmp_path / "bookmark.json").write_text(text)
    assert Bookmark.read(tmp_path / "bookmark.json") is None and "cannot be read" in caplog.text


def test_after_a_kill_the_same_command_goes_on_at_the_same_place(written, tmp_path):
    take, port = perform(MELODY, bpm=150, sample_rate=48000), free_port()
    logs = tmp_path / "tonight-logs"

    def own(receiver):
        return [" ".join(map(str, (to, *values))) for to, values in receiver.messages if "follower" not in to]

    with SoundCard() as card, OscReceiver() as sound, OscReceiver() as lights:
        head = f'version = 1\n[devices]\ndevice = "pulse"\nosc = {sound.port}\nosc_in = {port}\n'
        path = written(f"{head}[receivers]\nlights = {lights.port}\n{PIECES}tempo = 150")
        with Running(tmp_path, "concert", path, env=card.env) as follower:
            follower.says("Piece 1 of 2", 300)
            with socket.socket(type=socket.SOCK_DGRAM) as operator:
                operator.sendto(packet("/follower/piece", ["next"]), ("127.0.0.1", port))
            follower.says("Piece 2 of 2: Tune")
            card.play(take.excerpt(0, 9).save(tmp_path / "first.wav"))
            eventually(lambda: (Bookmark.read(logs / "bookmark.json").quarter or 0) > 8)
            follower.end(signal.SIGKILL)
        settings = ["/track 1 gain 0.5", "/track 2 gain 0.75"]
        assert own(sound) == [*settings, "/bar 1", "/bar 2", "/tape start", "/bar 3"]
        (folder,) = (entry for entry in logs.iterdir() if entry.is_dir())
        lines = [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()]
        began = [line["input"] for line in lines if line["type"] == "piece"][1]
        first = next(line["time"] for line in lines if line["type"] == "cue")
        heard, rate = soundfile.read(folder / "input.wav")
        assert began + first == approx((abs(heard) > 0.02).argmax() / rate + 0.05, abs=0.08)
        assert [line["receiver"] for line in lines if "receiver" in line] == ["lights"]

        sound.messages.clear()
        with Running(tmp_path, "concert", path, env=card.env) as follower:
            follower.says("Waiting in piece 2, Tune, at bar 3 beat 2", 300)
            follower.says("Piece 2 of 2")
            card.play(take.excerpt(9, 14).save(tmp_path / "second.wav"))
            eventually(lambda: [4] in sound.at("/bar"))
            assert follower.end() == 0
    assert own(sound) == ["/tape stop", *settings, "/bar 4"] and own(lights) == ["/lamp 1"] * 2
    assert sound.at("/follower/piece") == [[2, "Tune"]] and not (logs / "bookmark.json").exists()
