"""A concert's events and messages as lines of JSON, written as they happen."""

import json
import logging
from pathlib import Path
from typing import Any

from follower.events import Event, Piece
from follower.ports.worker import Worker
from follower.session.stage import Stage
from follower.support.files import reason

FORMAT, VERSION = "follower log", 1

log = logging.getLogger("follower")


class EventLog(logging.Handler):
    """A sink. A `piece` line also has `input`: the seconds into the recording at which it starts."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._file = path, path.open("xb")
        self._worker: Worker[dict[str, Any]] = Worker(self._write, self._report)
        self._worker.put({"type": "log", "format": FORMAT, "version": VERSION})
        self._stage: Stage | None = None
        self._before = 0.0  # seconds of input that went to earlier pieces
        log.addHandler(self)

    def load(self, stage: Stage) -> None:
        self._before += self._stage.time if self._stage else 0.0
        self._stage = stage

    def send(self, events: list[Event]) -> None:
        for event in events:
            line = event.as_dict()
            if isinstance(event, Piece):
                line["input"] = round(self._before, 2)
            elif self._stage and (receiver := self._stage.receiver_of(event)):
                line["receiver"] = receiver
            self._worker.put(line)

    def emit(self, record: logging.LogRecord) -> None:
        time = self._stage.time if self._stage else 0.0
        self._worker.put({"type": "message", "time": time, "text": record.getMessage()})

    def close(self) -> None:
        log.removeHandler(self)
        if self._worker.close():
            self._file.raw.close()  # all is flushed, or else cannot be
        super().close()

    def _write(self, lines: list[dict[str, Any]]) -> None:
        self._file.write("".join(f"{json.dumps(line)}\n" for line in lines).encode())
        self._file.flush()

    def _report(self, error: OSError) -> None:
        log.warning("The log %s ends here: %s. The concert goes on.", self._path, reason(error))
