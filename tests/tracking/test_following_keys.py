"""A MIDI keyboard, through the same tracker."""

from dataclasses import replace

import pytest
from following import missed, of, play, states
from performing import DUET, MELODY, quarter_at, reached, score_of

from follower import Follower
from follower.events import Jump, Mistake, Position


def at_the_keyboard(score, notes, pedal=False):
    engine, events, now = Follower(score, sample_rate=None), [], 0.0
    engine.pedal(pedal)
    keys = [(n.onset, n.pitch, 64) for n in notes] + [(n.end, n.pitch, 0) for n in notes]
    for seconds, pitch, velocity in sorted([*keys, (max(keys)[0] + 1, 0, 0)]):
        events += engine.wait(seconds - now)
        engine.key(pitch, velocity)
        now = seconds
    return events


@pytest.mark.parametrize("pedal", [False, True])
def test_a_keyboard_is_followed_at_once_even_with_spread_chords(pedal):
    take = play(DUET, rubato=0.25)
    rolled = [replace(n, onset=n.onset + 0.004 * (n.pitch - 40) * (n.quarter % 4 == 0)) for n in take.notes]
    events = at_the_keyboard(DUET, rolled, pedal)
    for quarter in {note.quarter for note in rolled}:
        onsets = [note.onset for note in rolled if note.quarter == quarter]
        assert min(onsets) <= reached(events, quarter) < max(onsets) + 0.04
    assert not of(Mistake, events) + of(Jump, events)


@pytest.mark.parametrize(("leaves", "resumes", "gap"), [(6, 20, 1.0), (24, 4, 0.0), (20, 8, 2.0)])
def test_a_jump_at_the_keyboard_is_found_within_two_bars(leaves, resumes, gap):
    (jump,) = of(Jump, at_the_keyboard(MELODY, play(MELODY).jumped(leaves, resumes, gap).notes))
    assert 0 <= jump.quarter - resumes <= 8


def test_at_the_keyboard_a_note_missing_from_a_chord_is_named():
    events = at_the_keyboard(DUET, play(DUET).skipped(8).notes)
    assert [(m.quarter, m.kind, m.pitch) for m in of(Mistake, events)] == [(8, "skipped", 62)]


def test_a_player_who_breaks_off_in_a_chord_has_skipped_nothing():
    assert of(Mistake, at_the_keyboard(DUET, play(DUET).skipped(8).excerpt(0, 9).notes)) == []


def test_a_key_that_is_struck_again_is_an_extra_note():
    events = at_the_keyboard(DUET, play(DUET).extra(6, 64).notes)
    assert [(m.quarter, m.kind, m.pitch) for m in of(Mistake, events)] == [(6, "extra", 64)]


def test_a_note_missing_from_quick_repetitions_is_named():
    score = score_of(
        " ".join(f"{top}+G3:1/4" for top in ["C5", "D5", "E5", "F5", "G5", "F5", "E5", "D5"] * 3), bpm=130
    )
    notes = [note for note in play(score).notes if (note.quarter, note.pitch) != (4, 55)]
    events = at_the_keyboard(score, notes)
    assert [(m.quarter, m.kind, m.pitch) for m in of(Mistake, events)] == [(4, "skipped", 55)]


def test_one_wrong_key_is_named_and_the_place_is_kept():
    events = at_the_keyboard(MELODY, play(MELODY).wrong(9, -4).notes)
    assert [(m.quarter, m.kind, m.pitch) for m in of(Mistake, events)] == [(9, "wrong", 61)]
    assert min(p.confidence for p in of(Position, events)) > 0.5


def test_one_key_is_one_of_two_repeated_notes():
    score = score_of("C4 D4 E4 G4 | G4 F4 E4 D4")
    take = play(score)
    assert missed(at_the_keyboard(score, take.notes), take, within=0.035) == []
    assert quarter_at(at_the_keyboard(score, take.excerpt(0, 4).notes), 10) < 4


def test_other_music_at_the_keyboard_loses_its_confidence():
    other = play(score_of("F#5 G#5 F#3 Bb5 C#6 G#3 F#5 Bb2 " * 2), lead=5.5)
    events = at_the_keyboard(MELODY, play(MELODY).excerpt(0, 8).notes + other.notes)
    assert "lost" in states(events)
    assert max(p.confidence for p in of(Position, events) if 8 < p.time < 14) < 0.5
