"""Going back, skipping and getting lost, and the wrong notes that must not pass for those."""

import numpy as np
import pytest
from following import RATE, missed, of, play, states
from performing import DUET, MELODY, follow, score_of

from follower import Follower
from follower.engine import Engine
from follower.events import Jump, Position


@pytest.mark.parametrize("score", [MELODY, DUET], ids=["melody", "duet"])
@pytest.mark.parametrize(("leaves", "resumes", "gap"), [(20, 8, 2.0), (8, 20, 0.0), (24, 4, 0.0)])
def test_going_back_or_skipping_is_one_jump(score, leaves, resumes, gap):
    take = play(score).jumped(leaves, resumes, gap)
    events, when = follow(score, take), play(score).onset(leaves) + gap
    (jump,) = of(Jump, events)
    assert when < jump.time < when + 3
    assert 0 <= jump.quarter - resumes <= 4
    assert missed(events, take, after=jump.time + 0.2) == []


@pytest.mark.parametrize(
    ("due", "played"),
    [
        ("C5 C5 B4:1/2 A4:1/2 G4 | E4:4", "C5 C5 C5 B4 | A4 G4 E4:2"),
        ("C5:2 B4:2 | A4 G4 E4:2", "C5 F5 B4 A4 | G4 E4:3"),
    ],
)
def test_a_skip_to_a_phrase_like_the_one_due_is_found_within_it(due, played):
    score = score_of(
        f"E4 G4 F4 D4 | E4 F#4 G4:2 | {due} | F5 E5 D#5 E5 | G#4 Bb4 F4:2 | {played} | C4 B3 C4:2"
    )
    (jump,) = of(Jump, follow(score, play(score, tone="sustained").jumped(8, 24)))
    assert 24 <= jump.quarter <= 30


def test_a_long_wrong_note_is_no_jump_though_it_stands_elsewhere():
    assert not of(Jump, follow(MELODY, play(MELODY, bpm=50).wrong(6, -1).excerpt(0, 12)))


def test_a_beginner_with_a_wrong_note_in_every_bar_is_followed_note_for_note():
    take = play(MELODY)
    slips = {2: 2, 5: -1, 9: 1, 10: 2, 13: -2, 17: 2, 18: -2, 21: 1, 22: -2, 26: -1}
    for quarter, semitones in slips.items():
        take = take.wrong(quarter, semitones)
    events = follow(MELODY, take)
    assert (of(Jump, events), missed(events, take, within=0.15)) == ([], [])


def test_wrong_notes_are_expected_only_of_a_player_who_has_made_some():
    def slips(take):
        engine = Engine(MELODY, sample_rate=RATE)
        engine.push(take.excerpt(0, 24).samples)
        states = engine.tracker.states
        return states["slips"][states["weight"].argmax()]

    assert slips(play(MELODY)) < 0.5 < 1 < slips(play(MELODY).wrong(9).wrong(17))


def test_starting_in_the_middle_is_one_jump_and_none_when_announced():
    take = play(DUET).excerpt(16)
    assert [jump.bar for jump in of(Jump, follow(DUET, take))] == [5]
    for place in ("B", 5, "5:1"):
        events = follow(DUET, take, start=place)
        assert (of(Jump, events), missed(events, take)) == ([], [])


@pytest.mark.parametrize("seed", [2, 3, 13])
def test_a_slow_line_that_starts_in_the_middle_of_a_long_score_is_found_within_eight_notes(seed):
    scale = [*(f"{name}4" for name in "CDEFGAB"), "C5", "D5", "E5"]
    names = np.random.default_rng(seed).choice(scale, 3000)
    take = play(score_of(" ".join(names[2001:2009]), bpm=60), tone="sustained")
    assert 2001 < of(Position, follow(score_of(" ".join(names), bpm=60), take))[-1].quarter < 2010


def test_where_the_same_music_stands_twice_it_stays_where_it_was():
    theme = "C4 E4 G4 E4 | F4 A4 G4:2 |"
    score = score_of(f"{theme} D5 B4 A4 F#4 | {theme} Eb4 Ab4 Bb4 C5 | {theme}")
    take = play(score, rubato=0.2).paused(at_quarter=12, seconds=3)
    events = follow(score, take)
    assert (of(Jump, events), missed(events, take)) == ([], [])


def test_a_skip_to_music_that_stands_twice_goes_to_the_nearer():
    theme = "C5 E5 D5 B4 | G4 A4 F4 D4 | E4 G#4 B4 C#5 |"
    score = score_of(
        f"C4 D4 E4 F4 | G3 A3 B3 C4 | Eb4 F#4 Bb3 Ab3 | {theme} {'F#3 C#3 Eb3 Bb2 |' * 30} {theme}"
    )
    take = play(score, bpm=140).excerpt(0, 24).jumped(6, 12)
    assert [12 <= jump.quarter <= 18 for jump in of(Jump, follow(score, take))] == [True]


def test_in_a_concert_it_does_not_go_back_but_catches_up_with_a_short_skip():
    back = follow(DUET, play(DUET).jumped(24, 4, 1.0).excerpt(0), concert=True)
    assert min(p.quarter for p in of(Position, back) if p.time > play(DUET).onset(24)) > 20
    take = play(DUET).jumped(8, 12)
    assert missed(follow(DUET, take, concert=True), take, after=take.onset(16)) == []


def test_in_a_concert_it_catches_up_after_a_passage_that_it_could_not_hear():
    take = play(DUET)
    first, last = (int(take.onset(quarter) * RATE) for quarter in (6, 20))
    take.samples[first:last] = 0
    assert missed(follow(DUET, take, concert=True), take, after=take.onset(24)) == []


def test_it_says_when_it_is_lost_and_is_not_confident_then():
    other = score_of("F#5+C6 G#5 F#3+C#4 Bb5 C#6 G#3+Eb5 F#5 Bb2+B5 " * 3, bpm=130)
    start = play(DUET, tail=0).excerpt(0, 12).samples
    events = Follower(DUET, sample_rate=RATE).push(np.r_[start, play(other, lead=0, tail=0).samples])
    later = [p.confidence for p in of(Position, events) if p.time > len(start) / RATE + 3]
    assert "lost" in states(events)
    assert np.mean(np.array(later) > 0.9) < 0.05
