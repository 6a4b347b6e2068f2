"""The General MIDI instrument of each part."""

import re

from follower.accompaniment.messages import CLICK_PART
from follower.score.model import Part, Score
from follower.support.text import folded

KIT = 128  # the drums' program

# By how a word of a part's name begins, in English, Italian, German and French. The first that fits counts.
_NAMED = {
    "harpsichord|cembalo|clavicembalo|clavecin|virginal": 6, "(forte)?piano|klavier|keyboard|pf": 0,
    "celest": 8, "glockenspiel": 9, "vibraphon": 11, "marimba": 12, "x[yi]lo": 13, "org[ae]|orgue": 19,
    "accord[ei]on|akkordeon": 21, "harmonica": 22, "electric bass|bass guitar": 33, "electric guitar": 27,
    "guitar|gitarre|chitarra|lute|laute|liuto|ukulele|mandolin": 24, "banjo": 105, "harp|harfe|arpa": 46,
    "(contra|kontra)?(bassoon|fagott)|basson": 70, "(contr[ae]b?|kontra|double |string )bass|violone": 43,
    "(violon)?cell[oie]|vc": 42, "violin|violon|geige|fiddle|vl?n": 40, "viol[ae]|bratsche|vla": 41,
    "strings|streicher|archi|cordes|orchest": 48, "timpan|pauke|timbales": 47,
    "trombon|posaune": 57, "trumpet|trompet|tromb[ae]|cornet": 56, "tuba|euphonium": 58,
    "english horn|englisch ?horn|cor anglais|corno inglese": 69, "horn|corn[oi]|cors?\\b": 60,
    "soprano? ?sax": 64, "tenor ?sax": 66, "bariton(e)? ?sax": 67, "(alt)?sax": 65, "obo[ei]|hautbois": 68,
    "(bass)?[ck]larinet": 71, "piccolo": 72, "recorder|blockflote": 74, "flute|flote|flaut|querflote": 73,
    "sopran|mezzo|alt(o|us)?\\b|tenor|bariton": 52,
    "voice|voce|voix|vocal|stimme|singstimme|gesang|canto|cho(ir|r)": 52,
}  # fmt: skip


def programs_of(score: Score) -> dict[int, int]:
    """By the number of each part, the drums and the click among them."""
    programs = [*map(_program, score.parts), *(KIT for _ in score.drum_parts)]
    has_choir = programs.count(52) > 1
    for index, part in enumerate(score.parts):
        if not part.program and folded(part.name) in ("bass", "basso", "bassus", "basse"):
            programs[index] = 52 if has_choir else 32
    return {CLICK_PART: KIT} | dict(enumerate(programs, 1))


def _program(part: Part) -> int:
    """A file that gives no instrument has program 0, so then the part's name decides."""
    name = folded(part.name)
    return part.program or next((n for words, n in _NAMED.items() if re.search(rf"\b({words})", name)), 0)
