"""Opens a score file and tells its format by its content, whatever its extension says."""

import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from follower.errors import ScoreError
from follower.score import limits
from follower.score.midi_file import is_midi
from follower.score.readers import markup
from follower.support.text import decode_leniently, printable, with_line_feeds

Format = Literal["MIDI", "MusicXML", "MuseScore", "Guitar Pro", "MEI", "kern", "ABC", "Antescofo"]
FORMATS = "MIDI, MusicXML, MuseScore, Guitar Pro, MEI, kern, ABC or Antescofo"
_SNIFFED_BYTES = 1 << 18
_AUDIO = re.compile(
    rb"(RIFF|RIFX|RF64|BW64)....(WAVE|AVI )|riff.{20}wave|FORM....AIF|fLaC|OggS|ID3[\x02-\x04]|caff|\.snd"
    rb"|....(ftyp|moov)|\x1a\x45\xdf\xa3|\xff[\xe2\xe3\xf0-\xf3\xf9-\xfb]|#!AMR|\x30\x26\xb2\x75",
    re.DOTALL,
)
_GUITAR_PRO = re.compile(rb".FICHIER GUITARE? PRO", re.DOTALL)
_IN_GUITAR_PRO = "from Guitar Pro 6 or later", "In Guitar Pro, choose File > Export > MusicXML"
_IN_SIBELIUS = "a Sibelius file", "In Sibelius, choose File > Export > MusicXML"
_IN_FINALE = "a Finale file", "In Finale, choose File > Export > MusicXML"
_IN_DORICO = "a Dorico file", "In Dorico, choose File > Export > MusicXML"
_SCANNED = (
    "`follower listen --pages` turns its pages. "
    "Or export MusicXML from the program that made it, or from one that scans music, such as Audiveris"
)
_IN_PDF, _IN_PICTURE = (
    ("a PDF, which holds no notes", _SCANNED),
    ("a picture, which holds no notes", _SCANNED),
)
_FOREIGN_STARTS = {
    b"%PDF": _IN_PDF,
    b"\x0fSIBELIUS": _IN_SIBELIUS,
    b"ENIGMA ": _IN_FINALE,
    b"BCFZ": _IN_GUITAR_PRO,
    b"BCFS": _IN_GUITAR_PRO,
    b"\x89PNG": _IN_PICTURE,
    b"\xff\xd8\xff": _IN_PICTURE,
}
_FOREIGN_MEMBERS = {b"score.gpif": _IN_GUITAR_PRO, b"score.dat": _IN_FINALE, b"score.dtn": _IN_DORICO}
_FOREIGN_SUFFIXES = {".sib": _IN_SIBELIUS, ".pdf": _IN_PDF}
_FOREIGN_SUFFIXES |= {".mus": _IN_FINALE, ".musx": _IN_FINALE, ".dorico": _IN_DORICO}
_XML_ROOTS: dict[str | None, Format] = {
    "score-partwise": "MusicXML",
    "score-timewise": "MusicXML",
    "museScore": "MuseScore",
    "mei": "MEI",
    "meiCorpus": "MEI",
}
_TEXT_FORMATS: dict[Format, re.Pattern[str]] = {
    "kern": re.compile(r"^(\*\*\S+\t+)*\*\*kern", re.MULTILINE),
    "ABC": re.compile(r"\A(?=(?s:.*?)^[ \t]*+K:)(?s:.*?)^[ \t]*+[XTML]:", re.MULTILINE),
    "Antescofo": re.compile(
        r"^[ \t]*+(NOTE[ \t]++-?(\d|[A-G][#bx]*+-?\d)|(CHORD|TRILL|MULTI)[ \t]*+\(|(BPM|EVENT)[ \t]++\d)",
        re.MULTILINE | re.IGNORECASE,
    ),
}


@dataclass(frozen=True)
class Source:
    """A score file made safe to parse: unpacked, decoded, within the limits, free of XML entities."""

    name: str
    format: Format
    text: str = ""
    data: bytes = b""  # of a MIDI or Guitar Pro file, which has no text
    style: str = ""  # the settings that MuseScore 4 keeps beside a score


def open_source(path: str | os.PathLike[str]) -> Source:
    file = Path(path)
    name = printable(file.name)
    data = _read(file, name)
    if is_midi(data):
        limits.check(name, len(data), limits.SMALL_FORMAT_BYTES, "bytes")
        return Source(name, "MIDI", data=data)
    if _GUITAR_PRO.match(data):
        limits.check(name, len(data), limits.GUITAR_PRO_BYTES, "bytes")
        return Source(name, "Guitar Pro", data=data)
    style = b""
    foreign = next((found for start, found in _FOREIGN_STARTS.items() if data.startswith(start)), None)
    if data.startswith(b"PK\x03\x04"):
        directory = data[-_SNIFFED_BYTES:]
        foreign = next((found for member, found in _FOREIGN_MEMBERS.items() if member in directory), None)
        data, style = markup.unpack(data, name), markup.unpack(data, name, "score_style.mss")

    start = decode_leniently(data[:_SNIFFED_BYTES])
    root = markup.root_tag(start)
    if root in _XML_ROOTS:
        return Source(name, _XML_ROOTS[root], markup.xml_text(data, name), style=markup.xml_text(style, name))
    start = with_line_feeds(start.lstrip("\ufeff"))
    for kind, pattern in _TEXT_FORMATS.items():
        if not (root or foreign) and pattern.search(start):
            limits.check(name, len(data), limits.SMALL_FORMAT_BYTES, "bytes")
            return Source(name, kind, with_line_feeds(decode_leniently(data).replace("\ufeff", "")))
    if foreign := foreign or _FOREIGN_SUFFIXES.get(file.suffix.lower()):
        raise ScoreError(f"{name} is {foreign[0]}. {foreign[1]}, and give that file.")
    if root == "opus":
        raise ScoreError(f"{name} is a MusicXML list of scores. Give one of the scores that it names.")
    if not root and start.lstrip().startswith(("<?xml", "<!DOCTYPE")):
        raise ScoreError(f"{name} is XML that is damaged or cut short. Export or copy it again.")
    raise ScoreError(f"{name} is not a score that can be read. Give a {FORMATS} file.")


def _read(file: Path, name: str) -> bytes:
    try:
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise ScoreError(f"{printable(str(file))} is a folder. Give a score file.")
        with file.open("rb") as stream:
            data = stream.read(64)
            if _AUDIO.match(data):
                raise ScoreError(
                    f"{name} is a recording, not a score: score and take seem swapped. Give the score first."
                )
            limits.check(name, status.st_size, limits.FILE_BYTES, "bytes")
            data += stream.read(status.st_size or limits.FILE_BYTES)  # a pipe has no size
    except FileNotFoundError:
        raise ScoreError(f"The score {printable(str(file))} does not exist. Check its path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ScoreError(
            f"{printable(str(file))} cannot be read: {cause}. Check its path and permissions."
        ) from None
    limits.check(name, len(data), limits.FILE_BYTES, "bytes")
    if not data.strip():
        raise ScoreError(f"{name} is empty. Export or copy the score again.")
    return data
