"""A programme of pieces in one session, and the operator's way from one to another."""

import logging
import re
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from follower.cues.sheet import CueSheet
from follower.errors import FollowerError
from follower.events import Event, Piece
from follower.session.session import Session
from follower.session.stage import Stage
from follower.support.text import excerpt, folded

_CHANGE_SECONDS = 1.0  # how long a command waits for its piece, so that the next command finds it loaded

log = logging.getLogger("follower")


@dataclass(frozen=True)
class Item:
    """A piece of the programme. `keywords` are those of `Session.prepare`."""

    name: str
    sheet: CueSheet
    keywords: dict[str, Any] = field(default_factory=dict)


class Concert:
    """A sink. Every piece is prepared beforehand, so that going to one costs no time."""

    def __init__(
        self,
        session: Session,
        items: Sequence[Item],
        make_ready: Callable[[Stage], None] = lambda stage: None,
    ) -> None:
        """`make_ready` does for a new stage whatever its sinks would be slow to do on loading it."""
        self._session, self.items, self._make_ready = session, items, make_ready
        self.index = self._wanted = 0
        self._changing, self._changed = threading.Lock(), threading.Event()
        self._preparing = ThreadPoolExecutor(1, "prepare a piece")
        # Always in that one thread, since the allocator reuses a piece's memory only within a thread.
        self._ready = [self._preparing.submit(self.prepare, index) for index in range(len(items))]
        for ready in self._ready:
            ready.result()
        session.remote.commands["piece"] = self._command

    def prepare(self, index: int, **changes: Any) -> Stage:
        """A piece at its start, with these of its keywords changed."""
        item = self.items[index]
        try:
            stage = self._session.prepare(item.sheet.score, cues=item.sheet, **item.keywords | changes)
            self._make_ready(stage)
        except FollowerError as error:
            raise FollowerError(f"Piece {index + 1}, {item.name}: {error}") from None
        stage.announced.append(Piece(0.0, index + 1, item.name))
        panel = {"pieces": [item.name for item in self.items], "number": index + 1}
        stage.panels["concert"] = lambda: panel
        stage.add_alarm()
        return stage

    def begin(self, index: int, stage: Stage | None = None) -> None:
        """Load the first piece: as it was prepared, or else this `stage` of it."""
        self.index = self._wanted = index
        self._session.load(stage or self._take(index))

    def go(self, wanted: str) -> None:
        """To a piece by its number or name, or to the "next" or "previous". Not from the engine's thread."""
        with self._changing:
            index = self.find(wanted)
            stage = self._take(index)
            self._wanted = index
            self._changed.clear()
            self._session.load(stage)
            self._changed.wait(_CHANGE_SECONDS)

    def load(self, stage: Stage) -> None:
        """The piece is announced with its first frame."""

    def send(self, events: list[Event]) -> None:
        if events and isinstance(first := events[0], Piece):
            self.index = first.number - 1
            self._changed.set()
            log.info("Piece %d of %d: %s.", first.number, len(self.items), first.name)

    def close(self) -> None:
        self._preparing.shutdown(wait=False, cancel_futures=True)

    def _take(self, index: int) -> Stage:
        """A fresh one is made at once for the next time, while the player has yet to begin."""
        ready, self._ready[index] = self._ready[index], self._preparing.submit(self.prepare, index)
        return ready.result()

    def _command(self, words: Sequence[str]) -> Callable[[], None]:
        if list(words) != ["0"]:  # a controller's button sends 0 when it is let go
            self.go(" ".join(words) or "next")
        return lambda: None

    def find(self, wanted: str) -> int:
        """The index of a piece, given as `go` takes it."""
        word, names = folded(wanted).strip(), [folded(item.name) for item in self.items]
        if word in ("next", "previous"):
            index = self._wanted + (1 if word == "next" else -1)
            if 0 <= index < len(names):
                return index
            raise FollowerError(f"There is no {word} piece: this is the {'first' if index < 0 else 'last'}.")
        if re.fullmatch(r"[0-9]{1,4}", word) and 1 <= int(word) <= len(names):
            return int(word) - 1
        if word in names:
            return names.index(word)
        if len(found := [index for index, name in enumerate(names) if name.startswith(word)]) == 1:
            return found[0]
        raise FollowerError(
            f'"{excerpt(wanted)}" is not one piece of the programme. Give its name, or 1 to {len(names)}.'
        )
