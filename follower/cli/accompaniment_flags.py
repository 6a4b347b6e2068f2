"""The accompanist's flags."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from follower.cli.options import FILE, Number, stacked


@dataclass(frozen=True)
class AccompanimentFlags:
    accompany: bool
    lead: float | None  # milliseconds
    save_midi: Path | None
    mix: Path | None = None

    @classmethod
    def take_from(cls, flags: dict[str, Any]) -> "AccompanimentFlags":
        """Remove these from a command's flags."""
        if flags["accompany"] and flags["solo"] is None:
            raise click.UsageError("--accompany needs --solo, to know which parts are yours.")
        for name in ("soundfont", "save_midi", "mix", "lead"):
            if flags.get(name) is not None and not flags["accompany"]:
                raise click.UsageError(f"--{name.replace('_', '-')} needs --accompany.")
        taken = cls(**{field.name: flags.pop(field.name) for field in fields(cls) if field.name in flags})
        if taken.mix and taken.save_midi and taken.mix.resolve() == taken.save_midi.resolve():
            raise click.UsageError("--mix and --save-midi need different names.")
        return taken

    @property
    def inputs(self) -> tuple[Path | None, ...]:
        """Files that are read, and may not be written over."""
        return ()

    def keywords(self, latency: float) -> dict[str, Any]:
        """For `Session.prepare`, given the seconds that the devices take."""
        return {"accompany": self.accompany, "lead": latency if self.lead is None else self.lead / 1000}


accompaniment_options = stacked(
    click.option("--accompany", is_flag=True, help="Play the parts that are not --solo."),
    click.option(
        "--lead", type=Number(0, 1000), metavar="MS", help="Play this early, against output latency."
    ),
    click.option("--soundfont", type=FILE, metavar="FILE", help="Accompany with FluidSynth and this sound."),
    click.option("--save-midi", type=FILE, metavar="FILE", help="Write what the accompanist played."),
)
