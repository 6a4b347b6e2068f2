"""`follower evaluate`: an alignment against the truth."""

import json
from pathlib import Path

import click

from follower.cli.console import say
from follower.cli.options import FILE

_ROWS = (
    ("align rate", "align_rate", "%", "of {notes} notes are within 250 ms"),
    ("misalignment rate", "misalignment_rate", "%", "of {chords} chords are 300 ms or more off"),
    ("mean error", "mean_error_ms", "ms", ""),
    ("median error", "median_error_ms", "ms", ""),
    ("imprecision", "imprecision_ms", "ms", "mean error of the chords within 300 ms"),
    ("dispersion", "dispersion_ms", "ms", "standard deviation of their errors"),
)


@click.command()
@click.argument("result", type=FILE)
@click.argument("truth", type=FILE)
@click.option("--jsonl", is_flag=True, help="Print the figures as one JSON object.")
def command(result: Path, truth: Path, jsonl: bool) -> None:
    """Measure an alignment against the truth.

    Each is the CSV, JSON or JSONL that `follower align` writes, or a table with seconds and quarter.
    """
    from follower.alignment.metrics import measure
    from follower.alignment.onset_files import read_onsets

    metrics = measure(read_onsets(result), read_onsets(truth))
    figures = {name: value and round(value, 3) for name, value in vars(metrics).items()}
    if jsonl:
        click.echo(json.dumps({"type": "evaluation", **figures}))
    else:
        for label, name, unit, remark in _ROWS:
            value = "-" if figures[name] is None else f"{figures[name]:.1f}"
            click.echo(f"{label:18}{value:>7} {unit:3} {remark.format(**figures)}".rstrip())
        click.echo(f"{'missing':18}{metrics.missing:7}     notes of the truth are not in the result")
    if metrics.missing > metrics.notes / 2:
        say(f"Most places of {truth} are not in {result}. Both must count the same score's quarters from 0.")
