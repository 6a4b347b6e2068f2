import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from aligning import STORED, aligned, call, damaged, play, saved
from hypothesis import given
from performing import DUET, MELODY, SCALE, follow, reached, save_score, score_of
from pytest import approx

import follower
from follower.engine import Engine
from follower.practice.learning import learn
from follower.score.model import Tempo
from follower.tracking.profile import load_profile


def reading(bpm, **manner):
    """This player sways, and holds the end of bar 4."""
    return play(MELODY, bpm, rubato=0.3, **manner).paused(16, 0.9)


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profile")
    takes = saved(reading(140).paused(9, 6), ".mid"), saved(reading(160), ".mid")
    result = call("learn", save_score(MELODY, folder / "tune.mid"), *takes, "-o", folder / "me.json")
    assert "held     4:3\n" in result.stdout
    return folder / "me.json"


def surprises(score, take, **options):
    """Seconds between when each chord was expected, just after the one before, and when it came."""
    engine, late = Engine(score, sample_rate=take.sample_rate, **options), []
    for (start, _), (due, _) in zip(take.onsets, take.onsets[1:], strict=False):
        engine.push(
            take.samples[
                round(engine.time * take.sample_rate) : round((start + 0.12) * 100) * take.sample_rate // 100
            ]
        )
        late.append(abs(engine.outlook.due - due))
    return np.array(late)


def test_a_profile_holds_the_tempo_and_the_fermata_but_not_a_stop(profile):
    lengths = {length.quarter: length for length in load_profile(profile, MELODY).lengths}
    assert [quarter for quarter, length in lengths.items() if length.fermata] == [14]
    assert lengths[8].seconds == approx(reading(150).onset(9) - reading(150).onset(8), rel=0.05)
    assert lengths[10].tempo < 135 < 165 < lengths[13].tempo


def test_a_profile_foresees_a_take_that_it_was_not_learnt_from(profile):
    take = reading(146, seed=5)
    assert surprises(MELODY, take, profile=profile).mean() < surprises(MELODY, take).mean() / 3


def test_a_different_reading_is_still_followed(profile):
    take = play(MELODY, 105, rubato=-0.25)
    events = follow(MELODY, take, profile=profile)
    assert [reached(events, quarter) for _, quarter in take.onsets] == approx(
        [time for time, _ in take.onsets], abs=0.1
    )


def test_a_profile_survives_an_export_with_another_tempo_and_a_padded_start(profile):
    notes = tuple(replace(note, quarter=note.quarter + 2.002) for note in MELODY.notes)
    score = replace(MELODY, notes=notes, tempi=(Tempo(0, 40),), title="Other")
    assert surprises(score, reading(146), profile=profile).mean() < 0.04


def test_a_profile_refuses_another_score_by_name(profile):
    with pytest.raises(
        follower.FollowerError, match=r"me\.json was learnt from tune\.mid, whose notes are not those of Duet"
    ):
        Engine(replace(DUET, title="Duet"), profile=profile)


def test_a_profile_knows_the_tuning(tmp_path):
    assert learn([aligned(MELODY, play(MELODY, cents=-100))]).tuning == approx(415.3, abs=2)


def test_a_profile_of_version_1_is_used():
    engine = Engine(SCALE, profile=STORED / "profile-1.json")
    assert engine.outlook.tempo == approx(150, rel=0.05)


def test_a_newer_profile_asks_for_an_update(tmp_path):
    (tmp_path / "p.json").write_text(
        json.dumps(json.loads((STORED / "profile-1.json").read_text()) | {"version": 2})
    )
    with pytest.raises(follower.FollowerError, match="Update it"):
        load_profile(tmp_path / "p.json", SCALE)


@given(damaged((STORED / "profile-1.json").read_bytes()))
def test_a_damaged_profile_gives_only_our_errors(tmp_path, data):
    (tmp_path / "p.json").write_bytes(data)
    with suppress(follower.FollowerError):
        engine = Engine(SCALE, sample_rate=None, profile=tmp_path / "p.json")
        assert np.isfinite(engine.outlook.due)


def test_a_profile_learnt_slowly_does_not_hold_a_faster_player_back(tmp_path):
    names = (
        "D5 C5 B4 C5 B4 C5 B4 C5 A5 G5 F#5 G5 F#5 G5 F#5 G5 G#5 A5 C6 B5 D6 C6 B5 A5 A5 G5 E6 D6 C6 B5 A5 G5"
    )
    score = score_of(" ".join(f"{name}:1/4" for name in 2 * names.split()), bpm=120)
    learn([aligned(score, play(score, 65), ".mid")]).save(tmp_path / "slow.json")
    assert Engine(score, profile=tmp_path / "slow.json").outlook.tempo == approx(65, rel=0.03)
    take = play(score, 190, rubato=0.1)
    events = follow(score, take, profile=tmp_path / "slow.json")
    assert (
        np.mean([abs((reached(events, quarter) or 0) - time) < 0.05 for time, quarter in take.onsets]) > 0.9
    )
