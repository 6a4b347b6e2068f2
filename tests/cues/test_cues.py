from dataclasses import replace

import pytest
from performing import _TUNE, DUET, MELODY, perform, score_of
from pytest import approx
from staging import at_keys, only, stage_for

from follower.events import Cue, Jump
from follower.score.load import load_score
from follower.score.model import Ending, Leap, Mark, Repeat

TUNE = replace(MELODY, marks=())
EVERY_BAR = "".join(f"{bar},,/bar {bar}\n" for bar in range(1, 9))
SETTINGS = "1,,/reverb 1,setting\n2,,/reverb 2,setting\n2,,cc 7 90,setting\n3,,cc 10 0,setting\n3,,/bell\n"


@pytest.fixture
def staged(tmp_path):
    def staged(rows, score=TUNE, **options):
        (tmp_path / "cues.csv").write_text("where,delay,send,missed\n" + rows)
        return stage_for(score, cues=tmp_path / "cues.csv", **options)

    return staged


def sent(events):
    return [(cue.address, *cue.arguments) for cue in only(Cue, events)]


def bars(events):
    return [cue.arguments[0] for cue in only(Cue, events) if cue.address == "/bar"]


def test_a_mark_is_a_cue_without_a_sheet():
    take = perform(MELODY)
    (cue,) = only(Cue, at_keys(stage_for(MELODY), take))
    assert cue == Cue(approx(take.onset(16), abs=0.04), 16, "B", False, "", ())


def test_cues_fire_once_on_their_notes_in_sound_whatever_the_block_size(staged):
    take = perform(TUNE, bpm=140, rubato=0.2, sample_rate=16000).excerpt(0, 16)
    stage = staged(EVERY_BAR, sample_rate=16000)
    events = [e for start in range(0, len(take.samples), 997) for e in stage.push(take.samples[start:][:997])]
    assert [cue.time for cue in only(Cue, events)] == approx([take.onset(q) for q in (0, 4, 8, 12)], abs=0.1)
    assert events == staged(EVERY_BAR, sample_rate=16000).push(take.samples)


def test_cues_between_notes_and_in_rests_fire_in_order(staged):
    score = score_of("C4 D4 E4 F4 | G4:2 r:2 | r:4 | A4 B4 C5:2")
    take = perform(score, bpm=80)
    cues = only(Cue, at_keys(staged("3:3,,/rest\n2:2,,/held\n2:2,,/too\n4,,/entry", score), take))
    assert [(cue.address, cue.late) for cue in cues] == [
        (a, False) for a in ("/held", "/too", "/rest", "/entry")
    ]
    assert [cue.time for cue in cues] == approx([0.5 + 0.75 * q for q in (5, 5, 10, 12)], abs=0.15)


def test_a_cue_in_the_silence_before_the_first_note_comes_with_it(staged):
    score = score_of("r:4 | r:4 | C4 D4 E4 F4")
    (cue,) = only(Cue, at_keys(staged("1,,/a,drop", score), perform(score).excerpt(8)))
    assert not cue.late


def test_a_cue_waits_through_a_pause_even_before_a_repeated_note(staged):
    score = score_of("C4 D4 E4 G4 | G4 F4 E4 D4")
    take = perform(score)
    held = replace(take, notes=tuple(replace(n, end=n.end + 0.6 * (n.quarter == 3)) for n in take.notes[:4]))
    take = replace(take, notes=held.notes + take.paused(4, 0.65).notes[4:])
    (cue,) = only(Cue, at_keys(staged("2,,/a", score), take))
    assert cue.time == approx(take.onset(4), abs=0.1)


def test_a_stumble_does_not_fire_a_cue_twice(staged):
    take = perform(TUNE).jumped(at_quarter=9, to_quarter=6, gap=0.1)
    assert bars(at_keys(staged(EVERY_BAR), perform(TUNE, bpm=160).jumped(9, 6))) == list(range(1, 9))
    assert bars(at_keys(staged(EVERY_BAR), take))[-5:] == [4, 5, 6, 7, 8]


def test_other_music_fires_nothing(staged):
    other = perform(score_of("F#2 C#3 G#2 D#3 A#2 F#2 D#2 G#2 " * 3), lead=3.5)
    take = perform(TUNE).excerpt(0, 5)
    assert bars(at_keys(staged(EVERY_BAR), replace(take, notes=take.notes + other.notes))) == [1, 2]


@pytest.mark.parametrize("repeated", [True, False])
def test_a_repeat_fires_its_cues_again(staged, repeated):
    score, take = replace(TUNE, repeats=(Repeat(0, 16),)), perform(TUNE)
    events = at_keys(staged(EVERY_BAR, score), take.jumped(16, 0) if repeated else take)
    assert bars(events) == [1, 2, 3, 4] * (1 + repeated) + [5, 6, 7, 8]
    assert not any(cue.late for cue in only(Cue, events))


def test_a_first_ending_is_not_cued_the_second_time(staged):
    score = replace(TUNE, repeats=(Repeat(0, 16),), endings=(Ending(12, 16, (1,)), Ending(16, 20, (2,))))
    take = perform(TUNE).jumped(16, 0).jumped(12, 16)
    assert bars(at_keys(staged(EVERY_BAR, score), take)) == [1, 2, 3, 4, 1, 2, 3, 5, 6, 7, 8]


def test_what_stands_after_a_fine_is_not_cued_at_the_end(staged):
    score = replace(TUNE, leaps=(Leap(8, float("inf"), "Fine"), Leap(32, 0, "D.C.")))
    take = perform(score_of(_TUNE + " E4 G4 C5 B4:1/2 A4:1/2 | G4 F4 E4:2"), bpm=150, tail=3)
    assert bars(at_keys(staged(EVERY_BAR, score), take)) == [*range(1, 9), 1, 2]


@pytest.mark.parametrize("bpm", [60, 150])
def test_a_delay_in_beats_stretches_and_one_in_seconds_does_not(staged, bpm):
    take = perform(TUNE, bpm=bpm, rubato=0.15).excerpt(0, 16)
    times = {
        cue.address: cue.time for cue in only(Cue, at_keys(staged("3,3,/beats\n3,1.5 s,/seconds"), take))
    }
    assert times == approx({"/beats": take.onset(11), "/seconds": take.onset(8) + 1.5}, abs=0.05)


def test_a_delay_runs_on_past_the_end(staged):
    take = perform(TUNE, tail=4)
    (cue,) = only(Cue, at_keys(staged("8:3,6 beats,/off"), take))
    assert cue.time == approx(take.onset(30) + 3.6, abs=0.15)


def test_a_cue_whose_note_is_left_out_is_late_or_dropped(staged):
    take = perform(TUNE).skipped(9)
    (cue,) = only(Cue, at_keys(staged("3:2,,/late\n3:2,,/dropped,drop"), take))
    assert (cue.address, cue.late, cue.time) == ("/late", True, approx(take.onset(10), abs=0.1))


def test_starting_midway_sends_the_last_of_each_setting_at_once(staged):
    events = at_keys(staged(SETTINGS + "5,,/here", start="5"), perform(TUNE).excerpt(16, 20))
    assert sent(events) == [("/reverb", 2), ("midi", 0xB0, 7, 90), ("midi", 0xB0, 10, 0), ("/here",)]
    assert [(cue.late, cue.time < 0.1) for cue in only(Cue, events)] == [(True, True)] * 3 + [(False, False)]


def test_a_jump_on_brings_no_burst_and_a_jump_back_restores_the_settings(staged):
    take = perform(TUNE, sample_rate=16000)
    on = staged(EVERY_BAR, sample_rate=16000).push(take.jumped(6, 20, gap=1).samples)
    assert bars(on) == [1, 2, 6, 7, 8]
    stage = staged("1,,/reverb 1,setting\n4,,/reverb 2,setting", sample_rate=16000)
    back = stage.push(take.excerpt(0, 20).jumped(19, 0, gap=1.5).samples)
    assert [value for _, value in sent(back)] == [1, 2, 1, 2]


def test_a_goto_cancels_delays_but_ends_notes(staged):
    stage = staged("1,,note 60\n1,20 s,off 60\n1,5 s,/never")
    events = at_keys(stage, perform(TUNE, tail=6).excerpt(0, 4), [(3, "goto", 16)])
    assert sent(events) == [("midi", 0x90, 60, 100), ("midi", 0x80, 60, 0)]


def test_next_fires_the_next_cue_once_and_the_player_is_followed_from_there(staged):
    stage = staged(EVERY_BAR)
    take = perform(TUNE).jumped(6, 8, gap=3)
    events = at_keys(stage, take, [(take.onset(8) - 1, "next")])
    assert bars(events) == list(range(1, 9))
    assert only(Cue, events)[2].time == approx(take.onset(8) - 1, abs=0.03)
    assert [jump.quarter for jump in only(Jump, events)] == [8]
    stage.next()
    assert stage.next_cue is None and not only(Jump, next(stage.wait(0.01)))


def test_next_steps_through_the_cues_with_no_player(staged):
    orders = [(0.2 * n, "next") for n in range(1, 5)] + [(1.0, "next")] * 2
    take = replace(perform(TUNE, lead=2).excerpt(0, 1), tail=-1)
    assert bars(at_keys(staged(EVERY_BAR + "2:4,,/bar 2.5"), take, orders)) == [1, 2, 2.5, 3, 4, 5]


def test_nothing_fires_while_the_operator_has_stopped_it(staged):
    assert bars(at_keys(staged(EVERY_BAR), perform(TUNE), [(3.5, "stop")])) == [1, 2]


def test_an_introduction_fires_its_cues_only_once_started(staged):
    score = score_of("r:8 C5 D5 E5 F5", "C3 E3 G3 E3 " * 3)
    take = perform(score, parts=(1,), lead=2)
    cues = only(Cue, at_keys(staged("1,,/a\n2,,/b\n3,,/c", score, solo=1), take, [(2, "start")]))
    assert [cue.time for cue in cues] == approx([2, 4.4, 6.8], abs=0.1)


def test_a_cue_hangs_on_a_mistake_in_its_passage(staged):
    take = perform(DUET, parts=(1,)).wrong(9, -4).wrong(21, -4)
    events = at_keys(staged("wrong 3-4,,/slip $pitch\nextra,,/extra"), take)
    assert [(cue.quarter, cue.address, cue.arguments) for cue in only(Cue, events)] == [(9, "/slip", (61,))]


def test_antescofo_groups_keep_to_the_player_or_to_their_tempo(tmp_path):
    path = tmp_path / "piece.asco.txt"
    path.write_text("""BPM 100
        NOTE C4 1 start
        NOTE D4 1
        NOTE E4 1
          group a @tight { 2 tight 1 }
          group b @loose { 2 loose 1 }
        NOTE F4 1
        NOTE G4 1
        NOTE A4 1
        NOTE B4 1
          group c @local { local 1 }
          group d @global { global 1 }
        NOTE C5 1
        NOTE E5 1""")
    score = load_score(path)
    take = perform(score).paused(4, 2).skipped(6)
    cues = only(Cue, at_keys(stage_for(score), take))
    assert score.marks == (Mark(0, "start"),)
    assert [(c.address, c.late) for c in cues] == [
        ("", False),
        ("/loose", False),
        ("/tight", False),
        ("/global", True),
    ]
    assert [cue.time for cue in cues[1:3]] == approx([take.onset(2) + 1.2, take.onset(4)], abs=0.1)


def test_antescofo_actions_before_the_first_event_do_not_wait_for_the_player(tmp_path):
    (tmp_path / "piece.asco").write_text("reverb 1\n0.5 s lights 1\nNOTE C4 1\n  bell\nNOTE D4 1\n")
    stage = stage_for(load_score(tmp_path / "piece.asco"))
    cues = only(Cue, [event for events in stage.wait(2.0) for event in events])
    assert [(cue.address, cue.time) for cue in cues] == [
        ("/reverb", approx(0, abs=0.03)),
        ("/lights", approx(0.5, abs=0.03)),
    ]
