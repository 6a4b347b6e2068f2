"""follower listen"""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from follower.cli.console import hush_drivers
from follower.cli.options import FILE, channel_option
from follower.cli.outputs import Outputs, following_options


@click.command()
@click.argument("score", type=FILE)
@click.option("--device", metavar="DEVICE", help="The audio input, by number or part of its name.")
@channel_option("the first two are mixed")
@click.option("--midi-in", metavar="PORT", help="Follow a MIDI keyboard instead of the microphone.")
@click.option(
    "--record", type=FILE, metavar="TAKE", help="Keep what is heard: .wav or .flac; for keys, .mid."
)
@following_options
def command(
    score: Path,
    device: str | None,
    channel: int | None,
    midi_in: str | None,
    record: Path | None,
    **flags: Any,
) -> None:
    """Follow the microphone or a MIDI keyboard.

    It waits for the first note, and goes on until Ctrl-C.
    """
    outputs = Outputs.take_from(flags)
    if midi_in is not None and (device is not None or channel is not None):
        raise click.UsageError("--midi-in takes the place of --device and --channel.")

    from follower.cli.following import follow
    from follower.ports.feeds import live_feed
    from follower.ports.inputs import read_score

    hush_drivers()
    with ExitStack() as stack:
        written = read_score(score)
        follow(written, live_feed(stack, device, channel, midi_in, record), outputs, flags, inputs=(record,))
