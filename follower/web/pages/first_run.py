"""The page that guides someone with only a PDF through the run-through that becomes their score."""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager

from aiohttp import web

from follower.web.address import Address
from follower.web.link import State, link_route
from follower.web.pages.document import Document
from follower.web.pages.routes import document_routes
from follower.web.pages.turns import Teaching
from follower.web.server import serving

_TICK_SECONDS = 0.05


class FirstRunPage:
    """The page moves `phase` from "ready" to "recording", and from there back or on to "transcribing".

    Whoever records watches it, and sets the other attributes for the page to show.
    """

    def __init__(self, document: Document, source: str) -> None:
        self.phase, self.problem = "ready", ""
        self.seconds, self.level, self.share = 0.0, -100.0, 0.0
        self.teaching = Teaching(len(document.shapes))
        self._document, self._source = document, source

    @contextmanager
    def served(self, address: Address) -> Iterator[None]:
        routes = document_routes(lambda: self._document)
        routes.append(link_route(self._state, self._obey, _TICK_SECONDS))
        with serving("first-run.html", routes, _lifetime, address):
            yield

    def _state(self) -> State:
        return {
            "score": None,  # which has a page from an earlier run load this one
            "phase": self.phase,
            "source": self._source,
            "quarter": round(self.seconds, 2),
            "level": round(self.level),
            "share": round(self.share, 2),
            "failure": self.problem,
            "taught": self.teaching.turns,
        }

    def _obey(self, command: object) -> None:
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
