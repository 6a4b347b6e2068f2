"""Picking a device or port by its number or a part of its name."""

from collections.abc import Callable, Mapping
from typing import Literal

from follower.errors import DeviceError
from follower.support.text import excerpt

Direction = Literal["input", "output"]


def choose(
    wanted: int | str, names: Mapping[int, str], kind: str, rank: Callable[[int], int] = lambda number: 0
) -> int:
    """A listed number wins, then the name of the lowest `rank`, then a whole name over a part of one.

    `kind` is what to call them, such as "MIDI input".
    """
    text = str(wanted).strip().casefold()
    if text.isdecimal() and len(text) < 4 and int(text) in names:
        return int(text)
    matches = [number for number, name in names.items() if text in name.casefold()]
    whole = [number for number in matches if names[number].casefold() == text]
    if text.isdecimal() and len(text) < 3:  # a mistaken number, which is a part of all too many names
        matches = whole
    if not matches:
        way_out = f"Choose from {_listed(names)}." if names else "Connect one and try again."
        raise DeviceError(f'There is no {kind} "{excerpt(str(wanted))}". {way_out}')
    lowest = min(map(rank, matches))
    matches = [number for number in matches if rank(number) == lowest]
    matches = [number for number in matches if number in whole] or matches
    # Further ports of one device add to the name of its first.
    shortest = min((names[number] for number in matches), key=len)
    if not all(names[number].startswith(shortest) for number in matches):
        candidates = _listed({number: names[number] for number in matches})
        raise DeviceError(
            f'More than one {kind} is called "{excerpt(str(wanted))}". Choose from {candidates}.'
        )
    return matches[0]


def _listed(names: Mapping[int, str]) -> str:
    return ", ".join(f"{number} {name}" for number, name in names.items())
