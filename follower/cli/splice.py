"""`follower splice`: one performance from passages of several takes."""

import os
import re
from pathlib import Path
from typing import Any

import click

from follower.cli.console import say
from follower.cli.options import FILE, WHOLE_TAKE, Number, channel_option, engine_options
from follower.support.files import check_writable
from follower.support.text import clock, printable


@click.command()
@click.argument("score_path", metavar="SCORE", type=FILE)
@click.argument("edits_path", metavar="EDITS")
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    metavar="FILE",
    help="A .wav, .flac, .aiff or .rpp file to write.",
)
@click.option("--reaper", type=FILE, metavar="FILE", help="Also write the edit as a Reaper project (.rpp).")
@click.option("--match-levels", is_flag=True, help="Give edits without a gain one that leaves no step.")
@click.option("--labels", type=FILE, metavar="FILE", help="Also write the cuts as labels, for Audacity.")
@click.option(
    "--fade", type=Number(1, 1000), default=20, show_default=True, metavar="MS", help="Length of a crossfade."
)
@channel_option()
@engine_options(*WHOLE_TAKE)
def command(
    score_path: Path,
    edits_path: str,
    output: Path,
    reaper: Path | None,
    match_levels: bool,
    labels: Path | None,
    fade: float,
    **options: Any,
) -> None:
    """Join passages of several takes.

    EDITS is a table of bars and takes, or the list itself, as in "1-16 take1, 17-24 take3". Each take is
    aligned, cut just before an attack, and joined with an equal-power crossfade. Other samples are unchanged,
    unless an edit has a gain, as in "17-24 take3 -5 dB".
    """
    from follower.cli.batch import aligned
    from follower.editing import splicing
    from follower.editing.edits import parse_edits, read_edits
    from follower.editing.reaper import SUFFIX, write_project
    from follower.ports.inputs import read_score
    from follower.ports.whole_takes import open_whole
    from follower.support.soundfiles import BITS

    score = read_score(score_path)
    is_file = os.path.exists(edits_path)  # noqa: PTH110 (Path's raises on a long name)
    is_list = not is_file and re.match(r"\s*(\d[\d:.]*|[\w:.]+\s*-\s*[\w:.]+)\s+\S", edits_path)
    edits = parse_edits(edits_path, score) if is_list else read_edits(edits_path, score)
    channel = options.pop("channel")
    takes = splicing.check_alike(
        [open_whole(path, channel) for path in dict.fromkeys(edit.take for edit in edits)]
    )
    targets = list(filter(None, (output, reaper, labels)))
    for target in targets:
        check_writable(target, (score_path, None if is_list else edits_path, *(take.path for take in takes)))
    if len({target.resolve() for target in targets}) < len(targets):
        raise click.UsageError("The sound, the project and the labels need different names.")
    is_project = output.suffix.lower() == SUFFIX
    deepest = max(BITS.get(take.subtype or "", 0) for take in takes)
    if not is_project and BITS.get(splicing.subtype_of(takes, output), 0) < deepest:
        say(f"{output} cannot hold the takes' samples exactly. A .wav file can.")
    alignments = {alignment.take: alignment for alignment in aligned(score, takes, **options)}
    plan = splicing.plan(edits, alignments, fade / 1000, match_levels=match_levels)
    (write_project if is_project else splicing.render)(plan, output)
    if reaper:
        write_project(plan, reaper)
    if labels:
        splicing.write_labels(plan, labels)
    for cut in plan.cuts:
        times = f"{clock(cut.start)}-{clock(cut.end)}"
        click.echo(printable(f"{clock(cut.at):>7}  bars {cut.name:9} {cut.take} {times}{cut.gain_in_words}"))
    for warning in plan.warnings:
        say(warning)
    if plan.has_level_steps and not match_levels:
        say(
            'To mend a step of level, add --match-levels, or give the edit a gain, as in "17-24 take3 -5 dB".'
        )
