import csv
import io
import json
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
import soundfile
from aligning import RECORDINGS, STORED, aligned, call, minuet, play, saved
from hypothesis import given
from hypothesis import strategies as st
from performing import MELODY, SCALE, run, save_score, score_of
from pytest import approx

import follower
from follower.alignment.exports import FORMATS, save
from follower.score.load import load_score
from follower.score.model import Bar, Mark, Part, Repeat, WrittenNote


def export(path, alignment=None, format=None):
    save(alignment or minuet(), path, format)
    return path


def test_csv_and_json_hold_the_same_notes(tmp_path):
    rows = list(csv.DictReader(io.StringIO(export(tmp_path / "a.CSV").read_text())))
    content = json.loads(export(tmp_path / "a.json").read_text())
    assert (
        [float(row["time"]) for row in rows]
        == [note["time"] for note in content["notes"]]
        == [n.time for n in minuet().notes]
    )
    assert {float(row["quarter"]) for row in rows if row["sync_point"] == "1"} == {
        p["quarter"] for p in content["sync_points"]
    }


def test_the_json_still_has_every_field_of_version_1():
    old, new = json.loads((STORED / "alignment-1.json").read_text()), minuet().as_dict()
    assert old.keys() <= new.keys()
    for name, items in old.items():
        if isinstance(items, list) and items and new[name]:
            assert items[0].keys() <= new[name][0].keys()


def test_audacity_labels_are_the_bars_end_to_end(tmp_path):
    starts, ends, names = zip(
        *(line.split("\t") for line in export(tmp_path / "a.txt").read_text().splitlines()), strict=True
    )
    assert names[:2] == ("bar 1 (A)", "bar 2")
    assert list(map(float, starts)) == [bar.time for bar in minuet().bars]
    assert starts[1:] == ends[:-1]


def test_a_sonic_visualiser_layer_counts_in_samples(tmp_path):
    root = ElementTree.parse(export(tmp_path / "a.svl")).getroot()
    rate = int(root.find("data/model").get("sampleRate"))
    assert rate == soundfile.info(RECORDINGS / "minuet.ogg").samplerate
    assert [int(p.get("frame")) / rate for p in root.iter("point")] == approx(
        [n.time for n in minuet().notes], abs=1e-4
    )
    beats = ElementTree.parse(export(tmp_path / "b.svl", format="svl-beats"))
    assert [point.get("label") for point in beats.iter("point")][:4] == ["1:1", "1:2", "1:3", "2:1"]


def test_the_midi_file_plays_with_the_take_and_keeps_the_bars(tmp_path):
    time, onsets = 0.0, []
    for message in mido.MidiFile(export(tmp_path / "a.mid")):
        time += message.time
        onsets += [(message.note, time)] if message.type == "note_on" else []
    assert np.array(sorted(onsets)) == approx(
        np.array(sorted((n.pitch, n.time) for n in minuet().notes)), abs=0.002
    )
    again = load_score(tmp_path / "a.mid")
    assert again.seconds_at([bar.quarter for bar in again.bars[1:17]]) == approx(
        [bar.time for bar in minuet().bars], abs=0.002
    )


def test_a_long_pause_fits_into_the_midi_file(tmp_path):
    take = play(SCALE, lead=20).paused(4, 40)
    score = load_score(export(tmp_path / "a.mid", aligned(SCALE, take, ".mid")))
    assert score.seconds_at([note.quarter for note in score.notes]) == approx(
        [n.onset for n in take.notes], abs=0.01
    )


def test_partitura_opens_the_match_file_of_a_take_with_an_upbeat_a_repeat_and_a_gap(tmp_path):
    import partitura

    bars = (
        Bar(0, 0, 1, missing=3),
        Bar(1, 1, 4),
        Bar(2, 5, 3),
        Bar(2, 8, 1, missing=3),
        *(Bar(3 + i, 9 + 4 * i, 4) for i in range(6)),
    )
    score, take = (
        replace(MELODY, bars=bars, repeats=(Repeat(0, 8),), title="a(b),\nc"),
        play(MELODY).skipped(17).jumped(8, 0),
    )
    path = export(tmp_path / "a.match", aligned(score, take, ".mid"))
    performance, pairs, read = partitura.load_match(str(path), create_score=True, quiet=True)
    assert performance.note_array()["onset_sec"] == approx([note.onset for note in take.notes], abs=0.002)
    assert [pair["label"] for pair in pairs].count("deletion") == 1
    written = [note for note in MELODY.notes if note.quarter < 8] + list(MELODY.notes)
    quarters = [note.quarter + 8 * (index >= 8) for index, note in enumerate(written)]
    assert read.note_array()["pitch"].tolist() == [note.pitch for note in written]
    assert read.note_array()["onset_quarter"] + 1 == approx(quarters)


def test_mirex_text_is_in_milliseconds(tmp_path):
    take = play(SCALE)
    rows = np.loadtxt(export(tmp_path / "a.mirex", aligned(SCALE, take, ".mid")))
    assert rows[4] == approx([1000 * take.onset(4)] * 2 + [2400, 67], abs=1)


def test_the_clicks_stand_on_the_beats(tmp_path):
    (mix, rate), (take, _) = (
        soundfile.read(export(tmp_path / "a.flac")),
        soundfile.read(RECORDINGS / "minuet.ogg"),
    )
    loud = np.flatnonzero(
        np.abs(mix - 0.6 * take / np.abs(take).max()).reshape(len(take), -1).max(axis=1) > 0.05
    )
    assert loud[np.diff(loud, prepend=-rate) > rate / 10] / rate == approx(
        [beat.time for beat in minuet().beats], abs=0.001
    )


def test_text_from_a_score_stays_text_in_every_format(tmp_path):
    nasty = "=1+1\x1b[31m\t<script>$\\frac$\n\U0001f3b5"
    score = replace(SCALE, title=nasty, marks=(Mark(4, nasty),), parts=(Part(nasty),))
    alignment = aligned(score, play(SCALE))
    for name, format in FORMATS.items():
        data = export(tmp_path / f"{name}{format.suffix}", alignment, name).read_bytes()
        assert b"\x1b[31m" not in data
    assert [line.count("\t") for line in (tmp_path / "audacity.txt").read_text("utf-8").splitlines()] == [
        2,
        2,
    ]
    assert not [
        element for element in ElementTree.parse(tmp_path / "svg.svg").iter() if "script" in element.tag
    ]
    assert (tmp_path / "png.png").read_bytes().startswith(b"\x89PNG")


@st.composite
def odd_scores(draw):
    words = st.tuples(
        st.sampled_from(["C4", "D4", "G4+B4", "A0", "C9", "r"]), st.sampled_from(["1/3", "1/2", "1", "3"])
    )
    score = score_of(
        "E4 " + " ".join(map(":".join, draw(st.lists(words, max_size=8)))),
        bpm=240,
        beats=draw(st.integers(1, 3)),
    )
    graces = [WrittenNote(q, 0, 75, 1, grace=True) for q in draw(st.sets(st.sampled_from([0, score.length])))]
    notes = tuple(sorted([*graces, *score.notes], key=lambda note: note.quarter))
    return replace(
        score, notes=notes, repeats=draw(st.sampled_from([(), (Repeat(0, score.bars[0].length),)]))
    )


@given(odd_scores(), st.booleans(), st.none() | st.floats(0, 1))
def test_any_small_score_is_aligned_and_exported_or_refused(tmp_path, score, twice, anchor):
    take = play(score, 240, lead=0.1, tail=0)
    if twice:
        take = replace(
            take,
            notes=take.notes
            + tuple(replace(n, onset=n.onset + take.seconds, end=n.end + take.seconds) for n in take.notes),
        )
    try:
        alignment = aligned(
            score,
            take,
            ".mid",
            anchors={} if anchor is None else {score.bars[-1].number: 0.99 * anchor * take.seconds},
        )
    except follower.TakeError:
        return
    assert all(0 <= note.time < note.end and 0 <= note.confidence <= 1 for note in alignment.notes)
    for name in FORMATS.keys() - {"clicks", "png", "svg"}:
        export(tmp_path / name, alignment, name)
    assert "NaN" not in (tmp_path / "json").read_text()


def test_an_export_never_overwrites_the_take():
    alignment = aligned(SCALE, play(SCALE), ".mid")
    with pytest.raises(follower.FollowerError, match="also an input"):
        save(alignment, alignment.take)
    with pytest.raises(follower.FollowerError, match="names no format"):
        save(alignment, "take.docx")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_score(MELODY, "score.mid")
    shutil.copy(saved(play(MELODY).excerpt(0, 16).wrong(9), ".mid"), "=one.mid")
    shutil.copy(saved(play(MELODY).excerpt(12).skipped(21), ".mid"), "two.mid")
    (tmp_path / "bad.wav").write_text("not sound")


def test_align_prints_csv_or_events(files):
    rows = list(csv.DictReader(io.StringIO(call("align", "score.mid", "two.mid").stdout)))
    events = list(
        map(
            json.loads,
            call("align", "score.mid", "two.mid", "--jsonl", "--anchor", "4=0:00,5").stdout.splitlines(),
        )
    )
    assert [row["type"] for row in rows] == [event["type"] for event in events]
    assert list(events[0]) == [
        "type",
        "time",
        "quarter",
        "bar",
        "beat",
        "pitch",
        "part",
        "end",
        "confidence",
        "grace",
    ]
    assert {"type": "unplayed", "quarter": 21, "bar": 6, "beat": 2, "pitch": 74, "part": 1} in events


def test_several_takes_are_compared_and_a_bad_one_stops_no_other(files, tmp_path):
    result = run("align", "score.mid", "=one.mid", "bad.wav", "two.mid", "-o", "{take}.json", "--jobs", 2)
    assert result.returncode == 1
    assert "bad.wav holds no sound" in result.stderr and "Traceback" not in result.stderr
    one, two = result.stdout.split("two.mid")
    assert "bars     1-4 " in one and "bar 3 (1 wrong)" in one
    assert "bars     4-8 " in two and "bar 6 (1 skipped)" in two
    assert json.loads((tmp_path / "two.json").read_text())["take"] == "two.mid"


def test_several_takes_share_one_table_without_formulas(files):
    rows = csv.DictReader(io.StringIO(call("align", "score.mid", "=one.mid", "two.mid").stdout))
    assert {row["take"] for row in rows} == {"'=one.mid", "two.mid"}


@pytest.mark.parametrize(
    "words",
    [
        "two.mid --format png",
        "two.mid =one.mid -o a.csv",
        "two.mid --anchor 4",
        "two.mid --anchor 4=nan",
        "two.mid =one.mid --anchor 1=1",
    ],
)
def test_a_wrong_call_is_refused_before_any_work(files, words):
    assert call("align", "score.mid", *words.split()).exit_code == 2
