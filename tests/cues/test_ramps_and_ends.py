"""Settings, ends, ramps and a sheet that changes, with a player at the keyboard."""

from dataclasses import replace

import pytest
from performing import MELODY, perform
from pytest import approx
from staging import at_keys, only, stage_for

from follower.events import Cue, Ramp
from follower.score.model import Repeat
from follower.session.sheet_watcher import SheetWatcher

TUNE = replace(MELODY, marks=())
TAPE = "2,,/tape start,,Tape\n2,30 s,/tape stop,ends Tape\n"
HEAD = "where,delay,send,missed,name\n"


@pytest.fixture
def staged(tmp_path):
    def staged(rows, score=TUNE, **options):
        (tmp_path / "cues.csv").write_text(HEAD + rows)
        return stage_for(score, cues=tmp_path / "cues.csv", **options)

    return staged


def sent(events):
    return [" ".join(map(str, (event.address, *event.arguments))) for event in only(Cue | Ramp, events)]


def idle(stage, seconds=0.1):
    return [event for events in stage.wait(seconds) for event in events]


def value_at(events, seconds):
    return [event for event in only(Cue | Ramp, events) if event.time <= seconds][-1].arguments[-1]


def test_a_setting_belongs_to_all_but_its_last_argument(staged):
    rows = "1,,/track 1 gain 0.2,setting\n2,,/track 1 gain 0.5,setting\n2,,/track 2 gain 0.8,setting\n"
    rows += "3,,midi F0 01 02 F7,setting\n3,,midi F0 03 04 F7,setting\n"
    assert sent(idle(staged(rows, start=5))) == [
        *("/track 1 gain 0.5", "/track 2 gain 0.8"),
        *("midi 240 1 2 247", "midi 240 3 4 247"),
    ]


def test_the_sheet_can_say_what_a_setting_belongs_to(staged):
    rows = "1,,/mute 1,setting of flute\n1,,/mute 2,setting of oboe\n"
    rows += "2,,/scene a 1; /fog 1,setting of Scene\n3,,/scene b 2; /spot 1,setting of scene\n"
    assert sent(idle(staged(rows, start=5))) == ["/mute 1", "/mute 2", "/scene b 2", "/spot 1"]


def test_every_step_of_setting_a_midi_parameter_is_restored(staged):
    rows = "1,,cc 99 0; cc 98 1; cc 6 10,setting\n2,,cc 99 0; cc 98 2; cc 6 20,setting\n"
    assert [text.split()[-1] for text in sent(idle(staged(rows, start=3)))] == [
        "0",
        "1",
        "10",
        "0",
        "2",
        "20",
    ]


def test_variables_say_where_the_player_is(staged):
    stage = staged("3:2,,/here $bar $beat $quarter $tempo\n3:2,4 beats,/later $bar")
    here, later = only(Cue, at_keys(stage, perform(TUNE, bpm=120).excerpt(0, 16)))
    assert here.arguments == (3, 2.0, 9.0, approx(120, rel=0.05)) and later.arguments == (4,)


def test_a_message_goes_on_every_beat_and_next_passes_over_them(staged):
    take, stage = perform(TUNE, rubato=0.1), staged("every beat 2-3,,/beat $bar $beat\n5,,/five")
    assert stage.next_cue.quarter == 16
    beats = only(Cue, at_keys(stage, take))[:-1]
    assert [cue.arguments for cue in beats] == [(bar, beat) for bar in (2, 3) for beat in (1, 2, 3, 4)]
    assert [cue.time for cue in beats[:3]] == approx([take.onset(q) for q in (4, 5, 6)], abs=0.05)


@pytest.mark.parametrize("order", [("goto", 20), ("stop",)])
def test_an_end_is_sent_once_when_the_operator_steps_in(staged, order):
    stage = staged(TAPE)
    events = at_keys(stage, perform(TUNE, tail=3).excerpt(0, 8), [(5, *order)])
    assert sent(events + stage.close()) == ["/tape start", "/tape stop"]
    assert only(Cue, events)[1].time == approx(5, abs=0.03)


def test_an_end_is_sent_at_a_jump_and_at_the_exit(staged):
    stage, take = staged(TAPE), perform(TUNE).excerpt(0, 20).jumped(19, 0, gap=1.5)
    assert sent(at_keys(stage, take)) == ["/tape start", "/tape stop", "/tape start"]
    assert sent(stage.close()) == ["/tape stop"] and not stage.close()


def test_an_end_that_is_sent_early_has_the_pitch_of_its_start(staged):
    stage = staged("wrong,,note $pitch,,Slip\nwrong,30 s,off $pitch,ends Slip")
    events = at_keys(stage, perform(TUNE).wrong(9, -4).excerpt(0, 16))
    stage.commands["fire"](["Slip"])()
    assert sent(events + stage.close()) == [
        "midi 144 61 100",
        "midi 128 61 0",
        "midi 144 60 100",
        "midi 128 60 0",
    ]


def test_an_end_is_not_sent_without_its_start(staged):
    stage = staged("2,,/tape start,,Tape\n6,,/tape stop,ends Tape", start=4)
    assert sent(at_keys(stage, perform(TUNE).excerpt(12)) + stage.close()) == []


def test_a_start_that_comes_again_is_ended_first_and_lasts_its_whole_time(staged):
    score, take = replace(TUNE, repeats=(Repeat(0, 8),)), perform(TUNE).jumped(8, 0)
    cues = only(Cue, at_keys(staged("2,,/on,,A\n2,7 s,/off,ends A", score), take))
    assert sent(cues) == ["/on", "/off", "/on", "/off"]
    assert cues[3].time - cues[2].time == approx(7, abs=0.05)


def test_a_setting_with_an_end_is_restored_only_up_to_that_end(staged):
    rows = "2,,/tape start,setting,Tape\n2,6 s,/tape stop,ends Tape\n"
    take = perform(TUNE, lead=3).excerpt(8)
    start, stop = only(Cue, at_keys(staged(rows, start=3), take))
    assert sent([start, stop]) == ["/tape start", "/tape stop"]
    assert stop.time == approx(take.onset(14), abs=0.15)
    assert sent(idle(staged(rows, start=6))) == ["/tape stop"]


@pytest.mark.parametrize("row", ["2-5,,ramp /gain 0 to 16", "2,,ramp /gain 0 to 16 over 16 beats"])
def test_a_ramp_keeps_step_with_the_player(staged, row):
    take = perform(TUNE, bpm=130, rubato=0.2)
    events = at_keys(staged(row), take)
    values = [event.arguments[0] for event in only(Cue | Ramp, events)]
    assert (values[0], values[-1], len(only(Cue, events))) == (0, 16, 1) and values == sorted(set(values))
    for quarter in (6, 9, 13, 17):
        assert value_at(events, take.onset(quarter) + 0.05) == approx(quarter - 4, abs=0.25)


def test_a_ramp_through_a_passage_waits_for_the_player_and_one_over_seconds_does_not(staged):
    take = perform(TUNE).paused(8, 4)
    events = at_keys(staged("2-3,,ramp /place 0 to 1\n2,,ramp cc 7 0 to 100 over 4 s"), take)
    by_place, by_time = (
        [e for e in only(Cue | Ramp, events) if e.address == to] for to in ("/place", "midi")
    )
    assert value_at(by_place, take.onset(8) - 0.1) == approx(0.5, abs=0.02)
    assert [event.arguments for event in by_time] == [(0xB0, 7, value) for value in range(101)]
    assert by_time[-1].time == approx(take.onset(4) + 4, abs=0.07)


@pytest.mark.parametrize("where", ["2-5,,{}", "2,,{} over 16 beats", "2,,{} over 9.6 s"])
def test_starting_midway_gives_the_ramp_its_value_there(staged, where):
    row, take = where.format("ramp /gain 0 to 16"), perform(TUNE, lead=2).excerpt(12)
    events = at_keys(staged(row, start=4), take)
    assert only(Cue, events)[0].late
    assert [value_at(events, seconds) for seconds in (0.05, 1.9)] == approx([8, 8], abs=1e-3)
    assert value_at(events, take.onset(16)) == approx(12, abs=0.3) and value_at(events, 99) == 16
    assert sent(idle(staged(row, start=7))) == ["/gain 16.0"]


def test_a_ramp_goes_back_with_a_repeat_that_leads_into_it(staged):
    score, take = replace(TUNE, repeats=(Repeat(8, 16),)), perform(TUNE).jumped(16, 8)
    events = at_keys(staged("1-4,,ramp /gain 0 to 16", score), take)
    assert sent(events).count("/gain 16.0") == 2
    assert value_at(events, take.onset(9, 1) + 0.05) == approx(9, abs=0.25)


def test_a_cue_for_the_same_value_takes_over_from_a_ramp(staged):
    events = at_keys(staged("1-8,,ramp /gain 0 to 1\n3,,/gain 5"), perform(TUNE))
    assert sent(events)[-1] == "/gain 5"


def test_ramps_whose_last_argument_names_the_target_run_side_by_side(staged):
    rows = "1,,ramp /gain 0 to 1 left over 1 s; ramp /gain 0 to 2 right over 1 s"
    assert sent(at_keys(staged(rows), perform(TUNE).excerpt(0, 4)))[-2:] == [
        "/gain 1.0 left",
        "/gain 2.0 right",
    ]


@pytest.mark.parametrize("seconds", [1.5, 4])
def test_a_fade_that_is_an_end_arrives_when_the_operator_stops(staged, seconds):
    stage = staged("1,,/gain 1,,Tape\n2,,ramp /gain 1 to 0 over 30 s,ends Tape")
    events = at_keys(stage, perform(TUNE).excerpt(0, 8), [(seconds, "stop")])
    assert sent(events)[-1] == "/gain 0.0" and not stage.close()


def test_a_sound_that_is_a_setting_starts_with_the_player_where_it_would_be(staged):
    stage, take = (
        staged("2,,sound tape.wav,setting\n6,,sound stop", start=4),
        perform(TUNE, lead=2).excerpt(12, 16),
    )
    (cue,) = only(Cue, at_keys(stage, take))
    assert (cue.time, cue.arguments) == (approx(2, abs=0.05), ("play", "tape.wav", 0, approx(4.8)))
    stage.goto(24)
    assert sent(at_keys(stage, perform(TUNE, lead=9).excerpt(24))) == ["sound stop"]


def test_a_cue_is_fired_by_hand_and_again_by_the_player(staged):
    stage = staged("2,,/on,,Bell\n2,0.5 s,/off,ends Bell")
    stage.commands["fire"](["bell"])()
    assert sent(idle(stage, 0.4)) == ["/on"] and sent(idle(stage, 0.2)) == ["/off"]
    assert sent(at_keys(stage, perform(TUNE, lead=1).excerpt(0, 8))) == ["/on", "/off"]


def saved(stage, text):
    watcher = SheetWatcher([stage.sheet], lambda sheet, cues: None)
    stage.sheet.path.write_text(HEAD + text)
    watcher.poll()
    watcher.poll()


def test_a_saved_sheet_takes_over_where_the_old_one_stood(staged):
    same = "1,,/hall 1,setting\n2,,/tape start,,Tape\n3,,/three\n"
    stage, take = staged(same + "1,,/gain 1,setting\n5,,/old\n6,,/tape stop,ends Tape"), perform(TUNE)
    stage.save = lambda: saved(stage, same + "1,,/gain 2,setting\n5,,/new\n7,,/tape halt,ends Tape")
    assert sent(at_keys(stage, take, [(take.onset(10), "save")]) + stage.close()) == [
        *("/hall 1", "/gain 1", "/tape start", "/three"),
        *("/gain 2", "/new", "/tape halt"),
    ]


def test_an_end_whose_rows_are_deleted_is_sent_at_once(staged):
    stage = staged(TAPE)
    at_keys(stage, perform(TUNE).excerpt(0, 6))
    saved(stage, "8,,/other")
    assert sent(idle(stage)) == ["/tape stop"] and sent(idle(stage, 31) + stage.close()) == []


def test_a_bad_sheet_is_reported_and_the_old_one_stays(staged, caplog):
    stage = staged("2,,/old")
    saved(stage, "99,,/new")
    assert sent(at_keys(stage, perform(TUNE).excerpt(0, 8))) == ["/old"]
    assert len(caplog.messages) == 1 and "line 2" in caplog.text and "stay as they were" in caplog.text
    assert stage.panels["cues"]()["problem"] == caplog.messages[0]
