"""verovio's Windows wheel cannot open a path with an accent. .ci/wine tries the real one."""

import json
import subprocess

import pytest

from follower.support.processes import child_command, child_settings

KERN = "**kern\n*M2/4\n4c\n4d\n==\n*-\n"
JOB = {"name": "a", "format": "kern", "text": KERN, "bars": [[0, 2]], "notes": [[0, 60], [1, 62]]}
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
