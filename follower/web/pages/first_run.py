"""The page that guides someone with only a PDF through the run-through that becomes their score."""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from aiohttp import web

from follower.alignment.transcription import transcribe
from follower.alignment.transcription_files import save_transcription
from follower.errors import TakeError
from follower.ports.whole_takes import open_whole
from follower.score.load import load_score
from follower.support.files import written
from follower.web.address import Address
from follower.web.link import State, link_route
from follower.web.pages.document import Document
from follower.web.pages.routes import document_routes
from follower.web.pages.turns import Teaching, TurnsFile
from follower.web.server import serving

_TICK_SECONDS = 0.05
_FEWEST_NOTES = 8  # fewer are noises, or a false start


class FirstRunPage:
    """The page moves `phase` from "ready" to "recording", and from there back or on to "transcribing".

    Whoever records watches it, and sets the other attributes for the page to show.
    """

    def __init__(self, document: Document, source: str) -> None:
        self.phase, self.problem = "ready", ""
        self.seconds, self.level, self.share = 0.0, -100.0, 0.0
        self.teaching = Teaching(len(document.shapes))
        self._document, self.source = document, source
        self.score = document.beside("transcription.mid")

    @contextmanager
    def served(self, address: Address) -> Iterator[None]:
        routes = document_routes(lambda: self._document)
        routes.append(link_route(self.state, self.obey, _TICK_SECONDS))
        with serving("first-run.html", routes, _lifetime, address):
            yield

    def learn(self, take: Path | None, tuning: float | None) -> bool:
        """Write the take's transcription and its turns beside the document; or say why not, and be ready."""
        keys = []
        with suppress(TakeError):
            keys = transcribe(open_whole(take), tuning, partial(setattr, self, "share")) if take else []
        if len(keys) < _FEWEST_NOTES:
            self.problem = (
                "Hardly any notes were heard. Check that Input moves as you play, and record again."
            )
            self.phase = "ready"
            return False
        with written(self.score, (take,)) as draft:
            save_transcription(draft, keys, (), self._document.path.stem)
        TurnsFile(self._document).save(load_score(self.score), self.teaching.turns)
        return True

    def keep_turns(self) -> None:
        """For a transcription that may be made later."""
        TurnsFile(self._document).save_ahead(self.score.name, self.teaching.turns)

    def state(self) -> State:
        return {
            "score": None,  # which has a page from an earlier run load this one
            "phase": self.phase,
            "source": self.source,
            "quarter": round(self.seconds, 2),
            "level": round(self.level),
            "share": round(self.share, 2),
            "failure": self.problem,
            "taught": self.teaching.turns,
        }

    def obey(self, command: object) -> None:
        match self.phase, command:
            case "ready", ["record", page]:
                self.teaching = Teaching(len(self._document.shapes))
                self.teaching.obey(["teach", 0, page, 0])
                self.phase, self.problem, self.seconds = "recording", "", 0.0
            case "recording", ["again"]:
                self.phase = "ready"
            case "recording", ["finish"]:
                self.phase = "transcribing"
            case "recording", _:
                self.teaching.obey(command)


async def _lifetime(_: web.Application) -> AsyncIterator[None]:
    yield
