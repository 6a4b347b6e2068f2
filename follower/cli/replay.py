"""follower replay"""

import gc
from pathlib import Path
from typing import Any

import click

from follower.cli.options import FILE, channel_option
from follower.cli.run_flags import RunFlags, following_options


@click.command()
@click.argument("score", type=FILE)
@click.argument("take", type=FILE)
@click.option("--realtime", is_flag=True, help="Take as long as the take does, and open the speakers.")
@channel_option()
@click.option("--mix", type=FILE, metavar="FILE", help="Write the take together with its accompaniment.")
@following_options
def command(score: Path, take: Path, realtime: bool, channel: int | None, **flags: Any) -> None:
    """Follow a recording as if it were live.

    TAKE is an audio or video file, or a keyboard performance as a MIDI file.
    """
    run = RunFlags.take_from(flags)
    live = realtime or run.serves_page
    if not live:
        gc.set_threshold(500_000)  # a pause does no harm, so collect seldom

    from follower.cli.following import follow
    from follower.ports.inputs import read_score
    from follower.session.sources import take_source

    written, source = read_score(score), take_source(take, channel)
    follow(
        written,
        source,
        run,
        flags,
        inputs=(take,),
        realtime=live,
        aloud=run.pages is not None and source.sample_rate is not None,  # turns are taught by ear
    )
