"""What a run shows: results on standard output; messages and the live line on standard error."""

import json
import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from typing import Literal, NamedTuple, TextIO

from follower.cli import words
from follower.cli.console import CLEAR_LINE, route_messages
from follower.events import Event, Position
from follower.ports.worker import Worker
from follower.session.session import Session
from follower.session.stage import Stage
from follower.support.files import is_closed_pipe, reason

_REDRAW_SECONDS = 0.08
_as_json = json.JSONEncoder(check_circular=False).encode

log = logging.getLogger("follower")


class _Text(NamedTuple):
    kind: Literal["result", "message", "status"]
    text: str


def _write(stream: TextIO, text: str) -> None:
    """Past Python's buffer, whose lock a blocked thread would still hold when the program ends."""
    if sys.platform == "win32" and stream.isatty():  # its console takes text, not bytes
        stream.write(text)
        stream.flush()
        return
    data = memoryview(text.encode(stream.encoding, "replace"))
    while data:
        data = data[os.write(stream.fileno(), data) :]


class Screen:
    """When `live`, nothing here waits for a terminal or pipe. Otherwise no result is ever dropped."""

    def __init__(self, session: Session, *, as_jsonl: bool, live: bool, is_only_output: bool) -> None:
        self.prompt: Callable[[], str] = lambda: ""
        self._session = session
        self._as_jsonl, self._live, self._is_only_output = as_jsonl, live, is_only_output
        self._on_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._shares_terminal = self._on_terminal and sys.stdout.isatty()
        self._logs_bars = not (live and self._shares_terminal)
        self._position: Position | None = None
        self._loudest = -float("inf")
        self._drawn_at = 0.0
        self._status = ""
        self._terminal: Worker[_Text] = Worker(self._draw, lambda error: None, most=10_000)
        self._results: Worker[str] = Worker(
            lambda lines: _write(sys.stdout, "".join(lines)), self._lose_output
        )
        route_messages(lambda text: self._show(_Text("message", text)))

    def load(self, stage: Stage) -> None:
        self._position = None

    def send(self, events: list[Event]) -> None:
        if events and (lines := self._lines(events)):
            if self._shares_terminal:
                self._show(_Text("result", lines))
            elif self._live:
                self._results.put(lines)
            else:
                sys.stdout.write(lines)
        if self._on_terminal:
            self._loudest = max(self._loudest, self._session.stage.engine.level)
            if time.monotonic() > self._drawn_at + _REDRAW_SECONDS:
                self._show(_Text("status", self._status_line()))
                self._drawn_at, self._loudest = time.monotonic(), -float("inf")

    def close(self) -> None:
        if not self._results.close() or self._results.dropped:
            log.warning("Standard output was not read in time, so it lacks some events.")
        self._show(_Text("status", ""))
        if self._terminal.close():
            route_messages(None)

    def _lines(self, events: list[Event]) -> str:
        lines = ""
        for event in events:
            is_news = True
            if isinstance(event, Position):
                is_news = self._logs_bars and (self._position is None or event.bar != self._position.bar)
                self._position = event
            if self._as_jsonl:
                lines += _as_json(event.as_dict()) + "\n"
            elif is_news and (sentence := words.sentence(event, self._session.stage.engine.score)):
                lines += sentence + "\n"
        return lines

    def _status_line(self) -> str:
        engine = self._session.stage.engine
        if not self._live:
            return words.progress_line(engine.time, self._session.source.seconds or 0)
        return self.prompt() or words.live_line(engine.state, self._position, self._loudest)

    def _show(self, text: _Text) -> None:
        if self._live:
            self._terminal.put(text)
        else:
            self._draw([text])

    def _draw(self, texts: list[_Text]) -> None:
        for kind, group in groupby(texts, lambda text: text.kind):
            pieces = [text.text for text in group]
            if kind == "status":
                self._status = pieces[-1]
                continue
            if self._on_terminal:
                _write(sys.stderr, CLEAR_LINE)
            _write(sys.stdout if kind == "result" else sys.stderr, "".join(pieces))
        if self._on_terminal:
            columns = 80
            with suppress(OSError):
                columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
            _write(sys.stderr, f"\r{self._status[: columns - 1]}\x1b[K")

    def _lose_output(self, error: OSError) -> None:
        if self._is_only_output and is_closed_pipe(error):
            self._session.remote.end()
        else:
            log.warning("Standard output ends here: %s. The following goes on.", reason(error))
