"""What a musician expects of the default engine."""

import pickle
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from following import RATE, missed, of, play, states
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from needs import need
from performing import DUET, MELODY, SCALE, follow, perform, quarter_at, reached, score_of
from pytest import approx

from follower import Follower
from follower.errors import FollowerError
from follower.events import Jump, Mistake, Position


@pytest.mark.parametrize("tone", ["piano", "sustained"])
@pytest.mark.parametrize("score", [MELODY, DUET], ids=["melody", "duet"])
def test_every_note_of_a_free_performance_is_reported_as_it_comes(score, tone):
    take = play(score, rubato=0.25, tone=tone, tail=2)
    events = follow(score, take)
    assert missed(events, take) == []
    assert states(events) == ["waiting", "following", "finished"]
    assert not of(Jump, events) + of(Mistake, events)


def test_a_last_note_that_is_held_long_is_no_pause():
    score = score_of("C4 E4 G4 E4 | F4 D4 G4 C5")
    take = play(score, tone="sustained", tail=2)
    *others, last = take.notes
    held = replace(take, notes=(*others, replace(last, end=last.end + 1.5)))
    assert states(follow(score, held)) == ["waiting", "following", "finished"]


def test_positions_come_every_50_ms_and_stay_short_of_the_next_chord():
    take = play(SCALE, bpm=80)
    positions = of(Position, follow(SCALE, take))
    assert positions[0].time > take.onset(0)
    assert np.diff([p.time for p in positions]).max() == approx(0.05)
    assert np.diff([p.quarter for p in positions]).min() >= 0
    assert all(p.quarter % 1 <= 0.98 + 1e-9 for p in positions)
    halfway = next(p for p in positions if p.time > take.onset(5) + 0.375)
    assert (halfway.quarter, halfway.bar, halfway.beat) == (approx(5.5, abs=0.1), 2, approx(2.5, abs=0.1))
    assert halfway.tempo == approx(80, abs=4)


TAKE = perform(DUET, bpm=150, rubato=0.2, sample_rate=44_100).excerpt(0, 8).wrong(5)


@pytest.fixture(scope="module")
def whole():
    return follow(DUET, TAKE)


@settings(max_examples=6)
@given(
    st.lists(st.integers(0, 30_000), min_size=1, max_size=5).filter(
        lambda sizes: sum(sizes) > 60 * len(sizes)
    )
)
def test_block_size_does_not_change_the_events(whole, sizes):
    engine, cuts = Follower(DUET, sample_rate=44_100), np.cumsum(np.resize(sizes, 4000))
    blocks = np.split(TAKE.samples, cuts[cuts < len(TAKE.samples)])
    assert [event for block in blocks for event in engine.push(block)] == whole


@settings(max_examples=5)
@given(st.integers(30_000, 150_000))
def test_cutting_a_take_short_does_not_change_the_events_before_the_cut(whole, cut):
    events = Follower(DUET, sample_rate=44_100).push(TAKE.samples[:cut])
    assert events == [event for event in whole if event.time <= cut / 44_100]


@pytest.mark.parametrize("cut", [0, 100_000])
def test_a_pickled_follower_goes_on_as_the_first_would(whole, cut):
    engine = Follower(DUET, sample_rate=44_100)
    before = engine.push(TAKE.samples[:cut])
    assert before + pickle.loads(pickle.dumps(engine)).push(TAKE.samples[cut:]) == whole


@settings(max_examples=25)
@given(arrays(np.float32, st.integers(0, 2000), elements=st.floats(width=32)))
def test_no_samples_do_lasting_harm(junk):
    take, engine = play(SCALE, bpm=140, lead=2.5).excerpt(0, 4), Follower(SCALE, sample_rate=RATE)
    events = engine.push(junk) + engine.push(take.samples)
    assert all(
        np.isfinite(value) for event in events for value in vars(event).values() if isinstance(value, float)
    )
    assert quarter_at(events, len(junk) / RATE + take.onset(3) + 0.1) == approx(3.2, abs=0.25)


@pytest.mark.parametrize("gain", [0.003, 8.0])
def test_the_level_does_not_matter(gain):
    take = play(DUET, gain=gain).excerpt(0, 12)
    assert missed(follow(DUET, take), take) == []


@pytest.mark.parametrize("cents", [-101, -45, 45, 100])
def test_it_finds_the_tuning(cents):
    take = play(DUET, cents=cents, tone="sustained").excerpt(0, 16)
    events = follow(DUET, take)
    assert missed(events, take, after=take.onset(2)) == []
    assert not of(Jump, events)


def test_it_follows_a_choir_that_sinks_by_a_tone_and_a_half():
    take = play(DUET, bpm=70, tone="sustained")
    speed = 2 ** (np.linspace(0, -3, len(take.samples)) / 12)
    heard_at = np.cumsum(1 / speed)
    sunk = np.interp(
        np.interp(np.arange(int(heard_at[-1])), heard_at, np.arange(len(speed))),
        np.arange(len(speed)),
        take.samples,
    )
    events = Follower(DUET, sample_rate=RATE).push(sunk)
    for seconds, quarter in take.onsets:
        assert reached(events, quarter) == approx(heard_at[int(seconds * RATE)] / RATE, abs=0.12)


@pytest.mark.parametrize(("cents", "told"), [(-200, {"tuning": 392}), (500, {"transpose": 5})])
def test_it_can_be_told_the_tuning_or_the_key(cents, told):
    take = play(DUET, cents=cents).excerpt(0, 12)
    assert missed(follow(DUET, take, **told), take) == []


@pytest.mark.parametrize(("bpm", "told"), [(50, None), (200, None), (25, 25)])
def test_the_tempo_mark_may_be_wrong(bpm, told):
    take = play(MELODY, bpm=bpm).excerpt(0, 8)
    events = follow(MELODY, take, tempo=told)
    assert missed(events, take) == []
    assert [p.tempo for p in of(Position, events) if p.quarter == 6] == [approx(bpm, rel=0.12)]


def test_it_holds_through_a_long_pause_and_goes_on():
    take = play(MELODY).excerpt(0, 16).paused(at_quarter=9, seconds=60)
    events = follow(MELODY, take)
    assert missed(events, take) == []
    assert max(p.quarter for p in of(Position, events) if p.time < take.onset(9)) < 9
    assert states(events)[:4] == ["waiting", "following", "paused", "following"]


@pytest.mark.parametrize("tone", ["piano", "sustained"])
def test_a_steady_player_who_stops_is_not_reported_at_the_note_that_was_due(tone):
    take = play(MELODY, tone=tone, tail=3).excerpt(0, 25)
    assert max(p.quarter for p in of(Position, follow(MELODY, take))) < 25


def test_a_note_that_starts_twice_is_not_taken_for_its_repetition():
    score = score_of("C4 D4 E4 F4 | G4 G4 G4 G4 | F4 E4 D4 C4")
    take = play(score, tone="sustained", rubato=0.1)
    first = take.notes[4]
    stutter = replace(first, end=first.onset + 0.07), replace(first, onset=first.onset + 0.17, quarter=None)
    events = follow(score, replace(take, notes=(*take.notes[:4], *stutter, *take.notes[5:])))
    assert [reached(events, q) for q in range(12)] == approx([take.onset(q) for q in range(12)], abs=0.08)


def test_a_string_that_is_touched_in_a_breath_is_not_the_next_note():
    take = play(MELODY, tone="sustained", noise=1e-5).excerpt(0, 12).paused(at_quarter=8, seconds=0.7)
    due = next(note for note in take.notes if note.quarter == 8)
    touch = replace(due, onset=due.onset - 0.4, end=due.onset - 0.3, velocity=6, quarter=None)  # -45 dB
    events = follow(MELODY, replace(take, notes=(*take.notes, touch)))
    assert reached(events, 8) == approx(due.onset, abs=0.06)


def test_a_passage_that_is_played_far_softer_than_the_last_is_followed_in_time():
    take = play(DUET)
    sudden = tuple(replace(note, velocity=120 if note.quarter < 12 else 20) for note in take.notes)
    take = replace(take, notes=sudden, noise=1e-5)
    assert missed(follow(DUET, take), take) == []


def test_talk_and_coughs_do_not_move_it(tmp_path):
    words = "Sorry, could we wait a moment? I have lost my pencil, and somebody is at the door."
    subprocess.run([need("espeak-ng"), "-w", tmp_path / "talk.wav", words], check=True)
    talk = soxr.resample(*soundfile.read(tmp_path / "talk.wav"), RATE)
    cough = np.random.default_rng(0).normal(0, 0.3, 4000) * np.exp(-np.arange(4000) / 900)
    noise = np.r_[0.5 * talk, cough, np.zeros(3000), cough]
    take = play(DUET, lead=8).excerpt(0, 16).paused(at_quarter=8, seconds=8)
    for start in (0.2, take.onset(8) - 7.5):
        take.samples[int(start * RATE) :][: len(noise)] += noise
    events = follow(DUET, take)
    assert missed(events, take) == []
    assert of(Position, events)[0].time > take.onset(0)
    assert max(p.quarter for p in of(Position, events) if p.time < take.onset(8)) < 8
    assert "lost" not in states(events)


@pytest.mark.parametrize("score", [MELODY, DUET], ids=["melody", "duet"])
def test_mistakes_are_survived_and_named(score):
    take = play(score).wrong(9, 1).extra(14, 73).skipped(27)
    events = follow(score, take)
    planted = [(9, "wrong", 66), (14, "extra", 73), (27, "skipped", 62)]
    # Among three notes or more, one that is not heard may only have been soft.
    sure = planted if score is MELODY else planted[:2]
    assert [(m.quarter, m.kind, m.pitch) for m in of(Mistake, events)] in (sure, planted)
    assert set(missed(events, take)) <= {9}


@pytest.mark.parametrize("tone", ["piano", "sustained"])
def test_an_extra_note_beside_the_next_one_is_not_taken_for_it(tone):
    take = play(MELODY, tone=tone).excerpt(0, 12).extra(1, 74).extra(4, 63)
    events = follow(MELODY, take)
    assert [(m.quarter, m.kind, m.pitch) for m in of(Mistake, events)] == [(1, "extra", 74), (4, "extra", 63)]
    assert [reached(events, q) for q in (2, 5)] == approx([take.onset(2), take.onset(5)], abs=0.08)


def test_stop_holds_the_place_and_goto_moves_it():
    take, engine = play(MELODY), Follower(MELODY, sample_rate=RATE)
    first, second = (int((take.onset(quarter) - 0.05) * RATE) for quarter in (4, 16))
    engine.push(take.samples[:first])
    engine.stop()
    assert [event.type for event in engine.push(take.samples[first:second])] == ["state"]
    engine.goto(16)
    engine.start()
    events = engine.push(take.samples[second:])
    assert [(jump.quarter, jump.origin) for jump in of(Jump, events)] == [(16, approx(3.9, abs=0.2))]
    assert missed(events, take, after=take.onset(16)) == []


@pytest.mark.parametrize(
    "options",
    [
        {"tempo": 0},
        {"tracker": "psychic"},
        {"sample_rate": 12},
        {"solo": "oboe"},
        {"transpose": 0.5},
        {"lag": 1, "predict": 1},
    ],
)
def test_a_bad_option_is_our_own_error(options):
    with pytest.raises(FollowerError):
        Follower(SCALE, **options)


@pytest.mark.parametrize(
    ("rate", "call", "words"),
    [
        (None, lambda follower: follower.push(np.zeros(480)), "follows a keyboard"),
        (RATE, lambda follower: follower.key(60, 80), "follows sound"),
        (RATE, lambda follower: follower.goto(99.0), "has quarters 0 to 32"),
        (RATE, lambda follower: follower.push(np.zeros((2, 2, 2))), "Samples must be an array"),
    ],
)
def test_the_wrong_kind_of_input_is_refused(rate, call, words):
    with pytest.raises(FollowerError, match=words):
        call(Follower(MELODY, sample_rate=rate))
