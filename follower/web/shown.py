"""A score as the pages get it: its outline, its notes for the piano roll, and its engraved lines."""

import json
import secrets
from collections.abc import Callable

from aiohttp import web

from follower.score.model import Score
from follower.score.solo import Solo
from follower.web.engraving.engraver import Closed, Engraver
from follower.web.server import json_bytes

_WIDTHS = range(500, 20_001)


class ShownScore:
    """All is encoded at once: later that would hold the interpreter's lock while the engine needs it."""

    def __init__(self, score: Score, solo: Solo | None = None) -> None:
        """Given a `solo`, only that part is shown."""
        self.score = score
        self.engraver = Engraver(score, solo)
        self.id = secrets.token_hex(4)  # tells a page that it shows another score, or another run's
        outline = {
            "id": self.id,
            "title": score.title or score.name,
            "isNotation": self.engraver.is_notation,
            "isTranscribed": score.is_transcribed,
            "start": score.notes[0].quarter,
            "length": score.length,
            "bars": [(bar.number, bar.quarter, bar.length, bar.unit, bar.missing) for bar in score.bars],
            "marks": [(mark.name, mark.quarter) for mark in score.marks],
        }
        self.outline = json.dumps(outline).encode()
        shown = (note for note in score.notes if solo is None or note in solo)
        notes = [(round(n.quarter, 4), round(n.length, 4), n.pitch, n.part) for n in shown]
        self.notes = json.dumps(notes, separators=(",", ":")).encode()


def score_routes(shown: Callable[[], ShownScore]) -> list[web.RouteDef]:
    async def outline(_: web.Request) -> web.Response:
        return json_bytes(shown().outline)

    async def notes(_: web.Request) -> web.Response:
        return json_bytes(shown().notes)

    async def lines(request: web.Request) -> web.Response:
        width, line = int(request.match_info["width"]), request.match_info.get("line")
        if width not in _WIDTHS:
            raise web.HTTPNotFound
        if request.query.get("score", shown().id) != shown().id:  # the page will soon hear of the new one
            raise web.HTTPServiceUnavailable
        try:
            return json_bytes(await shown().engraver.ask(width, None if line is None else int(line)))
        except Closed:
            raise web.HTTPServiceUnavailable from None

    return [
        web.get("/score", outline),
        web.get("/notes", notes),
        web.get(r"/lines/{width:[0-9]{1,5}}", lines),
        web.get(r"/lines/{width:[0-9]{1,5}}/{line:[0-9]{1,6}}", lines),
    ]
