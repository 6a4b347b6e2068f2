"""The manual's examples run: every `sh` and `python` block of a page, in order, in one folder.

A block with title="NAME" is written to that file. Blocks of `console` and `python notest` do not run.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from needs import need

ROOT = Path(__file__).parents[1]
PAGES = sorted(ROOT.glob("docs/*.md"))


def blocks(page):
    return re.findall(r"^```(.*)\n((?s:.*?))^```$", page.read_text(encoding="utf-8"), re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"sh", "python"} & dict(blocks(page)).keys()],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path):
    for folder in ("recordings", "patches"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    programs = {"sh": [need("bash"), "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
    for kind, text in blocks(page):
        if title := re.search(r'title="(.+)"', kind):
            (tmp_path / title[1]).write_text(text, encoding="utf-8")
        elif kind in programs:
            settings = {
                "stdin": subprocess.DEVNULL,
                "capture_output": True,
                "encoding": "utf-8",
                "timeout": 300,
            }
            result = subprocess.run([*programs[kind], text], cwd=tmp_path, env=env, **settings)
            assert result.returncode == 0, f"{text}\n{result.stderr}"


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
