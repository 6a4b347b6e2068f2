from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from performing import _TUNE, MELODY, perform, score_of
from pytest import approx
from staging import at_keys, left_sounding, only

from follower.accompaniment.controls import Settings
from follower.engine import Engine
from follower.errors import FollowerError
from follower.events import Play
from follower.ports.remote import Remote
from follower.score.model import Bar, Part, Pedal, Span
from follower.session.stage import Stage

TRIO = replace(
    score_of(_TUNE, "C3:1/2 G3:1/2 " * 32, "C2:4 " * 8), parts=(Part("Flute"), Part("Viola"), Part("Cello"))
)
INTRODUCED = score_of("r:4 | C5 D5 E5 F5", "C3 E3 G3 E3 " * 2)


class Operated(Stage):
    def obey(self, name, *words):
        remote = Remote()
        remote.load(self.engine.score, self.commands)
        assert remote.obey(name, words)
        remote.apply(self)


def staged(score, accompany=True, **options):
    settings = Settings.take_from(options)
    return Operated(
        Engine(score, sample_rate=None, solo=1, **options), accompany=accompany, settings=settings
    )


def plays(score, take, orders=(), **options):
    stage = staged(score, **options)
    events = at_keys(stage, take, orders) + stage.close()
    assert not left_sounding(events)
    return only(Play, events)


def solo(score, **keywords):
    return perform(score, parts=(1,), **keywords)


def times(notes, part):
    return np.array([note.time for note in notes if note.part == part])


def test_parts_are_muted_and_turned_down_by_name_and_that_can_change_while_it_runs():
    take = solo(TRIO).excerpt(0, 16)
    orders = [(take.onset(6), "obey", "mute", "cello", "0"), (take.onset(6), "obey", "volume", "2", "100%")]
    notes = plays(TRIO, take, orders, mute="cello", volume={"viola": 0.25})
    assert [note.quarter for note in notes if note.part == 3][:2] == [8, 12]
    viola = {note.quarter: note.velocity for note in notes if note.part == 2}
    assert (viola[4], viola[12]) == approx((36, 72), abs=3)


def test_the_guide_doubles_the_player_softly():
    notes = plays(TRIO, solo(TRIO).excerpt(0, 8), guide=True)
    guide = [note for note in notes if note.part == 1]
    assert [note.pitch for note in guide][:8] == [note.pitch for note in TRIO.notes if note.part == 1][:8]
    assert max(note.velocity for note in guide) < 0.7 * min(note.velocity for note in notes if note.part > 1)


def test_the_click_keeps_to_a_player_who_has_no_accompaniment_and_marks_the_bars():
    take = solo(MELODY, bpm=80).excerpt(0, 16)
    notes = plays(MELODY, take, accompany=False, click=True)
    assert [(note.quarter, note.pitch) for note in notes[:8]] == [(q, 77 - (q % 4 == 0)) for q in range(8)]
    assert np.diff(times(notes, 0))[4:14] == approx(0.75, abs=0.04)


def test_a_compound_metre_is_clicked_in_dotted_beats():
    score = score_of("C5:3/2 D5:3/2 E5:3/2 F5:3/2")
    score = replace(score, bars=(Bar(1, 0, 3, 6, 0.5), Bar(2, 3, 3, 6, 0.5)))
    assert [note.quarter for note in plays(score, solo(score), accompany=False, click=True)] == [
        0,
        1.5,
        3,
        4.5,
    ]


@pytest.mark.parametrize("score", [TRIO, INTRODUCED])
def test_the_music_begins_on_the_beat_after_the_count_in(score):
    notes = plays(score, solo(score, lead=5).excerpt(4, 6), [(0.1, "start")], count_in=2)
    assert np.diff([*times(notes, 0), times(notes, 2)[0]]) == approx([0.6] * 8, abs=0.011)


def test_an_upbeat_ends_the_bar_that_is_counted_and_a_new_tempo_counts():
    orders = [(0.1, "goto", 3), (0.1, "set_tempo", 150)]
    notes = plays(TRIO, solo(TRIO, lead=3).excerpt(3, 5), orders, count_in=1)
    assert np.diff([*times(notes, 0), times(notes, 2)[0]]) == approx([0.4] * 3, abs=0.011)


def test_after_a_stop_it_counts_in_to_the_start_of_the_bar():
    take = solo(TRIO, tail=5).excerpt(0, 8)
    notes = plays(TRIO, take, [(take.onset(6) + 0.2, "stop"), (take.onset(6) + 1, "start")], count_in=1)
    after = [note for note in notes if note.time > take.onset(6) + 1]
    assert [note.part for note in after[:4]] == [0] * 4 and after[4].quarter == 4


def test_the_firmer_it_is_the_less_a_slow_player_drags_it_down():
    take = solo(TRIO, bpm=88).excerpt(0, 24)
    ends = [
        next(note.time for note in plays(TRIO, take, firmness=firmness) if note.quarter == 20) - take.onset(0)
        for firmness in (0, 0.4, 0.7, 1)
    ]
    assert ends[0] == approx(20 * 60 / 88, abs=0.05) and ends[3] == approx(20 * 60 / 100, abs=0.05)
    assert np.diff(ends).max() < -0.04


def test_at_full_firmness_it_still_waits_at_a_stop_and_goes_back_with_the_player():
    take = solo(TRIO, bpm=95).jumped(14, 4, gap=4).excerpt(0, 24)
    back = take.onset(4, 1)
    notes = plays(TRIO, take, firmness=1)
    assert max(note.quarter for note in notes if note.time < back) < 16
    again = [note for note in notes if note.time > back + 1 and note.part == 2 and 8 <= note.quarter < 16]
    gaps = np.diff([note.time for note in again])
    assert gaps[0] == approx(0.3, abs=0.07)  # the first note is played by ear, and so a little late
    assert gaps[1:] == approx([0.3] * 14, abs=0.011)
    assert again[0].time == approx(take.onset(8, 1), abs=0.2)


def test_at_full_firmness_it_comes_in_with_the_player_after_a_pause_and_after_a_fermata():
    take = solo(TRIO, bpm=97).paused(10, 4).paused(16, 0.8).excerpt(0, 20)
    notes = plays(replace(TRIO, fermatas=(Span(14, 16),)), take, firmness=1)
    last = {note.quarter: note.time for note in notes}
    assert (last[10], last[16]) == approx((take.onset(10), take.onset(16)), abs=0.05)


def test_firmness_that_is_raised_midway_holds_the_tempo_of_that_moment():
    slow, take = solo(TRIO, bpm=80), solo(TRIO, bpm=80).paused(14, 0.2).paused(16, 0.2).excerpt(0, 20)
    notes = plays(TRIO, take, [(slow.onset(12), "obey", "firmness", "1")])
    assert next(note.time for note in notes if note.quarter == 18) == approx(slow.onset(18), abs=0.08)


def test_the_settings_that_are_read_back_give_the_same_mixer():
    stage = staged(TRIO, mute=["viola"], volume="cello=-6dB,click=2", firmness=0.3, count_in=1)
    stage.obey("guide", "1")
    assert staged(TRIO, **stage.accompanist.controls.keywords()).panels["mixer"]() == stage.panels["mixer"]()
    levels = [(c["name"], round(c["volume"], 2), c["on"]) for c in stage.panels["mixer"]()["channels"]]
    assert levels == [("Viola", 1, False), ("Cello", 0.5, True), ("Guide", 1, True), ("Click", 2, False)]


_ORDERS = [("start",), ("stop",), ("goto", 6), ("set_tempo", 400), ("obey", "mute", "all"), ("obey", "guide")]
_ORDERS += [
    ("obey", *words.split()) for words in ("click", "volume 0", "count-in 1", "firmness 1", "guide 0")
]


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(0, 3), st.sampled_from(_ORDERS)), max_size=8), st.sampled_from([0, 3]))
def test_no_note_hangs_whatever_is_set_and_in_whatever_key(orders, shift):
    take = solo(TRIO, bpm=200, tail=0.5).excerpt(0, 8)
    take = replace(take, notes=tuple(replace(note, pitch=note.pitch + shift) for note in take.notes))
    stage = staged(replace(TRIO, pedals=(Pedal(0, 32, 2),)), tempo=200, guide=True)
    assert not left_sounding(
        at_keys(stage, take, [*((at, *order) for at, order in orders), (3.1, "stop")]) + stage.close()
    )


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (("firmness", "nan"), "between 0 and 1"),
        (("count-in", "1.5"), "0 to 8 whole bars"),
        (("volume", "viola", "loud"), "not a volume"),
        (("volume", "oboe", "1"), 'no part "oboe"'),
        (("mute", "flute"), "name guide"),
        (("click", "maybe"), "neither on nor off"),
    ],
)
def test_a_bad_command_is_refused(command, words):
    with pytest.raises(FollowerError, match=words):
        staged(TRIO).obey(*command)
