import numpy as np
import pytest
import soundfile
from performing import MELODY
from pytest import approx
from staging import stage_for

from follower.errors import FollowerError
from follower.events import Cue
from follower.ports.audio.speakers import Mixer
from follower.session.sound_sink import SoundSink

RATE = 8000
RISING = np.linspace(0, 0.5, RATE, endpoint=False)


class Speakers:
    sample_rate, latency, is_lost = RATE, 0.0, False

    def __init__(self):
        self.mixer = Mixer()


def loaded(folder, speakers):
    (folder / "cues.csv").write_text("where,send\n1,sound left.wav; sound both.wav")
    stage, sink = stage_for(MELODY, cues=folder / "cues.csv"), SoundSink(speakers)
    sink.prepare(stage.sheet, stage.sheet.cues)
    sink.load(stage)
    return sink


def test_files_are_mixed_entered_midway_and_stopped_without_a_click(tmp_path):
    soundfile.write(tmp_path / "left.wav", np.c_[RISING, 0 * RISING], RATE, "FLOAT")
    soundfile.write(tmp_path / "both.wav", RISING, RATE, "FLOAT")
    sink = loaded(tmp_path, speakers := Speakers())

    def after(*arguments):
        sink.send([Cue(0, 0, "", False, "sound", arguments)])
        return speakers.mixer.render(800)

    assert after("play", "left.wav", 0.0, 0.0) == approx(np.c_[RISING[:800], np.zeros(800)])
    entered = after("play", "both.wav", -20.0, 0.5)[:, 1]
    assert entered[0] < 1e-3 and entered[160:] == approx(0.1 * RISING[4160:4800])
    left, right = after("stop", "left.wav").T
    assert np.abs(np.diff(left)).max() < 1e-3 and left[160:] == approx(right[160:]) and right[-1] > 0
    assert not after("stop")[160:].any() and not sink.is_sounding


def test_a_file_of_more_than_two_channels_is_refused(tmp_path):
    soundfile.write(tmp_path / "left.wav", np.zeros((10, 4)), RATE)
    with pytest.raises(FollowerError, match=r"cues\.csv, line 2: .*mono or stereo"):
        loaded(tmp_path, Speakers())
