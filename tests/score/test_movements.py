"""A work whose bar numbers start again."""

import pytest
from click.testing import CliRunner
from score_files import CLOSE, direction, musicxml, note, parsed, part, words

from follower.cli import group
from follower.cues.sheet import read_cue_sheet
from follower.errors import ScoreError
from follower.score.places import find_place

N, A = note("C4", 4), direction("<rehearsal>A</rehearsal>")
BARS = [words("Allegro") + N, A + N, words("Adagio") + note("G3"), N, A + N + CLOSE, N, N, N]
SONATA = musicxml(part(*BARS, numbers=[f'number="{number}"' for number in (1, 2, 0, 1, 2, 3, 1, 2)]))


@pytest.mark.parametrize(
    ("place", "quarter"),
    [
        ("2", 4),
        ("I 2", 4),
        ("II", 8),
        ("II 2", 13),
        ("ii 2:3", 15),
        ("II A", 13),
        ("movement 3, bar 2", 25),
        ("III.1", 21),
    ],
)
def test_a_place_may_name_its_movement(place, quarter):
    assert find_place(parsed(SONATA), place) == quarter


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("IV 2", "Its movements are I to III"),
        ("I 3", "Movement I of The score has no bar 3. Its bars are 1 to 2"),
        ("III A", "It has no marks"),
    ],
)
def test_a_place_outside_its_movement_is_refused(place, message):
    with pytest.raises(ScoreError, match=message):
        find_place(parsed(SONATA), place)


def test_a_rehearsal_letter_wins_over_a_movement_of_its_name():
    score = parsed(SONATA.replace(">A<", ">I<"))
    assert [find_place(score, place) for place in ("I", "movement 1")] == [4, 0]


def test_a_cue_sheet_names_bars_and_passages_of_a_movement(tmp_path):
    (tmp_path / "cues.csv").write_text("where,send\nII 2,/a\nwrong II 1-2,/b\nwrong II,/c\n")
    first, *passages = read_cue_sheet(tmp_path / "cues.csv", parsed(SONATA))
    assert (first.quarter, [(cue.quarter, cue.until) for cue in passages]) == (13, [(9, 17), (8, 21)])


def test_inspect_lists_the_movements_and_names_bars_by_them(tmp_path):
    (tmp_path / "sonata.xml").write_text(SONATA)
    shown = CliRunner().invoke(group, ["inspect", str(tmp_path / "sonata.xml")]).stdout
    for fact in (
        "I Allegro: bars 1-2",
        "II Adagio: bars 0-3",
        "III: bars 1-2",
        "A at bar II 2",
        "bars II 0-2",
    ):
        assert fact in shown
