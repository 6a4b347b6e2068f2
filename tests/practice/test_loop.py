from dataclasses import replace

import pytest
from performing import MELODY, perform
from staging import frames_at_keys, stage_for

from follower.errors import FollowerError
from follower.events import Position
from follower.practice.loop import Loop

START, END = 4.0, 12.0
WRITTEN = MELODY.tempi[0].bpm


def passes(*takes, speed=0.8, rises=True):
    """The loop's verdict and speed after each pass, and every place that was reported."""
    stage = stage_for(MELODY)
    loop = Loop(MELODY, stage.engine.solo, START, END, speed=speed, rises=rises)
    stage.goto(START)
    stage.set_tempo(speed * WRITTEN)
    found, places = [], []
    for take in takes:
        later = [
            replace(note, onset=note.onset + stage.time, end=note.end + stage.time) for note in take.notes
        ]
        for events in frames_at_keys(stage, replace(take, notes=tuple(later))):
            places += [event.quarter for event in events if isinstance(event, Position)]
            if (order := loop.hear(stage.time, events)) and order.goes_back:
                stage.goto(START)
        found.append((loop.verdict, loop.speed))
    return found, places, loop


def played(speed):
    return perform(MELODY, speed * WRITTEN).excerpt(START, END)


def test_the_tempo_rises_only_after_a_clean_pass_at_the_tempo():
    found, places, loop = passes(
        played(0.8), played(0.85).wrong(6, 3), played(0.85).paused(8, 5), played(0.6), played(0.85)
    )
    assert found == [("clean", 0.85), ("mistake", 0.85), ("stop", 0.85), ("slow", 0.85), ("clean", 0.9)]
    assert (loop.passes, loop.clean_passes) == (5, 2)
    assert min(places) >= START and max(places) < END


def test_it_rises_no_further_than_the_written_tempo_and_only_if_wanted():
    assert passes(played(1), played(1), speed=0.97)[0] == [("clean", 1.0)] * 2
    assert passes(played(0.5), rises=False)[0] == [("clean", 0.8)]


def test_a_wrong_last_note_counts():
    last = max(note.quarter for note in MELODY.notes if note.quarter < END)
    assert passes(played(0.8).wrong(last, 1))[0] == [("mistake", 0.8)]


def test_bars_in_which_the_player_rests_make_no_loop():
    with pytest.raises(FollowerError, match="You have no notes in those bars"):
        Loop(MELODY, stage_for(MELODY).engine.solo, 900, 904, speed=1, rises=False)


def test_playing_only_the_end_is_no_clean_pass():
    found, *_ = passes(perform(MELODY, 0.8 * WRITTEN).excerpt(8, END), played(0.8))
    assert found == [("mistake", 0.8), ("clean", 0.85)]
