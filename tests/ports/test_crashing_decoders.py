"""FFmpeg and libsndfile are native code. When they die or hang on a file, we say so and live."""

import asyncio
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from performing import SCALE, perform, run, save_score

import follower
from follower.ports.audio.decoding import decoder
from follower.ports.audio.takes import open_take
from follower.ports.whole_takes import open_whole
from follower.web.shown import ShownScore
from follower.web.viewer.workspace import Workspace

TAKE = perform(SCALE, bpm=120)

# Every Python that starts with this on its path has decoders that meet their fate in the second block.
FAULTY = """
import ctypes, itertools, re

import av, soundfile

def segfault():
    ctypes.memset(0, 0, 1)

def hang():
    re.match("(a*)*b", "a" * 99)  # and never lets go of the interpreter's lock

def faulty(function, calls):
    count = itertools.count()
    return lambda *words, **keywords: {fate}() if next(count) == calls else function(*words, **keywords)

soundfile.SoundFile.read = faulty(soundfile.SoundFile.read, 1)
av.open = faulty(av.open, 0)
"""


@pytest.fixture
def doom(tmp_path, monkeypatch):
    def plant(fate):
        (tmp_path / "sitecustomize.py").write_text(FAULTY.format(fate=fate))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
        decoder.end_idle()

    monkeypatch.chdir(tmp_path)
    save_score(SCALE, tmp_path / "score.mid")
    for name in ("take.wav", "take.mp3"):
        TAKE.save(tmp_path / name)
    yield plant
    decoder.end_idle()


@pytest.mark.parametrize(
    "words",
    [
        ["replay", "score.mid", "take.wav"],
        ["align", "score.mid", "take.wav"],
        ["learn", "score.mid", "take.wav", "-o", "out.json"],
        ["splice", "score.mid", "1-2 take.wav", "-o", "out.wav"],
    ],
    ids=lambda words: words[0],
)
def test_a_crash_in_the_middle_of_a_take_ends_in_one_sentence(doom, tmp_path, words):
    doom("segfault")
    done = run(*words)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith("take.wav cannot be read past 0:02: its decoder crashed or hung.")
    assert not list(tmp_path.glob("out.*"))


def test_the_viewer_names_the_take_that_crashed_and_goes_on(doom, tmp_path):
    doom("segfault")
    studio = Workspace(tmp_path, {})
    studio.show(ShownScore(SCALE))
    for name in ("take.wav", TAKE.save("take.mid")):
        studio.add(open_whole(name))

    async def work():
        aligned = asyncio.Semaphore(0)
        working = asyncio.create_task(studio.work(aligned.release))
        for _ in studio.takes:
            await aligned.acquire()
        working.cancel()

    with ThreadPoolExecutor() as threads:  # the browser's tests leave a loop running in this one
        threads.submit(asyncio.run, work()).result()
    crashed, other = studio.takes.values()
    assert "take.wav cannot be read past 0:02" in crashed.problem and other.status == "ready"


def test_a_script_survives_a_crash_on_opening_and_reads_the_next_take(doom):
    doom("segfault")
    with pytest.raises(follower.TakeError, match=r"take\.mp3 cannot be read: its decoder crashed"):
        follower.replay("score.mid", "take.mp3")
    assert open_take("take.wav").seconds == pytest.approx(TAKE.seconds)


def test_a_decoder_that_hangs_is_given_up(doom, monkeypatch):
    doom("hang")
    take = open_take("take.wav")
    monkeypatch.setattr(decoder, "STALL_SECONDS", 1)
    with pytest.raises(follower.TakeError, match="past 0:02: its decoder crashed or hung"):
        list(take.blocks())


def test_readings_side_by_side_or_broken_off_do_not_disturb_each_other(doom):
    take = open_take("take.wav")
    with closing(take.channel_blocks()) as broken_off:
        next(broken_off)
    ours, theirs = map(np.concatenate, zip(*zip(take.blocks(), take.blocks(), strict=True), strict=True))
    np.testing.assert_array_equal(ours, theirs)
    np.testing.assert_allclose(ours, TAKE.samples, atol=1e-4)


def test_a_script_needs_no_main_guard_and_may_stop_reading(doom, tmp_path):
    script = "import follower\nevents = follower.replay('score.mid', 'take.wav')\nprint(next(events).type)"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "-W", "error", "script.py"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "state\n", "")
