"""Receivers by name, which get only the cues that name them. Importing this opens and compiles nothing."""

from dataclasses import dataclass

from follower.ports.osc import Address
from follower.support.text import excerpt, folded


@dataclass(frozen=True)
class Receiver:
    """It has an OSC `address`, or else a `midi` port."""

    name: str
    address: Address | None = None
    midi: str | None = None

    @classmethod
    def parse(cls, name: str, target: str) -> "Receiver":
        """`target` is [HOST:]PORT, or "midi:" and a MIDI port. Raises ValueError."""
        kind, _, port = target.partition(":")
        if not name.strip() or not target:
            raise ValueError(f'"{excerpt(name + target)}" is not NAME=[HOST:]PORT or NAME=midi:PORT.')
        if kind.lower() == "midi" and port.strip():
            return cls(folded(name.strip()), midi=port.strip())
        return cls(folded(name.strip()), Address.parse(target))
