"""follower listen"""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from follower.cli.console import hush_drivers
from follower.cli.options import FILE, channel_option
from follower.cli.run_flags import RunFlags, following_options


@click.command()
@click.argument("score", type=FILE, required=False)
@click.option("--device", metavar="DEVICE", help="The audio input, by number or part of its name.")
@channel_option("the first two are mixed")
@click.option("--midi-in", metavar="PORT", help="Follow a MIDI keyboard instead of the microphone.")
@click.option(
    "--record", type=FILE, metavar="TAKE", help="Keep what is heard: .wav or .flac; for keys, .mid."
)
@following_options
def command(
    score: Path | None,
    device: str | None,
    channel: int | None,
    midi_in: str | None,
    record: Path | None,
    **flags: Any,
) -> None:
    """Follow the microphone or a MIDI keyboard.

    It waits for the first note, and goes on until Ctrl-C. With --pages and no SCORE, the page first
    records a run-through, which is the score from then on.
    """
    run = RunFlags.take_from(flags)
    if score is None and run.pages is None:
        raise click.UsageError("Missing argument 'SCORE'. If you have only a PDF, give it as --pages.")
    if midi_in is not None and (device is not None or channel is not None):
        raise click.UsageError("--midi-in takes the place of --device and --channel.")

    from follower.cli.following import follow
    from follower.ports.inputs import read_score
    from follower.session.sources import Source, live_source

    hush_drivers()

    def open_source(stack: ExitStack, take: Path | None) -> Source:
        return live_source(stack, device, channel, midi_in, take)

    with ExitStack() as stack:
        address = None
        if score is None:
            from follower.cli.first_run import find_or_record_score

            score, address = find_or_record_score(stack, run, open_source, flags["tuning"])
        written = read_score(score)
        follow(written, open_source(stack, record), run, flags, inputs=(record,), address=address)
