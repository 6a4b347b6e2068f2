"""follower demo"""

import sys
from pathlib import Path
from typing import Any

import click

from follower.cli.console import say
from follower.cli.outputs import Outputs, following_options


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
    outputs = Outputs.take_from(flags)
    if realtime is None:
        realtime = outputs.reach_other_programs or (sys.stdout.isatty() and not outputs.jsonl)

    from follower.cli.following import follow
    from follower.ports.inputs import read_score
    from follower.session.sources import take_feed

    say("Petzold's Minuet in G, with a pause before bar 9 and a wrong note in bar 12.")
    score, feed = read_score(_recording("minuet.musicxml")), take_feed(_recording("minuet.ogg"))
    follow(score, feed, outputs, flags, realtime=realtime, aloud=True)
