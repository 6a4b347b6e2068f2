"""`follower transcribe`: a recording as a score."""

from pathlib import Path

import click

from follower.cli.console import progress
from follower.cli.options import FILE, channel_option, engine_options
from follower.support.files import check_writable, written
from follower.support.text import clock, printable


@click.command()
@click.argument("take", type=FILE)
@click.option("-o", "--output", type=FILE, required=True, metavar="SCORE", help="The MIDI file to write.")
@click.option("--marks", type=FILE, metavar="FILE", help="Rehearsal marks, as Audacity exports its labels.")
@channel_option()
@engine_options("tuning")
def command(take: Path, output: Path, marks: Path | None, channel: int | None, tuning: float | None) -> None:
    """Make a score of a recording, for music that has no notation file.

    In it a quarter is one second of the recording, so tempo 60 is the same speed, and a place may be 83.5s.
    """
    if output.suffix.lower() not in ("", ".mid", ".midi"):
        raise click.UsageError("A transcription is a MIDI file. End its name in .mid.")

    from follower.alignment.transcription import transcribe
    from follower.alignment.transcription_files import read_marks, save_transcription
    from follower.ports.whole_takes import open_whole

    check_writable(output, (take, marks))
    whole = open_whole(take, channel)
    labels = read_marks(marks, whole.seconds) if marks else []
    with progress("Transcribing", 1) as done:
        keys = transcribe(whole, tuning, done)
    with written(output, (take, marks)) as draft:
        save_transcription(draft, keys, labels, take.stem)
    span = f"from {clock(keys[0].start)} to {clock(max(key.end for key in keys))}"
    named = f", {len(labels)} mark{'s' * (len(labels) > 1)}" if labels else ""
    click.echo(printable(f"{output}: {len(keys):,} notes {span}{named}"))
