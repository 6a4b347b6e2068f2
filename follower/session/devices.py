"""The devices and ports that the user asked for. Importing this opens and compiles nothing."""

from dataclasses import dataclass
from pathlib import Path

from follower.ports.osc import Address
from follower.session.receivers import Receiver


@dataclass(frozen=True, kw_only=True)
class Devices:
    osc: tuple[Address, ...] = ()
    receivers: tuple[Receiver, ...] = ()
    osc_in: Address | None = None
    midi_out: str | None = None
    midi_clock: bool = False
    speakers: str | None = None
    soundfont: Path | None = None

    @property
    def sends_messages(self) -> bool:
        return bool(self.osc) or self.midi_out is not None
