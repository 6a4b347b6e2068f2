"""follower view"""

import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from follower.cli.console import say
from follower.cli.options import FILE, engine_options
from follower.cli.outputs import channel_option
from follower.options import PATHS


@click.command()
@click.argument("score", type=FILE, required=False)
@click.argument("takes", type=FILE, nargs=-1, metavar="[TAKE]...")
@click.option("--web-host", metavar="HOST", help="Open the page to a tablet: 0.0.0.0 for every network.")
@channel_option("all are mixed")
@engine_options("solo", "repeats", "tempo", "tuning", "transpose", "profile", "observation")
@click.option(
    "--path", type=click.Choice(PATHS), default=PATHS[0], show_default=True, help="How to find the path."
)
def command(
    score: Path | None, takes: tuple[Path, ...], web_host: str | None, channel: int | None, **options: Any
) -> None:
    """Look at and listen to alignments in the browser.

    Files can also be dropped on the page.
    """
    from follower.ports.inputs import read_score
    from follower.ports.whole_takes import open_whole
    from follower.web.viewer.site import viewing

    open_take = partial(open_whole, channel=channel)
    read = None if score is None else read_score(score)
    opened = [open_take(take) for take in takes]
    with suppress(KeyboardInterrupt), viewing(read, opened, open_take, host=web_host, **options) as address:
        say(f"{address.invitation}\nCtrl-C ends it. What you have not downloaded by then is gone.")
        while True:
            time.sleep(3600)
