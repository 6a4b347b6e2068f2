"""A web server in a thread of its own, and the files that the pages are made of."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler

from follower.errors import FollowerError
from follower.web.address import Address, listen_at
from follower.web.guard import add_headers, guard

_STATIC = Path(__file__).with_name("static")
# Not from `mimetypes`, which on Windows may call a script plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_GOODBYE_SECONDS = 0.3  # that an open connection gets when the server ends

# aiohttp logs a traceback for every malformed request, such as a browser's try at https.
_quiet = logging.getLogger(__name__ + ".protocol")
_quiet.addFilter(lambda record: not record.exc_info or not _is_clients_fault(record.exc_info[1]))

Result = TypeVar("Result")
Lifetime = Callable[[web.Application], AsyncIterator[None]]  # yields once, while the server runs


@contextmanager
def serving(
    page: str, routes: Iterable[web.RouteDef], lifetime: Lifetime, host: str | Address | None
) -> Iterator[Address]:
    """Serve the static file `page` as the front page, and `routes` beside it.

    Given an `Address`, it leaves that open, so that another server can take over the pages that are shown.
    """
    address = replace(host, listener=host.listener.dup()) if isinstance(host, Address) else listen_at(host)
    app = web.Application(middlewares=[guard(address), _explain])
    app.on_response_prepare.append(add_headers)
    app.cleanup_ctx.append(lifetime)
    for route in (*_static_routes(page), *routes):
        app.router.add_route(route.method, address.prefix + route.path, route.handler)
    if address.prefix:
        app.router.add_get(address.prefix, _add_slash)
    runner = web.AppRunner(app, access_log=None, logger=_quiet, shutdown_timeout=_GOODBYE_SECONDS)
    ended = asyncio.Event()

    async def serve() -> None:
        await runner.setup()
        await web.SockSite(runner, address.listener, ssl_context=address.tls).start()
        if address.local:
            await web.SockSite(runner, address.local.dup()).start()
        await ended.wait()
        await runner.cleanup()

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_until_complete, args=(serve(),), name="page", daemon=True)
    thread.start()
    try:
        yield address
    finally:
        loop.call_soon_threadsafe(ended.set)
        thread.join(5)
        if not thread.is_alive():
            loop.close()


async def in_thread(work: Callable[..., Result], *arguments: Any, **keywords: Any) -> Result:
    """Like `asyncio.to_thread`, but Ctrl-C need not wait for it."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work(*arguments, **keywords))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="page work", daemon=True).start()
    return await asyncio.wrap_future(future)


def json_bytes(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json")


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Our own errors are sentences for the page to show."""
    try:
        return await handler(request)
    except FollowerError as error:
        raise web.HTTPUnprocessableEntity(text=str(error)) from None


async def _add_slash(request: web.Request) -> web.StreamResponse:
    raise web.HTTPFound(request.path + "/")


def _is_clients_fault(error: BaseException | None) -> bool:
    return isinstance(error, ConnectionError) or type(error).__module__ == "aiohttp.http_exceptions"


def _static_routes(page: str) -> Iterator[web.RouteDef]:
    """One route for each file, so that no path is ever made from a request."""
    files = {f"/{path.relative_to(_STATIC).as_posix()}": path for path in _STATIC.rglob("*")}
    files = {name: path for name, path in files.items() if path.suffix in _TYPES.keys() - {".html"}}
    files["/"] = _STATIC / page
    if (verovio := find_spec("verovio")) and verovio.origin:
        # verovio leaves room for words as wide as they are in its own fonts.
        fonts = Path(verovio.origin).with_name("data")
        files |= {"/signs.css": fonts / "Leipzig.css", "/words.css": fonts / "Liberation.css"}
    return (web.get(name, _sender(path)) for name, path in files.items() if path.exists())


def _sender(path: Path) -> Handler:
    async def send(_: web.Request) -> web.Response:
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")

    return send
