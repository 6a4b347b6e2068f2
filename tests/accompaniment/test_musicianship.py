from dataclasses import replace

import numpy as np
import pytest
from performing import _TUNE, perform, score_of
from pytest import approx
from staging import at_keys, frames_at_keys, left_sounding, only, stage_for

from benchmarks.accompaniment import closed_loop
from follower.accompaniment.messages import Swell, Tune
from follower.accompaniment.sound.instrument import instrument
from follower.events import Play, Release
from follower.score.model import Part, Pedal, Swing, WrittenNote

WALKING = score_of(_TUNE, "C2 G2 Eb2 Bb2 " * 8)


def solo(score, **keywords):
    return perform(score, parts=(1,), **keywords)


def accompany(score, take):
    return at_keys(stage_for(score, solo=1, accompany=True), take)


def changed(score, part, change):
    """`change` gives the new fields of each of that part's notes."""
    return replace(score, notes=tuple(replace(n, **change(n)) if n.part == part else n for n in score.notes))


def lengths(events):
    """Seconds, by quarter."""
    ends = only(Release, events)
    return {
        play.quarter: next(e.time for e in ends if e.pitch == play.pitch and e.time > play.time) - play.time
        for play in only(Play, events)[:-1]
    }


def test_staccato_is_short_a_slur_overlaps_and_what_stands_outside_it_is_just_detached():
    marks = {8: "staccato", 9: "legato", 10: "", 11: "tenuto"}
    score = changed(WALKING, 2, lambda note: {"articulation": marks.get(note.quarter, "")})
    events = accompany(score, solo(score).excerpt(0, 16))
    held, times = lengths(events), {play.quarter: play.time for play in only(Play, events)}
    assert [held[quarter] for quarter in marks] == approx([0.3, 0.62, 0.55, 0.6], abs=0.045)
    overlaps = [round(times[quarter] + held[quarter] - times[quarter + 1], 2) for quarter in (9, 10, 11)]
    assert np.sign(overlaps).tolist() == [1, -1, 0]


def test_the_pedal_holds_notes_until_it_lifts_and_does_not_catch_the_one_before():
    score = replace(WALKING, pedals=(Pedal(8, 11, 2),))
    events = accompany(score, solo(score).excerpt(0, 16))
    assert [lengths(events)[quarter] for quarter in (7, 8, 9, 11)] == approx([0.6, 1.8, 1.2, 0.6], abs=0.05)


@pytest.mark.parametrize(("part", "gain"), [(Part("Cello"), 4), (Part("Piano"), 1)])
def test_a_hairpin_swells_a_held_note_if_the_instrument_can(part, gain):
    score = changed(score_of("C5 D5 E5 F5 G5", "C3:4"), 2, lambda _: {"velocity": 50, "swell": 50})
    stage, gains = stage_for(replace(score, parts=(Part(""), part)), solo=1, accompany=True), [1.0]
    for _ in frames_at_keys(stage, solo(score)):
        gains += [swell.gain for swell in only(Swell, stage.accompanist.sounds)]
    assert gains == sorted(gains) and gains[-1] == approx(gain, rel=0.05)


def test_swing_delays_the_offbeats_but_not_triplets():
    score = score_of("C5 D5 E5 F5 G5 A5 B5 C6", "C3:1/2 G3:1/2 " * 6 + "C3:1/3 E3:1/3 G3:1/3 C3")
    take = solo(score)
    times = {
        round(play.quarter, 2): play.time
        for play in only(Play, accompany(replace(score, swing=(Swing(0, 2),)), take))
    }
    assert [times[5.5] - take.onset(5), times[6.33] - take.onset(6)] == approx([0.4, 0.2], abs=0.025)


def test_drums_accompany_a_lone_part_and_stay_put_when_the_player_transposes():
    drums = tuple(WrittenNote(quarter / 2, 0.25, 42, 2) for quarter in range(32))
    score = replace(score_of(_TUNE), drums=drums, drum_parts=(Part("Drums"),))
    take = solo(changed(score, 1, lambda note: {"pitch": note.pitch + 2})).excerpt(0, 16)
    events = at_keys(stage_for(score, solo=1, accompany=True, transpose=2), take)
    assert [(play.quarter, play.pitch, play.part) for play in only(Play, events)] == [
        (n.quarter, 42, 2) for n in drums
    ]
    assert not left_sounding(events)


@pytest.mark.parametrize(("shift", "expected"), [(-3, -3), (12, 0)])
def test_it_takes_the_key_that_is_found_but_not_the_octave(shift, expected):
    events = accompany(WALKING, solo(changed(WALKING, 1, lambda note: {"pitch": note.pitch + shift})))
    written = {note.quarter: note.pitch for note in WALKING.notes if note.part == 2}
    assert {play.pitch - written[play.quarter] for play in only(Play, events) if play.quarter >= 12} == {
        expected
    }


def test_it_takes_the_tuning_that_is_found():
    stage, tunes = stage_for(WALKING, solo=1, accompany=True, sample_rate=16000), []
    for _ in stage.frames(replace(solo(WALKING, sample_rate=16000), cents=-30).excerpt(0, 12).samples):
        tunes += only(Tune, stage.accompanist.sounds)
    assert tunes[-1].semitones == approx(-0.3, abs=0.06)


def _softer(take, start, velocity):
    return replace(
        take, notes=tuple(replace(n, velocity=velocity) if n.quarter >= start else n for n in take.notes)
    )


def _velocity(events, start, end):
    return np.mean([play.velocity for play in only(Play, events) if start <= play.quarter < end])


def test_it_gets_softer_with_the_player_but_not_twice_where_that_is_written():
    take = _softer(solo(WALKING), 16, 40)
    assert _velocity(accompany(WALKING, take), 24, 32) == approx(50, abs=4)
    marked = replace(
        WALKING, notes=tuple(replace(n, velocity=40) if n.quarter >= 16 else n for n in WALKING.notes)
    )
    assert _velocity(accompany(marked, take), 24, 32) == approx(40, abs=2)


def test_through_speakers_it_follows_the_players_loudness_and_not_its_own():
    def change(score, take):
        stage = stage_for(score, solo=1, accompany=True, lead=0.04, sample_rate=16000)
        events, _ = closed_loop(stage, take.samples, instrument(score, 16000), gain=0.7)
        return _velocity(events, 24, 32) / _velocity(events, 8, 16)

    take = solo(WALKING, tone="sustained", sample_rate=16000, bpm=130)
    assert change(WALKING, _softer(take, 16, 36)) < 0.9
    doubled = changed(WALKING, 2, lambda note: {"velocity": 50 if note.quarter < 16 else 100})
    assert change(doubled, take) == approx(2, rel=0.08)


def test_it_plays_detached_with_a_player_who_does():
    take = solo(WALKING).excerpt(0, 16)
    short = replace(take, notes=tuple(replace(note, end=note.onset + 0.15) for note in take.notes))
    assert lengths(accompany(WALKING, short))[12] < 0.4 < 0.55 < lengths(accompany(WALKING, take))[12]
