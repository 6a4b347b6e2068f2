"""What the pages are told when engraving, playing, storing or splicing fails."""

import asyncio
import errno
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock, patch

import pytest
from aligning import play, saved
from browsing import RECORDINGS, fetch
from performing import MELODY
from rig import failing

from follower.errors import FollowerError, ScoreError, TakeError
from follower.ports.remote import Remote
from follower.ports.whole_takes import open_whole
from follower.score.load import load_score
from follower.web.engraving.engraver import Engraver
from follower.web.engraving.job import Job, Sign
from follower.web.engraving.layout import Layout
from follower.web.live import LivePage
from follower.web.shown import ShownScore
from follower.web.viewer import uploads
from follower.web.viewer.editing import Editing
from follower.web.viewer.workspace import MOST_TAKES, Workspace

EMPTY_MEI = """<mei xmlns="http://www.music-encoding.org/ns/mei" meiversion="5.0"><music><body><mdiv><score>
<scoreDef><staffGrp><staffDef n="1" lines="5"/></staffGrp></scoreDef><section><staff n="1"><layer>
<note pname="c" oct="5" dur="1"/></layer></staff></section></score></mdiv></body></music></mei>"""


def complete(coroutine):
    with ThreadPoolExecutor() as threads:  # the browser's tests leave a loop running in this one
        return threads.submit(asyncio.run, coroutine).result()


@pytest.fixture(scope="module")
def minuet():
    return load_score(RECORDINGS / "minuet.musicxml")


@pytest.fixture(scope="module")
def take():
    return open_whole(saved(play(MELODY, 200).excerpt(0, 16)))


@pytest.fixture
def workspace(tmp_path, take):
    workspace = Workspace(tmp_path, {})
    workspace.show(ShownScore(MELODY))
    workspace.add(take)
    return workspace


async def align_in(workspace):
    done = asyncio.Event()
    working = asyncio.create_task(workspace.work(done.set))
    await done.wait()
    working.cancel()
    return next(iter(workspace.takes.values()))


def test_a_score_without_notation():
    with pytest.raises(ScoreError, match="has no notation"):
        complete(Engraver(MELODY).ask(1200))


def test_an_engraver_that_does_not_start(minuet, monkeypatch):
    monkeypatch.setattr(asyncio, "create_subprocess_exec", failing(errno.EMFILE))
    with pytest.raises(ScoreError, match=r"verovio did not start \(too many open files\)"):
        complete(Engraver(minuet).ask(1200))


def test_an_engraver_that_takes_too_long(minuet, monkeypatch):
    monkeypatch.setattr("follower.score.limits.VEROVIO_SECONDS", 0)
    with pytest.raises(ScoreError, match="cannot be engraved: verovio took too long"):
        complete(Engraver(minuet).ask(1200))


def test_a_score_that_verovio_makes_nothing_of(minuet, monkeypatch):
    with pytest.raises(ScoreError, match="cannot be engraved: verovio finds no bars in it"):
        Layout(Job("piece.mei", "MEI", EMPTY_MEI, bars=[(0, 4, 1)], notes=[Sign(0, 4, 60, 0)]))
    monkeypatch.setattr("verovio.toolkit.loadData", lambda *_: False)
    with pytest.raises(ScoreError, match="cannot be engraved: verovio refuses it"):
        Layout(Job.of(minuet))


def test_a_playable_copy_is_made_once_there_is_room(take):
    with LivePage(MELODY, Remote(MELODY), take=take) as page:
        with patch("soundfile.SoundFile", failing(errno.ENOSPC)):
            assert b"cannot be played: no copy fits in" in fetch(page.url, "sound")[2]
        assert fetch(page.url, "sound")[0] == 200


def test_a_playable_copy_is_given_up_at_the_end_of_the_run(take):
    with LivePage(MELODY, Remote(MELODY), take=take) as page:
        page._view.phase = "ended"
        assert fetch(page.url, "sound")[::2] == (422, b"The take has ended.")


def test_an_upload_that_cannot_be_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "mkdir", failing(errno.EROFS))
    with pytest.raises(FollowerError, match=r"take\.wav cannot be stored: read-only file system"):
        complete(uploads.receive(Mock(query={"name": "take.wav"}, content_length=1), tmp_path))


def test_one_take_too_many(workspace, take):
    for _ in range(MOST_TAKES - 1):
        workspace.add(take)
    with pytest.raises(TakeError, match=f"holds {MOST_TAKES} takes at most"):
        workspace.add(take)


def test_a_programming_error_in_aligning_is_told_as_ours(workspace, monkeypatch, caplog):
    monkeypatch.setattr("follower.web.viewer.workspace.align", Mock(side_effect=KeyError("tempo")))
    assert "by a fault of the program" in complete(align_in(workspace)).problem
    assert "could not be aligned: KeyError('tempo')" in caplog.text


def test_an_edit_that_is_empty_or_unplayed_or_overtaken(workspace, take):
    async def edit():
        id, editing = (await align_in(workspace)).id, Editing(workspace, open_whole)
        with pytest.raises(FollowerError, match="The edit is empty"):
            await editing.audition()
        editing.change([(0, 7, id)])
        with pytest.raises(FollowerError, match=f"^{take.path.name} does not play 1-8 in one go"):
            await editing.audition()
        editing.change([(0, 1, id)])
        asyncio.get_running_loop().call_soon(editing.change, [])
        with pytest.raises(FollowerError, match="The edit has changed meanwhile"):
            await editing.audition()

    complete(edit())
