"""A length of time as a sheet has it: 2 beats, 1/2 beat, 1.5 s, 250 ms."""

import re

from follower.errors import FollowerError

THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_DURATION = re.compile(r"\+?([0-9]{0,6}[.,]?[0-9]{1,20})(?: ?/ ?([1-9][0-9]{0,3}))? ?([a-z]*)\.?")
_UNITS = {
    "beats": ("b", "beat"),
    "seconds": ("s", "sec", "secs", "second"),
    "ms": ("msec", "milliseconds"),
}


def read_duration(text: str, bare_unit: str = "beats") -> tuple[float, float] | None:
    """Its beats and its seconds, of which one is 0. None if it is no duration."""
    text = " ".join(text.lower().split()).replace("\u2044", "/")
    found = _DURATION.fullmatch(re.sub(r"(?<=[0-9]) (?=[0-9]{3}(?![0-9/]))", "", text))
    word = found and (found[3] or bare_unit)
    unit = next((unit for unit, others in _UNITS.items() if word in (unit, *others)), None)
    if not found or unit is None:
        return None
    if unit == "ms" and THOUSANDS.fullmatch(found[1]):
        raise FollowerError(f"the delay {found[1]} may be thousands or a decimal. Write it like 1250 ms.")
    amount = float(found[1].replace(",", ".")) / int(found[2] or 1)
    return (amount, 0.0) if unit == "beats" else (0.0, amount / 1000 if unit == "ms" else amount)
