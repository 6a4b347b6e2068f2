import re
from dataclasses import replace

import pytest
from browsing import RECORDINGS, bar_of, save_musicxml
from program_files import guitar_pro_sample, rich_musescore

from follower.errors import ScoreError
from follower.score.load import load_score
from follower.score.solo import find_solo
from follower.web.engraving.job import Job
from follower.web.engraving.layout import Layout

GRACE = "<note><grace/><pitch><step>A</step><octave>5</octave></pitch><type>eighth</type></note>"
WHOLE_REST = '<note><rest measure="yes"/><duration>4</duration></note>'
THREE_RESTS = "<attributes><measure-style><multiple-rest>3</multiple-rest></measure-style></attributes>"
IN_B_FLAT = "<attributes><transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose></attributes>"
TIMEWISE = (
    '<score-timewise><part-list><score-part id="P1"><part-name/></score-part></part-list><measure number="1">'
    f'<part id="P1"><attributes><divisions>1</divisions></attributes>{bar_of([60, 62, 64, 65])}</part>'
    f'</measure><measure number="2"><part id="P1">{bar_of([67, 69, 71, 72])}</part></measure>'
    "</score-timewise>"
)


def lines_of(score, width=1200, solo=None):
    layout = Layout(Job.decoded(Job.of(score, solo and find_solo(score, solo)).encoded()))
    return [layout.line(width, index) for index in range(len(layout.starts(width)))]


def notes_in(lines):
    found = re.findall(
        r'data-start="(\S+)" data-end="\S+" data-pitch="(\d+)"', "".join(n["svg"] for n in lines)
    )
    return {(float(quarter), int(pitch)) for quarter, pitch in found}


def engraved(path, monkeypatch, width=900, solo=None):
    """verovio's own SVG of each line, whose groups still say what they are."""
    drawings = []
    monkeypatch.setattr("follower.web.engraving.layout.draw_line", lambda svg, *_: drawings.append(svg))
    lines_of(load_score(path), width, solo)
    return drawings


def signs(drawing, kind):
    return [group for group in drawing.iter("g") if kind in group.get("class", "").split()]


def glyphs(drawing, kind):
    """SMuFL's code points."""
    return [use.get("href")[1:5] for sign in signs(drawing, kind) for use in sign.iter("use")]


def assert_every_note_is_engraved_in_its_place(path):
    score = load_score(path)
    lines = lines_of(score)
    assert notes_in(lines) == {(round(n.quarter, 4), n.pitch) for n in score.notes}
    for line in lines:
        quarters, places = zip(*line["knots"], strict=True)
        assert sorted(set(quarters)) == list(quarters) and sorted(set(places)) == list(places)
        assert 0 < places[0] < places[-1] <= line["width"]


def test_a_piece_with_parts_and_chords():
    assert_every_note_is_engraved_in_its_place(RECORDINGS / "ode.musicxml")


def test_grace_notes_long_rests_and_transposition_move_no_note(tmp_path):
    bars = [IN_B_FLAT + GRACE + bar_of([60, 62, 64, 65]), THREE_RESTS + WHOLE_REST, WHOLE_REST, WHOLE_REST]
    assert_every_note_is_engraved_in_its_place(save_musicxml(tmp_path / "a.xml", [*bars, bar_of([67] * 4)]))


@pytest.mark.parametrize(
    "text",
    [
        TIMEWISE,
        "X:1\nT:Tune\nM:3/4\nL:1/8\nK:G\nD2|G2 GA Bc|d4 f2|g6|]\n",
        "**kern\n*clefG2\n*M3/4\n4d\n=1\n4g\n12a\n12b\n12cc\n4dd\n=2\n2.gg\n==\n*-\n",
    ],
    ids=["timewise", "ABC", "kern"],
)
def test_other_formats(tmp_path, text):
    (tmp_path / "score").write_text(text)
    assert_every_note_is_engraved_in_its_place(tmp_path / "score")


def test_an_engraving_of_other_notes_than_are_followed_is_refused():
    job = Job.of(load_score(RECORDINGS / "minuet.musicxml"))
    moved = [note._replace(quarter=note.quarter + 0.25) for note in job.notes]
    with pytest.raises(ScoreError, match="other notes"):
        Layout(replace(job, notes=moved))


@pytest.mark.parametrize(
    "content", [rich_musescore(4).encode(), guitar_pro_sample()], ids=["MuseScore", "Guitar Pro"]
)
def test_a_converted_score_is_engraved_as_it_is_followed(tmp_path, content):
    (tmp_path / "score").write_bytes(content)
    score = load_score(tmp_path / "score")
    assert {(round(q, 2), pitch) for q, pitch in notes_in(lines_of(score))} >= {
        (round(n.quarter, 2), n.pitch) for n in score.notes
    }


@pytest.mark.parametrize("format", ["MusicXML", "kern"])
def test_a_late_line_has_the_clef_and_key_that_came_earlier(tmp_path, monkeypatch, format):
    path = tmp_path / "score"
    if format == "kern":
        bars = [f"={bar}\n" + "*clefF4\n*k[f#c#]\n" * (bar == 3) + "4D\n" * 4 for bar in range(1, 21)]
        path.write_text("**kern\n*clefG2\n*k[]\n*M4/4\n" + "".join(bars) + "==\n*-\n")
    else:
        change = (
            "<attributes><key><fifths>2</fifths></key><clef><sign>F</sign><line>4</line></clef></attributes>"
        )
        save_musicxml(path, [change * (bar == 3) + bar_of([50] * 4) for bar in range(1, 21)])
    first, *_, last = engraved(path, monkeypatch)
    assert glyphs(first, "clef")[0] == "E050" and glyphs(first, "meterSig")
    assert (glyphs(last, "clef"), glyphs(last, "keySig"), glyphs(last, "meterSig")) == (
        ["E062"],
        ["E262"] * 2,
        [],
    )


def test_a_slur_and_an_ending_go_on_through_every_line(tmp_path, monkeypatch):
    slur, ending = (
        '<notations><slur type="{}"/></notations>',
        '<barline><ending number="1" type="{}"/></barline>',
    )
    first = ending.format("start") + bar_of([72], slur.format("start")) + bar_of([72] * 3)
    last = bar_of([72] * 3) + bar_of([72], slur.format("stop")) + ending.format("stop")
    lines = engraved(save_musicxml(tmp_path / "a.xml", [first, *[bar_of([72] * 4)] * 8, last]), monkeypatch)
    assert len(lines) > 3 and all(signs(line, "slur") and signs(line, "voltaBracket") for line in lines)


def test_a_beam_that_never_ends_stays_in_its_bar(tmp_path, monkeypatch):
    def eighths(*edges):
        notes = "".join(bar_of([72], f'<beam number="1">{edge}</beam>') for edge in edges)
        return notes.replace("quarter", "eighth")

    half = "<attributes><divisions>2</divisions></attributes>"
    bars = [
        half + eighths("begin", "continue"),
        eighths("continue"),
        eighths("end", "begin", "continue", "end"),
    ]
    (line,) = engraved(save_musicxml(tmp_path / "a.xml", bars), monkeypatch, 2500)
    assert not signs(line, "beamSpan")
    assert [len(signs(beam, "note")) for beam in signs(line, "beam")] == [2, 3]


@pytest.mark.parametrize(("piece", "solo"), [("ode", "1"), ("ode", "2"), ("minuet", "left")])
def test_a_part_has_its_own_notes_and_no_others(piece, solo):
    score = load_score(RECORDINGS / f"{piece}.musicxml")
    own = {(round(n.quarter, 4), n.pitch) for n in score.notes if n in find_solo(score, solo)}
    assert notes_in(lines_of(score, solo=solo)) == own


def test_a_part_gathers_its_rests_up_to_the_tempo_mark_of_another(tmp_path, monkeypatch):
    bars = [f"={bar}\t={bar}\n" + "*MM60\t*MM60\n!!!OMD: Adagio\n" * (bar == 6) for bar in range(1, 10)]
    music = [f"{bar}{'1C' if index in (0, 8) else '1r'}\t1cc\n" for index, bar in enumerate(bars)]
    (path := tmp_path / "duet.krn").write_text(
        "**kern\t**kern\n*M4/4\t*M4/4\n" + "".join(music) + "==\t==\n*-\t*-\n"
    )
    (line,) = engraved(path, monkeypatch, 2500, solo="2")
    assert [code for code in glyphs(line, "multiRest") if code < "E090"] == ["E084", "E083"]  # 4 bars, and 3
    assert "Adagio" in "".join(line.itertext())


def test_a_line_is_engraved_from_a_few_bars_however_long_the_score(tmp_path, monkeypatch):
    layout = Layout(Job.of(load_score(save_musicxml(tmp_path / "a.xml", [bar_of([60, 62, 64, 65])] * 600))))
    load, loaded = layout._toolkit.loadData, []
    monkeypatch.setattr(layout._toolkit, "loadData", lambda text: loaded.append(text) or load(text))
    line = layout.line(1800, 100)
    assert line["bars"][0][0] == layout.starts(1800)[100]
    assert max(text.count("<measure") for text in loaded) == len(line["bars"]) + 2
