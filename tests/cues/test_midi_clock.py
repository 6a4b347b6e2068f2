from dataclasses import replace

import numpy as np
import pytest
from performing import MELODY, perform
from pytest import approx
from staging import frames_at_keys, stage_for

from follower.cues.midi_clock import MidiClock
from follower.score.model import Repeat


class Sequencer:
    """What a device makes of the clock: `beats` has (time, quarter) for each tick while it runs.

    Like some, it needs 50 ms to find a song position, and misses a tick within 1 ms of start or continue.
    """

    def __init__(self, score, take, orders=(), **options):
        stage = stage_for(score, **options)
        clock, timed = MidiClock(stage.engine, stage.pulse(), stage.ruler, stage.lead), []
        for _ in frames_at_keys(stage, take, orders):
            timed += (new := clock.messages())
            assert all(time > stage.time for time, _ in new)
        timed += clock.close()
        assert [time for time, _ in timed] == sorted(time for time, _ in timed)
        self.beats, self.transport, tick, running = [], [], 0, False
        self.ticks, located, ready = [], 0, 0
        for time, message in timed:
            if message.type == "clock":
                assert time >= ready
                self.ticks.append(time)
                self.beats += [(time, tick / 24)] * running
                tick += running
                continue
            assert running == (message.type == "stop")
            running = message.type in ("start", "continue")
            if running:
                assert time >= located or message.type == "start"
                ready = time + 0.001
            elif message.type == "songpos":
                located = time + 0.05 - 1e-9
            tick = 6 * message.pos if message.type == "songpos" else tick * (message.type != "start")
            self.transport.append(message.pos / 4 if message.type == "songpos" else message.type)

    def time_of(self, quarter):
        return [time for time, at in self.beats if at == quarter][-1]


def test_a_sequencer_keeps_with_rubato_on_an_even_clock():
    take = perform(MELODY, bpm=90, rubato=0.1)
    sequencer = Sequencer(MELODY, take)
    assert sequencer.transport == ["start", "stop"]
    assert [sequencer.time_of(q) for _, q in take.onsets[4:]] == approx(
        [t for t, _ in take.onsets[4:]], abs=0.16
    )
    periods = np.diff([time for time, _ in sequencer.beats])
    assert np.abs(np.diff(np.log(periods))).max() < 0.045


def test_a_steady_player_gets_a_steady_tempo():
    take = perform(MELODY, bpm=132)
    sequencer = Sequencer(MELODY, take)
    periods = np.diff([time for time, quarter in sequencer.beats if 12 < quarter < 30])
    assert 60 / 24 / periods == approx(132, rel=0.02)
    assert sequencer.time_of(28) == approx(take.onset(28), abs=0.02)


def test_it_stops_in_a_pause_and_continues_from_the_players_note():
    take = perform(MELODY).paused(12, 4)
    sequencer = Sequencer(MELODY, take)
    assert sequencer.transport == ["start", "stop", 12, "continue", "stop"]
    assert sequencer.time_of(12) == approx(take.onset(12), abs=0.12)


def test_the_song_goes_back_at_a_repeat_and_only_then():
    score, take = replace(MELODY, repeats=(Repeat(8, 16),)), perform(MELODY).jumped(16, 8)
    sequencer = Sequencer(score, take)
    assert sequencer.transport == ["start", "stop", 8, "continue", "stop"]
    assert sequencer.time_of(20) == approx(take.onset(20), abs=0.03)
    straight = Sequencer(score, perform(MELODY))
    assert straight.time_of(20) == approx(perform(MELODY).onset(20), abs=0.05)


@pytest.mark.parametrize("bpm", [50, 100, 200])
@pytest.mark.parametrize(("start", "transport"), [(8, [8, "continue"]), (0, ["start"])])
def test_locating_for_a_repeat_costs_no_tick_and_no_sixteenth(bpm, start, transport):
    score = replace(MELODY, repeats=(Repeat(start, 16),))
    sequencer = Sequencer(score, perform(MELODY, bpm=bpm).jumped(16, start), tempo=bpm)
    assert sequencer.transport == ["start", "stop", *transport, "stop"]
    assert [quarter for _, quarter in sequencer.beats].count(15.75) == 2
    turn = sequencer.time_of(start)
    periods = np.diff([time for time in sequencer.ticks if abs(time - turn) < 1])
    assert periods == approx(60 / bpm / 24, rel=0.05)


def test_after_a_jump_it_locates_and_catches_up():
    take = perform(MELODY).jumped(12, 20)
    sequencer = Sequencer(MELODY, take)
    assert sequencer.transport[-2:] == ["continue", "stop"]
    assert sequencer.time_of(30) == approx(take.onset(30), abs=0.03)


def test_waiting_at_the_players_note_makes_it_as_prompt_as_at_the_start():
    whole, excerpt = perform(MELODY), perform(MELODY).excerpt(16)
    delay = Sequencer(MELODY, whole).time_of(0) - whole.onset(0)
    assert Sequencer(MELODY, excerpt, start="B").time_of(16) - excerpt.onset(16) == approx(delay, abs=0.015)


def test_starting_midway_gives_the_song_position_and_the_operator_can_stop_it():
    sequencer = Sequencer(MELODY, perform(MELODY).excerpt(16), [(3, "stop")], start="B")
    assert sequencer.transport == [16, "continue", "stop", 21]
    assert sequencer.beats[-1][0] == approx(3, abs=0.05)
