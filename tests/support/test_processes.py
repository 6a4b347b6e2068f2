"""A programming error in a child process is told as ours, with its cause. No file gets the blame."""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor
from ctypes.util import find_library
from pathlib import Path

import pytest
from needs import lacking
from performing import SCALE, perform, run, save_score

import follower
from follower.accompaniment.sound.soundfont import SoundFont
from follower.ports.audio.decoding import decoder
from follower.ports.audio.takes import open_take
from follower.score.load import load_score
from follower.web.engraving.engraver import Engraver

MINUET = Path(__file__).parents[2] / "recordings/minuet.musicxml"
OURS = "by a fault in Follower or its installation, and not in the file"


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """Has every Python that starts from now on run some code first."""

    def plant(code):
        (tmp_path / "sitecustomize.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
        decoder.end_idle()

    monkeypatch.chdir(tmp_path)
    for name in ("take.wav", "take.mp3"):
        perform(SCALE, bpm=300).save(name)
    yield plant
    decoder.end_idle()


def test_a_keyword_that_a_library_has_dropped_is_named_in_one_line(plant):
    save_score(SCALE, Path("score.mid"))
    plant("import av\nav.open = lambda file: None")
    done = run("replay", "score.mid", "take.mp3")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith(
        f"take.mp3 cannot be read, {OURS} (TypeError at ports/audio/decoding/media.py:"
    )
    assert "unexpected keyword argument 'container_options'" in done.stderr


@pytest.mark.parametrize(
    ("name", "code", "cause"),
    [
        ("take.mp3", "import sys; sys.modules['av'] = None", "ModuleNotFoundError"),
        ("take.mp3", "import av; av.AudioResampler = lambda *_: int('flt')", "ValueError"),
        ("take.wav", "import soundfile; soundfile.SoundFile.read = lambda self: None", "TypeError"),
    ],
)
def test_a_script_gets_the_decoders_traceback(plant, name, code, cause):
    plant(code)
    with pytest.raises(follower.TakeError, match=rf"{OURS} \({cause} at ports/audio/decoding/") as raised:
        list(open_take(name).blocks())
    assert "Traceback" in raised.value.__cause__.__notes__[0]


def test_the_converter_of_notation(plant):
    Path("tune.krn").write_text("**kern\n4c\n*-\n")
    plant("import verovio; del verovio.toolkit.getMEI")
    with pytest.raises(
        follower.ScoreError, match=rf"tune.krn cannot be read, {OURS} \(AttributeError.*getMEI"
    ):
        load_score("tune.krn")


@pytest.mark.parametrize("method", ["loadData", "renderToSVG"], ids=["before a question", "in an answer"])
def test_the_engraver(plant, method):
    async def ask():
        engraver = Engraver(load_score(MINUET))
        await engraver.ask(1200, 0)

    plant(f"import verovio; del verovio.toolkit.{method}")
    words = rf"minuet.musicxml cannot be engraved, {OURS} \(AttributeError.*{method}"
    # The browser's tests leave a loop running in this thread.
    with ThreadPoolExecutor() as threads, pytest.raises(follower.ScoreError, match=words):
        threads.submit(asyncio.run, ask()).result()


def test_the_trial_of_a_soundfont(plant):
    if not find_library("fluidsynth"):
        lacking("FluidSynth")
    Path("font.sf2").write_bytes(b"RIFF\x04\0\0\0sfbk")
    plant("import ctypes.util; del ctypes.util.find_library")
    with pytest.raises(follower.FollowerError, match=rf"font.sf2 cannot be played, {OURS} \(AttributeError"):
        SoundFont(SCALE, 44100, "font.sf2", 440)
