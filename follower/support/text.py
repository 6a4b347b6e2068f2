"""Text that comes from users' files: decoding it, and keeping it text wherever it is shown."""

import codecs
import re
import unicodedata

from follower.errors import FollowerError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BREAKS = re.compile(r"[\t\n\r\v\f\x85\u2028\u2029]+")
# Colour codes, control codes, the marks that reverse the direction of writing, and halves of surrogate pairs.
_UNPRINTABLE = re.compile(
    r"\x1b\[[0-?]*[ -/]*[@-~]|[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
)
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")


def unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8:
        return "utf-16-be"
    return None


def decode_leniently(data: bytes, declared: str | None = None) -> str:
    """Some text for any bytes: Unicode if they are that, else the `declared` or the Western code page."""
    if encoding := unicode_encoding(data):
        return data.decode(encoding, "replace")
    for encoding in ("utf-8", declared or "utf-8"):
        try:
            if "<a".encode(encoding) == b"<a":  # editors save a file anew and leave "UTF-16" declared
                return data.decode(encoding)
        except (ValueError, LookupError):
            continue
    mended = data.decode("utf-8", "replace")
    if len(data) - len(mended) > mended.count("\ufffd"):  # UTF-8 with a stray byte, or cut inside a letter
        return mended
    classic_mac = b"\r" in data and b"\n" not in data
    return data.decode("mac_roman" if classic_mac else "cp1252", "replace")


def decode(data: bytes, name: str, declared: str | None = None) -> str:
    """The text of the file called `name`, with every line ending in a line feed."""
    text = decode_leniently(data, declared).lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise FollowerError(f"{printable(name)} is not a text file. Save it as UTF-8 text.")
    return with_line_feeds(text)


def with_line_feeds(text: str) -> str:
    """The text with the line ends of any system made line feeds."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """One line that cannot steer a terminal."""
    return _UNPRINTABLE.sub("", _BREAKS.sub(" ", text))


def excerpt(text: str, length: int = 40) -> str:
    """As much of a user's text as a message should quote."""
    line = printable(text[: 4 * length]).strip()
    return line if len(line) <= length else line[: length - 3] + "..."


def folded(text: str) -> str:
    """Without case, accents and doubled spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def for_spreadsheet(text: str) -> str:
    """A cell that a spreadsheet shows and does not run."""
    line = printable(text)
    is_formula = line.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(line)
    return "'" + line if is_formula else line


def clock(seconds: float) -> str:
    """1:05.2 for 65.2."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
