"""Building a page as a tree, in which users' text stays text."""

from xml.etree.ElementTree import Element, SubElement

from follower.support.text import printable


def add(parent: Element, tag: str, text: str = "", kind: str = "", **attributes: str | float) -> Element:
    """A new last child, of the class `kind`. In the names of attributes, `_` stands for `-`."""
    child = SubElement(parent, tag, {"class": kind} if kind else {})
    for name, value in attributes.items():
        child.set(name.replace("_", "-"), printable(value) if isinstance(value, str) else f"{value:.0f}")
    child.text = printable(text)
    return child


def spans(*pairs: tuple[float, float]) -> str:
    """Stretches of a take in seconds, as report.js reads them from `data-hear`."""
    return " ".join(f"{max(start, 0):.2f}-{max(end, 0):.2f}" for start, end in pairs)
