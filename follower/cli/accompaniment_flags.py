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
    backing: Path | None
    firmness: float | None
    mute: tuple[str, ...]
    volume: tuple[str, ...]
    count_in: int | None
    click: bool
    guide: bool
    mix: Path | None = None

    @classmethod
    def take_from(cls, flags: dict[str, Any]) -> "AccompanimentFlags":
        """Remove these from a command's flags."""
        for name in ("accompany", "backing"):
            if flags[name] and flags["solo"] is None:
                raise click.UsageError(f"--{name} needs --solo, to know which parts are yours.")
        flags["accompany"] |= flags["backing"] is not None
        taken = cls(**{field.name: flags.pop(field.name) for field in fields(cls) if field.name in flags})
        given = vars(taken) | {"soundfont": flags["soundfont"]}
        for name in ("soundfont", "save_midi", "mix", "lead", "firmness", "mute", "volume"):
            if given[name] not in (None, ()) and not taken.plays:
                raise click.UsageError(f"--{name.replace('_', '-')} needs --accompany.")
        if taken.mix and taken.save_midi and taken.mix.resolve() == taken.save_midi.resolve():
            raise click.UsageError("--mix and --save-midi need different names.")
        return taken

    @property
    def plays(self) -> bool:
        """Whether anything is to be played, if only a click."""
        return self.accompany or self.click or self.guide or bool(self.count_in)

    @property
    def inputs(self) -> tuple[Path | None, ...]:
        """Files that are read, and may not be written over."""
        return (self.backing,)

    def keywords(self, latency: float) -> dict[str, Any]:
        """For `Session.prepare`, given the seconds that the devices take."""
        keywords = {"accompany": self.accompany, "lead": latency if self.lead is None else self.lead / 1000}
        settings = {
            name: vars(self)[name] for name in ("backing", "firmness", "mute", "count_in", "click", "guide")
        }
        return (keywords | settings | {"volume": ",".join(self.volume)}) if self.plays else keywords


accompaniment_options = stacked(
    click.option("--accompany", is_flag=True, help="Play the parts that are not --solo."),
    click.option(
        "--backing", type=FILE, metavar="FILE", help="Accompany with this recording of those parts."
    ),
    click.option(
        "--firmness", type=Number(0, 1), metavar="0..1", help="From following you, to holding the tempo."
    ),
    click.option("--mute", multiple=True, metavar="PARTS", help="Leave these out, as in 2,viola."),
    click.option("--volume", multiple=True, metavar="[PART=]LEVEL", help="From 0 to 2, as in piano=0.5."),
    click.option("--count-in", type=click.IntRange(0, 8), metavar="BARS", help="Count these on start."),
    click.option("--click", is_flag=True, help="Play a click on every beat."),
    click.option("--guide", is_flag=True, help="Play your own part too, softly."),
    click.option(
        "--lead", type=Number(0, 1000), metavar="MS", help="Play this early, against output latency."
    ),
    click.option("--soundfont", type=FILE, metavar="FILE", help="Accompany with FluidSynth and this sound."),
    click.option("--save-midi", type=FILE, metavar="FILE", help="Write what the accompanist played."),
)
