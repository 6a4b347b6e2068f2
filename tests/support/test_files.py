import os

import pytest

from follower.errors import FollowerError
from follower.support.files import written


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "notes.csv"
    path.write_text("old")
    with pytest.raises(FollowerError, match="no space left"), written(path) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_input_is_not_overwritten_under_another_name(tmp_path):
    take = tmp_path / "take.wav"
    take.write_text("the only copy")
    os.link(take, tmp_path / "same.wav")
    with pytest.raises(FollowerError, match="also an input"), written(tmp_path / "same.wav", [None, take]):
        pass


def test_the_draft_has_the_extension_and_becomes_the_file(tmp_path):
    with written(tmp_path / "mix.flac") as draft:
        draft.write_text(draft.suffix)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"mix.flac": ".flac"}


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FollowerError, match="no folder"), written(tmp_path / "nowhere" / "notes.csv"):
        pass
