"""What is said of an alignment that cannot be made, saved, learnt from or trusted."""

from dataclasses import replace

import pytest
from aligning import aligned, play
from performing import MELODY

from follower.alignment.exports import save
from follower.editing import splicing
from follower.editing.edits import Edit
from follower.errors import FollowerError, TakeError
from follower.practice.learning import learn

TAKE = play(MELODY, 200).excerpt(0, 16)


@pytest.fixture(scope="module")
def alignment():
    return aligned(MELODY, TAKE)


def test_an_unknown_refinement_or_format_is_answered_with_the_choices(alignment, tmp_path):
    with pytest.raises(FollowerError, match=r'no refinement "best"\. Choose from notes, voice, none'):
        aligned(MELODY, TAKE, refine="best")
    with pytest.raises(FollowerError, match=r'no format "pdf"\. Choose from .*csv'):
        save(alignment, tmp_path / "notes.csv", "pdf")


def test_nothing_is_learnt_from_notes_that_are_not_sure(alignment):
    unsure = replace(alignment, path=tuple(replace(chord, confidence=0.1) for chord in alignment.path))
    with pytest.raises(TakeError, match="too few notes that are surely heard"):
        learn([unsure])


def test_a_join_in_a_doubtful_passage_is_named(alignment):
    edits = Edit(1, 2, alignment.take), Edit(3, 4, alignment.take)
    plan = splicing.plan(edits, {alignment.take: replace(alignment, doubts=alignment.passages)})
    words = f"At the join into 3-4, the place in {alignment.take.name} is doubtful. Listen to it."
    assert plan.warnings == (words,)
