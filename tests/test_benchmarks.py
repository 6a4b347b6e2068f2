"""The project's own scoring, on cases small enough to work out on paper."""

import numpy as np
import pytest
from performing import SCALE, perform, save_score
from pytest import approx

from benchmarks.__main__ import main, summaries
from benchmarks.cases import read_cases
from benchmarks.scoring import onset_errors, recoveries
from follower.errors import FollowerError


def test_an_onset_is_missed_when_its_report_is_seconds_late_or_bars_ahead():
    onsets = np.array([(1, 0, 0), (2, 1, 0), (3, 2, 0), (9, 20, 0)], float)
    times, quarters = np.array([(0.9, 0), (2.03, 0.995), (3, 10), (5.5, 2), (11.5, 20)]).T
    assert onset_errors(onsets, times, quarters) == approx([-0.1, 0.03, np.inf, np.inf])


def test_in_a_passage_played_again_the_reports_of_the_pass_before_do_not_count():
    onsets = np.array([(1, 0, 0), (2, 1, 0), *((3 + quarter, quarter, 1) for quarter in range(4))], float)
    times, quarters = np.array([(1, 0), (2, 1), (2.9, 1.5), (3.5, 0), (4, 1), (5, 2), (6, 3)]).T
    errors = onset_errors(onsets, times, quarters)
    assert errors == approx([0, 0, 0.5, 0, 0, 0])
    assert recoveries(onsets, errors) == [1]


def test_follows_and_aligns_a_corpus_that_it_is_pointed_to(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [])
    take = perform(SCALE, sample_rate=16_000)
    save_score(SCALE, tmp_path / "scale.mid"), take.save(tmp_path / "take.flac")
    np.savetxt(tmp_path / "truth.csv", take.onsets, delimiter=",", header="seconds,quarter")
    rows = "suite,name,score,take,truth", "scales,c,scale.mid,take.flac+take.flac,truth.csv"
    (tmp_path / "cases.csv").write_text("\n".join(rows))
    assert main(["--corpus", str(tmp_path)]) == 0
    live, aligned = (line.split() for line in capsys.readouterr().out.splitlines() if "scales" in line)
    assert (live[1], live[3], aligned[2]) == ("1", "100.0", "100.0")
    with pytest.raises(FollowerError, match=r"No case is called piano\. The suites are scales\."):
        read_cases(tmp_path, ["piano"])
    (tmp_path / "truth.csv").unlink()
    with pytest.raises(FollowerError, match=r"truth\.csv, which is no file"):
        read_cases(tmp_path)
    with pytest.raises(FollowerError, match="A corpus needs"):
        read_cases(tmp_path / "nowhere")


@pytest.mark.parametrize("name", summaries())
def test_every_benchmark_starts(name, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [])
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"python -m benchmarks {name}" in capsys.readouterr().out
