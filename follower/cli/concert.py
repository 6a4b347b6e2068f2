"""follower concert"""

from pathlib import Path

import click

from follower.cli.options import FILE


@click.command()
@click.argument("programme", type=FILE, metavar="FILE.toml")
@click.option("--check", is_flag=True, help="Check every piece and device, and stop.")
@click.option("--piece", metavar="PIECE", help="Start with this number or name, even after a crash.")
@click.option("--jsonl", is_flag=True, help="Print every event as a line of JSON.")
def command(programme: Path, check: bool, piece: str | None, jsonl: bool) -> None:
    """Follow a programme of pieces, with the devices open throughout.

    The file names the devices and receivers, and each piece with its score, cues and options.
    After a crash, the same command waits at the same piece and place.
    """
    from follower.cli.concert_run import check_concert, run_concert
    from follower.cli.programme import read_programme

    if check:
        check_concert(read_programme(programme))
    else:
        run_concert(read_programme(programme), piece, as_jsonl=jsonl)
