"""Makes one player's part of an excerpt in MEI: fewer staves, and long rests gathered."""

from collections.abc import Callable, Sequence
from xml.etree.ElementTree import Element, SubElement

from follower.score.readers.mei.controls import words_of
from follower.score.readers.mei.layers import XML_ID
from follower.web.engraving.bars import remove

_FOR_EVERYONE = ("tempo", "reh", "repeatMark")


def keep_staves(root: Element, kept: Sequence[str], beat_of: Callable[[str], float]) -> None:
    """`kept` are staff numbers from the top. `beat_of` gives the beat, from 1, of the note with an id."""
    others = [e for e in (*root.iter("staff"), *root.iter("staffDef")) if e.get("n", "1") not in kept]
    gone = {f"#{element.get(XML_ID)}" for staff in others for element in staff.iter()}
    for measure in root.iter("measure"):
        signs = [sign for sign in measure if sign.tag != "staff"]
        theirs = [sign for sign in signs if _is_theirs(sign, kept, gone)]
        said = {words_of(sign) for sign in signs if sign not in theirs} - {""}
        for sign in theirs:
            if _is_for_everyone(sign) and words_of(sign) not in said:
                said.add(words_of(sign))
                sign.set("staff", kept[0])
                if start := sign.attrib.pop("startid", None):
                    sign.set("tstamp", str(beat_of(start[1:])))
            else:
                others.append(sign)
    remove(root, [*others, *root.iter("labelAbbr")])
    remove(root, (group for group in root.iter("staffGrp") if group.find(".//staffDef") is None))
    for group in root.iter("staffGrp"):
        if len(group.findall(".//staffDef")) == 1:
            group.attrib.pop("symbol", None)
            remove(group, group.iterfind("grpSym"))
    for element in root.iterfind(".//*[@staff]"):  # a note that crosses to the other hand's staff stays home
        if staves := " ".join(staff for staff in element.attrib.pop("staff").split() if staff in kept):
            element.set("staff", staves)


def gather_rests(root: Element, measures: Sequence[Element]) -> None:
    """Make these bars one, with a multi-bar rest on each staff."""
    first, *others = measures
    for staff in first.iterfind("staff"):
        staff[:] = []
        SubElement(SubElement(staff, "layer", n="1"), "multiRest", num=str(len(measures)))
    if right := others[-1].get("right"):
        first.set("right", right)
    remove(root, others)


def _is_theirs(sign: Element, kept: Sequence[str], gone: set[str]) -> bool:
    staves = sign.get("staff", "").split()
    return bool({sign.get("startid"), sign.get("endid")} & gone or (staves and set(staves).isdisjoint(kept)))


def _is_for_everyone(sign: Element) -> bool:
    """A tempo is often only bold words over the top staff."""
    is_heading = sign.tag == "dir" and sign.get("staff") == "1" and sign.get("place") == "above"
    return sign.tag in _FOR_EVERYONE or (is_heading and sign.find(".//*[@fontweight='bold']") is not None)
