"""The command line. Each command is the `command` of the module of its name, imported when it is called."""

import gc
import importlib
import io
import os
import signal
import sys
from contextlib import suppress

import click

from follower.errors import FollowerError

COMMANDS = (
    "app",
    "demo",
    "listen",
    "replay",
    "rehearse",
    "concert",
    "align",
    "inspect",
    "devices",
    "learn",
    "report",
    "evaluate",
    "splice",
    "view",
    "transcribe",
)

# Our matrices are small: more threads only spin, and take the core that the sound card needs.
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> None:
        from follower.cli.console import say, show_log

        show_log()
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except FollowerError as error:
            say(str(error))
            ctx.exit(1)
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)
        except OSError as error:
            from follower.support.files import is_closed_pipe, reason

            has_failed = not is_closed_pipe(error)
            if has_failed:
                say(f"{error.filename or 'The output'} cannot be used: {reason(error)}.")
            _abandon_output()
            ctx.exit(int(has_failed))
        except MemoryError:
            say("There is not enough memory for this. Close other programs, or use a shorter score or take.")
            ctx.exit(1)


def _abandon_output() -> None:
    """Python flushes standard output once more as it exits, and would complain again."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="follower", message="follower %(version)s")
def group() -> None:
    """Follow a musician through a score, live or in a recording.

    Start with `follower demo`, which needs no device and no file.
    """


def main() -> None:
    for variable in _THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    gc.set_threshold(20_000)  # importing makes much to look through and little to collect
    # Python's own 5 ms is a whole block of the sound card. Each step of a page's request would wait as long.
    sys.setswitchinterval(0.001)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows a redirected stream has a legacy code page that cannot hold every title.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    # So that `kill` unwinds like Ctrl-C: drafts of files are removed and notes are silenced.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        group(prog_name="follower")
    finally:
        gc.freeze()  # or Python would spend a fifth of a second tidying memory that it is about to give back
