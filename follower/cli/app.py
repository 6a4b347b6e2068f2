"""follower app"""

import os
import sys
import threading
import time
import webbrowser
from contextlib import closing, suppress
from pathlib import Path

import click

from follower.cli.console import hush_drivers, say
from follower.cli.options import web_host_option

_WARNING = (
    "The first time, the tablet's browser warns that the connection is not private, because this computer "
    "made its own certificate. Choose Advanced (or Show Details), then go on to the site.\n"
    "The certificate's SHA-256 is {fingerprint}"
)


@click.command()
@click.argument("folder", type=click.Path(path_type=Path), required=False)
@web_host_option
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(folder: Path | None, web_host: str | None, no_browser: bool) -> None:
    """Practise in the browser, from a library of your own music.

    FOLDER holds the library. Without it, that is in your data directory, and starts with three pieces.
    """
    from platformdirs import user_data_path

    from follower.practice.library import Library
    from follower.web.address import listen_at, secured
    from follower.web.app.site import app_served

    data = user_data_path("follower", appauthor=False)
    library = Library(folder) if folder else Library(data / "library", _bundled_scores())
    address, certificate = listen_at(web_host), None
    hush_drivers()
    with closing(address), suppress(KeyboardInterrupt):
        if not address.is_loopback:
            from follower.web.certificate import certificate_at

            certificate = certificate_at(data / "certificate.pem", address.names)
            address = secured(address, certificate.context)
        with closing(address), app_served(library, address, certificate.fingerprint if certificate else ""):
            say(f"{address.invitation}\nThe library is {library.folder}. Ctrl-C ends it.")
            if certificate and certificate.is_new:
                say(_WARNING.format(fingerprint=certificate.fingerprint))
            if not no_browser and _has_a_screen():
                threading.Thread(target=webbrowser.open, args=(address.local_url,), daemon=True).start()
            while True:
                time.sleep(3600)


def _bundled_scores() -> list[Path]:
    """A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    return [path for home in (package, package.parent) for path in home.glob("recordings/*.musicxml")]


def _has_a_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform in ("win32", "darwin") or any(
        map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
