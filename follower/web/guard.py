"""Keeps other web sites, and other people on the network, away from the page."""

import secrets
import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from follower.web.address import Address

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; font-src data:; object-src 'none'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",  # the same address shows another score in the next run
}


def guard(address: Address) -> Middleware:
    names = {"localhost", *(name.lower() for name in address.names)}
    if address.token:
        machine = socket.gethostname().lower()
        names |= {machine, f"{machine.partition('.')[0]}.local"}

    def is_ours(host: str) -> bool:
        """Another site can point its own name at this machine, but it cannot be a bare address."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return "@" not in host and (name in names or ip_address(name).is_loopback or bool(address.token))
        except ValueError:
            return False

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if not is_ours(host):
            raise web.HTTPForbidden(text="The page is not served under this name. Use the printed address.")
        origin = f"{request.scheme}://{host}"
        if request.headers.get("Origin", origin) != origin:
            raise web.HTTPForbidden(text="Other sites may not use this page.")
        given = request.rel_url.raw_path[1:].partition("/")[0].encode(errors="replace")
        if address.token and not secrets.compare_digest(given, address.token.encode()):
            raise web.HTTPForbidden(
                text="This address is incomplete, or of an earlier run. Use the printed one."
            )
        return await handler(request)

    return check


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
