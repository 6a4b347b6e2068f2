"""Files that are dropped on the page."""

import re
import shutil
from pathlib import Path

from aiohttp import web

from follower.errors import FollowerError
from follower.support.files import reason
from follower.support.text import printable

MOST_BYTES = 4 << 30  # a file: four hours of 48 kHz stereo at 24 bits
SOUND_SUFFIXES = {".wav", ".aif", ".aiff", ".flac", ".ogg", ".opus", ".mp3", ".m4a", ".mp4", ".mov", ".caf"}
_SPARE_BYTES = 256 << 20  # that are left free on the disk
_LONGEST_NAME = 200  # bytes
_UNFIT = re.compile(r'[<>:"/\\|?*]')  # for a name on one system or another


async def receive(request: web.Request, folder: Path) -> Path:
    """Store the request's body in the folder, under the name that it gives if that is a harmless one."""
    path = folder / "upload" / file_name(request.query.get("name", ""))
    room = max(min(MOST_BYTES, shutil.disk_usage(folder).free - _SPARE_BYTES), 0)

    def check(size: int) -> None:
        if size > room:
            limit = f"the limit of {MOST_BYTES / 2**30:g} GB" if size > MOST_BYTES else "the room on the disk"
            words = f"{path.name} is over {limit}. Name it on the command line instead."
            raise web.HTTPRequestEntityTooLarge(room, size, text=words)

    check(request.content_length or 0)
    try:
        path.parent.mkdir()
        with path.open("xb") as file:
            async for chunk in request.content.iter_any():
                check(file.tell() + len(chunk))  # a body need not say how long it is, or may be compressed
                file.write(chunk)
    except OSError as error:
        raise FollowerError(f"{path.name} cannot be stored: {reason(error)}. Try again.") from None
    return path


def file_name(given: str) -> str:
    """Without folders, and with nothing that a file system would read as more than a name."""
    name = _UNFIT.sub("_", printable(re.split(r"[/\\]", given)[-1]))
    name = name.encode()[-_LONGEST_NAME:].decode(errors="ignore").strip(" .") or "file"
    is_device = re.fullmatch(
        r"CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)\w", name.split(".")[0].strip(), re.I
    )
    return f"_{name}" if is_device else name
