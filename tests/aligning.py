"""Aligning the synthetic player, with no process of its own."""

import re
import tempfile
from functools import cache
from pathlib import Path

from click.testing import CliRunner
from hypothesis import strategies as st
from performing import perform

from follower.alignment.aligner import align
from follower.api import written_score
from follower.cli import group
from follower.ports.whole_takes import open_whole
from follower.score.load import load_score

RECORDINGS = Path(__file__).parent.parent / "recordings"
STORED = Path(__file__).parent / "alignment" / "stored"


@cache
def _folder():
    return tempfile.TemporaryDirectory()


def play(score, bpm=150, **manner):
    """Brisk and at a low rate, to be quick."""
    return perform(score, bpm, **{"sample_rate": 16000, **manner})


def saved(take, suffix=".wav") -> Path:
    folder = Path(_folder().name)
    return take.save(folder / f"take{len(list(folder.iterdir()))}{suffix}")


def aligned(score, take, suffix=".wav", **options):
    return align(written_score(score), open_whole(saved(take, suffix)), **options)


@cache
def minuet():
    return align(load_score(RECORDINGS / "minuet.musicxml"), open_whole(RECORDINGS / "minuet.ogg"))


def call(*arguments):
    """A command's result, with `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(group, list(map(str, arguments)), catch_exceptions=False)


def note_at(alignment, quarter, pitch=None):
    return next(note for note in alignment.notes if note.quarter == quarter and pitch in (None, note.pitch))


@st.composite
def damaged(draw, data: bytes):
    """The data with a few of its words or bytes replaced, or cut short."""
    junk = st.sampled_from(
        [b"", b"null", b"[]", b"{}", b"-1", b"0", b"1e999", b"NaN", b'"', b"true", b"9" * 5000, b"\n"]
    )
    for _ in range(draw(st.integers(1, 3))):
        words = [match.span() for match in re.finditer(rb'[\w.]+|"\w*"|\W', data)] or [(0, 0)]
        start, end = draw(st.sampled_from(words))
        data = data[:start] + draw(junk | st.binary(max_size=3)) + data[end:]
    return data[: draw(st.none() | st.none() | st.integers(0, len(data)))]
