"""A concert's TOML file. Its keys are the flags of `follower listen`, and are checked as those are."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

from follower.cli import listen
from follower.cli.run_flags import RunFlags
from follower.errors import FollowerError
from follower.options import Options
from follower.session.receivers import Receiver
from follower.support.stored import read_bytes
from follower.support.text import decode, excerpt, printable

VERSION = 1
MOST_BYTES = 1_000_000
MOST_PIECES = 100

_FLAGS = {
    param.opts[0].removeprefix("--").replace("-", "_"): param
    for param in listen.command.params
    if isinstance(param, click.Option)
}
_DEVICES = (
    *("device", "channel", "midi_in", "speakers", "soundfont", "midi_out", "midi_clock"),
    *("osc", "osc_in", "web", "web_host"),
)
_OF_A_PIECE = tuple(
    key for key in _FLAGS if key not in (*_DEVICES, "receiver", "record", "jsonl", "save_midi")
)


@dataclass(frozen=True)
class Entry:
    """A piece as the file has it. `options` are the engine's."""

    name: str
    score: Path
    run: RunFlags
    options: dict[str, Any]


@dataclass(frozen=True)
class Programme:
    entries: tuple[Entry, ...]
    devices: RunFlags
    device: str | None
    channel: int | None
    midi_in: str | None
    logs: Path  # the folder
    records: bool


def read_programme(path: Path) -> Programme:
    name = printable(path.name)
    text = decode(read_bytes(path, MOST_BYTES, "a programme"), name)
    try:
        return _programme(tomllib.loads(text), path)
    except (ValueError, RecursionError) as error:
        raise FollowerError(f"{name} is not a TOML file: {excerpt(str(error), 120)}. Correct it.") from None
    except FollowerError as error:
        raise FollowerError(f"{name}: {error}") from None


def in_keys(message: str) -> str:
    """A message about flags, as one about the keys of a programme."""
    message = re.sub(r"with --receiver .*", "under [receivers].", message)
    message = re.sub(r"\badd --(osc|midi-out)\.", r"add --\1 under [devices].", message)
    return re.sub(r"(?<![\w-])--([a-z][a-z-]+)", lambda flag: flag[1].replace("-", "_"), message)


def _programme(content: dict[str, Any], path: Path) -> Programme:
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise FollowerError(f'it does not say its version. Make "version = {VERSION}" its first line.')
    if version > VERSION:
        raise FollowerError(
            f"it is of version {version}, and this Follower reads up to {VERSION}. Update it."
        )
    _check_keys(content, ("version", "title", "logs", "record", "devices", "receivers", "piece"), "the top")
    folder, pieces = path.parent, content.get("piece")
    if not (isinstance(pieces, list) and pieces and all(isinstance(piece, dict) for piece in pieces)):
        raise FollowerError(
            'it has no pieces. Start each with the line [[piece]], and give its score = "FILE".'
        )
    if len(pieces) > MOST_PIECES:
        raise FollowerError(f"it has more than {MOST_PIECES} pieces, which is the limit.")
    shared = _flags(_typed(content, "devices", dict, {}), _DEVICES, folder, "[devices]")
    if "midi_in" in shared and shared.keys() & {"device", "channel"}:
        raise FollowerError("in [devices], midi_in takes the place of device and channel.")
    shared["receivers"] = tuple(map(_receiver, _typed(content, "receivers", dict, {}).items()))
    soundfont = shared.pop("soundfont", None)  # `listen` takes it only with an accompaniment
    entries = tuple(_entry(piece, number, shared, folder) for number, piece in enumerate(pieces, 1))
    shared["web"] = any(entry.run.serves_page for entry in entries)
    return Programme(
        entries,
        replace(_taken(shared, "[devices]")[0], soundfont=soundfont),
        shared.get("device"),
        shared.get("channel"),
        shared.get("midi_in"),
        folder / _typed(content, "logs", str, f"{path.stem}-logs"),
        _typed(content, "record", bool, True),
    )


def _entry(table: dict[str, Any], number: int, shared: dict[str, Any], folder: Path) -> Entry:
    where = f"piece {number}"
    flags = _flags(table, _OF_A_PIECE, folder, where, own=("name", "score"))
    if not (isinstance(table.get("score"), str) and table["score"]):
        raise FollowerError(f'{where} has no score. Add score = "FILE".')
    score = folder / table["score"]
    name = excerpt(str(table.get("name", "")) or score.stem, 100)
    return Entry(name, score, *_taken({"concert": True} | shared | flags, where))


def _taken(flags: dict[str, Any], where: str) -> tuple[RunFlags, dict[str, Any]]:
    flags = listen.command.make_context("listen", []).params | flags
    try:
        run = RunFlags.take_from(flags)
    except click.UsageError as error:
        raise FollowerError(f"in {where}, {in_keys(error.message)}") from None
    return run, {field.name: flags[field.name] for field in fields(Options) if field.name in flags}


def _flags(
    table: Mapping[str, Any], keys: Collection[str], folder: Path, where: str, own: Collection[str] = ()
) -> dict[str, Any]:
    """What the command line would have made of these `keys`. The table's `own` are left out."""
    table = {key.replace("-", "_"): value for key, value in table.items()}
    _check_keys(table, (*own, *keys), where)
    flags = {}
    for key in table.keys() - own:
        try:
            flags[str(_FLAGS[key].name)] = _value(_FLAGS[key], table[key], folder)
        except click.BadParameter as error:
            raise FollowerError(f"{key} in {where}: {excerpt(error.message, 200)}") from None
    return flags


def _value(flag: click.Option, value: object, folder: Path) -> object:
    if flag.is_flag:
        if not isinstance(value, bool):
            raise click.BadParameter("write true or false, without quotes.")
        return value
    values = value if isinstance(value, list) else [value]
    if not all(type(one) in (str, int, float) and "\0" not in str(one) for one in values):
        raise click.BadParameter("write a number, or text in quotes.")
    words = [str(one) for one in values] if flag.multiple else [",".join(map(str, values))]
    converted = [flag.type.convert(word, flag, None) for word in words]
    converted = [folder / one if isinstance(one, Path) else one for one in converted]
    return tuple(converted) if flag.multiple else converted[0]


def _receiver(item: tuple[str, object]) -> Receiver:
    try:
        return Receiver.parse(item[0], str(item[1]))
    except ValueError as error:
        raise FollowerError(f"{excerpt(item[0])} in [receivers]: {excerpt(str(error), 200)}") from None


def _typed(table: Mapping[str, Any], key: str, kind: type, default: Any) -> Any:
    if not isinstance(value := table.get(key, default), kind):
        wanted = {dict: f"a table that starts with [{key}]", str: "text in quotes", bool: "true or false"}
        raise FollowerError(f"{key} should be {wanted[kind]}.")
    return value


def _check_keys(table: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for key in table:
        if key in known:
            continue
        if key in _DEVICES or key in (*_OF_A_PIECE, "score"):
            way_out = f"Move it under {'[devices]' if key in _DEVICES else 'a [[piece]]'}."
        elif close := get_close_matches(key[:100], known, 1):
            way_out = f'Is "{close[0]}" meant?'
        else:
            way_out = f"Its keys are {', '.join(known)}."
        raise FollowerError(f'{where} has no key "{excerpt(key)}". {way_out}')
