import os

import pytest
from performing import DUET, MELODY, save_score

from follower.errors import ScoreError
from follower.practice.library import Library
from follower.practice.read_ahead import KEPT, ReadAhead


def test_the_latest_pieces_are_read_once_each_and_a_damaged_one_stops_nothing(tmp_path, monkeypatch):
    for index in range(KEPT + 2):
        os.utime(save_score(MELODY, tmp_path / f"{index}.mid"), (index, index))
    (tmp_path / "damaged.mid").write_text("nothing of the kind")
    reader, read = ReadAhead(Library(tmp_path)), []
    for _ in range(2 * KEPT):
        reader.read_one()
    with pytest.raises(ScoreError):
        reader.score(tmp_path / "damaged.mid")
    monkeypatch.setattr(
        "follower.practice.read_ahead.load_score", lambda path: read.append(path.stem) or DUET
    )
    for index in reversed(range(KEPT + 2)):
        reader.score(tmp_path / f"{index}.mid")
    assert read == ["2", "1", "0"]


def test_a_score_that_has_changed_is_read_again(tmp_path):
    reader, path = ReadAhead(Library(tmp_path)), save_score(MELODY, tmp_path / "piece.mid")
    assert reader.score(path) is reader.score(path)
    assert len(reader.score(save_score(DUET, path)).parts) == 2
