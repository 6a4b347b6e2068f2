from dataclasses import replace

import numpy as np
from performing import MELODY, perform
from pytest import approx
from staging import frames_at_keys, stage_for

from follower.score.model import Repeat
from follower.stage.midi_clock import MidiClock


class Sequencer:
    """What a device makes of the clock: `beats` has (time, quarter) for each tick while it runs."""

    def __init__(self, score, take, orders=(), **options):
        stage = stage_for(score, **options)
        clock, timed = MidiClock(stage), []
        for _ in frames_at_keys(stage, take, orders):
            timed += (new := clock.messages())
            assert all(time > stage.time for time, _ in new)
        timed += clock.close()
        assert [time for time, _ in timed] == sorted(time for time, _ in timed)
        self.beats, self.transport, tick, running = [], [], 0, False
        for time, message in timed:
            if message.type == "clock":
                self.beats += [(time, tick / 24)] * running
                tick += running
                continue
            assert running == (message.type == "stop")
            running = message.type in ("start", "continue")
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


def test_starting_midway_gives_the_song_position_and_the_operator_can_stop_it():
    sequencer = Sequencer(MELODY, perform(MELODY).excerpt(16), [(3, "stop")], start="B")
    assert sequencer.transport == [16, "continue", "stop"]
    assert sequencer.beats[-1][0] == approx(3, abs=0.05)
