"""Hands, parts and keys: found by ear, or named."""

from dataclasses import replace

import pytest
from following import RATE, missed, of, play, states
from performing import DUET, MELODY, follow, run, save_score, score_of

from follower import Follower, align
from follower.errors import ScoreError
from follower.events import Heard, Jump, Mistake
from follower.score.model import Part, Repeat, Span
from follower.score.solo import find_solo, in_words

# The duet as one part on two staves, and as two such parts.
PIANO = replace(
    DUET, notes=tuple(replace(n, part=1, staff=n.part - 1) for n in DUET.notes), parts=(Part("Piano"),)
)
DUO = replace(
    PIANO,
    notes=tuple(sorted((*PIANO.notes, *(replace(n, part=2) for n in PIANO.notes)), key=lambda n: n.quarter)),
    parts=(Part("Piano"), Part("Harp")),
)


def moved(take, semitones, start=0.0, end=1e9):
    notes = (replace(n, pitch=n.pitch + semitones) if start <= n.onset < end else n for n in take.notes)
    return replace(take, notes=tuple(notes))


def pressed(score, take, **options):
    keyboard, events, now = Follower(score, sample_rate=None, **options), [], 0.0
    changes = [(n.onset, 80, n.pitch) for n in take.notes] + [(n.end, 0, n.pitch) for n in take.notes]
    for time, velocity, pitch in sorted(changes):
        events += keyboard.wait(time - now)
        keyboard.key(pitch, velocity)
        now = time
    return events + keyboard.wait(2)


@pytest.mark.parametrize("listen", [follow, pressed])
@pytest.mark.parametrize(("part", "hand"), [(1, "right"), (2, "left")])
def test_one_hand_is_found_by_ear_and_followed_without_a_jump(listen, part, hand):
    take = play(DUET, parts=[part], rubato=0.1)
    events = listen(PIANO, take)
    assert of(Heard, events)[-1].parts == hand
    assert (of(Jump, events), missed(events, take, within=0.12)) == ([], [])
    assert "lost" not in states(events)


@pytest.mark.parametrize("listen", [follow, pressed])
@pytest.mark.parametrize("semitones", [-12, -5, 2, 12])
def test_another_key_is_found_within_the_first_phrase(listen, semitones):
    take = moved(play(MELODY), semitones)
    events = listen(MELODY, take)
    heard = of(Heard, events)[-1]
    assert (heard.parts, heard.transpose, round(heard.tuning / 4)) == ("1", semitones, 110)
    assert heard.time < take.onset(8)
    assert missed(events, take, after=take.onset(3)) == []


def with_one_hand_moved(part, semitones):
    take, hand = play(DUET, parts=[3 - part]), moved(play(DUET, parts=[part]), semitones)
    return replace(take, notes=take.notes + hand.notes)


@pytest.mark.parametrize("listen", [follow, pressed])
@pytest.mark.parametrize(("part", "semitones"), [(1, 12), (2, -12)])
def test_one_hand_in_another_octave_is_followed_as_surely_as_in_its_own(listen, part, semitones):
    take = with_one_hand_moved(part, semitones)
    events = listen(PIANO, take)
    assert (of(Jump, events), missed(events, take, after=take.onset(4))) == ([], [])
    assert (of(Heard, events)[-1].parts, of(Heard, events)[-1].transpose) == ("1", 0)


def test_one_hand_of_a_passage_in_octaves_is_not_taken_for_both_on_the_same_keys():
    line = "C{0} E{0} G{0} E{0} | F{0} A{0} G{0} D{0} | E{0} C{0} D{0} B{0} | A{0} F{0} G{0} C{0}"
    octaves = score_of(line.format(5), line.format(4))
    notes = tuple(replace(n, part=1, staff=n.part - 1) for n in octaves.notes)
    events = pressed(replace(octaves, notes=notes, parts=(Part("Piano"),)), play(octaves, parts=[2]))
    assert [(heard.parts, heard.transpose) for heard in of(Heard, events)] == [("left", 0)]


def test_one_hand_in_another_octave_is_aligned(tmp_path):
    take = with_one_hand_moved(1, 12)
    alignment = align(PIANO, take.save(tmp_path / "take.wav"))
    assert [note.quarter for note in alignment.unplayed if note.quarter >= 4] == []
    assert max(abs(note.time - take.onset(note.quarter)) for note in alignment.notes) < 0.05


def test_no_other_key_is_tried_when_one_is_given():
    events = pressed(MELODY, moved(play(MELODY), 5), transpose=0)
    assert {heard.transpose for heard in of(Heard, events)} <= {0}


def test_the_hands_may_change_at_a_stop():
    first, second = play(DUET, parts=[2]).excerpt(0, 16), play(DUET, lead=13)
    events = pressed(PIANO, replace(second, notes=first.notes + second.notes))
    assert [heard.parts for heard in of(Heard, events)] == ["left", "1"]
    assert missed([event for event in events if event.time > 13.5], second, after=second.onset(4)) == []


def test_a_repeat_an_octave_higher_is_no_mistake():
    strain, end = "C5 D5 E5 G5 | F5 E5 D5 B4 |", "F4 A4 D5 F5 | E5 B4 A4 E4"
    take = play(score_of(f"{strain} {strain} {end}"))
    take = moved(take, 12, take.onset(8), take.onset(16))
    events = pressed(score_of(f"{strain} {end}", repeats=(Repeat(0, 8),)), take)
    assert (of(Mistake, events), of(Jump, events)) == ([], [])


def test_a_cadenza_in_strict_time_is_followed_through_and_out():
    events = pressed(replace(MELODY, free=(Span(8, 16),)), play(MELODY))
    assert states(events) == ["waiting", "following", "finished"]


def test_twelve_seconds_of_warming_up_do_not_mislead_it():
    scales = play(score_of("F#4 G#4 Bb4 B4 C#5 Eb5 F5 F#5 F5 Eb5 C#5 B4 Bb4 G#4 " * 2, bpm=140))
    take = play(DUET, lead=14)
    events = follow(DUET, replace(take, notes=scales.notes + take.notes))
    assert missed([event for event in events if event.time > 14], take, after=take.onset(3)) == []


@pytest.mark.parametrize(
    ("score", "wanted", "name", "staves"),
    [
        (PIANO, "left", "left", {(1, 1)}),
        (PIANO, "Right hand", "right", {(1, 0)}),
        (DUET, "left", "left", {(2, 0)}),
        (DUO, "harp:left, piano", "2:left,1", {(2, 1), (1, 0), (1, 1)}),
    ],
)
def test_a_hand_is_a_staff_or_a_keyboards_track(score, wanted, name, staves):
    solo = find_solo(score, wanted)
    assert (solo.name, solo.staves) == (name, staves)
    assert find_solo(score, name) == solo


@pytest.mark.parametrize(
    ("score", "wanted", "words"),
    [(MELODY, "left", "not written for two hands"), (DUO, "left", "Choose one: 1:left or 2:left")],
)
def test_a_hand_that_is_not_clear_is_refused(score, wanted, words):
    with pytest.raises(ScoreError, match=words):
        Follower(score, sample_rate=RATE, solo=wanted)


def test_what_was_heard_is_said_in_words():
    assert in_words(DUO, "2:left", -12, 441.7) == "Harp left hand, an octave lower, A = 442 Hz"
    assert in_words(DUO, "1,2", 2, 440) == "all parts, 2 semitones higher, A = 440 Hz"


def test_the_accompanist_plays_the_other_hand(tmp_path):
    score, take = save_score(DUET, tmp_path / "a.mid"), play(DUET, parts=[2]).save(tmp_path / "take.mid")
    lines = run("replay", score, take, "--solo", "left", "--accompany", "--jsonl").stdout.splitlines()
    plays = [line for line in lines if '"play"' in line]
    assert len(plays) > 25 and all('"part": 1' in line for line in plays)
    assert "heard left hand, A = 440 Hz" in run("replay", score, take).stdout


def test_a_part_with_no_notes_cannot_be_followed():
    with pytest.raises(ScoreError, match="has no notes in the parts"):
        Follower(replace(MELODY, parts=(Part("Flute"), Part("Tacet"))), sample_rate=RATE, solo="tacet")
