"""XML and compressed MusicXML, read so that a file can reach neither other files nor the network."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from html.entities import name2codepoint
from typing import cast
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from follower.errors import ScoreError
from follower.score import limits
from follower.support.text import decode_leniently

_DECLARED = re.compile(rb"<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]+)")
_PROLOG = re.compile(
    r"(?:[\s\ufeff]++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*+)?>)*+", re.DOTALL | re.IGNORECASE
)
_ROOT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)")
_REFERENCE = re.compile(r"&(?:#(\d{1,7});|#x([\da-fA-F]{1,6});|(\w{1,10});)?")
_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CHUNK = 1 << 16


def root_tag(text: str) -> str | None:
    """The name of the outermost element, if the text starts like XML."""
    root = _ROOT.match(text, _prolog_length(text))
    return root[1] if root else None


def xml_text(data: bytes, name: str) -> str:
    """The document from its root on: decoded, with no document type, and so with no entities of its own."""
    declared = _DECLARED.search(data[:300])
    text = decode_leniently(data, declared[1].decode() if declared else None)
    start = _prolog_length(text)
    if "<!ENTITY" in text or text.find("<!DOCTYPE", start) >= 0:
        raise ScoreError(f"{name} declares XML entities, which are not read. Export it again without them.")
    limits.check(name, text.count("<") - text.count("</"), limits.ELEMENTS, "XML elements")
    # Blank lines stand in for the prolog, so that an error's line is the file's.
    text = text.replace(text[:start], "\n" * text.count("\n", 0, start), 1)
    return _REFERENCE.sub(_harmless_reference, _CONTROL_CODES.sub("", text))


def elements(text: str, name: str, depth: int) -> Iterator[tuple[Element, Element]]:
    """Each complete element down to `depth` (the root is 1) with its parent, without namespaces in tags.

    Elements at `depth` are emptied afterwards unless it is 1, so that a symphony is never in memory at once.
    """
    parser: XMLPullParser = XMLPullParser(("start", "end"))
    parents = [Element("")]
    held = 0
    try:
        for at in range(0, len(text), _CHUNK):
            parser.feed(text[at : at + _CHUNK])
            for event, element in cast(Iterator[tuple[str, Element]], parser.read_events()):
                if event == "start":
                    parents.append(element)
                    held += 1
                    if len(parents) > limits.NESTING:
                        limits.check(name, len(parents) - 1, limits.NESTING, "levels of nesting")
                    continue
                parents.pop()
                if element.tag[0] == "{":
                    element.tag = element.tag.rpartition("}")[2]
                if len(parents) <= depth:
                    yield parents[-1], element
                    if len(parents) == depth > 1:
                        held -= sum(1 for _ in element.iter()) - 1
                        element.clear()
            limits.check(name, held, limits.ELEMENTS_AT_ONCE, "XML elements in one piece")
        parser.close()
    except ParseError as error:
        raise ScoreError(
            f"{name} is XML that is damaged or cut short at line {error.position[0]}. Export it again."
        ) from None


def parse_xml(text: str, name: str) -> Element:
    """The root of a whole document."""
    ((_, root),) = elements(text, name, 1)
    return root


def unpack(data: bytes, name: str, path: str | None = None) -> bytes:
    """The member at `path`, or else the score in a compressed MusicXML or MuseScore file; empty if none."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                member.filename: member
                for member in archive.infolist()
                if not member.filename.startswith("__MACOSX")
            }
            wanted: list[str] = []
            if container := members.pop("META-INF/container.xml", None):
                root = parse_xml(xml_text(_member(archive, container, name), name), name)
                wanted += (entry.get("full-path", "") for entry in root.iter("rootfile"))
            # MuseScore lists its style and settings too, and keeps each instrument's part as an excerpt.
            wanted = [listed for listed in wanted if not listed.endswith((".mss", ".png", ".json"))]
            found = (listed for listed in members if listed.lower().endswith((".musicxml", ".xml", ".mscx")))
            wanted = sorted([*wanted, *found], key=lambda listed: listed.startswith("Excerpts/"))
            member = next(
                (members[listed] for listed in ([path] if path else wanted) if listed in members), None
            )
            return _member(archive, member, name) if member else b""
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError):
        raise ScoreError(
            f"{name} is an archive that is damaged, cut short or locked. Save or copy it again."
        ) from None


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    limits.check(name, member.file_size, limits.FILE_BYTES, "bytes once unpacked")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("zipfile can bound the output of no other method")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def _prolog_length(text: str) -> int:
    prolog = _PROLOG.match(text[:_CHUNK])
    return prolog.end() if prolog else 0


def _harmless_reference(match: re.Match[str]) -> str:
    """Exports hold the accented letters of MusicXML's DTD, control codes and bare ampersands."""
    if match[1] or match[2]:
        code = int(match[1]) if match[1] else int(match[2], 16)
        return match[0] if code >= 32 or code in (9, 10, 13) else ""
    if match[3] in name2codepoint:
        return f"&#{name2codepoint[match[3]]};"
    return match[0] if match[3] == "apos" else "&amp;" + match[0][1:]
