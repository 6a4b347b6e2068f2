"""`follower report`: how takes went."""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from follower.cli.console import progress, say
from follower.cli.options import FILE, WHOLE_TAKE, channel_option, engine_options
from follower.errors import TakeError
from follower.support.files import check_writable, written
from follower.support.text import printable

if TYPE_CHECKING:
    from follower.practice.report import Report
    from follower.score.model import Score


@click.command()
@click.argument("score_path", metavar="SCORE", type=FILE)
@click.argument("paths", metavar="TAKE...", type=FILE, nargs=-1, required=True)
@click.option(
    "-o", "--output", type=FILE, metavar="FILE.html", help="Write one page with the score and the sound."
)
@click.option("--jsonl", is_flag=True, help="Print every note and finding, one JSON object a line.")
@click.option("--keep", is_flag=True, help="Keep each report beside its take, so that it is made only once.")
@click.option("--learn", "profile", type=FILE, metavar="PROFILE", help="Add the good takes to this profile.")
@channel_option()
@engine_options(*WHOLE_TAKE)
def command(
    score_path: Path,
    paths: tuple[Path, ...],
    output: Path | None,
    jsonl: bool,
    keep: bool,
    profile: Path | None,
    channel: int | None,
    **options: Any,
) -> None:
    """Say how takes went, and which bars need work.

    A TAKE is a recording or a MIDI performance. The report has mistakes, stops, tempo, evenness, dynamics and
    intonation. Give several takes, the oldest first, to see the progress.
    """
    from follower.ports.inputs import read_score
    from follower.ports.whole_takes import open_whole
    from follower.practice.learning import feed_profile
    from follower.practice.report_files import report_of

    if output and output.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError("The report is a web page. Give -o a name that ends in .html.")
    for target in filter(None, (output, profile)):
        check_writable(target, (score_path, *paths))
    reports: list[Report] = []
    score, takes = read_score(score_path), []
    tell = say if jsonl else click.echo
    for path in paths:
        try:
            take = open_whole(path, channel)
            with progress(path.name, 1) as done:
                report = report_of(score, take, keep=keep, progress=done, channel=channel, **options)
        except TakeError as error:
            say(str(error))
            continue
        if jsonl:
            sys.stdout.writelines(
                f"{json.dumps(line | {'take': str(path)})}\n" for line in _lines(score, report)
            )
        tell("\n" * bool(reports) + "\n".join(map(printable, _summary(score, report))))
        reports.append(report)
        takes.append(take)
    if len(reports) > 1:
        tell("\n" + "\n".join(map(printable, _progress(reports))))
    if output and reports:
        import asyncio

        from follower.web.report.page import whole_page

        page = asyncio.run(whole_page(score, reports, takes))
        with written(output) as draft:
            draft.write_text(page, "utf-8", "replace")
    if profile and reports:
        added = [report.take for report in reports if feed_profile(profile, score, report)]
        say(
            f"{profile} has learnt from {', '.join(added)}."
            if added
            else f"No take is good and new for {profile}."
        )
    if len(reports) < len(paths):
        sys.exit(1)


def _summary(score: "Score", report: "Report") -> Iterator[str]:
    from follower.practice.wording import findings, headline, passage_name

    yield f"{report.take}: {headline(report)}"
    work = [f"{passage_name(passage)}: {passage.reasons}" for passage in report.passages]
    for heading, lines in (findings(score, report) | {"work on": work or ["nothing stands out"]}).items():
        for index, line in enumerate(lines):
            yield f"  {heading * (not index):12}{line}"


def _progress(reports: Sequence["Report"]) -> Iterator[str]:
    from follower.practice.wording import PROGRESS_COLUMNS, progress_rows, progress_words

    rows = [PROGRESS_COLUMNS, *progress_rows(reports)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
    yield from filter(None, [progress_words(reports)])


def _lines(score: "Score", report: "Report") -> Iterator[dict[str, Any]]:
    """Notes, mistakes and stops in order of time, then what is said of the whole take."""
    kinds: dict[str, Any] = {"note": report.notes, "mistake": report.mistakes, "stop": report.stops}
    timed = [{"type": kind, **row._asdict()} for kind, rows in kinds.items() for row in rows]
    yield from sorted(timed, key=lambda line: line["time"])
    for bar in report.bars:
        yield {"type": "bar", "bar": score.bar_and_beat(bar.quarter)[0], **bar._asdict()}
    kinds = {"contrast": report.contrasts, "intonation": report.intonation, "tendency": report.tendencies}
    for kind, rows in (kinds | {"passage": report.passages}).items():
        yield from ({"type": kind, **row._asdict()} for row in rows)
    names = "seconds", "parts", "transpose", "tuning", "heard_tuning", "tempo", "unevenness"
    yield {"type": "summary", **{name: vars(report)[name] for name in names}, "good": report.is_good}
