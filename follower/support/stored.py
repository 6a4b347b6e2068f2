"""Our own versioned JSON files: alignments and profiles."""

import json
from pathlib import Path
from typing import Any

from follower.errors import FollowerError
from follower.support.files import PathLike, reason
from follower.support.text import decode, printable

MOST_BYTES = 200_000_000


def as_json(content: dict[str, Any]) -> str:
    """With one item of a list a line, so that it can be read and compared."""

    def spelt(value: object) -> str:
        if isinstance(value, list | tuple) and value:
            return "[\n" + ",\n".join(f"  {json.dumps(item)}" for item in value) + "\n ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f' "{key}": {spelt(value)}' for key, value in content.items()) + "\n}\n"


def read_bytes(path: PathLike, most: int, what: str) -> bytes:
    """`what` is what the limit of `most` bytes is for, as in "a table"."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise FollowerError(
            f"{printable(str(path))} cannot be read: {reason(error)}. Check the path."
        ) from None
    if len(data) > most:
        raise FollowerError(
            f"{printable(Path(path).name)} is larger than {most // 10**6} MB, the limit for {what}."
        )
    return data


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path, MOST_BYTES, "a JSON file"), Path(path).name)


def check_version(content: Any, name: str, format: str, newest: int, what: str) -> None:
    """`what` is what the file should be, as in "an alignment"."""
    if (
        not isinstance(content, dict)
        or content.get("format") != format
        or not is_number(content.get("version"), 1, 1e6)
    ):
        raise FollowerError(f"{name} is not {what} that Follower wrote. Check that it is the right file.")
    if content["version"] > newest:
        raise FollowerError(
            f"{name} is of version {content['version']}, and this Follower reads up to {newest}. Update it."
        )


def is_number(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low <= value <= high
