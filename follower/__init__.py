"""A score follower: it hears a musician, and knows their place and tempo.

The names in `__all__` are the public interface, and everything else is private. Each is imported when it is
first used, so `import follower` opens no device and compiles nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from follower.errors import DeviceError, FollowerError, ScoreError, TakeError

if TYPE_CHECKING:
    from follower import events
    from follower.api import Alignment, Follower, Score, align, listen, load_score, replay

__all__ = [
    "Alignment",
    "DeviceError",
    "Follower",
    "FollowerError",
    "Score",
    "ScoreError",
    "TakeError",
    "align",
    "events",
    "listen",
    "load_score",
    "replay",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # so that a type checker still notices a misspelt name

    def __getattr__(name: str) -> Any:
        if name == "events":
            return import_module("follower.events")
        if name not in __all__:
            raise AttributeError(f"module 'follower' has no attribute '{name}'")
        return getattr(import_module("follower.api"), name)
