"""The run-through that gives a PDF its score, recorded in the app."""

import threading
from collections.abc import Callable
from pathlib import Path

from follower.errors import FollowerError
from follower.session.practising import Practising
from follower.web.link import State
from follower.web.pages.document import Document
from follower.web.pages.first_run import FirstRunPage


class RunThrough:
    """`obey` belongs to the thread of `practising`. `on_learnt` is called in another."""

    def __init__(self, practising: Practising, document: Document, on_learnt: Callable[[], None]) -> None:
        self._practising, self._on_learnt = practising, on_learnt
        self._page = FirstRunPage(document, "")

    def state(self) -> State:
        if running := self._practising.running:
            self._page.source = running.source.name
            if running.source.take:
                self._page.seconds = running.source.take_seconds
        return self._page.state()

    def obey(self, command: object) -> None:
        page, opened, running = self._page, self._practising.opened, self._practising.running
        if not (opened and running):
            return
        before = page.phase
        page.obey(command)
        if (before, page.phase) == ("ready", "recording"):
            try:
                running.source.begin(opened.piece.new_take(running.source.suffix), run_up=False)
            except FollowerError:
                page.phase = "ready"
                raise
        elif before == "recording" != page.phase:
            take = running.source.end()
            if page.phase == "transcribing":
                threading.Thread(target=self._learn, args=(take,), name="transcribing", daemon=True).start()
            elif take:  # they start again
                take.unlink()

    def keep_turns(self, take: Path) -> None:
        """The recording was cut short from outside, as by a change of input."""
        self._page.phase = "ready"
        self._page.keep_turns()

    def _learn(self, take: Path | None) -> None:
        try:
            if self._page.learn(take, None):
                self._on_learnt()
        except FollowerError as error:
            self._page.phase, self._page.problem = "ready", str(error)
