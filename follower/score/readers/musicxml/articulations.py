"""MusicXML's slurs and articulation marks."""

from xml.etree.ElementTree import Element

from follower.score.readers.notation.symbols import Head, MarkKind, Notation

_MARKS: dict[str, tuple[MarkKind, ...]] = {
    "staccato": ("staccato",),
    "staccatissimo": ("staccatissimo",),
    "spiccato": ("staccatissimo",),
    "tenuto": ("tenuto",),
    "detached-legato": ("staccato", "tenuto"),
    "accent": ("accent",),
    "strong-accent": ("marcato",),
}
_LARGEST_CHORD = 16


class Articulations:
    """Reads those of one part."""

    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        self._slurs: dict[tuple[str, str], Head] = {}  # the open ones, by number and voice

    def read(self, notations: list[Element], head: Head, chord: list[Head]) -> None:
        """`chord` is the heads on this stem so far, ending with `head`. A mark on one is meant for all."""
        marks = chord[0].marks | marks_in(notations)
        for member in chord[-_LARGEST_CHORD:] if marks else ():
            member.marks = marks
        slurs = (item for item in notations if item.tag == "slur")
        for slur in sorted(slurs, key=lambda slur: slur.get("type") != "stop"):
            key = slur.get("number", "1"), head.voice
            if slur.get("type") == "start":
                self._slurs[key] = head
            elif slur.get("type") == "stop":
                key = key if key in self._slurs else next((k for k in self._slurs if k[0] == key[0]), key)
                if first := self._slurs.pop(key, None):
                    self._notation.slurs.append((first, head))


def marks_in(notations: list[Element]) -> frozenset[MarkKind]:
    signs = (sign for item in notations if item.tag == "articulations" for sign in item)
    return frozenset(mark for sign in signs for mark in _MARKS.get(sign.tag, ()))
