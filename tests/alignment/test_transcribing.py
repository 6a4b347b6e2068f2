import pytest
from click.testing import CliRunner
from performing import DUET, MELODY, follow, perform, reached

from follower.alignment.transcription_files import read_marks
from follower.cli.transcribe import command
from follower.editing.edits import parse_edits
from follower.errors import FollowerError, ScoreError
from follower.score.load import load_score
from follower.score.model import Mark
from follower.score.places import find_place


def transcribe(take, *flags):
    output = take.with_name("piece.mid")
    CliRunner().invoke(command, [str(take), "-o", str(output), *map(str, flags)], catch_exceptions=False)
    return load_score(output)


def test_one_performance_is_the_score_of_another(tmp_path):
    reference, later = perform(DUET, 100), perform(DUET, 120, rubato=0.1)
    (labels := tmp_path / "labels.txt").write_text(f"{reference.onset(16)}\t12.5\tTrio à 2\n", "utf-8")
    score = transcribe(reference.save(tmp_path / "take.wav"), "--marks", labels)
    assert score.is_transcribed and [tempo.bpm for tempo in score.tempi] == [60]
    assert find_place(score, "Trio à 2") == pytest.approx(reference.onset(16), abs=0.001)
    for note in DUET.notes:
        start = pytest.approx(reference.onset(note.quarter), abs=0.06)
        assert any(heard.pitch == note.pitch and heard.quarter == start for heard in score.notes), note
    assert len(score.notes) < 1.5 * len(DUET.notes)
    events = follow(score, later)
    for quarter in sorted({note.quarter for note in DUET.notes})[1:]:
        assert reached(events, reference.onset(quarter)) == pytest.approx(later.onset(quarter), abs=0.2)


def test_keys_are_kept_as_they_were_played(tmp_path):
    take = perform(MELODY, 90)
    score = transcribe(take.save(tmp_path / "keys.mid"))
    assert [note.pitch for note in score.notes] == [note.pitch for note in MELODY.notes]
    assert score.notes[-1].quarter == pytest.approx(take.onset(MELODY.notes[-1].quarter), abs=0.005)
    assert parse_edits(f"2s-8.5s {tmp_path / 'keys.mid'}", score)[0].quarters(score) == (2, 8.5)


def test_silence_and_writing_over_the_take_are_refused(tmp_path):
    import soundfile

    soundfile.write(tmp_path / "silence.wav", [0.0] * 8000, 16_000)
    with pytest.raises(FollowerError, match="No notes are heard"):
        transcribe(tmp_path / "silence.wav")
    assert not (tmp_path / "piece.mid").exists()
    with pytest.raises(FollowerError, match="is also an input"):
        transcribe(perform(MELODY).save(tmp_path / "piece.mid"))


def test_labels_are_points_or_regions_with_or_without_names(tmp_path):
    text = "1,500000\t1,500000\tA\r\n\\\t100.0\t2000.0\r\n4.0\t6.0\t\r\n8\t9\t12 bars on\r\n9.5\tCoda two\r\n"
    (path := tmp_path / "labels.txt").write_text(text, newline="")
    assert read_marks(path, 10) == [
        Mark(1.5, "A"),
        Mark(4, "2"),
        Mark(8, "12 bars on"),
        Mark(9.5, "Coda two"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no labels"),
        ("1\t1\tA\nWEBVTT", 'line 2: "WEBVTT" is not a time'),
        ("nan\t1\tA", "is not a time"),
        ("70\t70\tA", "after the take's end at 0:10.0"),
    ],
)
def test_wrong_labels_are_refused(tmp_path, text, message):
    (path := tmp_path / "labels.txt").write_text(text)
    with pytest.raises(FollowerError, match=message):
        read_marks(path, 10)


def test_a_place_in_seconds_counts_at_the_written_tempo():
    assert [find_place(MELODY, place) for place in ("6s", "1,5 s", "0:03.0s")] == pytest.approx([10, 2.5, 5])
    with pytest.raises(ScoreError, match=r"no place 83\.5s\. It ends at 19\.2s"):
        find_place(MELODY, "1:23.5s")
