import os
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from aligning import STORED, call, damaged, play, saved
from hypothesis import given
from performing import DUET, MELODY, save_score
from pytest import approx

from follower.alignment.aligner import align
from follower.editing import splicing
from follower.editing.edits import Edit, read_edits, write_edits
from follower.editing.joins import crossfade
from follower.errors import FollowerError
from follower.ports.whole_takes import open_whole
from follower.score.model import Repeat


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_score(DUET, "score.mid")
    for name in ("take1.wav", "Take 3.FLAC", "=x.wav"):
        (tmp_path / name).touch()
    return tmp_path


@pytest.mark.parametrize(("subtype", "suffix"), [("PCM_24", "flac"), ("PCM_32", "wav")])
def test_a_take_spliced_with_a_delayed_copy_is_the_take(folder, subtype, suffix):
    mono = play(DUET, 200, rubato=0.2, sample_rate=22050).samples.astype(float)
    sound = np.c_[mono, 0.7 * np.roll(mono, 3)]
    soundfile.write(f"one.{suffix}", sound, 22050, subtype)
    soundfile.write(f"two.{suffix}", np.r_[np.zeros((12345, 2)), sound], 22050, subtype)
    result = call(
        "splice", "score.mid", "1-2 one, 3-6 two, 7-8 one", "-o", f"out.{suffix}", "--labels", "cuts.txt"
    )
    assert (result.exit_code, result.stderr) == (0, "")
    info = soundfile.info(f"out.{suffix}")
    assert (info.samplerate, info.channels, info.subtype) == (22050, 2, subtype)
    assert np.array_equal(*(soundfile.read(f"{name}.{suffix}", dtype="int32")[0] for name in ("out", "one")))
    assert [line.split("\t")[2][:8] for line in Path("cuts.txt").read_text().splitlines()] == [
        "bars 1-2",
        "bars 3-6",
        "bars 7-8",
    ]


def plan_of(score, *edits):
    return splicing.plan(edits, {path: align(score, open_whole(path)) for path in {e.take for e in edits}})


def test_two_readings_are_cut_just_before_the_attack_and_their_differences_are_named(tmp_path):
    first, second = play(MELODY, 200), play(MELODY, 160, seed=1, gain=2).excerpt(8)
    paths = saved(first), saved(second)
    plan = plan_of(MELODY, Edit(1, 4, paths[0]), Edit("B", "end", paths[1]))
    assert 0 < first.onset(16) - plan.cuts[0].end - plan.fade < 0.03
    assert 0 < second.onset(16) - plan.cuts[1].start - plan.fade < 0.03
    assert len(plan.warnings) == 2
    assert "the tempo goes from" in plan.warnings[0] and re.search("is [567] dB louder", plan.warnings[1])
    splicing.render(plan, tmp_path / "out.wav")
    out, one, two = (soundfile.read(path, dtype="int16")[0] for path in (tmp_path / "out.wav", *paths))
    join, entry = round(plan.cuts[1].at * 16000), round(plan.cuts[1].start * 16000)
    assert np.array_equal(out[:join], one[:join])
    assert np.array_equal(out[join + 320 :], two[entry + 320 :])
    with pytest.raises(FollowerError, match=r"does not play 1-4 in one go\. It plays bars 3-8"):
        plan_of(MELODY, Edit(1, 4, paths[1]))


def test_of_two_tries_the_one_without_mistakes_is_taken_unless_told():
    take = play(MELODY, 200).excerpt(0, 24).jumped(20, 8, gap=1)
    slip = next(note for note in reversed(take.notes) if note.quarter == 13)
    path = saved(
        replace(take, notes=tuple(replace(n, pitch=n.pitch + 2) if n is slip else n for n in take.notes))
    )
    plan = plan_of(MELODY, Edit(3, 4, path), Edit(3, 4, path, near=take.onset(8, 1)))
    assert [cut.start for cut in plan.cuts] == approx([take.onset(8), take.onset(8, 1)], abs=0.06)
    assert "column called near" in plan.warnings[0]
    assert f"{path.name} has 1 mistake in 3-4." in plan.warnings


def test_a_passage_keeps_the_repeat_inside_it():
    take = play(MELODY, 200).excerpt(0, 20).jumped(8, 0)
    (cut,) = plan_of(replace(MELODY, repeats=(Repeat(0, 8),)), Edit(1, 3, saved(take))).cuts
    assert (cut.start, cut.end) == approx((0, take.onset(12)), abs=0.04)


def test_a_fade_keeps_the_power_of_like_and_unlike_sounds():
    one, other = np.random.default_rng(0).standard_normal((2, 40000, 1))
    for sound in (one, other, (one + other) / np.sqrt(2)):
        assert crossfade(one, sound)[15000:25000].std() == approx(1, abs=0.02)


def test_takes_of_different_rates_are_refused(folder):
    play(MELODY).save("a.wav"), play(MELODY, sample_rate=8000).save("b.wav")
    result = call("splice", "score.mid", "1-2 a, 3-4 b", "-o", "out.wav")
    assert result.exit_code == 1 and "at 8000 Hz" in result.stderr
    assert call("splice", "score.mid", "1-2 a", "-o", "a.wav").exit_code == 1


def read(text, encoding="utf-8"):
    Path("edits.csv").write_text(text, encoding)
    return [(*edit.quarters(DUET), edit.take.name) for edit in read_edits("edits.csv", DUET)]


@pytest.mark.parametrize(
    "text",
    [
        "1-4 take1, 5-8 take 3",
        "# best so far\n1 \u2013 4   take1.wav\nB Take 3.FLAC\n",
        "1-4,take1\n5-8,take 3\n",
        "1;4;take1\n5;8;take 3\n",
        "bars,take\n1-4,take1\n5:1-8:4,take 3\n",
        "Session 2;;\r\n\r\nTake;From;To;Remark\r\ntake1;1;4;warm\r\ntake 3;B;end;\r\n",
        "bars 1 to 4: take1\nbars 5..8: take 3",
        '"1-4"\t"take1"\n"5-8"\t"take 3"',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_edit_list_is_read_as_people_write_it(folder, text, encoding):
    assert read(text, encoding) == [(0, 16, "take1.wav"), (16, 32, "Take 3.FLAC")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("bars,take\n1-4,take1\n4-Jan,take1", "line 3: .* made a date"),
        ("5-2 take1", "runs backwards"),
        ("1-9 take1", "no bar 9"),
        ("1-4 take2", 'no take "take2"'),
        ("1-4", "needs bars and a take"),
        ("bars,take\n", "has no edits"),
        ("from,to,near\n1,4,2.5", "line 1: the header names no take"),
        ("take,near\ntake1,2", "line 1: the header names no bars"),
        ("# follower edit list, version 3\n1-4 take1", "Update it"),
        ("1-4 take1 +90 dB", "-40 to .40 dB"),
    ],
)
def test_a_bad_edit_list_says_what_is_wrong(folder, text, words):
    with pytest.raises(FollowerError, match=words):
        read(text)


def test_a_take_with_an_accent_is_found_where_the_locale_is_ascii(folder):
    Path("prise é.wav").touch()
    Path("edits.csv").write_text("1-4 prise é.wav", "utf-8")
    script = (
        "from follower.editing.edits import read_edits; from follower.score.load import load_score;"
        "assert read_edits('edits.csv', load_score('score.mid'))[0].take.is_file()"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    subprocess.run([sys.executable, "-c", script], env=os.environ | ascii_only, check=True)


def test_an_edit_list_of_version_1_is_read_and_written(folder):
    edits = [Edit("1", "4", Path("take1.wav")), Edit("B", "8:2", Path("=x.wav"), 12.5)]
    assert [
        replace(edit, take=Path(edit.take.name)) for edit in read_edits(STORED / "edits-1.csv", DUET)
    ] == edits
    write_edits("new.csv", edits)
    assert Path("new.csv").read_text() == (STORED / "edits-1.csv").read_text()


@given(damaged((STORED / "edits-1.csv").read_bytes()) | damaged(b"1-4 take1, 5:1-end take 3\n"))
def test_a_damaged_edit_list_gives_only_our_errors(folder, data):
    Path("edits.csv").write_bytes(data)
    with suppress(FollowerError):
        assert all(edit.take.is_file() for edit in read_edits("edits.csv", DUET))
