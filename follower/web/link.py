"""The WebSocket of a page. The server tells what has changed, and the page sends commands as JSON lists.

Each page is told the latest state at its own pace, so a slow one misses states and holds up nobody.
"""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from follower.errors import FollowerError

_ALIVE_SECONDS = 1.0  # a page that hears nothing for a few times as long reconnects
_COMMAND_BYTES = 1 << 16

State = dict[str, Any]


def link_route(state: Callable[[], State], obey: Callable[[object], None], every: float) -> web.RouteDef:
    """`state` is looked at `every` so many seconds. Its values may be replaced, but never changed."""

    async def tell(link: web.WebSocketResponse) -> None:
        told: State = {}
        quiet = 0
        with suppress(ConnectionError):
            while told.get("phase") != "ended":
                now = state()
                changes = {key: value for key, value in now.items() if told.get(key, ...) != value}
                told, quiet = now, 0 if changes else (quiet + 1) % round(_ALIVE_SECONDS / every)
                if not quiet:
                    await link.send_json(changes)
                await asyncio.sleep(every)
            await link.close()

    async def connect(request: web.Request) -> web.WebSocketResponse:
        link = web.WebSocketResponse(max_msg_size=_COMMAND_BYTES, compress=False, timeout=0.1)
        await link.prepare(request)
        telling = asyncio.create_task(tell(link))
        try:
            async for message in link:
                try:
                    if message.type is WSMsgType.TEXT:
                        obey(_read(message.data))
                except FollowerError as error:
                    await link.send_json({"problem": str(error)})
        finally:
            telling.cancel()
        return link

    return web.get("/link", connect)


def _read(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
