"""The flags that `listen`, `replay` and `demo` share, beside the engine's."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from follower.cli.accompaniment_flags import AccompanimentFlags, accompaniment_options
from follower.cli.options import FILE, engine_options, stacked, web_host_option
from follower.ports.osc import Address
from follower.session.devices import Devices
from follower.session.receivers import Receiver


class _AddressType(click.ParamType):
    name = "[HOST:]PORT"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Address:
        try:
            return Address.parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class _ReceiverType(click.ParamType):
    name = "NAME=[HOST:]PORT"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Receiver:
        try:
            return Receiver.parse(*value.partition("=")[::2])
        except ValueError as error:
            self.fail(str(error), param, ctx)


@dataclass(frozen=True, kw_only=True)
class RunFlags(Devices):
    jsonl: bool
    cues: Path | None
    accompaniment: AccompanimentFlags
    web: bool
    web_host: str | None
    pages: Path | None

    @classmethod
    def take_from(cls, flags: dict[str, Any]) -> "RunFlags":
        """Remove these from a command's flags, which leaves the engine's."""
        flags["accompaniment"] = AccompanimentFlags.take_from(flags)
        run = cls(**{field.name: flags.pop(field.name) for field in fields(cls)})
        if flags["lag"] and flags["predict"]:
            raise click.UsageError("Give --lag or --predict, not both.")
        if run.midi_clock and run.midi_out is None:
            raise click.UsageError("--midi-clock needs --midi-out.")
        return run

    @property
    def serves_page(self) -> bool:
        return self.web or self.web_host is not None or self.pages is not None

    @property
    def reach_other_programs(self) -> bool:
        return self.sends_messages or bool(self.receivers) or self.osc_in is not None or self.serves_page


following_options = stacked(
    click.option("--jsonl", is_flag=True, help="Print every event as a line of JSON."),
    click.option(
        "--osc", type=_AddressType(), multiple=True, help="Send the events as OSC. May be repeated."
    ),
    click.option("--osc-in", type=_AddressType(), help="Take the operator's commands as OSC."),
    click.option("--web", is_flag=True, help="Show the score in a browser."),
    web_host_option,
    click.option(
        "--pages", type=FILE, metavar="FILE", help="Show and turn a PDF, or a folder of photographs."
    ),
    click.option("--cues", type=FILE, metavar="FILE", help="A table of what to send where."),
    click.option(
        "--receiver",
        "receivers",
        type=_ReceiverType(),
        multiple=True,
        help="Where the cues go that name this receiver; NAME=midi:PORT for MIDI. May be repeated.",
    ),
    accompaniment_options,
    click.option("--speakers", metavar="DEVICE", help="The audio output, by number or part of its name."),
    click.option(
        "--midi-out", metavar="PORT", help='Send accompaniment and MIDI cues here, or to "virtual".'
    ),
    click.option("--midi-clock", is_flag=True, help="Send MIDI clock and song position to --midi-out."),
    engine_options(),
)
