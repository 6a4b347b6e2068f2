"""Windows reports a pipe whose reader has left as EINVAL. .ci/wine tries the real one."""

import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from performing import MELODY, perform, save_score

from follower.support import files

AS_WINDOWS = """
import errno, io, os, sys, types
from follower.support import files
from follower import cli

def write(descriptor, data, write=os.write):
    try:
        return write(descriptor, data)
    except BrokenPipeError:
        raise OSError(errno.EINVAL, "Invalid argument") from None

class Output(io.FileIO):
    def write(self, data):
        return write(1, data)

os.write, sys.stdout = write, io.TextIOWrapper(Output(1, "w", closefd=False), write_through=True)
files.sys = types.SimpleNamespace(platform="win32", stdout=sys.stdout)
cli.main()
"""


@pytest.mark.parametrize("flags", [(), ("--realtime",)])
def test_a_reader_that_has_left_ends_the_run_quietly(tmp_path, flags):
    inputs = save_score(MELODY, tmp_path / "score.mid"), perform(MELODY).save(tmp_path / "take.mid")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-c", AS_WINDOWS, "replay", *inputs, "--jsonl", *flags]
    result = subprocess.run(
        command, stdin=subprocess.DEVNULL, stdout=writer, stderr=subprocess.PIPE, text=True
    )
    os.close(writer)
    assert (result.returncode, [s for s in result.stderr.splitlines() if "Compiling" not in s]) == (0, [])


def test_other_invalid_arguments_are_still_errors(monkeypatch, tmp_path):
    reader, writer = os.pipe()
    with os.fdopen(reader), os.fdopen(writer, "w") as pipe, (tmp_path / "out").open("w") as file:
        for platform, output, name, expected in [
            ("win32", pipe, None, True),
            ("win32", pipe, "what?.csv", False),
            ("win32", file, None, False),
            ("linux", pipe, None, False),
        ]:
            monkeypatch.setattr(files, "sys", SimpleNamespace(platform=platform, stdout=output))
            error = OSError(errno.EINVAL, "Invalid argument", name)
            assert files.is_closed_pipe(error) == expected
            assert files.reason(error) == ("broken pipe" if expected else "invalid argument")
