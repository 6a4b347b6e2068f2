"""Progress of work that has no caller to tell. The command line shows it; a library stays silent."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

# Given a label and a total, it gives a function to call with how much is done.
Display = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]

_displays: list[Display] = [lambda label, total: nullcontext(lambda done: None)]


def show_with(display: Display) -> None:
    _displays[0] = display


def shown(label: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
    return _displays[0](label, total)
