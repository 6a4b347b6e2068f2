"""Picking a device or port by its number or a part of its name."""

from collections.abc import Mapping

from follower.errors import DeviceError
from follower.text import excerpt


def choose(wanted: int | str, names: Mapping[int, str], kind: str) -> int:
    """A whole name wins over a part of one. `kind` is what to call them, such as "MIDI input"."""
    text = str(wanted).strip().casefold()
    if text.isdecimal() and len(text) < 4:
        matches = [number for number in names if number == int(text)]
    else:
        matches = [number for number, name in names.items() if name.casefold() == text] or [
            number for number, name in names.items() if text in name.casefold()
        ]
    if not matches:
        way_out = f"Choose from {_listed(names)}." if names else "Connect one and try again."
        raise DeviceError(f'There is no {kind} "{excerpt(str(wanted))}". {way_out}')
    # Windows lists one device under each of its drivers, some of which cut the name short.
    shortest = min((names[number] for number in matches), key=len)
    if not all(names[number].startswith(shortest) for number in matches):
        candidates = _listed({number: names[number] for number in matches})
        raise DeviceError(
            f'More than one {kind} is called "{excerpt(str(wanted))}". Choose from {candidates}.'
        )
    return matches[0]


def _listed(names: Mapping[int, str]) -> str:
    return ", ".join(f"{number} {name}" for number, name in names.items())
