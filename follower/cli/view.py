"""follower view"""

import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from follower.cli.console import say
from follower.cli.options import (
    FILE,
    WHOLE_TAKE,
    channel_option,
    engine_options,
    path_option,
    web_host_option,
)


@click.command()
@click.argument("score", type=FILE, required=False)
@click.argument("takes", type=FILE, nargs=-1, metavar="[TAKE]...")
@web_host_option
@channel_option()
@engine_options(*WHOLE_TAKE, "profile", "observation")
@path_option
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
