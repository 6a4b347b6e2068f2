"""Has verovio turn a score into current MEI, out of harm's way."""

import re
import subprocess
from functools import lru_cache
from xml.etree.ElementTree import Element

from follower.errors import ScoreError
from follower.score import limits
from follower.score.readers.markup import parse_xml, xml_text
from follower.score.readers.source import Source
from follower.support.processes import Fault, child_command, child_settings, raise_fault
from follower.support.text import excerpt

VEROVIO_FORMATS = {"MusicXML": "xml", "MEI": "mei", "kern": "humdrum", "ABC": "abc"}  # its `inputFrom`
VEROVIO_FORMATS |= {"MuseScore": "xml", "Guitar Pro": "xml"}  # once they are converted
_PROGRAM = "follower.score.readers.verovio_process"
_PREFIX = re.compile(r'[ <]([A-Za-z]\w{0,30}+):[\w.-]{1,60}+(?:="|[ />])', re.ASCII)


@lru_cache(1)  # the page engraves from the MEI that the score was read from
def to_mei(source: Source) -> tuple[str, list[str]]:
    """The MEI text, at written pitch and with repeats not unfolded, and what verovio complained of."""
    text = source.text
    if source.format == "MEI":
        parse_xml(text, source.name)  # verovio would load the half of a file that was cut short
    command = [*child_command(_PROGRAM), VEROVIO_FORMATS[source.format]]
    settings = {"env": child_settings()["env"], "capture_output": True, "timeout": limits.VEROVIO_SECONDS}
    failure = f"{source.name} cannot be read as {source.format}"
    way_out = "Mend it, or export it as MusicXML."
    try:
        done = subprocess.run(command, input=text.encode(errors="replace"), **settings)
        raise_fault(done.stdout)
    except Fault as fault:
        raise ScoreError(f"{source.name} cannot be read, {fault}") from fault
    except subprocess.TimeoutExpired:
        raise ScoreError(f"{failure}: verovio took over {limits.VEROVIO_SECONDS} s. {way_out}") from None
    except OSError as error:
        raise ScoreError(
            f"{failure}: verovio did not start ({error.strerror}). Export it as MusicXML."
        ) from None
    lines = done.stderr[:100_000].decode(errors="replace").splitlines()
    complaints = [excerpt(re.sub(r"^\[\w+\]|^Error:", "", line), 120) for line in lines if line.strip()]
    mei = done.stdout.decode(errors="replace")
    if done.returncode not in (0, 1):
        raise ScoreError(f"{failure}: verovio crashed on it. {way_out}")
    if done.returncode or "<mei" not in mei:
        errors = (line.rpartition("Error")[2].lstrip("]: ") for line in lines if "Error" in line)
        cause = excerpt(next(errors, ""), 120) or "verovio refuses it"
        raise ScoreError(f"{failure}: {cause.rstrip('.')}. {way_out}")
    return mei[mei.index("<mei") :], complaints


def parse_output(text: str, name: str) -> Element:
    """verovio's MEI or SVG. It copies names such as xlink:href and xi:include, but not their namespaces."""
    text = xml_text(text.encode(errors="replace"), name)
    end = text.find(">")
    prefixes = set(_PREFIX.findall(text)) - {"xml", "xmlns"}
    missing = "".join(f' xmlns:{p}="urn:{p}"' for p in prefixes if f"xmlns:{p}=" not in text[:end])
    return parse_xml(text[:end] + missing + text[end:], name)
