"""follower devices"""

import click

from follower.cli.console import hush_drivers, say
from follower.errors import DeviceError
from follower.ports.audio.soundcard import Device, Direction, devices
from follower.ports.midi.devices import port_names
from follower.support.text import printable

_FLAGS: dict[Direction, tuple[str, str]] = {
    "input": ("--device", "--midi-in"),
    "output": ("--speakers", "--midi-out"),
}


@click.command()
def command() -> None:
    """List the audio and MIDI devices.

    Choose one by its number or by a part of its name.
    """
    hush_drivers()
    problem = None
    try:
        for direction, (flag, _) in _FLAGS.items():
            _section(f"Audio {direction}s ({flag})", [_describe(device) for device in devices(direction)])
    except DeviceError as error:
        problem = error
    try:
        for direction, (_, flag) in _FLAGS.items():
            ports = enumerate(port_names(direction))
            _section(f"MIDI {direction}s ({flag})", [f"{number:>3}  {name}" for number, name in ports])
    except DeviceError as error:
        if problem is None:  # MIDI is an extra: its absence is no failure
            say(str(error))
    if problem:
        raise problem


def _describe(device: Device) -> str:
    channels = f"{device.channels} channel{'s' * (device.channels > 1)}"
    default = ", the default" * device.is_default
    return (
        f"{device.number:>3}  {device.name}  ({device.driver}, {channels}, {device.sample_rate} Hz{default})"
    )


def _section(title: str, lines: list[str]) -> None:
    click.echo("\n".join([title, *map(printable, lines or ["     none"])]))
