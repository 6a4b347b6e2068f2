"""Past a limit the refusal is quick, and needs little memory."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile
from performing import SCALE, perform, save_score

pytest.importorskip("resource")

CAPPED = """
import resource, sys

resource.setrlimit(resource.RLIMIT_DATA, (700 << 20, 700 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

from follower.errors import FollowerError
from follower.session.sources import take_source
from follower.score.load import load_score
from follower.cues.sheet import read_cue_sheet

for name in sys.argv[1:]:
    try:
        read_cue_sheet(name, load_score("score.mid")) if name.endswith(".csv") else take_source(name)
    except FollowerError as error:
        print(error)
"""


def test_takes_and_cue_sheets_past_their_limits_are_refused_under_a_cap(tmp_path):
    save_score(SCALE, tmp_path / "score.mid")
    soundfile.write(tmp_path / "endless.flac", np.zeros(100), 48000)
    flac = bytearray((tmp_path / "endless.flac").read_bytes())
    flac[21] |= 0x0F  # the top bits of the number of samples
    (tmp_path / "endless.flac").write_bytes(flac)
    soundfile.write(tmp_path / "fast.wav", np.zeros(100), 2_000_000)
    perform(SCALE).paused(4, 25 * 3600).save(tmp_path / "long.mid")
    with perform(SCALE).save(tmp_path / "large.mid").open("ab") as file:
        file.truncate(2 << 30)
    (tmp_path / "many.csv").write_text("where,send\n" + "1,/a\n" * 100_001)
    (tmp_path / "wordy.csv").write_text("where,send\n1,/a" + " 1" * 1000)
    refusals = {
        "endless.flac": "longer than 24 hours",
        "fast.wav": "sample rate of 2000000 Hz",
        "long.mid": "longer than 24 hours",
        "large.mid": "10,000,000 bytes",
        "many.csv": "more than 100,000 cues",
        "wordy.csv": "1000 characters at most",
    }
    said = subprocess.check_output([sys.executable, "-c", CAPPED, *refusals], cwd=tmp_path, text=True)
    for line, (name, words) in zip(said.splitlines(), refusals.items(), strict=True):
        assert line.startswith(name) and words in line
