"""Keyboards and instruments on real MIDI ports."""

import json
import signal
import threading
import time
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st
from performing import DUET, MELODY, perform, run, save_score, score_of
from pytest import approx
from rig import MidiCables, Running, eventually

from follower.errors import TakeError
from follower.ports.midi import client as midi_client
from follower.ports.midi.devices import MidiIn, MidiOut, port_names
from follower.ports.midi.files import PerformanceWriter, read_performance

CLOCK, START, STOP = 0xF8, 0xFA, 0xFC

midi_client.use_system_jack()  # at collection, so before any test has imported a binding


class Gear:
    """A keyboard called "Keys" and an instrument called "Synth", which can be unplugged."""

    def __init__(self, cables):
        self.cables, self.received, self._ports = cables, [], {}

    def plug(self, name):
        from supriya_midi import MidiIn, MidiOut, RtMidiAPI

        port = (MidiOut if name == "Keys" else MidiIn)(RtMidiAPI.UNIX_JACK, name)
        port.open_virtual_port("socket")
        if name == "Synth":
            port.ignore_types(timing=False)
            port.set_callback(lambda message, *_: self.received.append(message))
        self._ports[name] = port

    def unplug(self, name):
        port = self._ports.pop(name)
        port.close_port()
        port.delete()

    def press(self, pitch):
        self._ports["Keys"].send_message([0x90, pitch, 64])

    def play(self, take):
        changes = [(n.onset, n.pitch, n.velocity) for n in take.notes] + [
            (n.end, n.pitch, 0) for n in take.notes
        ]
        began = time.monotonic()
        for seconds, pitch, velocity in sorted(changes):
            time.sleep(max(began + seconds - time.monotonic(), 0))
            self._ports["Keys"].send_message([0x90, pitch, velocity])

    @property
    def sounding(self):
        notes = [message for message in list(self.received) if message[0] & 0xE0 == 0x80]
        return {
            pitch for pitch, status in {pitch: status for status, pitch, _ in notes}.items() if status & 0x10
        }


@pytest.fixture
def gear(monkeypatch, worker_id):
    with MidiCables(f"follower-{worker_id}") as cables:
        for name, value in cables.settings.items():
            monkeypatch.setenv(name, value)
        gear = Gear(cables)
        gear.plug("Keys")
        gear.plug("Synth")
        yield gear
        for name in list(gear._ports):
            gear.unplug(name)


def at_or_past(follower, quarter):
    return eventually(
        lambda: [event for event in follower.events("position") if event["quarter"] >= quarter], 20
    )


def test_a_keyboard_is_followed_through_an_unplugging_and_its_recording_replays_alike(tmp_path, gear):
    score, take = save_score(DUET, tmp_path / "score.mid"), perform(DUET, bpm=180, lead=0.1)
    flags = "--jsonl", "--tempo", 180
    assert "Keys:socket" in run("devices").stdout
    with Running(
        tmp_path, "listen", score, "--midi-in", "keys", "--record", tmp_path / "t.mid", *flags
    ) as follower:
        gear.play(take.excerpt(0, 4))
        at_or_past(follower, 3.5)
        gear.unplug("Keys")
        follower.says('"Keys:socket" has gone')
        gear.plug("Keys")
        follower.says('"Keys:socket" is back')
        gear.play(take.excerpt(4, 9))
        until = at_or_past(follower, 8)[0]["time"]
        follower.end(signal.SIGKILL)
    assert follower.events("position")[-1]["quarter"] < 9
    replayed = map(json.loads, run("replay", score, tmp_path / "t.mid", *flags).stdout.splitlines())
    assert [e for e in replayed if e["time"] <= until] == [e for e in follower.events() if e["time"] <= until]


@pytest.mark.parametrize("way_out", ["SIGINT", "SIGTERM"])
def test_every_way_out_silences_the_instrument_and_stops_the_clock(tmp_path, gear, way_out):
    held = score_of("C5 D5 E5 F5 G5 A5 B5 C6 " * 4, "C3+G3:32")
    flags = "--midi-in", "Keys", "--solo", 1, "--accompany", "--midi-out", "Synth", "--midi-clock"
    with Running(tmp_path, "listen", save_score(held, tmp_path / "score.mid"), *flags) as follower:
        gear.play(perform(held, parts=(1,), lead=0.1).excerpt(0, 2))
        assert gear.sounding == {48, 55}
        assert follower.end(getattr(signal, way_out)) == 0
    eventually(lambda: not gear.sounding and [STOP] in gear.received, 10)
    statuses = [message[0] for message in gear.received]
    assert [status for status in statuses if status >= CLOCK][-1] == STOP
    assert statuses[statuses.index(START) :].count(CLOCK) >= 12


def test_goes_on_when_the_instrument_vanishes_and_plays_to_it_when_it_is_back(tmp_path, gear):
    take = perform(DUET, bpm=180, parts=(1,), lead=0.1)
    flags = "--midi-in", "Keys", "--solo", 1, "--accompany", "--midi-out", "Synth", "--jsonl", "--tempo", 180
    with Running(tmp_path, "listen", save_score(DUET, tmp_path / "score.mid"), *flags) as follower:
        gear.unplug("Synth")
        follower.says('"Synth:socket" has gone')
        gear.play(take.excerpt(0, 4))
        at_or_past(follower, 3.5)
        gear.plug("Synth")
        follower.says('"Synth:socket" is back')
        gear.play(take.excerpt(4, 8))
        eventually(lambda: [0x91, 48] in [message[:2] for message in gear.received], 10)
        assert follower.end() == 0


def test_stops_sending_when_the_midi_server_dies(tmp_path, worker_id):
    files = save_score(MELODY, tmp_path / "score.mid"), perform(MELODY, lead=600).save(tmp_path / "take.mid")
    flags = "--realtime", "--midi-out", "virtual", "--midi-clock", "--jsonl"
    with (
        MidiCables(f"follower-{worker_id}") as cables,
        Running(tmp_path, "replay", *files, *flags, env=cables.env) as follower,
    ):
        eventually(follower.events, 300)
        cables.kill()
        follower.says('"virtual" has gone')
        assert follower.end() == 0
        cables.start()  # which clears up after the dead one


def test_a_closed_port_leaves_no_client_behind_to_stall_the_server(gear):
    closed = MidiOut("Synth"), MidiIn("Keys")
    for port in closed:
        port.close()
    with closing(MidiOut("virtual")):
        assert "follower:follower" in port_names("input")  # JACK numbers a name that is still taken


def test_a_keyboard_is_closed_in_the_middle_of_a_chord_while_python_is_busy(gear):
    """With RtMidi's callback, this corrupts the heap."""
    for _ in range(8):
        with closing(MidiIn("Keys")) as keys:
            eventually(lambda: gear.press(60) or keys.messages, 10)
            closer = threading.Thread(target=keys.close)
            closer.start()
            while closer.is_alive():
                gear.press(64)
                sum(range(200_000))
        assert {message[1] for _, message in keys.messages} <= {60, 64}


def test_the_binding_of_python_3_13_hears_and_plays_through_a_replug(gear, monkeypatch):
    monkeypatch.setattr(midi_client, "_BINDINGS", ("supriya_midi",))
    with closing(MidiIn("Keys")) as keys, closing(MidiOut("Synth")) as synth:
        for change, is_lost in (gear.unplug, True), (gear.plug, False):
            change("Keys")
            change("Synth")
            eventually(lambda is_lost=is_lost: keys.lost == synth.lost == is_lost, 10)
        gear.play(perform(MELODY, lead=0.1).excerpt(0, 1))
        synth.send([0x90, 50, 80])
        eventually(lambda: gear.sounding == {50}, 10)
        eventually(lambda: [0x90, MELODY.notes[0].pitch] in [m[:2] for _, m in list(keys.messages)], 10)
    eventually(lambda: not gear.sounding, 10)


def test_a_cue_is_sent_as_midi(tmp_path, gear):
    (tmp_path / "cues.csv").write_text("where,send\n2,program 4 ch 3\n2,/bell\n")
    files = (
        save_score(MELODY, tmp_path / "score.mid"),
        perform(MELODY).excerpt(0, 8).save(tmp_path / "take.mid"),
    )
    result = run("replay", *files, "--cues", tmp_path / "cues.csv", "--midi-out", "Synth")
    assert result.returncode == 0, result.stderr
    assert result.stderr == "The OSC cues are only printed. To send them, add --osc.\n"
    assert eventually(lambda: gear.received, 10) == [[0xC2, 4]]


@given(st.lists(st.tuples(st.floats(0, 3000), st.integers(0, 127)), min_size=1, max_size=9))
def test_a_performance_file_is_whole_and_exact_after_every_write(tmp_path, notes):
    writer, messages = PerformanceWriter(tmp_path / "take.mid"), []
    for seconds, pitch in sorted(notes):
        messages.append((approx(seconds, abs=0.00051), (0x90, pitch, 64)))
        writer.write([(seconds, (0x90, pitch, 64))])
        assert read_performance(tmp_path / "take.mid") == messages
    writer.close()


def test_a_performance_keeps_its_tempo_changes_and_needs_notes(tmp_path):
    take = save_score(score_of("C4 D4 E4", bpm=30), tmp_path / "take.mid")
    assert [seconds for seconds, message in read_performance(take) if message[0] == 0x90] == [0, 2, 4]
    PerformanceWriter(take).write([])
    with pytest.raises(TakeError, match="holds no notes"):
        read_performance(take)
