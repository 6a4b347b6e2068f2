import json
from contextlib import suppress

import numpy as np
import pytest
from aligning import RECORDINGS, STORED, call, damaged, minuet
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from follower.alignment.exports import save
from follower.alignment.metrics import ONSET, errors, measure
from follower.alignment.onset_files import read_onsets
from follower.errors import FollowerError


def onsets(*rows):
    return np.array([(*row, -1)[:3] for row in rows], ONSET)


def test_the_figures_of_a_case_worked_out_on_paper():
    truth = onsets((1, 0), (2, 1), (2, 1), (3, 2), (4, 3), (5, 4))
    result = onsets((1.01, 0, 60), (1.97, 1, 60), (2.2, 1, 64), (3.26, 2, 60), (4.3, 3, 60))
    assert vars(measure(result, truth)) == approx(
        {
            "notes": 6,
            "missing": 1,
            "chords": 5,
            "align_rate": 50,
            "misalignment_rate": 40,
            "mean_error_ms": (10 + 30 + 30 + 260 + 300) / 5,
            "median_error_ms": 30,
            "imprecision_ms": (10 + 30 + 260) / 3,
            "dispersion_ms": np.std([10, -30, 260]),
        }
    )


def test_notes_are_paired_by_pitch_where_both_sides_have_it():
    assert errors(onsets((1, 0, 60), (1.1, 0, 64)), onsets((1.1, 0, 64), (1, 0, 67))) == approx(
        [0, np.nan], nan_ok=True
    )


def test_each_time_through_a_repeat_is_paired_with_its_own():
    truth = onsets((1, 0), (21, 0))
    assert errors(onsets((21.02, 0), (0.99, 0.004)), truth) == approx([-0.01, 0.02])
    assert errors(onsets((1, 0)), truth) == approx([0, np.nan], nan_ok=True)


@pytest.mark.parametrize("suffix", [".csv", ".json", ".jsonl"])
def test_every_table_of_notes_evaluates_alike(tmp_path, suffix):
    save(minuet(), path := tmp_path / f"result{suffix}")
    figures = json.loads(call("evaluate", path, RECORDINGS / "minuet.csv", "--jsonl").stdout)
    assert (figures["align_rate"], figures["misalignment_rate"]) == (100, 0)
    assert 0 < figures["median_error_ms"] < 12
    assert "mean error            0.0 ms" in call("evaluate", path, path).stdout


def test_an_alignment_of_version_1_is_read():
    assert read_onsets(STORED / "alignment-1.json")[["quarter", "pitch"]][:2].tolist() == [(0, 60), (1, 62)]


def test_a_truth_table_from_a_spreadsheet_is_read(tmp_path):
    (tmp_path / "t.csv").write_text("Take 3;;\r\n\r\nQuarter;Seconds\r\n0;1,5\r\n0,5;2,25\r\n", "utf-16")
    assert read_onsets(tmp_path / "t.csv").tolist() == [(1.5, 0, -1), (2.25, 0.5, -1)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": "follower-alignment", "version": 2}', "Update it"),
        ('{"format": "follower-profile", "version": 1}', "not an alignment"),
        ('{"type": "position", "time": 1, "quarter": 0}', "holds no notes"),
        ("seconds,quarter\n", "holds no notes"),
        ("seconds,quarter\n1,0\nsoon,1\n", "line 3"),
        ("time,quarter,take\n1,0,a\n1,0,b\n", "several takes"),
    ],
)
def test_a_file_that_cannot_be_evaluated_says_why(tmp_path, text, words):
    (tmp_path / "t").write_text(text)
    with pytest.raises(FollowerError, match=words):
        read_onsets(tmp_path / "t")


@given(
    st.one_of(
        damaged((STORED / "alignment-1.json").read_bytes()),
        damaged(b"seconds,quarter,pitch\n1.5,0,60\n2,1,62\n"),
        damaged(b'{"type": "note", "time": 1, "quarter": 0, "pitch": 60}\n' * 2),
    )
)
def test_damaged_onsets_give_only_our_errors(tmp_path, data):
    (tmp_path / "t").write_bytes(data)
    with suppress(FollowerError):
        found = read_onsets(tmp_path / "t")
        assert measure(found, found).misalignment_rate == 0
