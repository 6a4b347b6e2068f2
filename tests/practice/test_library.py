import json
import shutil
from pathlib import Path

import pytest

from follower.errors import FollowerError
from follower.practice.library import Library

STORED = Path(__file__).with_name("stored")


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def library(tmp_path):
    library = Library(tmp_path / "music")
    for name in ("air.musicxml", "air.mp3", "song.pdf", "song.transcription.mid", "notes.doc", ".air.mid"):
        (library.folder / name).write_text(name)
    return library


def test_it_lists_music_by_kind_and_nothing_else(library):
    found = {piece.name: piece.kind for piece in library.pieces()}
    assert found == {"air.mp3": "recording", "air.musicxml": "score", "song.pdf": "pages"}
    assert library.piece("song.pdf").score.name == "song.transcription.mid"
    for name in ("../music/air.mp3", "notes.doc", ""):
        with pytest.raises(FollowerError, match="The library has no"):
            library.piece(name)
    with pytest.raises(FollowerError, match="has no take"):
        library.piece("air.musicxml").take("../air.mp3")


def test_only_a_new_folder_gets_the_starters(tmp_path):
    starters = [Path(__file__).parents[2] / "recordings" / "ode.musicxml"]
    first = Library(tmp_path / "new", starters)
    piece = first.piece("ode.musicxml")
    assert first.settings_of(piece).title == "Ode to Joy"
    first.remove(piece)
    assert Library(tmp_path / "new", starters).pieces() == []
    with pytest.raises(FollowerError, match="is a file"):
        Library(starters[0])
    with pytest.raises(FollowerError, match="cannot be changed"):
        Library(starters[0] / "inside")


def test_a_file_of_the_same_name_replaces_nothing(library, tmp_path, monkeypatch):
    for content, name in (("air.musicxml", "air.musicxml"), ("another", "air 2.musicxml")):
        (tmp_path / "air.musicxml").write_text(content)
        assert library.add(tmp_path / "air.musicxml", "score").name == name
    assert (library.folder / "air.musicxml").read_text() == "air.musicxml"
    monkeypatch.setattr("follower.practice.library.MOST_FILES", 4)
    with pytest.raises(FollowerError, match="holds 4 files, the limit"):
        library.add(tmp_path / "air.musicxml", "score")


def test_a_removal_takes_settings_and_takes_along_and_can_be_undone(library):
    piece = library.piece("air.musicxml")
    library.remember(piece, part="1", speed=0.8)
    piece.new_take(".flac").write_text("sound")
    before = files_in(library.folder)
    removal = library.remove(piece)
    assert not list(library.folder.glob("air.musicxml*"))

    piece.path.write_text("another")
    with pytest.raises(FollowerError, match=r"has another air\.musicxml"):
        library.restore(removal)
    piece.path.unlink()
    Library(library.folder).restore(removal)
    assert files_in(library.folder) == before and library.removed() == []


def test_only_what_was_removed_can_be_deleted(library):
    (own := library.folder / "Removed" / "my old scores").mkdir(parents=True)
    piece = library.piece("air.musicxml")
    (take := piece.new_take(".flac")).write_text("sound")
    library.delete(library.remove_take(take))
    assert b"sound" not in files_in(library.folder).values()
    for name in (own.name, "..", ""):
        with pytest.raises(FollowerError, match="no longer among the removed"):
            library.delete(name)
    assert own.exists()


def test_settings_of_version_1_open(library):
    piece = library.piece("air.musicxml")
    shutil.copy(STORED / "piece-1.json", piece.settings_file)
    shutil.copy(STORED / "library-1.json", library.folder / "library.json")
    settings, choices = library.settings_of(piece), Library(library.folder).settings
    assert (settings.part, settings.speed, settings.backing, settings.place) == ("1", 0.8, "air.mp3", "II 12")
    assert (settings.mixer["count_in"], choices.keeps_takes, choices.input) == (1, False, "midi:Piano")


@pytest.mark.parametrize(
    ("change", "words"),
    [({"version": 2}, "Update it"), ({"speed": 0}, "is damaged"), ({"part": 1}, "is damaged")],
)
def test_settings_that_cannot_be_read_are_not_written_over(library, change, words):
    piece = library.piece("air.musicxml")
    piece.settings_file.write_text(
        text := json.dumps(json.loads((STORED / "piece-1.json").read_text()) | change)
    )
    with pytest.raises(FollowerError, match=words):
        library.remember(piece, place="3")
    assert piece.settings_file.read_text() == text
    with pytest.raises(FollowerError, match="is no value for the setting input"):
        library.choose({"input": "telepathy"})
