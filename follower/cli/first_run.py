"""`listen --pages` with no score: records a run-through, guided by the page, and transcribes it."""

import math
import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from follower.cli.console import say
from follower.cli.run_flags import RunFlags
from follower.events import Event
from follower.session.sources import Source
from follower.support.files import check_writable
from follower.web.address import Address, listen_at
from follower.web.pages.document import Document
from follower.web.pages.first_run import FirstRunPage
from follower.web.pages.turns import TurnsFile

OpenSource = Callable[[ExitStack, Path | None], Source]  # given where to record, if at all

_FALL = 40.0  # dB a second by which the level meter sinks
_QUIETEST = -100.0


class _Meter:
    """Takes the engine's place, and measures only time and level."""

    def __init__(self, sample_rate: int | None) -> None:
        self.seconds, self.level = 0.0, _QUIETEST
        self._sample_rate = sample_rate or 1

    def start(self) -> None:
        pass

    def frames(self, samples: ArrayLike) -> Iterator[list[Event]]:
        if len(block := np.asarray(samples)):
            self.level = max(self.level, 10 * math.log10(float(np.mean(block**2)) + 1e-12))
        return self.wait(len(block) / self._sample_rate)

    def key(self, pitch: int, velocity: int) -> None:
        self.level = max(self.level, -60 + velocity * 0.4 if velocity else _QUIETEST)

    def pedal(self, down: bool) -> None:
        pass

    def wait(self, seconds: float) -> Iterator[list[Event]]:
        self.seconds, self.level = self.seconds + seconds, max(self.level - _FALL * seconds, _QUIETEST)
        yield []


def find_or_record_score(
    stack: ExitStack, run: RunFlags, open_source: OpenSource, tuning: float | None
) -> tuple[Path, Address | None]:
    """The transcription beside `--pages`; and if it had to be made, the address of the page that is open."""
    assert run.pages
    document = Document(run.pages)
    score = document.beside("transcription.mid")
    if score.exists():
        say(f"The score is {score}. To record a new run-through, remove it.")
        return score, None
    address = listen_at(run.web_host)
    stack.callback(address.listener.close)
    _record_score(document, score, open_source, address, tuning)
    return score, address


def _record_score(
    document: Document, score: Path, open_source: OpenSource, address: Address, tuning: float | None
) -> None:
    """Write the run-through, its transcription and its turns beside the document."""
    turns = TurnsFile(document)
    for path in (score, turns.path):
        check_writable(path)
    with ExitStack() as stack:
        source = open_source(stack, None)
        suffix, page = "flac" if source.sample_rate else "mid", FirstRunPage(document, source.name)
    with page.served(address):
        say(f"{address.invitation}\n{document.name} has no score yet. Open the page to record a run-through.")
        while True:
            _hear_while("ready", page, open_source, None)
            take = _unused_name(document, suffix)
            try:
                _hear_while("recording", page, open_source, take)
                if page.phase != "transcribing":  # they start again
                    take.unlink(missing_ok=True)
                    continue
                if page.learn(take, tuning):
                    break
            except (KeyboardInterrupt, SystemExit):
                if take.exists():
                    page.keep_turns()
                    say(
                        f"The run-through so far is kept as {take}, and its turns in {turns.path}. "
                        f"To use them: {shlex.join(['follower', 'transcribe', str(take), '-o', str(score)])}"
                    )
                raise
    say(f"The run-through is {take}, its score {score} and its turns {turns.path}.")


def _hear_while(phase: str, page: FirstRunPage, open_source: OpenSource, take: Path | None) -> None:
    with ExitStack() as stack:
        source = open_source(stack, take)
        meter = _Meter(source.sample_rate)
        for _ in source.frames(meter):
            if page.phase != phase:
                return
            page.level, page.seconds = meter.level, meter.seconds if take else 0.0


def _unused_name(document: Document, suffix: str) -> Path:
    names = (document.beside(f"take{number}.{suffix}") for number in count(1))
    return next(name for name in names if not name.exists())
