from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from performing import _HARMONY, _TUNE, DUET, MELODY, perform, score_of
from pytest import approx
from staging import at_keys, left_sounding, only, stage_for

from benchmarks import rehearsed
from benchmarks.accompaniment import closed_loop, gain_for
from follower.accompaniment.sound.instrument import instrument
from follower.errors import ScoreError
from follower.events import Play, Release
from follower.score.model import Repeat, Span, WrittenNote

FLOWING = score_of(_TUNE, "C3:1/2 G3:1/2 E3:1/2 G3:1/2 " * 16)
DOUBLED = score_of(_TUNE, _TUNE, _HARMONY)


def accompany(score, take, orders=(), **options):
    return at_keys(stage_for(score, solo=1, accompany=True, **options), take, orders)


def by_ear(score, take):
    return stage_for(score, solo=1, accompany=True, sample_rate=take.sample_rate).push(take.samples)


def solo(score, **keywords):
    return perform(score, parts=(1,), **keywords)


def played(events):
    return [(play.quarter, play.pitch) for play in only(Play, events)]


def written(score, start=0, end=1e9):
    return [(n.quarter, n.pitch) for n in score.notes if n.part > 1 and start <= n.quarter < end]


def errors(events, score, latency=0.0, **keywords):
    """Against the same player playing every part."""
    whole = perform(score, **keywords)
    return np.array([play.time + latency - whole.onset(play.quarter) for play in only(Play, events)])


@pytest.mark.parametrize("bpm", [60, 100, 170])
def test_plays_each_note_once_with_the_player_at_their_tempo(bpm):
    events = accompany(FLOWING, solo(FLOWING, bpm=bpm, tail=2))
    assert played(events) == written(FLOWING)
    assert np.abs(errors(events, FLOWING, bpm=bpm)[8:]).max() < 0.04
    assert not left_sounding(events)


def test_sends_its_notes_before_the_players_to_make_up_for_latency():
    events = accompany(FLOWING, solo(FLOWING, bpm=90), lead=0.15)
    assert np.abs(errors(events, FLOWING, 0.15, bpm=90)[8:]).max() < 0.04


def test_bends_with_rubato_without_lurching():
    events = by_ear(FLOWING, solo(FLOWING, rubato=0.2, sample_rate=16000))
    assert np.mean(np.abs(errors(events, FLOWING, rubato=0.2)) < 0.1) > 0.9
    gaps = np.diff([play.time for play in only(Play, events)])
    assert gaps.min() > 0.15 and gaps.max() < 0.55  # the player's own are 0.24 to 0.36


@pytest.mark.parametrize("rubato", [0.2, 0.25, 0.3])
def test_a_note_that_it_held_back_for_a_free_player_is_still_played(rubato):
    assert played(accompany(FLOWING, solo(FLOWING, rubato=rubato))) == written(FLOWING)


def test_waits_when_the_player_stops_lets_go_and_comes_in_with_them():
    take = solo(FLOWING).paused(10, 6)
    events = accompany(FLOWING, take)
    before = [event for event in events if event.time < take.onset(10) - 4]
    assert played(before)[-1][0] <= 10 and not left_sounding(before)
    assert played(events) == written(FLOWING)
    assert next(e.time for e in only(Play, events) if e.quarter == 10.5) == approx(
        take.onset(10) + 0.3, abs=0.06
    )


def test_after_one_hesitation_it_waits_to_hear_the_player():
    take = solo(FLOWING).paused(5, 0.7).paused(9, 0.7).excerpt(0, 12)
    played_at = next(play.time for play in only(Play, accompany(FLOWING, take)) if play.quarter == 9)
    assert played_at == approx(take.onset(9), abs=0.05)


def test_takes_up_a_far_slower_tempo_from_the_second_note():
    events = accompany(FLOWING, solo(FLOWING, bpm=35).excerpt(0, 4))
    assert np.abs(errors(events, FLOWING, bpm=35)[2:7]).max() < 0.1


def test_plays_a_few_notes_again_with_a_player_who_does():
    events = accompany(FLOWING, solo(FLOWING, bpm=160).jumped(11, 8, gap=0.8).excerpt(0, 16))
    assert [quarter for quarter, _ in played(events)].count(9.5) == 2 and not left_sounding(events)


def test_rehearsals_bring_it_closer_on_other_takes(tmp_path):
    sight_read, known = map(np.abs, rehearsed.errors(FLOWING, 1, (0, 2), 0.08, tmp_path))
    assert np.minimum(known, 1).mean() < 0.75 * np.minimum(sight_read, 1).mean()


def _holding(take, quarter, until, seconds):
    notes = take.paused(until, seconds).notes
    return replace(take, notes=tuple(replace(n, end=n.end + seconds * (n.quarter == quarter)) for n in notes))


@pytest.mark.parametrize("fermatas", [(Span(14, 16),), ()])
def test_holds_a_fermata_with_the_player_marked_or_not(fermatas):
    take = _holding(solo(DUET), 14, 16, 2.5)
    events = accompany(replace(DUET, fermatas=fermatas), take)
    after = [event for event in only(Play | Release, events) if event.time > take.onset(14) + 0.2]
    assert after[0].time == approx(take.onset(16), abs=0.1)


def test_holds_a_fermata_before_an_interlude_until_the_player_lets_go():
    score = score_of(
        "C5 D5 E5 F5 | G5:4 | r:4 | C5:4", "C3:4 | G2:4 | A2 B2 C3 D3 | E3:4", fermatas=(Span(4, 8),)
    )
    take = _holding(solo(score), 4, 12, 3.5)
    let_go = next(note.end for note in take.notes if note.quarter == 4)
    assert next(e.time for e in only(Play, accompany(score, take)) if e.quarter == 8) == approx(
        let_go, abs=0.1
    )


def test_plays_the_introduction_on_start_and_an_interlude_in_the_players_tempo():
    score = score_of("r:4 | C5 D5 E5 F5 G5 A5 B5 C6 | r:8 | G5 E5 C5:2", "C3 E3 G3 E3 " * 6)
    take = solo(score, bpm=80, lead=0.4)  # comes in at 3.4 s, where the introduction ends
    times = {play.quarter: play.time for play in only(Play, accompany(score, take, [(1.0, "start")]))}
    assert [times[q] for q in range(4)] == approx([1.0, 1.6, 2.2, 2.8], abs=0.03)
    assert np.diff([times[q] for q in range(12, 20)]) == approx([0.75] * 7, abs=0.03)
    assert len(times) == 24


def test_without_start_it_joins_the_soloist_and_skips_the_introduction():
    score = score_of("r:8 | C5 D5 E5 F5", "C3 E3 G3 E3 " * 3)
    assert played(accompany(score, solo(score))) == written(score, 8)


def test_plays_the_postlude():
    score = score_of("C5 D5 E5 F5", "C3 E3 G3 E3 " * 3)
    events = accompany(score, solo(score, tail=6))
    assert played(events) == written(score) and not left_sounding(events)


@pytest.mark.parametrize(("origin", "target"), [(20, 4), (6, 20)])
def test_follows_a_jump_without_playing_what_lies_between(origin, target):
    take = solo(FLOWING, sample_rate=16000).jumped(origin, target, gap=1.5)
    landed = take.onset(target, -1)
    events = by_ear(FLOWING, take)
    after = played(event for event in events if event.time > landed + 0.01)
    assert after[-len(written(FLOWING, target + 3)) :] == written(FLOWING, target + 3)
    assert not any(origin + 3 < quarter < target for quarter, _ in after) and not left_sounding(events)


@pytest.mark.parametrize("repeated", [True, False])
def test_takes_a_repeat_only_if_the_player_does(repeated):
    score, take = replace(FLOWING, repeats=(Repeat(0, 16),)), solo(FLOWING)
    events = accompany(score, take.jumped(16, 0) if repeated else take)
    assert played(events) == written(score, 0, 16) * repeated + written(score)


def test_comes_in_with_a_held_chord_when_started_midway():
    events = accompany(DUET, solo(DUET).excerpt(9, 12), start="3:2")
    assert played(events)[:4] == written(DUET, 8, 12)


def test_stop_silences_it_and_start_takes_up_the_interlude():
    score = score_of("C5 D5 r:6 | E5 F5", "C3 E3 G3 E3 C3 E3 G3 E3 C3 E3")
    events = accompany(score, solo(score).paused(8, 3), [(2.5, "stop"), (5.5, "start")])
    assert not left_sounding([event for event in events if event.time < 2.6])
    assert played(events) == written(score)
    assert only(Play, events)[4].time == approx(5.9, abs=0.1)


def test_an_introduction_that_was_stopped_begins_again():
    score = score_of("r:4 | C5 D5", "C3 E3 G3 E3 C3 E3")
    events = accompany(score, solo(score, lead=2), [(0, "start"), (1, "stop"), (2, "start")])
    assert played(events) == written(score, 0, 2) + written(score)


def test_the_operator_sets_the_tempo_of_an_introduction():
    score = score_of("r:8 | C5", "C3 E3 G3 E3 " * 2)
    plays = only(Play, accompany(score, solo(score), [(0, "start"), (1.2, "set_tempo", 200)]))
    assert np.diff([play.time for play in plays]) == approx([0.6] * 2 + [0.3] * 5, abs=0.03)


def test_plays_ornaments_and_transposes_with_the_player():
    score = score_of("C5 D5 E5 F5 G5", "r:1 C3:2 G3")
    trill, grace = {"ornament": (50,), "restruck": True}, WrittenNote(3, 0, 57, 2, grace=True)
    notes = [replace(note, **trill) if note.pitch == 48 else note for note in score.notes]
    score = replace(score, notes=tuple(sorted([grace, *notes], key=lambda note: note.quarter)))
    take = solo(score_of("D5 E5 F#5 G5 A5"))
    pitches = [play.pitch for play in only(Play, accompany(score, take, transpose=2))]
    assert pitches[:6] == [50, 52] * 3 and pitches[-1] == 57 and 59 in pitches[-3:]


def test_a_score_of_one_part_cannot_be_accompanied():
    with pytest.raises(ScoreError, match="no other parts"):
        stage_for(MELODY, solo=1, accompany=True)


def test_its_own_introduction_is_not_taken_for_the_players_entry():
    score = score_of("r:8 | F#5 F#5 G5 A5", "D3+D4+F#4+A4 " * 2 + "G2+D4+G4+B4 F#2+F#4+A4 " * 5, bpm=120)
    take = solo(score, tone="sustained", sample_rate=16000, lead=0)
    stage = stage_for(score, solo=1, accompany=True, lead=0.04, sample_rate=16000)
    events, _ = closed_loop(stage, take.samples, instrument(score, 16000), gain=1.0)
    assert played(events) == written(score)
    assert np.abs(errors(events, score, 0.04, lead=0)).max() < 0.15


def test_neither_block_size_nor_what_comes_later_changes_its_notes():
    samples = solo(FLOWING, bpm=140, sample_rate=16000).excerpt(0, 12).samples
    whole = stage_for(FLOWING, solo=1, accompany=True, sample_rate=16000).push(samples)
    stage = stage_for(FLOWING, solo=1, accompany=True, sample_rate=16000)
    cut = [e for a, b in pairwise([0, 1, 777, 5000, 5001, 48000]) for e in stage.push(samples[a:b])]
    assert len(only(Play, cut)) > 8 and cut == [event for event in whole if event.time <= 3]


@pytest.mark.parametrize(("score", "tone"), [(FLOWING, "sustained"), (DOUBLED, "piano")])
def test_hearing_its_own_speakers_it_follows_the_player_and_waits_when_they_stop(score, tone):
    how = {"bpm": 110, "rubato": 0.1}
    take = solo(score, tone=tone, sample_rate=16000, **how).excerpt(0, 24).paused(18, 5)
    gain = gain_for(score, take.samples, 16000, accompany(score, take), None)
    stage = stage_for(score, solo=1, accompany=True, lead=0.04, sample_rate=16000)
    events, bleed = closed_loop(stage, take.samples, instrument(score, 16000), gain)
    assert np.std(bleed) > 0.6 * np.std(take.samples)
    before = [event for event in events if event.time < take.onset(18) - 0.1]
    assert played(before)[-1][0] <= 18 and not left_sounding(before)
    late = errors(events, score, 0.04, **how) - [5 * (quarter >= 18) for quarter, _ in played(events)]
    assert np.mean(np.abs(late) < 0.25) > 0.9 and played(events)[-1][0] >= 22


def test_through_speakers_it_plays_on_over_a_repeated_note_that_cannot_be_heard():
    harmony = "C3:1/2 G3:1/2 " * 14
    score = score_of("E5 F5 A5 B5 A5 F5 | D5 D5 C5 | F5 A5 B5 A5 F5", harmony)
    slurred = score_of("E5 F5 A5 B5 A5 F5 | D5:2 C5 | F5 A5 B5 A5 F5", harmony)
    take = solo(slurred, tone="sustained", sample_rate=16000)
    stage = stage_for(score, solo=1, accompany=True, lead=0.04, sample_rate=16000)
    events, _ = closed_loop(stage, take.samples, instrument(score, 16000), gain=0.5)
    assert played(events) == written(score)
    assert np.abs(errors(events, score, 0.04)).max() < 0.25
