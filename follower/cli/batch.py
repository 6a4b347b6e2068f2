"""Aligning takes one after another, or several at once in processes of their own."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, NamedTuple

from follower.alignment.aligner import align
from follower.alignment.exports import save, tables, text_of
from follower.alignment.result import Alignment
from follower.alignment.summary import summary_of
from follower.alignment.takes import Take
from follower.cli.console import progress as progress_bar
from follower.cli.console import show_log
from follower.errors import FollowerError, TakeError
from follower.ports.whole_takes import open_whole
from follower.score.model import Score

_POLL_SECONDS = 0.2
_shares: Any = None  # in a worker: how much of each take is done, and last, whether to give up


class Job(NamedTuple):
    score: Score
    take: Path
    outputs: list[tuple[Path, str]]
    printed: str | None  # a format
    is_named: bool  # whether its printed rows say which take they are of
    options: dict[str, Any]


class Outcome(NamedTuple):
    text: str = ""
    summary: str = ""
    error: str = ""  # a problem with this take alone; any other is raised


def aligned(score: Score, takes: Sequence[Take], **options: Any) -> list[Alignment]:
    """With a progress bar."""
    alignments: list[Alignment] = []
    with progress_bar("Aligning", len(takes)) as done:
        for take in takes:
            alignments.append(
                align(score, take, progress=lambda share: done(len(alignments) + share), **options)
            )
    return alignments


def run_jobs(jobs: list[Job], at_once: int, done: Callable[[float], None]) -> Iterator[Outcome]:
    """In the order given. `done` is told how many takes are."""
    if min(at_once, len(jobs)) == 1:
        for index, job in enumerate(jobs):
            yield _run(job, lambda share: done(index + share))  # noqa: B023
        return
    context = multiprocessing.get_context("spawn")
    shares = context.RawArray("d", len(jobs) + 1)
    pool = ProcessPoolExecutor(min(at_once, len(jobs)), context, _begin, (shares,))
    try:
        for job, future in [(job, pool.submit(_run_in_worker, job, index)) for index, job in enumerate(jobs)]:
            while not wait([future], _POLL_SECONDS).done:
                done(sum(shares[:-1]))
            try:
                yield future.result()
            except BrokenProcessPool:
                yield Outcome(error=f"{job.take} was not aligned: its process was ended. Try fewer --jobs.")
    finally:
        shares[-1] = 1
        pool.shutdown(cancel_futures=True)


def _run(job: Job, progress: Callable[[float], None]) -> Outcome:
    options = dict(job.options)
    try:
        alignment = align(
            job.score, open_whole(job.take, options.pop("channel")), progress=progress, **options
        )
        for path, format_name in job.outputs:
            save(alignment, path, format_name)
    except TakeError as error:
        return Outcome(error=str(error))
    text = ""
    if job.printed and job.is_named:
        text = (tables.as_csv if job.printed == "csv" else tables.as_jsonl)(alignment, str(job.take))
    elif job.printed:
        text = text_of(alignment, job.printed)
    return Outcome(text, summary_of(alignment, str(job.take)))


def _begin(shares: Any) -> None:
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then tells us to give up
    show_log()


def _run_in_worker(job: Job, index: int) -> Outcome:
    def progress(share: float) -> None:
        if _shares[-1]:
            raise FollowerError("The alignment was given up.")
        _shares[index] = share

    try:
        return _run(job, progress)
    finally:
        _shares[index] = 1
