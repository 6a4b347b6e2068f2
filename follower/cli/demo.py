"""follower demo"""

import sys
from pathlib import Path
from typing import Any

import click

from follower.cli.console import say
from follower.cli.run_flags import RunFlags, following_options


def _recording(name: str) -> Path:
    """A wheel has it inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    shipped = package / "recordings" / name
    return shipped if shipped.exists() else package.parent / "recordings" / name


@click.command()
@click.option(
    "--realtime/--fast",
    default=None,
    help="Without either: in real time on a terminal, and with OSC, MIDI or the page.",
)
@following_options
def command(realtime: bool | None, **flags: Any) -> None:
    """Follow a bundled take; needs no device and no file.

    In real time it plays the take, if there are speakers.
    """
    run = RunFlags.take_from(flags)
    if realtime is None:
        realtime = run.reach_other_programs or (sys.stdout.isatty() and not run.jsonl)

    from follower.cli.following import follow
    from follower.ports.inputs import read_score
    from follower.session.sources import take_source

    say("Petzold's Minuet in G, with a pause before bar 9 and a wrong note in bar 12.")
    score, source = read_score(_recording("minuet.musicxml")), take_source(_recording("minuet.ogg"))
    follow(score, source, run, flags, realtime=realtime, aloud=True)
