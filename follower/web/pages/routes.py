"""A document as the browser gets it."""

import asyncio
from collections.abc import Callable

from aiohttp import web

from follower.web.pages.document import Document
from follower.web.server import in_thread


def document_routes(shown: Callable[[], Document | None]) -> list[web.RouteDef]:
    one_at_a_time = asyncio.Lock()  # the engine needs the other core

    async def outline(_: web.Request) -> web.Response:
        document = shown()
        return web.json_response(document and {"name": document.name, "shapes": document.shapes})

    async def picture(request: web.Request) -> web.Response:
        document, page = shown(), int(request.match_info["page"])
        if not document or page >= len(document.shapes):
            raise web.HTTPNotFound
        async with one_at_a_time:
            return web.Response(body=await in_thread(document.picture, page), content_type="image/jpeg")

    return [web.get("/pages", outline), web.get(r"/pages/{page:[0-9]{1,5}}", picture)]
