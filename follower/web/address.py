"""Where the page is served, and how a tablet learns of it."""

import errno
import io
import re
import secrets
import socket
import ssl
from dataclasses import dataclass, replace
from ipaddress import ip_address

from follower.errors import DeviceError
from follower.support.files import reason
from follower.support.text import excerpt

# Always the same if it is free, so that an open page finds the next run.
_PORTS = (*range(8440, 8450), 0)
_HOST_AND_PORT = re.compile(r"(?:\[(.+)\]|([^:]*))(?::(\d{1,5}))?")
_EVERYWHERE = ("0.0.0.0", "::")


@dataclass(frozen=True)
class Address:
    listener: socket.socket
    names: tuple[str, ...]  # by which it is reached, the likeliest first
    token: str  # empty unless a host was asked for
    tls: ssl.SSLContext | None = None
    local: socket.socket | None = None  # beside TLS: plain HTTP on loopback, of which no browser warns

    @property
    def is_loopback(self) -> bool:
        return ip_address(self.listener.getsockname()[0]).is_loopback

    @property
    def local_url(self) -> str:
        """For this machine's own browser."""
        return f"http://127.0.0.1:{self.local.getsockname()[1]}{self.prefix}/" if self.local else self.urls[0]

    def close(self) -> None:
        for listener in filter(None, (self.listener, self.local)):
            listener.close()

    @property
    def prefix(self) -> str:
        return f"/{self.token}" if self.token else ""

    @property
    def urls(self) -> list[str]:
        port = self.listener.getsockname()[1]
        hosts = (f"[{name}]" if ":" in name else name for name in self.names)
        return [f"http{'s' * bool(self.tls)}://{host}:{port}{self.prefix}/" for host in hosts]

    @property
    def invitation(self) -> str:
        first, *others = self.urls
        lines = [f"The page is at {first}", *(f"On another network: {url}" for url in others)]
        if self.local:
            lines.append(f"On this computer: {self.local_url}")
        if self.token:
            lines += ["Whoever has this address can see and control it.", _qr_code(first)]
        return "\n".join(lines)


def listen_at(host: str | None) -> Address:
    """`host` is HOST or HOST:PORT. Without it only this machine can connect."""
    name, port = _split("127.0.0.1" if host is None else host)
    family = socket.AF_INET6 if ":" in name else socket.AF_INET
    for number in _PORTS if port is None else (port,):
        try:
            listener = socket.create_server((name, number), family=family)
            break
        except (OSError, OverflowError, TypeError, ValueError) as error:
            if isinstance(error, OSError) and error.errno in (errno.EADDRINUSE, errno.EACCES) and not port:
                continue
            cause = reason(error).split(" (while")[0] if isinstance(error, OSError) else "it is no address"
            raise DeviceError(
                f'The page cannot be served at "{excerpt(host or name)}": {cause}. '
                "Give --web-host an address of this machine, or 0.0.0.0, and a free port or none."
            ) from None
    names = network_addresses() if name in _EVERYWHERE else (name,)
    return Address(listener, names, "" if host is None else secrets.token_urlsafe(16))


def secured(address: Address, tls: ssl.SSLContext) -> Address:
    return replace(address, tls=tls, local=socket.create_server(("127.0.0.1", 0)))


def network_addresses() -> tuple[str, ...]:
    """This machine's IPv4 addresses, those of a home network or hotspot first."""
    import ifaddr

    found = [ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips if isinstance(ip.ip, str)]
    usable = [name for name in dict.fromkeys(found) if not ip_address(name).is_loopback]
    usable.sort(key=lambda name: (ip_address(name).is_link_local, not name.startswith("192.168.")))
    return tuple(usable) or ("127.0.0.1",)


def _split(host: str) -> tuple[str, int | None]:
    parts = _HOST_AND_PORT.fullmatch(host.strip())
    name, port = (parts[1] or parts[2] or "127.0.0.1", parts[3]) if parts else (host, None)
    # Our sockets for "::" take no IPv4, which is what a tablet will use.
    return "0.0.0.0" if name in _EVERYWHERE else name, None if port is None else int(port)


def _qr_code(url: str) -> str:
    import segno

    picture = io.StringIO()
    segno.make_qr(url, error="l").terminal(picture, compact=True, border=2)
    return picture.getvalue().rstrip("\n")
