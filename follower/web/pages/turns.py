"""The turns that a musician has taught, and the file beside the PDF that keeps them."""

import json
import logging
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from follower.errors import FollowerError
from follower.score.limits import QUARTERS
from follower.score.model import Score
from follower.support.files import written
from follower.support.stored import check_version, is_number, read_bytes
from follower.support.text import decode, printable
from follower.web.pages.document import Document
from follower.web.pages.limits import MOST_TURNS

FORMAT, VERSION = "follower-turns", 1

_FILE_BYTES = 10_000_000
_SAME_LINE = 0.04  # of a page's height
_FIRST_LINE = 0.2  # a place above this is the start of its page
_AGAIN_SECONDS = 10.0  # a second turn to one place corrects the first; any later, it is a repeat
_UNDOS = 200


class Turn(NamedTuple):
    """From `quarter` on the player reads `page` (from 0), beginning `top` of the way down it."""

    quarter: float
    page: int
    top: float


Turns = tuple[Turn, ...]  # in order


class TurnsFile:
    """It has turns for each score that the document is used with, since their quarters differ."""

    def __init__(self, document: Document) -> None:
        self.path = document.beside("turns.json")
        self._document = document
        self._read()  # a file that cannot be added to is refused before anything is taught

    def load(self, score: Score) -> Turns:
        """Those of the score of this name, or else of this length: it may have been renamed."""
        entries = self._read()
        alike = [entry for entry in entries if abs(entry["quarters"] - score.length) < 0.01]
        entry = next((entry for entry in entries if entry["name"] == score.name), alike[0] if alike else None)
        if entry is None:
            return ()
        if entry not in alike and entry["quarters"]:
            message = "%s has changed in length since the turns of %s were taught. Check them."
            logging.getLogger("follower").warning(message, score.name, self._document.name)
        return tuple(sorted(Turn(turn["quarter"], turn["page"] - 1, turn["top"]) for turn in entry["turns"]))

    def save(self, score: Score, turns: Turns) -> None:
        self._write(score.name, score.length, turns, score.path)

    def save_ahead(self, name: str, turns: Turns) -> None:
        """For a score that is yet to be made, and whose length is therefore given as 0."""
        self._write(name, 0, turns)

    def _write(self, name: str, quarters: float, turns: Turns, score: Path | None = None) -> None:
        listed = [{"quarter": turn.quarter, "page": turn.page + 1, "top": turn.top} for turn in turns]
        entries = [entry for entry in self._read() if entry["name"] != name]
        entries.append({"name": name, "quarters": round(quarters, 3), "turns": listed})
        with written(self.path, (score, self._document.path)) as draft:
            content = {"format": FORMAT, "version": VERSION, "scores": entries}
            draft.write_text(json.dumps(content, indent=1) + "\n", "utf-8")

    def _read(self) -> list[dict[str, Any]]:
        if not self.path.exists():
            return []
        name = printable(self.path.name)
        try:
            content = json.loads(decode(read_bytes(self.path, _FILE_BYTES, "turns"), name))
            check_version(content, name, FORMAT, VERSION, "a file of turns")
            is_whole = isinstance(content["scores"], list) and all(map(_is_entry, content["scores"]))
        except (ValueError, KeyError, TypeError, RecursionError):
            is_whole = False
        if not is_whole:
            raise FollowerError(f"{name} is damaged. Mend it, or remove it and teach the turns again.")
        last = max((turn["page"] for entry in content["scores"] for turn in entry["turns"]), default=0)
        if last > len(self._document.shapes):
            raise FollowerError(
                f"{name} turns to page {last}, which {self._document.name} does not have. "
                "Remove it and teach the turns again."
            )
        return content["scores"]


def _is_entry(entry: Any) -> bool:
    turns = entry["turns"]
    return (
        isinstance(entry["name"], str)
        and is_number(entry["quarters"], 0, QUARTERS)
        and isinstance(turns, list)
        and len(turns) <= MOST_TURNS
        and all(_is_turn(turn["quarter"], turn["page"], turn["top"]) and turn["page"] for turn in turns)
    )


def _is_turn(quarter: object, page: object, top: object) -> bool:
    return is_number(quarter, 0, QUARTERS) and type(page) is int and page >= 0 and is_number(top, 0, 1)


class Teaching:
    """Obeys a page's commands. `turns` is replaced and never changed, and `keep` is given each new one."""

    def __init__(
        self, pages: int, turns: Turns = (), bpm: float = 60.0, keep: Callable[[Turns], None] | None = None
    ) -> None:
        self.turns = turns
        self._pages, self._keep, self._near = pages, keep, _AGAIN_SECONDS * bpm / 60
        self._earlier: deque[Turns] = deque(maxlen=_UNDOS)

    def obey(self, command: Any) -> None:
        match command:
            case ["teach", quarter, page, top] if _is_turn(quarter, page, top) and page < self._pages:
                self._change(self._with(Turn(round(quarter, 3), page, round(top, 3))))
            case ["amend", quarter, page, top]:  # the last `teach` was meant like this
                self.turns = self._earlier.pop() if self._earlier else self.turns
                self.obey(["teach", quarter, page, top])
            case ["move", old, new] if is_number(new, 0, QUARTERS):
                if all(turn.quarter != round(new, 3) for turn in self.turns):
                    self._change(
                        t._replace(quarter=round(new, 3)) if t.quarter == old else t for t in self.turns
                    )
            case ["remove", quarter]:
                self._change(turn for turn in self.turns if turn.quarter != quarter)
            case ["forget"]:
                self._change(())
            case ["undo"] if self._earlier:
                self._become(self._earlier.pop())

    def _with(self, new: Turn) -> list[Turn]:
        before = [turn for turn in self.turns if turn.quarter < new.quarter]
        after = [turn for turn in self.turns if turn.quarter > new.quarter]
        if before and self._corrects(new, before[-1]):
            before.pop()
        elif after and self._corrects(new, after[0]):
            after.pop(0)
        if len(before) + len(after) >= MOST_TURNS:
            raise FollowerError(f"There are {MOST_TURNS:,} turns, which is the limit.")
        is_open = new.top == 0 and new.page == (before[-1].page if before else 0)
        return before + after if is_open else [*before, new, *after]

    def _corrects(self, new: Turn, old: Turn) -> bool:
        is_same_line = abs(new.top - old.top) < _SAME_LINE or (new.top == 0 and old.top < _FIRST_LINE)
        return new.page == old.page and is_same_line and abs(new.quarter - old.quarter) <= self._near

    def _change(self, turns: Iterable[Turn]) -> None:
        self._earlier.append(self.turns)
        self._become(tuple(sorted(turns)))

    def _become(self, turns: Turns) -> None:
        self.turns = turns
        if self._keep:
            self._keep(turns)
