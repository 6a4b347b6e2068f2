"""A test that needs something from the system skips without it. In CI it fails instead."""

import os
import shutil
from typing import NoReturn

import pytest


def lacking(what: str) -> NoReturn:
    if os.environ.get("CI"):
        pytest.fail(f"CI must install {what}")
    pytest.skip(f"needs {what}")


def need(*programs: str) -> str:
    """The path of the first program, once all of them are found."""
    paths = [shutil.which(program) or lacking(program) for program in programs]
    return paths[0]
