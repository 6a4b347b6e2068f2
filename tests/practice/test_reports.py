import json
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from aligning import aligned, call, damaged, play, saved
from hypothesis import given
from hypothesis import strategies as st
from performing import DUET, MELODY, SCALE, pitch_of, save_score, score_of
from pytest import approx

from follower.ports.whole_takes import open_whole
from follower.practice import report_files
from follower.practice.assessing import assess
from follower.practice.learning import feed_profile
from follower.practice.report_files import report_of, report_path, stored_report
from follower.practice.wording import findings, progress_words
from follower.score.model import Part, Span
from follower.tracking.profile import load_profile

VERSION_1 = Path(__file__).with_name("report-1.json")
RUNS = score_of(
    " ".join(f"{name}:1/2" for name in ("C4 D4 E4 F4 G4 A4 B4 C5 E5 D5 B4 G4 A4 F4 D4 B3 " * 3).split())
)
HANDS = replace(
    DUET, parts=(Part("Piano"),), notes=tuple(replace(n, part=1, staff=n.part - 1) for n in DUET.notes)
)


def on_keys(score, take, **options):
    return assess(aligned(score, take, ".mid", **options))


def changed(take, **functions):
    """Each keyword is a field of the notes, and a function from a note to its new value."""
    return replace(
        take, notes=tuple(replace(n, **{k: f(n) for k, f in functions.items()}) for n in take.notes)
    )


def sung(cents_of, score=MELODY, bpm=110, **manner):
    return changed(play(score, bpm, tone="sustained", **manner), pitch=lambda n: n.pitch + cents_of(n) / 100)


@cache
def stumbling():
    return on_keys(MELODY, play(MELODY).wrong(5).skipped(17).paused(17 + 1, 2).jumped(28, 24, gap=1))


def test_a_clean_take_is_accused_of_nothing():
    for report in (on_keys(DUET, play(DUET, rubato=0.1)), assess(aligned(DUET, play(DUET, rubato=0.1)))):
        assert (report.mistakes, report.stops, report.passages, report.intonation) == ((), (), (), ())
        assert report.tempo == approx(150, rel=0.06) and report.is_good


def test_mistakes_and_stops_are_found_in_their_bars():
    report = stumbling()
    assert [slip[1:] for slip in report.mistakes] == [(5, "wrong", 66, 65), (17, "skipped", 69, 69)]
    assert [(stop.quarter, stop.kind, stop.target) for stop in report.stops] == [
        (approx(18, abs=1), "stop", approx(18, abs=1)),
        (27, "back", 24),
    ]
    assert report.stops[0].seconds == approx(2, abs=0.05)
    assert all(bar.tempo == approx(150, rel=0.03) for bar in report.bars if bar.tempo)
    assert not report.is_good


def test_the_worst_passage_comes_first_with_the_bar_that_leads_into_it():
    assert [passage[2:] for passage in stumbling().passages] == [
        ("4", "7", "went back, a stop, a missed note"),
        ("1", "2", "a wrong note"),
    ]


def test_a_fermata_a_long_rest_and_playing_the_piece_again_are_no_stops():
    assert on_keys(replace(MELODY, fermatas=(Span(14, 16),)), play(MELODY).paused(16, 2)).stops == ()
    rests = score_of("E4 G4 C5 B4 | G4 F4 E4 D4 | r:8 | F4 A4 G4 B4 | C5 D5 E5 C5")
    assert on_keys(rests, play(rests).paused(16, 5)).stops == ()
    take = play(MELODY)
    again = changed(take, onset=lambda n: n.onset + take.seconds, end=lambda n: n.end + take.seconds)
    assert on_keys(MELODY, replace(take, notes=take.notes + again.notes)).stops == ()


def test_a_held_note_is_no_stop_for_a_singer_but_silence_is():
    take = play(MELODY, tone="sustained").paused(8, 1.2).paused(24, 1.2)
    take = changed(take, end=lambda n: n.end + 1.1 * (n.quarter == 6))
    assert [stop.quarter for stop in assess(aligned(MELODY, take)).stops] == [24]


def test_a_limping_bar_is_uneven_and_a_dragging_one_slow():
    take = changed(
        play(RUNS, 100), onset=lambda n: n.onset + 0.06 * (4 <= n.quarter < 8 and n.quarter % 1 > 0)
    )

    def drag(time):
        return time + 0.5 * np.clip(time - take.onset(12), 0, take.onset(16) - take.onset(12))

    report = on_keys(RUNS, changed(take, onset=lambda n: drag(n.onset), end=lambda n: drag(n.end)))
    assert [(bar.quarter, bar.unevenness) for bar in report.bars if bar.uneven] == [
        (4, approx(0.4, abs=0.03))
    ]
    assert [(bar.quarter, bar.pace, round(bar.tempo)) for bar in report.bars if bar.pace] == [
        (12, "slow", 67)
    ]


def test_a_written_forte_that_is_not_played_is_named():
    score = replace(
        MELODY, notes=tuple(replace(n, velocity=88 if 12 <= n.quarter < 24 else 46) for n in MELODY.notes)
    )
    made = assess(aligned(score, play(score)))
    assert [(c.quarter, c.decibels) for c in made.contrasts] == [
        (12, approx(11, abs=3)),
        (24, approx(-11, abs=3)),
    ]
    assert "no louder in bar 4" in findings(score, on_keys(score, play(MELODY)))["dynamics"]


def test_one_hand_in_another_key_misses_no_notes():
    report = on_keys(HANDS, changed(play(DUET, parts=(1,)).wrong(5), pitch=lambda n: n.pitch + 3))
    assert (report.parts, report.transpose) == ("right", 3)
    assert [slip[1:] for slip in report.mistakes] == [(5, "wrong", 66, 65)]


def test_a_hand_that_sits_out_for_some_bars_misses_no_notes():
    take = play(DUET)
    take = replace(
        take,
        notes=tuple(
            n
            for n in take.notes
            if n.quarter < 16 or n.pitch in {m.pitch for m in MELODY.notes if m.quarter == n.quarter}
        ),
    )
    assert on_keys(HANDS, take).mistakes == ()


@pytest.mark.parametrize("semitones", [0, -1, 5])
def test_cents_count_from_the_takes_own_tuning_in_any_key(semitones):
    off = {1: 35, 9: -40, 21: 15}
    report = assess(aligned(MELODY, sung(lambda n: 100 * semitones + 12 + off.get(n.quarter, 0))))
    assert [n.cents for n in report.notes] == approx([off.get(n.quarter, 0) for n in report.notes], abs=3)
    assert [n.quarter for n in report.notes if n.in_tune is False] == [1, 9]
    assert (report.tuning, report.transpose) == {
        0: (approx(443, abs=0.5), 0),
        -1: (approx(418.2, abs=0.5), 0),
        5: (approx(443, abs=0.5), 5),
    }[semitones]
    assert report.intonation[0][2:5] == (None, approx(5.6, abs=0.2), approx(9.5, abs=1.2))
    assert report.mistakes == report.tendencies == ()


def test_cents_count_from_a_given_tuning():
    report = assess(aligned(SCALE, sung(lambda n: 20, SCALE), tuning=440), tuning=440)
    assert [note.cents for note in report.notes] == approx([20] * 8, abs=3)
    assert report.heard_tuning == approx(445.1, abs=0.5)


def test_two_voices_are_told_apart_but_not_in_unison():
    score = score_of("E5 D5 C5 A4 G4 B4 C5 E5", "C4 F4 E4 F4 G4 G4 A4 G4")
    take = sung(
        lambda n: 0 if n.quarter == 4 else 18 if n.pitch > 68 and (n.quarter, n.pitch) != (6, 69) else -18,
        score,
        80,
    )
    notes = assess(aligned(score, take, tuning=440), tuning=440).notes
    assert [n.cents for n in notes if n.quarter == 4] == [None, None]
    others = [note for note in notes if note.quarter != 4]
    assert [n.cents for n in others] == approx([18 if n.part == 1 else -18 for n in others], abs=4)


def test_drift_and_a_note_that_is_always_sharp():
    report = assess(aligned(MELODY, sung(lambda n: 22 * (n.pitch == pitch_of("G4")) - n.quarter)))
    assert report.intonation[0].drift == approx(-30, abs=3)
    assert [(t.pitch, t.times) for t in report.tendencies] == [(pitch_of("G4"), 5)]


def test_level_is_in_decibels_below_full_scale():
    take = play(SCALE, tone="sustained")
    for note in assess(aligned(SCALE, take)).notes:
        sound = take.samples[round((note.time + 0.1) * 16000) :][:3000]
        assert note.level == approx(10 * np.log10(np.mean(sound**2)), abs=1)


def test_a_wrong_note_has_no_cents():
    report = assess(aligned(MELODY, sung(lambda n: 200 * (n.quarter == 9))))
    assert [slip[1:] for slip in report.mistakes] == [(9, "wrong", 67, 65)]
    assert [note.quarter for note in report.notes if note.cents is None] == [9]


def test_progress_compares_only_the_bars_of_both_takes():
    words = progress_words([stumbling(), on_keys(MELODY, play(MELODY, 170).excerpt(0, 16))])
    assert words.endswith(
        "4 bars of both: clean bars 3 to 4, mistakes 1 to 0, stops 0 to 0, tempo 150 to 170."
    )


def test_a_kept_report_is_used_until_the_take_the_score_or_an_option_changes(tmp_path, monkeypatch):
    path = play(MELODY).wrong(5).save(tmp_path / "take.mid")
    report = report_of(MELODY, open_whole(path), keep=True)
    monkeypatch.setattr(report_files, "align", lambda *_, **__: 1 / 0)
    assert report_of(MELODY, open_whole(path), solo=None) == stored_report(MELODY, path) == report
    assert stored_report(DUET, path) is None
    with pytest.raises(ZeroDivisionError):
        report_of(MELODY, open_whole(path), transpose=2)
    with pytest.raises(ZeroDivisionError):
        report_of(MELODY, open_whole(play(MELODY).save(path)))


def test_a_report_of_version_1_is_read(tmp_path):
    shutil.copy(VERSION_1, report_path(tmp_path / "gone.wav"))
    report = stored_report(SCALE, tmp_path / "gone.wav")
    assert len(report.notes) == 8 and [slip.kind for slip in report.mistakes] == ["wrong"]


@given(st.data())
def test_a_damaged_report_is_passed_over_or_still_makes_sense(tmp_path, data):
    whole = (VERSION_1).read_bytes()
    report_path(tmp_path / "a.wav").write_bytes(data.draw(damaged(whole)))
    report = stored_report(SCALE, tmp_path / "a.wav")
    assert report is None or findings(SCALE, report)["played"]


def test_only_good_takes_feed_a_profile_and_each_only_once(tmp_path):
    path, good = tmp_path / "me.json", on_keys(MELODY, play(MELODY, 100, rubato=0.2))
    assert not feed_profile(path, MELODY, stumbling()) and not path.exists()
    assert [feed_profile(path, MELODY, good) for _ in range(2)] == [True, False]
    before = load_profile(path, MELODY)
    assert feed_profile(path, MELODY, on_keys(MELODY, play(MELODY, 150, rubato=0.2).excerpt(0, 20)))
    after = load_profile(path, MELODY)
    assert [length.seconds for length in after.lengths] == approx(
        [one.seconds / 1.5 for one in before.lengths], rel=0.06
    )
    assert (after.lengths[0].times, after.lengths[-1].times) == (2, 1)


def test_the_command_prints_lines_and_goes_on_past_a_bad_take(tmp_path):
    score, takes = (
        save_score(MELODY, tmp_path / "tune.mid"),
        [saved(play(MELODY).wrong(5), ".mid"), saved(play(MELODY), ".mid")],
    )
    result = call(
        "report", score, takes[0], tmp_path / "none.wav", takes[1], "--jsonl", "--learn", tmp_path / "me.json"
    )
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    notes = [line for line in lines if line["type"] == "note" and line["take"] == str(takes[1])]
    assert len(notes) == len(MELODY.notes)
    assert all(note["cents"] is None and note["level"] == approx(-10, abs=2) for note in notes)
    assert (
        result.exit_code == 1 and "There is no take" in result.stderr and "bar 2: F#4 for F4" in result.stderr
    )
    assert "mistakes 1 to 0" in result.stderr and len(load_profile(tmp_path / "me.json", MELODY).takes) == 2
    assert not report_path(takes[0]).exists()
    assert "ends in .html" in call("report", score, takes[0], "-o", tmp_path / "a.pdf").stderr
