"""The viewer's edit list, and the splice that it stands for."""

import asyncio
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from follower.alignment.takes import KeyTake, Take
from follower.editing import splicing
from follower.editing.edits import Edit, write_edits
from follower.errors import FollowerError
from follower.web.server import in_thread
from follower.web.sound import write_playable
from follower.web.viewer.workspace import Workspace

Row = tuple[int, int, int]  # the indices of the first and last bar, and the take's id


class Editing:
    def __init__(self, workspace: Workspace, open_take: Callable[[Path], Take]) -> None:
        self._workspace, self._open_take = workspace, open_take
        self._rows: list[Row] = []
        self._basis: object = None  # what the plan was made from
        self._version = 0
        self._planning: asyncio.Task[splicing.Plan] | None = None
        self._warnings: list[str] = []
        self._sound: asyncio.Task[Path] | None = None
        self._folder: Path | None = None

    def state(self) -> dict[str, Any]:
        return {"edits": self._rows, "warnings": self._warnings, "splice": self._version}

    def change(self, rows: list[Row]) -> None:
        bars = len(self._workspace.showing().score.bars)
        self._rows = [(first, last, id) for first, last, id in rows if first <= last < bars]
        self.review()

    def review(self) -> None:
        """Plan anew if the list, or the alignment of one of its takes, has changed."""
        takes = self._workspace.takes
        self._rows = [row for row in self._rows if row[2] in takes and takes[row[2]].alignment]
        basis = [(row, takes[row[2]].version) for row in self._rows]
        if basis != self._basis:
            self._basis, self._version = basis, self._version + 1
            self._warnings, self._sound, self._planning = [], None, None
            if self._rows:
                alignments = {each.take.path: each.alignment for each in takes.values() if each.alignment}
                self._planning = asyncio.create_task(in_thread(splicing.plan, self._edits(), alignments))
                self._planning.add_done_callback(self._planned)

    async def audition(self) -> dict[str, Any]:
        """Where the spliced sound is, and which take sounds in it from when."""
        version, rows, plan = self._version, self._rows, await self._plan()
        if not self._sound:
            if self._folder:
                shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = self._workspace.new_folder()
            self._sound = asyncio.create_task(in_thread(self._render, plan, self._folder))
        try:
            await self._sound
        except FollowerError:
            self._sound = None
            raise
        self._check(version)
        cuts = [(id, cut.start, cut.at) for (_, _, id), cut in zip(rows, plan.cuts, strict=True)]
        return {"sound": f"splice/sound?version={version}", "cuts": cuts}

    async def sound(self) -> Path:
        if not self._sound:
            raise FollowerError("The edit has changed. Play it again.")
        return await self._sound

    async def writer(self, part: str) -> tuple[str, Callable[[Path], object]]:
        """A file name for "edits", "cuts" or "audio", and what writes that file."""
        score = self._workspace.showing().score
        stem = score.path.stem if score.path else "score"
        if part == "edits":
            return f"{stem}-edits.csv", partial(
                write_edits, edits=self._edits(for_the_user=True), score=score
            )
        plan = await self._plan()
        if part == "cuts":
            return f"{stem}-cuts.txt", partial(splicing.write_labels, plan)
        return f"{stem}-edit.wav", partial(splicing.render, plan)

    async def _plan(self) -> splicing.Plan:
        if not self._planning:
            raise FollowerError("The edit is empty. Choose a take for some bars first.")
        version = self._version
        try:
            plan = await self._planning
        except FollowerError as error:
            raise FollowerError(self._workspace.without_folders(str(error))) from None
        self._check(version)
        return plan

    def _check(self, version: int) -> None:
        if version != self._version:
            raise FollowerError("The edit has changed meanwhile. Try again.")

    def _planned(self, planning: asyncio.Task[splicing.Plan]) -> None:
        error = None if planning.cancelled() else planning.exception()
        if planning is self._planning and not planning.cancelled():
            warnings = [str(error)] if error else planning.result().warnings
            self._warnings = [self._workspace.without_folders(warning) for warning in warnings]

    def _edits(self, for_the_user: bool = False) -> list[Edit]:
        """For the user, an upload has just its name, as if the list lay beside it."""
        score, edits = self._workspace.showing().score, []
        for first, last, id in self._rows:
            opened = self._workspace.takes[id]
            path = opened.take.path
            if for_the_user:
                path = Path(path.name) if opened.is_upload else path.resolve()
            edits.append(Edit(float(score.bars[first].quarter), float(score.bars[last].quarter), path))
        return edits

    def _render(self, plan: splicing.Plan, folder: Path) -> Path:
        """What is heard is the very file that would be saved."""
        splicing.render(plan, folder / "edit.wav")
        spliced = self._open_take(folder / "edit.wav")
        assert not isinstance(spliced, KeyTake)
        write_playable(spliced, folder / "playable.wav", lambda _: None)
        (folder / "edit.wav").unlink()
        return folder / "playable.wav"
