"""follower replay"""

from pathlib import Path
from typing import Any

import click

from follower.cli.options import FILE, channel_option
from follower.cli.outputs import Outputs, following_options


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
    outputs = Outputs.take_from(flags)

    from follower.cli.following import follow
    from follower.ports.inputs import read_score
    from follower.session.sources import take_feed

    written, feed = read_score(score), take_feed(take, channel)
    follow(
        written,
        feed,
        outputs,
        flags,
        inputs=(take,),
        realtime=realtime or outputs.serves_page,
        aloud=outputs.pages is not None and feed.sample_rate is not None,  # turns are taught by ear
    )
