"""The server's end of the engraving process.

verovio holds the interpreter's lock while it works, and a damaged score can crash or hang it.
"""

import asyncio
import json
from asyncio.subprocess import Process
from contextlib import suppress

from follower.errors import ScoreError
from follower.score import limits
from follower.score.model import Score
from follower.score.readers.verovio_conversion import VEROVIO_FORMATS
from follower.score.solo import Solo
from follower.support.files import reason
from follower.support.processes import Fault, child_command, child_settings, raise_fault
from follower.web.engraving.job import Job


class Closed(ScoreError):
    """Another score is shown by now."""


class Engraver:
    """Answers are JSON, passed on as bytes. Once it has failed, every question raises the same error."""

    def __init__(self, score: Score, solo: Solo | None = None) -> None:
        """Given a `solo`, it engraves only that part."""
        self.is_notation = score.format in VEROVIO_FORMATS and score.path is not None
        self._name = score.name
        self._failure, self._is_closed = "", False
        self._process: Process | None = None
        self._turn = asyncio.Lock()
        try:
            self._job = Job.of(score, solo).encoded() if self.is_notation else b""
        except ScoreError as error:
            self._failure = str(error)

    async def start(self) -> None:
        """Have the process ready before the first page asks."""
        async with self._turn:
            self._is_closed = False
            await self._launch()

    async def _launch(self) -> None:
        if not self.is_notation or self._failure or self._process or self._is_closed:
            return
        try:
            command = child_command("follower.web.engraving")
            self._process = await asyncio.create_subprocess_exec(*command, **child_settings())
        except OSError as error:
            self._failure = f"{self._name} cannot be engraved: verovio did not start ({reason(error)})."
        else:
            assert self._process.stdin
            self._process.stdin.write(self._job)

    async def ask(self, width: int, line: int | None = None) -> bytes:
        """The quarters at which the lines of this width start, or one of those lines."""
        async with self._turn:
            await self._launch()
            if self._is_closed and not self._failure:
                raise Closed(f"{self._name} is no longer shown.")
            if self._failure or not self._process:
                raise ScoreError(self._failure or f"{self._name} has no notation.")
            questions, answers = self._process.stdin, self._process.stdout
            assert questions and answers
            try:
                async with asyncio.timeout(limits.VEROVIO_SECONDS):
                    with suppress(OSError):  # it has died, and the answer may say of what
                        questions.write(json.dumps([width, line]).encode() + b"\n")
                        await questions.drain()
                    raise_fault(header := await answers.readline())
                    outcome, size = header.split()
                    answer = await answers.readexactly(int(size))
                if outcome == b"done":
                    return answer
                self._failure = answer.decode()
            except Fault as fault:
                self._failure = f"{self._name} cannot be engraved, {fault}"
            except TimeoutError:
                self._failure = f"{self._name} cannot be engraved: verovio took too long."
            except (OSError, EOFError, ValueError):
                if self._is_closed:
                    raise Closed(f"{self._name} is no longer shown.") from None
                self._failure = f"{self._name} cannot be engraved: verovio crashed on it."
            await self.close()
            raise ScoreError(self._failure)

    async def close(self) -> None:
        """End the process. `start` brings it back."""
        self._is_closed = True
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
