"""verovio's Windows wheel cannot open a path with an accent. .ci/wine tries the real one."""

import json
import subprocess

import pytest

from follower.score.readers.source import Source
from follower.score.readers.verovio_conversion import to_mei
from follower.support.processes import child_command, child_settings

KERN = "**kern\n*M2/4\n4c\n4d\n==\n*-\n"
JOB = {"name": "a", "format": "MEI", "text": to_mei(Source("a", "kern", KERN))[0], "bars": [[0, 2, 1]]}
JOB["notes"] = [[0, 1, 60, 0], [1, 1, 62, 0]]
FONTS_NOT_FOUND = """
import verovio
verovio.setDefaultResourcePath("C:/Users/ZoÃ«/verovio/data")
"""


@pytest.mark.parametrize(
    ("command", "question", "answer"),
    [
        ([*child_command("follower.score.readers.verovio_process"), "humdrum"], KERN, 'pname="d"'),
        (child_command("follower.web.engraving"), f"{json.dumps(JOB)}\n[1200, 0]\n", "notehead"),
    ],
    ids=["reading", "engraving"],
)
def test_notation_needs_no_whole_path_to_the_fonts(tmp_path, monkeypatch, command, question, answer):
    (tmp_path / "sitecustomize.py").write_text(FONTS_NOT_FOUND, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    env = child_settings()["env"]
    assert answer in subprocess.run(command, input=question, env=env, capture_output=True, text=True).stdout
