"""The patches in the real programs. Each is sent the packets of `follower demo`, a burst at a time."""

import json
import os
import pickle
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile
from needs import lacking, need
from pytest import approx
from rig import OscReceiver, eventually, free_port
from staging import only

from follower.cli.programme import read_programme
from follower.cues.sheet import CueSheet
from follower.events import Cue, Jump, Mistake, Piece, Play, Position, Ramp, Release
from follower.ports.osc import Address, event_packets, own_packets, packet
from follower.score.load import load_score
from follower.session.concert import Concert, Item
from follower.session.devices import Devices
from follower.session.outputs import Outputs
from follower.session.rehearsal import RehearsalSource
from follower.session.score_player import ScorePlayer
from follower.session.session import Session
from follower.session.stage import Stage

ROOT = Path(__file__).parents[2]
PATCHES = ROOT / "patches"
OTHER_EVENTS = [Jump(0, 12, 5, 1, 30), Mistake(0, 4, "wrong", 61), Play(0, 2, 60, 90, 2), Release(0, 60, 2)]


@pytest.fixture(scope="module")
def demo():
    import follower

    recordings = ROOT / "recordings"
    score = follower.load_score(recordings / "minuet.musicxml")
    return list(follower.replay(score, recordings / "minuet.ogg", cues=PATCHES / "minuet.csv"))


def sample(demo):
    """Every event but the positions, of which the first of each bar."""
    firsts = {event.bar: event for event in demo[::-1] if isinstance(event, Position)}
    return [event for event in demo if not isinstance(event, Position) or firsts[event.bar] is event]


def bells(demo):
    return [event.arguments[0] for event in demo if isinstance(event, Cue) and event.address == "/bell"]


def loudest_hertz(sound, rate):
    return np.abs(np.fft.rfft(sound * np.hanning(len(sound)))).argmax() * rate / len(sound)


def test_the_piece_rings_a_bell_in_every_bar_that_asks_for_one(demo):
    cues = [event for event in demo if isinstance(event, Cue) and event.name != "Slip"]
    assert len(cues) == 2 + 23 and not any(cue.late for cue in cues)
    assert cues[-1].arguments == (43, 0)


@contextmanager
def pure_data(folder, patch):
    """Gives a function that returns what Pd has printed, once it has loaded the patch."""
    log = folder / "pd.log"
    (folder / "ready.pd").write_text(
        "#N canvas 0 0 9 9;\n#X obj 0 0 loadbang;\n#X obj 0 0 print ready;\n#X connect 0 0 1 0;"
    )
    words = [
        need("pd"),
        "-nogui",
        "-nosound",
        "-nomidi",
        "-noprefs",
        "-nrt",
        "-stderr",
        "-path",
        PATCHES / "pd",
    ]
    with log.open("wb") as file:
        process = subprocess.Popen(
            [*words, patch, folder / "ready.pd"], stdin=subprocess.DEVNULL, stderr=file
        )
    try:
        eventually(lambda: "ready" in log.read_text())
        yield log.read_text
    finally:
        process.kill()
        process.wait()
    assert not re.search("error|couldn't|failed|no method", log.read_text())


def tapped(folder, name, ports, boxes, wires):
    """A copy on other ports, with more boxes. A wire is (box, outlet, box, inlet), by their text."""
    text = (PATCHES / "pd" / name).read_text().replace("follower 9000 9001", "follower 9000")
    lines = text.replace(" follower 9000", f" follower {ports}").splitlines()
    lines += [f"#X {box.split()[0]} 0 0 {box.partition(' ')[2]};" for box in boxes]
    placed = [line.split(" ", 4)[4] for line in lines[1:] if not line.startswith("#X connect")]

    def number(start):
        return next(index for index, words in enumerate(placed) if words.startswith(start))

    lines += [f"#X connect {number(a)} {outlet} {number(b)} {inlet};" for a, outlet, b, inlet in wires]
    (folder / name).write_text("\n".join(lines) + "\n")
    return folder / name


def send(port, datagrams):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, ("127.0.0.1", port))


def test_pure_data_receives_the_demo_and_sends_commands(tmp_path, demo):
    kinds = ["position", "state", "jump", "mistake", "cue", "play", "release", "own"]
    commands, port = (
        ["start", "stop", "next", "goto B", "goto 12 3", "tempo 90", "fire Slip", "piece 1"],
        free_port(),
    )
    with OscReceiver() as operator:
        box = f"follower {port}"
        wires = [(box, outlet, f"print {kind};", 0) for outlet, kind in enumerate(kinds)]
        wires += [(box, 2, "t b;", 0), *(("t b;", 0, f"{command};", 0) for command in commands)]
        boxes = ["obj t b", *(f"obj print {kind}" for kind in kinds)]
        with pure_data(
            tmp_path, tapped(tmp_path, "follower-help.pd", f"{port} {operator.port}", boxes, wires)
        ) as log:
            send(
                port,
                [
                    data
                    for event in (*sample(demo), *OTHER_EVENTS)
                    for data in (*own_packets(event), *event_packets(event))
                ],
            )
            eventually(lambda: "release: 60 2" in log() and len(operator.messages) >= len(commands))
    printed = log()
    assert re.findall(r"position: \S+ (\d+)", printed) == [str(bar) for bar in range(1, 17)]
    assert re.findall(r"own: (?:list )?bell (\d+)", printed) == [str(pitch) for pitch in bells(demo)]
    for line in ("finished", "cue: 24 B 0", "jump: 12 5 1 30", "mistake: 4 wrong 61", "play: 2 60 90 2"):
        assert line in printed
    received = {
        " ".join([to, *(f"{v:g}" if isinstance(v, float) else v for v in values)])
        for to, values in operator.messages
    }
    assert received == {f"/follower/{command}" for command in commands}


def test_pure_data_runs_a_concert(tmp_path):
    """It asks for the next piece when told of the first, fires a cue in the second, and hears its ramp."""
    events, commands = free_port(), free_port()
    boxes = ["obj route 1 2", "obj print piece", "obj print bell", "obj print bright"]
    box = f"follower {events}"
    wires = [(box, 8, "print piece", 0), (box, 8, "route 1 2", 0), ("route 1 2", 0, "piece next", 0)]
    wires += [
        ("route 1 2", 1, "fire Bell", 0),
        ("route bell", 0, "print bell", 0),
        ("route bell", 2, "print bright", 0),
    ]
    patch = tapped(tmp_path, "concert.pd", f"{events} {commands}", boxes, wires)
    programme = read_programme(PATCHES / "concert.toml")
    items = [
        Item(entry.name, CueSheet(load_score(entry.score), entry.run.cues)) for entry in programme.entries
    ]
    session = Session(RehearsalSource())
    with pure_data(tmp_path, patch) as log, ExitStack() as stack:
        devices = Devices(osc=(Address("127.0.0.1", events),), osc_in=Address("127.0.0.1", commands))
        Outputs(stack, session, devices).take_commands()
        session.sinks.append(concert := stack.enter_context(closing(Concert(session, items))))
        concert.begin(0)
        frames = session.start()
        eventually(lambda: next(frames) is not None and "bell: 84" in log())
        session.remote.goto_place("4")
        eventually(lambda: next(frames) is not None and "bright" in log())
    assert re.findall(r"piece: (.*)", log()) == ["1 Minuet", "2 Prelude"] and "bright: 1600\n" in log()


@pytest.mark.parametrize(
    ("address", "arguments", "hertz"), [("/bell", (81,), 880), ("/drone", (45, 0.3), 110)]
)
def test_the_pure_data_piece_sounds_its_cues(tmp_path, address, arguments, hertz):
    port = free_port()
    boxes = [
        "obj table heard 22050",
        "obj t b",
        "obj tabwrite~ heard",
        "obj delay 600",
        "obj soundfiler",
        "obj print saved",
    ]
    boxes.append("msg write -wave heard.wav heard")
    wires = [(f"follower {port}", 7, "t b;", 0), ("t b;", 0, "tabwrite~", 0), ("t b;", 0, "delay 600", 0)]
    wires += [
        ("+~, f 47", 0, "tabwrite~", 0),
        ("delay 600", 0, "write -wave", 0),
        ("write -wave", 0, "soundfiler", 0),
    ]
    wires.append(("soundfiler", 0, "print saved", 0))
    with pure_data(tmp_path, tapped(tmp_path, "minuet.pd", port, boxes, wires)) as log:
        send(port, [packet(address, arguments)])
        eventually(lambda: "saved" in log())
    sound, rate = soundfile.read(tmp_path / "heard.wav")
    assert 0.02 < np.abs(sound).max() < 0.5 and loudest_hertz(sound, rate) == approx(hertz, rel=0.03)


def supercollider(script, datagrams, ready):
    """What sclang prints up to "Done". It listens on every interface, so it gets a network of its own."""
    need("sclang", "unshare", "ip")
    alone = ["unshare", "--net"] if os.geteuid() == 0 else ["unshare", "--net", "--map-root-user"]
    if subprocess.run([*alone, "true"], capture_output=True).returncode:
        lacking("the right to make a network namespace")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(PATCHES / "supercollider", name, dirs_exist_ok=True))
        (folder / "test.scd").write_text(script)
        (folder / "packets").write_bytes(pickle.dumps(datagrams))
        words = [*alone, sys.executable, Path(__file__).with_name("alone_with_sclang.py"), folder, ready]
        done = subprocess.run(words, capture_output=True, text=True, timeout=280)
    assert done.returncode == 0 and "ERROR" not in done.stdout, done.stdout + done.stderr
    return done.stdout


_BOTH = """
var folder = thisProcess.nowExecutingPath.dirname, source, server = Server.default;
(folder +/+ "follower-help.scd").load;
thisProcess.openUDPPort(9001);
thisProcess.addOSCRecvFunc({ |message, time, sender, port| if (port == 9001) { message.postln } });
~follower.tell(\\next).tell(\\goto, "B").tell(\\tempo, 90);

// There is no sound card, so what the piece says to its server is printed instead.
server.addr = BundleNetAddr.copyFrom(server.addr);
server.newAllocators;
~boot = { |piece| piece.value };
source = File.readAllString(folder +/+ "minuet.scd");
source.replace("s.waitForBoot {", "~boot.value {").replace("s.sync;", "").interpret;
source = File.readAllString(folder +/+ "concert.scd");
source.replace("s.waitForBoot {", "~boot.value {").replace("s.sync;", "").interpret;
~follower.tell(\\piece, "next").tell(\\fire, "Bell");
OSCFunc({ server.addr.bundle.do(_.postln); "Done".postln }, '/end', recvPort: 9000);
"Listening".postln;
"""


def test_supercollider_receives_the_demo_plays_the_pieces_and_sends_commands(demo):
    player = ScorePlayer(load_score(ROOT / "recordings" / "prelude.musicxml"), tempo=1000)
    stage = Stage(player, cues=PATCHES / "prelude.csv")
    stage.start()
    ramp = [event for frame in stage.wait(3) for event in only(Ramp, frame)]
    events = (*sample(demo), *OTHER_EVENTS, Piece(0, 2, "Prelude"), *ramp)
    datagrams = [data for event in events for data in (*own_packets(event), *event_packets(event))]
    printed = supercollider(_BOTH, [*datagrams, packet("/end", ())], "Listening")
    assert re.findall(r"^bar (\d+) at \d+ bpm", printed, re.MULTILINE) == [str(bar) for bar in range(1, 17)]
    for line in ("state finished", "cue B", "jump to bar 5", "wrong note 61", "play 60", "release 60"):
        assert f"\n{line}\n" in printed
    assert re.findall(r"\[ ?(/follower/.*?) ?\]", printed) == [
        "/follower/next",
        "/follower/goto, B",
        "/follower/tempo, 90",
        "/follower/piece, next",
        "/follower/fire, Bell",
    ]
    assert "\npiece 2 is Prelude\n" in printed and "\nNow: 2. Prelude\n" in printed
    hertz = [float(value) for value in re.findall(r"\d, bright, ([\d.]+) ?\]", printed)]
    assert hertz == approx([300, *(event.arguments[0] for event in ramp)]) and len(ramp) > 50
    assert re.findall(r"bell, .*pitch, (\d+), level, 1\b", printed) == [str(pitch) for pitch in bells(demo)]
    assert re.search(r"pitch, 38, level, 0\.25", printed)


def test_the_max_patch_says_that_it_was_not_run_and_its_cords_fit():
    patcher = json.loads((PATCHES / "max" / "follower.maxpat").read_text())["patcher"]
    boxes = {entry["box"]["id"]: entry["box"] for entry in patcher["boxes"]}
    assert boxes["warning"]["text"].startswith("NOT RUN")
    for entry in patcher["lines"]:
        (source, outlet), (target, inlet) = entry["patchline"]["source"], entry["patchline"]["destination"]
        assert outlet < boxes[source]["numoutlets"] and inlet < boxes[target]["numinlets"]
