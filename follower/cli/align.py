"""`follower align`: every note's time in whole takes."""

import math
import os
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import click

from follower.alignment.exports import FORMATS, format_of
from follower.cli.console import progress, say
from follower.cli.options import FILE, WHOLE_TAKE, channel_option, engine_options, path_option
from follower.errors import FollowerError
from follower.support.files import check_writable, reason
from follower.support.text import printable

_METHODS = ("observation", "tracker", "durations", "particles", "seed")
_NAME = "{take}"


class _Anchor(click.ParamType):
    name = "PLACE=SECONDS"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, float]:
        place, _, time = value.rpartition("=")
        try:
            parts = [float(part.replace(",", ".")) for part in time.split(":")]
        except ValueError:
            parts = []
        if not place.strip() or not 0 < len(parts) < 4 or not all(0 <= part < math.inf for part in parts):
            self.fail(
                f'"{printable(value)}" should be a place and a time, as in 12=31.5 or B=2:05.', param, ctx
            )
        return place, sum(part * 60**power for power, part in enumerate(reversed(parts)))


@click.command()
@click.argument("score_path", metavar="SCORE", type=FILE)
@click.argument("takes", metavar="TAKE...", type=FILE, nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    "outputs",
    type=click.Path(readable=False),  # as text, which keeps the slash after a folder
    multiple=True,
    metavar="FILE",
    help=f"Write here, by the extension. Repeatable. For several takes, a folder or a name with {_NAME}.",
)
@click.option(
    "--format", "format_name", type=click.Choice(tuple(FORMATS)), help="Instead of the extension, or of CSV."
)
@click.option("--jsonl", is_flag=True, help="Print the notes as events, one JSON object a line.")
@click.option(
    "--anchor",
    "anchors",
    type=_Anchor(),
    multiple=True,
    help="Pin a bar, beat or mark to a time. Repeatable.",
)
@click.option(
    "--refine",
    type=click.Choice(("notes", "voice", "none")),
    help="notes: each note's own onset; the default unless another method is chosen. "
    "voice: also its transient, steady part and pitch.",
)
@click.option(
    "--jobs", type=click.IntRange(1, 60), default=1, metavar="N", help="Align so many takes at once."
)
@channel_option()
@engine_options(*WHOLE_TAKE, "start", "concert", "profile", *_METHODS)
@path_option
def command(
    score_path: Path,
    takes: tuple[Path, ...],
    outputs: tuple[str, ...],
    format_name: str | None,
    jsonl: bool,
    jobs: int,
    **options: Any,
) -> None:
    """Find every note's time in whole takes.

    A TAKE is a recording or a MIDI performance. It may be an excerpt, or hold repeats, restarts and talk. The
    notes are printed as CSV, unless -o is given. A summary says which bars each take covers and where its
    mistakes are.
    """
    from follower.cli.batch import Job, run_jobs
    from follower.ports.inputs import read_score

    several = len(takes) > 1
    printed = "jsonl" if jsonl else None if outputs else format_name or "csv"
    if jsonl and format_name not in (None, "jsonl") and not outputs:
        raise click.UsageError("Only one format can be printed. Leave out --jsonl or --format.")
    if printed and (not FORMATS[printed].is_text or (several and printed not in ("csv", "jsonl"))):
        raise click.UsageError(
            f"The format {printed} needs a file{' for each take' * several}. Give one with -o."
        )
    if several and options["anchors"]:
        raise click.UsageError("An anchor is a time in one take. Align that take alone.")
    targets = [[_target(output, take, format_name, several) for output in outputs] for take in takes]
    paths = [path for files in targets for path, _ in files]
    _check_names(paths)
    score = read_score(score_path)
    for files in targets:
        for output, (path, _) in zip(outputs, files, strict=True):
            if (
                several or _NAME in output or _is_folder(output)
            ):  # any other missing folder is likelier a slip
                _make_folder(path.parent)
            check_writable(path, (score_path, *takes, options["profile"]))
    work = [
        Job(score, take, files, printed, several, options) for take, files in zip(takes, targets, strict=True)
    ]
    failed, header = 0, True
    with progress("Aligning", len(takes)) as done:
        for outcome in run_jobs(work, jobs, done):
            if outcome.error:
                failed += 1
                say(outcome.error)
                continue
            sys.stdout.write(outcome.text if header or printed != "csv" else outcome.text.partition("\n")[2])
            sys.stdout.flush()
            header = False
            if printed or not several:
                say(outcome.summary)
            else:
                click.echo(outcome.summary)
    if failed:
        sys.exit(1)


def _is_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or Path(output).is_dir()


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FollowerError(
            f"The folder {folder} cannot be made: {reason(error)}. Write somewhere else."
        ) from None


def _target(text: str, take: Path, format_name: str | None, several: bool) -> tuple[Path, str]:
    output = Path(text)
    if _is_folder(text) or (several and not output.suffix and _NAME not in text and not output.exists()):
        folder = output if output.is_dir() else Path(text.replace(_NAME, take.stem))
        return folder / (take.stem + FORMATS[format_name or "csv"].suffix), format_name or "csv"
    if several and _NAME not in str(output):
        example = output.with_name(_NAME + (output.suffix or ".csv"))
        raise click.UsageError(
            printable(f"Each take needs its own file. Give -o a folder, or a name such as '{example}'.")
        )
    path = Path(str(output).replace(_NAME, take.stem))
    return path, format_of(path, format_name)


def _check_names(targets: list[Path]) -> None:
    for name, count in Counter(str(path.resolve()).casefold() for path in targets).items():
        if count > 1:
            path = next(path for path in targets if str(path.resolve()).casefold() == name)
            raise FollowerError(
                f"{path} would be written twice. Give the takes, or the outputs, different names."
            )
