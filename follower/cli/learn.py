"""`follower learn`: a profile of how one player takes a piece."""

from pathlib import Path
from statistics import median
from typing import Any

import click

from follower.cli.options import FILE, WHOLE_TAKE, channel_option, engine_options
from follower.support.files import check_writable
from follower.support.text import printable

_LISTED = 12


@click.command()
@click.argument("score_path", metavar="SCORE", type=FILE)
@click.argument("takes", metavar="TAKE...", type=FILE, nargs=-1, required=True)
@click.option("-o", "--output", type=FILE, required=True, metavar="PROFILE", help="The JSON file to write.")
@channel_option()
@engine_options(*WHOLE_TAKE)
def command(
    score_path: Path, takes: tuple[Path, ...], output: Path, channel: int | None, **options: Any
) -> None:
    """Learn a player's tempo and fermatas from rehearsals.

    The takes may be excerpts, and hold stops and restarts. Give the profile to listen, replay or align with
    --profile.
    """
    from follower.cli.batch import aligned
    from follower.ports.inputs import read_score
    from follower.ports.whole_takes import open_whole
    from follower.practice.learning import learn

    check_writable(output, (score_path, *takes))
    score = read_score(score_path)
    profile = learn(aligned(score, [open_whole(take, channel) for take in takes], **options))
    profile.save(output)
    share = sum(length.until - length.quarter for length in profile.lengths) / score.length
    tempi = [length.tempo for length in profile.lengths]
    held = [
        "{}:{:g}".format(*score.bar_and_beat(length.quarter)) for length in profile.lengths if length.fermata
    ]
    more = f" and {len(held) - _LISTED} more" if len(held) > _LISTED else ""
    click.echo(
        printable(f"{output}: {share:.0%} of {score.name}, from {len(takes)} take{'s' * (len(takes) > 1)}")
    )
    click.echo(f"  tempo    {median(tempi):.0f}, from {min(tempi):.0f} to {max(tempi):.0f}")
    click.echo(f"  held     {', '.join(held[:_LISTED]) or 'nowhere'}{more}")
    if profile.tuning:
        click.echo(f"  tuning   A = {profile.tuning:.0f} Hz")
