import pytest
from score_files import RICH_ABC, RICH_ANTESCOFO, RICH_KERN, RICH_MEI, bars_played, heard, loader

from follower.errors import ScoreError
from follower.score import conversion, limits
from follower.score.antescofo.events import read_antescofo
from follower.score.model import Action, Leap, Mark, Span, Tempo


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


def of_part(score, part):
    return [row for row, note in zip(heard(score), score.notes, strict=True) if note.part == part]


def test_mei_is_read_with_its_key_transposition_and_endings(load):
    score = load(RICH_MEI)
    assert [part.name for part in score.parts] == ["Clarinet", "Piano"]
    assert of_part(score, 1) == [
        (0, 1, 64),
        (1, 0.333, 71),
        (1.333, 0.333, 71),
        (1.667, 0.333, 72),
        (2, 2, 65),
        (4, 2, 67),
    ]
    assert of_part(score, 2) == [(0, 2, 48), (0, 2, 55), (2, 2, 48), (2, 2, 55)]
    assert (score.title, score.tempi, score.marks) == ("Étude", (Tempo(0, 80),), (Mark(4, "B"),))
    assert (score.notes[0].ornament, score.fermatas) == ((65,), (Span(4, 6),))
    assert bars_played(score) == [1, 2, 1, 3]


def test_kern_is_read_at_sounding_pitch_with_its_pickup_and_repeat(load):
    score = load(RICH_KERN)
    assert [row[2] for row in of_part(score, 1)] == [67, 66, 65, 66, 69, 67, 71, 67]
    assert of_part(score, 2) == [(0, 1, 55), (1, 3, 54), (7, 3, 55), (7, 3, 59)]
    assert (2, 4, 67) in heard(score)
    assert (score.tempi, score.fermatas, score.notes[0].ornament) == ((Tempo(0, 88),), (Span(6, 7),), (69,))
    assert bars_played(score) == [0, 1, 2, 1, 2, 3]


@pytest.mark.parametrize("text", [RICH_MEI, RICH_KERN], ids=["MEI", "kern"])
def test_a_file_that_verovio_would_half_read_is_refused(load, text):
    with pytest.raises(ScoreError, match="cut short"):
        load(text[: len(text) * 3 // 4])


@pytest.mark.parametrize(
    ("fault", "cause"), [("import os; os.abort()", "crashed"), ("import time; time.sleep(60)", "took over")]
)
def test_a_native_reader_that_crashes_or_hangs_ends_in_one_sentence(
    load, tmp_path, monkeypatch, fault, cause
):
    (tmp_path / "faulty.py").write_text(fault)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(conversion, "_PROGRAM", "faulty")
    monkeypatch.setattr(limits, "VEROVIO_SECONDS", 0.2 if "sleep" in fault else 60)
    with pytest.raises(ScoreError, match=f"piece cannot be read as kern: verovio {cause}"):
        load(RICH_KERN)


def test_abc_is_read_with_its_accidentals_chords_and_endings(load):
    score = load(RICH_ABC)
    assert heard(score) == [
        (0, 1, 69), (1, 0.5, 62), (1.5, 0.5, 66), (2, 0.5, 69), (2.5, 0.5, 72), (3, 1, 72),
        (4, 0.333, 76), (4.333, 0.333, 78), (4.667, 0.333, 79), (5, 0, 79), (5, 2, 78),
        (7, 2, 62), (7, 2, 66), (7, 2, 69), (9, 0.75, 71), (9.75, 0.25, 73), (10, 3, 71), (13, 4, 62),
    ]  # fmt: skip
    assert bars_played(score) == [0, 1, 2, 3, 1, 2, 4]
    assert (score.tempi, score.fermatas, score.warnings) == ((Tempo(0, 112),), (Span(10, 13),), ())
    assert [note.lyric for note in score.notes[:4]] == ["la", "li", "lo", ""]


def test_abc_voices_sound_together(load):
    score = load(
        'X:1\nM:2/4\nL:1/4\nV:1 name="Flute"\nV:2 name="Cello"\nK:Gm\n'
        "V:1\nGB|\nV:2\nG,2|\n[V:1]d2|\n[V:2]E,2|\n"
    )
    assert [part.name for part in score.parts] == ["Flute", "Cello"]
    assert heard(score) == [(0, 1, 67), (0, 2, 55), (1, 1, 70), (2, 2, 74), (2, 2, 51)]


def test_abc_keeps_a_tied_accidental_and_counts_rests_and_leaps(load):
    score = load("X:1\nM:C\nL:1/4\nQ:3/8=60\nK:C\n^F4-|F2 F2!fine!||Z2|C4!D.C.!|]\n\nX:2\nK:C\nD4|\n")
    assert heard(score) == [(0, 6, 66), (6, 2, 65), (16, 4, 60)]
    assert (bars_played(score), score.tempi[0].bpm) == ([1, 2, 3, 4, 5, 1, 2], 90)
    assert score.warnings == ("Line 8: only the first of 2 tunes is read.",)


def test_antescofo_events_become_notes(load):
    score = load(RICH_ANTESCOFO)
    assert heard(score) == [(0, 1.5, 60), (1, 0.5, 64), (1, 0.5, 67), (2, 2, 69), (4, 1, 60)]
    assert [(note.ornament, note.restruck) for note in score.notes[3:]] == [
        ((71,), True),
        ((61, 62, 63, 64), False),
    ]
    assert (score.tempi, score.marks, score.fermatas) == (
        (Tempo(0, 90),),
        (Mark(0, "start"),),
        (Span(1, 1.5),),
    )
    assert (score.leaps, score.warnings) == ((Leap(4, 0, "@jump"),), ())


@pytest.mark.parametrize(
    ("written", "pitch"),
    [("61", 61), ("6100", 61), ("C#4", 61), ("Db4", 61), ("Bx3", 61), ("C4+80", 61), ("D4-70", 61)],
)
def test_antescofo_spells_a_pitch_in_many_ways(load, written, pitch):
    assert load(f"note {written} 1").notes[0].pitch == pitch


def test_antescofo_transposes_what_follows_by_cents():
    score = read_antescofo("NOTE C4 1\n@transpose -200\nNOTE C4 1\n@transpose 2\nNOTE C4 1", "piece").finish()
    assert [note.pitch for note in score.notes] == [60, 58, 60]
    assert score.warnings == ("Line 4: @transpose is read as cents, to the nearest semitone.",)


def test_antescofo_messages_carry_their_delays_and_their_groups_strategies(load):
    assert load(RICH_ANTESCOFO).actions == (
        Action(0, "/level", (0.5, "on"), name="level"),
        Action(0, "/synth", (60,), 0.5, 0, tight=True, local=True, name="echo"),
        Action(0, "/synth", (62,), 0.5, 0.25, tight=True, local=True, name="echo"),
    )


def test_an_antescofo_group_runs_beside_what_follows_it(load):
    text = "NOTE C4 1\nNOTE D4 4\n1 group a @local\n{\n 2 x\n group b @global { 0.5s y }\n}\n1 z 1, 2\n"
    found = [
        (a.quarter, a.address, a.arguments, a.delay_quarters, a.delay_seconds, a.local)
        for a in load(text).actions
    ]
    assert found == [
        (1, "/x", (), 3, 0, True),
        (1, "/y", (), 3, 0.5, False),
        (1, "/z", (1,), 2, 0, False),
        (1, "/z", (2,), 2, 0, False),
    ]


def test_the_rest_of_antescofos_language_is_named_by_line_and_the_score_loads(load):
    score = load(
        "/* two\nlines */\nNOTE C4 1\n$x := 1\nloop l 1 {\n tick\n}\nvolume $x\nNOTE H9 1\nNOTE D4 1 // end\n"
    )
    assert (heard(score), score.actions) == ([(0, 1, 60), (2, 1, 62)], ())
    assert [warning.split(":")[0] for warning in score.warnings] == ["Line 4", "Line 5", "Line 8", "Line 9"]


def test_antescofo_bars_come_from_labels_and_an_event_waits(load):
    score = load("NOTE G3 1\nNOTE C4 3 measure1\nEVENT 1 measure2\nNOTE D4 0\nNOTE E4 2\n")
    assert [score.bar_and_beat(quarter) for quarter in (0, 1, 5)] == [(0, 3), (1, 1), (2, 2)]
    assert score.fermatas == (Span(4, 5),)
    assert heard(score)[2:] == [(5, 0, 62), (5, 2, 64)]
