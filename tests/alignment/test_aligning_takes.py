from dataclasses import replace

import numpy as np
import pytest
import soundfile
from aligning import RECORDINGS, aligned, minuet, note_at, play, saved
from performing import DUET, MELODY, SCALE, pitch_of, score_of
from pytest import approx

import follower
from follower.alignment import timing
from follower.alignment.listening import listen
from follower.alignment.onset_likelihoods import WIDTH
from follower.ports.whole_takes import open_whole
from follower.score.model import Repeat, WrittenNote


def misses(alignment, take):
    """Seconds from each note that was played to the nearest found at its place and pitch."""
    return np.array(
        [
            min(
                (
                    abs(n.time - played.onset)
                    for n in alignment.notes
                    if (n.quarter, n.pitch) == (played.quarter, played.pitch)
                ),
                default=np.inf,
            )
            for played in take.notes
        ]
    )


def bars(alignment):
    return [(passage.bar, passage.last_bar) for passage in alignment.passages]


def test_every_note_of_a_rubato_take_is_found_to_less_than_a_frame():
    take = play(DUET, rubato=0.25)
    alignment = aligned(DUET, take)
    assert len(alignment.notes) == len(DUET.notes)
    assert misses(alignment, take).max() < 0.04
    assert np.median(misses(alignment, take)) < 0.008
    assert len({round(note.time * 1000) % 10 for note in alignment.notes}) > 5
    assert np.median([note.confidence for note in alignment.notes]) > 0.8
    assert (alignment.unplayed, alignment.mistakes, alignment.doubts, bars(alignment)) == (
        (),
        (),
        (),
        [(1, 8)],
    )
    tempi = {chord.quarter: chord.tempo for chord in alignment.path}
    assert tempi[10] < 140 < 160 < tempi[14]


def test_a_note_that_is_scooped_into_begins_with_the_scoop():
    take = play(MELODY, bpm=90, tone="sustained").excerpt(0, 8)
    note = take.notes[2]
    scoop = replace(note, pitch=note.pitch - 1, end=note.onset + 0.06, quarter=None)
    notes = (*take.notes[:2], scoop, replace(note, onset=note.onset + 0.07), *take.notes[3:])
    assert note_at(aligned(MELODY, replace(take, notes=notes)), 2).time == approx(note.onset, abs=0.03)


@pytest.mark.parametrize("is_marked", [True, False])
def test_the_notes_of_a_spread_chord_have_their_own_onsets(is_marked):
    score = score_of("C4 D4 E4 F4 | C3+A3+E4+B4:3 G4 | F4 E4 D4 C4")
    score = replace(
        score, notes=tuple(replace(note, spread=is_marked and note.quarter == 4) for note in score.notes)
    )
    take, delays = play(score, 110), {48: 0, 57: 0.06, 64: 0.12, 71: 0.18}
    take = replace(
        take,
        notes=tuple(replace(n, onset=n.onset + delays[n.pitch]) if n.quarter == 4 else n for n in take.notes),
    )
    assert misses(aligned(score, take), take).max() < 0.025


def test_a_melody_that_leads_its_chord_is_heard_to():
    take = play(DUET).excerpt(0, 12)
    take = replace(
        take,
        notes=tuple(
            replace(n, onset=n.onset - 0.07) if (n.quarter, n.pitch) == (4, 67) else n for n in take.notes
        ),
    )
    alignment = aligned(DUET, take)
    assert note_at(alignment, 4, 47).time - note_at(alignment, 4, 67).time == approx(0.07, abs=0.025)


def test_a_grace_note_comes_before_its_main_note():
    grace = WrittenNote(4, 0, pitch_of("D5"), 1, grace=True)
    score = replace(SCALE, notes=(*SCALE.notes[:4], grace, *SCALE.notes[4:]))
    take = play(SCALE, 100)
    early = replace(take.notes[4], onset=take.onset(4) - 0.11, end=take.onset(4), pitch=grace.pitch)
    alignment = aligned(score, replace(take, notes=(*take.notes, early)))
    assert note_at(alignment, 4, grace.pitch).grace
    assert note_at(alignment, 4, grace.pitch).time == approx(early.onset, abs=0.025)
    assert note_at(alignment, 4, 67).time == approx(take.onset(4), abs=0.025)


@pytest.mark.parametrize("share", [0.4, 0.9])
def test_a_note_ends_when_it_stops_sounding(share):
    take = play(SCALE, 90, tone="sustained")
    take = replace(take, notes=tuple(replace(n, end=n.onset + share * (n.end - n.onset)) for n in take.notes))
    ends = [note.end for note in aligned(SCALE, take).notes]
    assert ends == approx([note.end for note in take.notes], abs=0.1)


@pytest.mark.parametrize("suffix", [".wav", ".mid"])
def test_skipped_wrong_and_extra_notes_are_told_apart(suffix):
    take = play(MELODY, 130).skipped(9).wrong(17, 2).extra(22, pitch_of("F#5"))
    alignment = aligned(MELODY, take, suffix)
    assert [(note.quarter, note.pitch) for note in alignment.unplayed] == [(9, 65)]
    assert [(m.kind, int(m.quarter), m.pitch) for m in alignment.mistakes] == [
        ("skipped", 9, 65),
        ("wrong", 17, 71),
        ("extra", 22, 78),
    ]
    assert note_at(alignment, 17).time == approx(take.onset(17), abs=0.03)
    assert note_at(alignment, 17).confidence < 0.3
    assert [event.quarter for event in alignment.events()] == [note.quarter for note in MELODY.notes]


def test_a_keyboard_take_keeps_its_exact_times():
    take = play(DUET, rubato=0.2)
    alignment = aligned(DUET, take, ".mid")
    assert misses(alignment, take).max() < 0.001
    assert sorted(note.end for note in alignment.notes) == approx(
        sorted(n.end for n in take.notes), abs=0.001
    )


def test_an_excerpt_says_nothing_of_the_other_bars():
    take = play(DUET).excerpt(12, 24)
    alignment = aligned(DUET, take)
    assert (bars(alignment), alignment.unplayed) == ([(4, 6)], ())
    assert misses(alignment, take).max() < 0.04
    assert alignment.time_at(4) is None
    assert alignment.quarter_at(take.onset(17)) == approx(17, abs=0.1)


@pytest.mark.parametrize(
    ("at", "to", "gap", "played"), [(16, 8, 1.5, [(1, 4), (3, 8)]), (8, 20, 0, [(1, 2), (6, 8)])]
)
def test_a_jump_is_found_from_its_first_note(at, to, gap, played):
    take = play(MELODY).jumped(at, to, gap)
    alignment = aligned(MELODY, take)
    assert bars(alignment) == played
    assert len(alignment.notes) == len(take.notes)
    assert misses(alignment, take).max() < 0.04


def test_a_repeat_gives_its_notes_twice():
    score, take = replace(MELODY, repeats=(Repeat(0, 8),)), play(MELODY).jumped(8, 0)
    alignment = aligned(score, take, ".mid")
    assert bars(alignment) == [(1, 2), (1, 8)]
    assert [bar.bar for bar in alignment.bars] == [1, 2, 1, 2, 3, 4, 5, 6, 7, 8]
    assert alignment.time_at(4, near=60) == approx(take.onset(4, 1), abs=0.01)


def test_noise_in_a_pause_is_not_music(tmp_path):
    take = play(MELODY).paused(16, 4)
    samples, start = take.samples.copy(), round((take.onset(16) - 3.5) * 16000)
    bursts = np.sin(np.arange(48000) / 1000) ** 2 * np.random.default_rng(0).standard_normal(48000)
    samples[start : start + 48000] += 0.03 * np.convolve(bursts, np.hanning(9), "same") / 3
    soundfile.write(tmp_path / "talk.wav", samples, 16000)
    alignment = follower.align(MELODY, tmp_path / "talk.wav")
    assert bars(alignment) == [(1, 8)]
    assert misses(alignment, take).max() < 0.04


def test_an_anchor_chooses_between_two_copies_of_a_passage():
    phrase = "C4 E4 G4 B4 | A4 F4 D4 G4 | E4 C5 A4 F#4 |"
    score = score_of(f"{phrase} Eb5 Db5 Bb4 Ab4 | Eb4:4 | {phrase}")
    take = play(score).excerpt(20)
    assert bars(aligned(score, take, ".mid")) == [(1, 3)]
    alignment = aligned(score, take, ".mid", anchors={7: take.onset(24)})
    assert bars(alignment) == [(6, 8)]
    assert misses(alignment, take).max() < 0.01


def test_an_anchor_holds_against_what_is_heard():
    take = play(MELODY)
    alignment = aligned(MELODY, take, anchors={"B": take.onset(16) + 0.13})
    assert note_at(alignment, 16).time == approx(take.onset(16) + 0.13, abs=1e-4)
    assert alignment.bars[4].time == alignment.anchors[0].time == note_at(alignment, 16).time
    assert bars(alignment) == [(1, 8)]
    assert np.sort(misses(alignment, take))[-2] < 0.04


@pytest.mark.parametrize(
    ("anchors", "words"),
    [
        ({1: 99}, "outside the take"),
        ({1: 1, 2: 1}, "same time"),
        ({9: 1}, "no bar 9"),
        ({1: np.nan}, "outside"),
    ],
)
def test_an_impossible_anchor_is_refused(anchors, words):
    with pytest.raises(follower.FollowerError, match=words):
        aligned(SCALE, play(SCALE), ".mid", anchors=anchors)


def test_the_surest_places_are_right_and_spread_over_the_take():
    truth = {
        quarter: seconds
        for seconds, quarter, *_ in np.loadtxt(RECORDINGS / "minuet.csv", delimiter=",", skiprows=1)
    }
    points = minuet().sync_points
    assert len(points) >= 4
    assert np.diff([point.time for point in points]).min() >= 4
    assert [point.time for point in points] == approx([truth[point.quarter] for point in points], abs=0.025)
    assert [(mistake.kind, mistake.quarter) for mistake in minuet().mistakes] == [("wrong", 34)]


@pytest.mark.parametrize("options", [{"path": "dtw"}, {"observation": "chroma"}])
def test_another_method_keeps_its_own_times(options):
    take = play(SCALE)
    alignment = aligned(SCALE, take, **options)
    assert misses(alignment, take).max() < 0.15
    assert [note.time for note in alignment.notes] == [round(note.time, 2) for note in alignment.notes]


def test_the_start_of_a_take_is_heard_alike_whichever_model_finds_the_path():
    take = open_whole(saved(play(SCALE).excerpt(0, 1)))
    usual, other = (
        listen(SCALE, take, "hsmm", lambda share: None, observation=name).heard
        for name in ("pitch", "chroma")
    )
    assert np.array_equal(usual.sounding[:10], other.sounding[:10])


def test_a_silent_take_is_said_to_be():
    with pytest.raises(follower.TakeError, match="is silent"):
        aligned(SCALE, play(SCALE, gain=0))


@pytest.mark.parametrize("suffix", [".wav", ".mid"])
def test_another_piece_is_said_to_be(suffix):
    with pytest.raises(follower.TakeError, match=r"does not sound like minuet\.musicxml"):
        aligned(RECORDINGS / "minuet.musicxml", play(DUET), suffix)


def test_a_piece_that_shares_only_short_figures_with_the_score_is_another():
    score = score_of("G4 A4 B4 C5 | D5 B4 G4 E4 | F4 A4 D4 F4 | E4 C5 A4 F4 | D4 G4 B3 D4 | C4:4")
    figures = "D5 B4 G4 E4 | F4 A4 r:2 | C5 A4 F4 D4 | G4 B3 r:2 | B4 C5 D5 B4 | G4 E4 r:2"
    with pytest.raises(follower.TakeError, match="does not sound like"):
        aligned(score, play(score_of(f"{figures} | {figures}")), ".mid")


def test_a_line_is_found_in_a_take_that_also_holds_its_accompaniment():
    take = play(DUET)
    alignment = aligned(DUET, take, solo=1)
    line = [note.quarter for note in DUET.notes if note.part == 1]
    assert [note.time for note in alignment.notes] == approx([take.onset(q) for q in line], abs=0.04)


@pytest.mark.parametrize(
    "samples", [np.full(5, 0.5), np.random.default_rng(0).uniform(-1, 1, 32000), np.full(8000, np.nan)]
)
def test_samples_that_are_no_music_are_refused(samples, tmp_path):
    soundfile.write(tmp_path / "odd.wav", samples, 16000, "FLOAT")
    with pytest.raises(follower.TakeError):
        follower.align(MELODY, tmp_path / "odd.wav")


def test_a_score_of_one_note_is_aligned():
    score = score_of("A4:2")
    assert [note.time for note in aligned(score, play(score)).notes] == approx([0.5], abs=0.03)


def test_progress_rises_to_the_end():
    shares = []
    follower.align(SCALE, saved(play(SCALE), ".mid"), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.1 < shares[-2] < shares[-1] == 1


def test_the_sweep_sums_over_every_way_of_timing_three_chords():
    random = np.random.default_rng(0)
    logs, moves = random.normal(size=(3, WIDTH)), random.uniform(size=(3, 2 * WIDTH - 1))
    steps = np.arange(WIDTH) - np.arange(WIDTH)[:, None] + WIDTH - 1
    a, b, c = np.exp(logs)
    expected = np.log((a @ moves[1][steps] * b) @ moves[2][steps] * c)
    timing._forward(logs, moves)
    assert logs[2] - logs[2, 0] == approx(expected - expected[0])
