"""The formats in which an alignment is saved. A new one is one function and one line in the table."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from follower.errors import FollowerError
from follower.support.files import PathLike, written

if TYPE_CHECKING:
    from follower.alignment.result import Alignment


class Format(NamedTuple):
    suffix: str
    title: str
    writer: str  # gives the text of an alignment, or, if the format is not text, writes it to a path
    is_text: bool = True
    other_suffixes: tuple[str, ...] = ()


# Of two formats with one extension, the first is meant.
FORMATS = {
    "csv": Format(".csv", "Notes for a spreadsheet", "tables.as_csv"),
    "json": Format(".json", "Everything, as JSON", "tables.as_json"),
    "jsonl": Format(".jsonl", "Note events, one a line", "tables.as_jsonl"),
    "audacity": Format(".txt", "Audacity labels of the bars", "labels.audacity_bars"),
    "audacity-notes": Format(".txt", "Audacity labels of the notes", "labels.audacity_notes"),
    "svl": Format(".svl", "Sonic Visualiser layer of the notes", "labels.layer_of_notes"),
    "svl-beats": Format(".svl", "Sonic Visualiser layer of the beats", "labels.layer_of_beats"),
    "svl-tempo": Format(".svl", "Sonic Visualiser layer of the tempo", "labels.layer_of_tempo"),
    "midi": Format(".mid", "The score as MIDI in the take's timing", "midi.write", False, (".midi",)),
    "match": Format(".match", "Match file for partitura", "match.as_match"),
    "mirex": Format(".mirex", "MIREX score-following text", "tables.as_mirex"),
    "clicks": Format(
        ".wav", "Click track over the take", "clicks.write", False, (".flac", ".ogg", ".aiff", ".mp3")
    ),
    "png": Format(".png", "Piano roll, spectrogram and tempo as PNG", "picture.write_png", False),
    "svg": Format(".svg", "Piano roll, spectrogram and tempo as SVG", "picture.write_svg", False),
}


def format_of(path: PathLike, name: str | None = None) -> str:
    """The format that is named, or else the one that the extension stands for."""
    suffix = Path(path).suffix.lower()
    if name is None:
        name = next((key for key, f in FORMATS.items() if suffix in (f.suffix, *f.other_suffixes)), None)
        if name is None:
            suffixes = " ".join(dict.fromkeys(format.suffix for format in FORMATS.values()))
            raise FollowerError(
                f"The extension of {path} names no format. Use one of {suffixes}, or give --format."
            )
    if name not in FORMATS:
        raise FollowerError(f'There is no format "{name}". Choose from {", ".join(FORMATS)}.')
    return name


def text_of(alignment: "Alignment", name: str) -> str:
    return _writer(name)(alignment)


def save(alignment: "Alignment", path: PathLike, name: str | None = None) -> None:
    name = format_of(path, name)
    with written(path, (alignment.take, alignment.score.path)) as draft:
        if FORMATS[name].is_text:
            draft.write_text(text_of(alignment, name), "utf-8", "replace", newline="")
        else:
            _writer(name)(alignment, draft)


def _writer(name: str) -> Any:
    module, _, function = FORMATS[name].writer.partition(".")
    return getattr(import_module(f"{__name__}.{module}"), function)
