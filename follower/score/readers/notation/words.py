"""What the words on a page mean for the tempo and for the way through it."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace

from follower.score.model import Bar, Span, Tempo
from follower.score.readers.draft import GUESSED_BPM
from follower.score.readers.notation import leap_words
from follower.score.readers.notation.symbols import Notation, Sign, number
from follower.support.text import excerpt, folded

# Beats a minute in the middle of each word's usual range. A longer word comes before its beginning.
_TEMPO_WORDS = {
    "larghissimo": 30, "grave": 40, "larghetto": 60, "largo": 48, "lento": 54, "adagietto": 70, "adagio": 58,
    "andantino": 84, "andante": 76, "allegretto": 108, "allegro moderato": 116, "allegro": 132,
    "moderato": 100, "vivacissimo": 168, "vivace": 152, "vivo": 152, "prestissimo": 192,
    "presto": 172, "langsam": 56, "massig": 96, "lebhaft": 132, "schnell": 144, "rasch": 144, "lent": 54,
    "lentement": 54, "modere": 96, "vif": 144, "vite": 144, "slow": 60, "slowly": 60, "moderately": 100,
    "fast": 144, "lively": 132,
}  # fmt: skip
_TEMPO_WORD = re.compile(
    r"(?:(?:[ivx]+|\d+)\W+)?(?:(?:molto|un|poco|assai|sehr|ziemlich|tres|assez|very)\s+)*"
    rf"({'|'.join(_TEMPO_WORDS)})\b(?! (bow|vib|trem|trill|arp|gliss|roll))"
)
_RELATIVE = (
    (re.compile(r"doppio movimento|double time|doppelt so schnell"), 2.0),
    (re.compile(r"doppio piu lento|half time"), 0.5),
    (re.compile(r"piu (mosso|moto|allegro|vivo|presto|animato)|plus vite|\bschneller|faster"), 1.15),
    (re.compile(r"meno (mosso|moto|allegro|vivo)|piu (lento|adagio)|plus lent|langsamer|slower"), 0.85),
)
_FIRST_TEMPO = re.compile(
    r"\btempo (i|1|primo|1o|io)\b|\b(primo|1er|erstes) (tempo|mouv|zeitmass)|come prima"
)
_IN_TEMPO = re.compile(r"\b(a|in|im) tempo|^tempo\b|au mouv|\bl.?i?stesso tempo|\ba battuta|\bgiusto")
_DRIFT = re.compile(
    r"\b(rit|ritard\w*|riten\w*|rall|rallent\w*|accel\w*|string(?=\.)|stringendo|stretto|allarg\w*|calando|morendo"
    r"|smorz\w*|slentando|perdendosi|animando|affrett\w*|incalzando|sostenuto|largamente|cedez|retenu"
    r"|pressez|serrez|ralenti\w*|animez|zuruckhaltend|zogernd|drangend|slowing|colla (parte|voce))\b"
)
_RUBATO = re.compile(r"\b(rubato|ad lib\w*|a piacere|freely|liberamente|librement|recit\w*)\b")
_FREE = re.compile(r"\b(cadenza|kadenz|senza (misura|tempo)|free time|unmeasured)\b")
_STRAIGHT = re.compile(
    r"\b(straight|even) (8|eig|quav|16|six|feel)|^\W*straight\W*$|\b(no|not|end|ohne) sw[iu]ng"
)
_SWING = re.compile(r"\b(swing|swung|shuffle|triplet feel)\b(?! low)")
# Note values as Unicode, as SMuFL, and as the letters that stand for them in music text fonts.
_NOTE_VALUES = {
    2.0: "h\U0001d15e\ueca3\ue1d3",
    1.0: "q\u2669\U0001d15f\ueca5\ue1d5",
    0.5: "e\u266a\U0001d160\ueca7\ue1d7",
}
_METRONOME = re.compile(
    rf"(?<![a-z])([{''.join(_NOTE_VALUES.values())}])\s*([.\ue1e7\uecb7\U0001d16d]?)\s*=\D{{0,8}}(\d+(?:\.\d+)?)"
)
_RANGE = re.compile(r"(\d+(?:[.,]\d+)?)(?:\s*[-\u2013]\s*(\d+))?")

_LONGEST = 200  # characters of a direction that are read
_DRIFT_BARS = 2  # how long a rit. lasts when nothing ends it
_REACH_BARS = 8  # how far off the "a tempo" that ends it may be
_RUBATO_BARS = 16
_CADENZA_BARS = 32


def per_minute(text: str) -> float:
    """The number in "120", "c. 120" or "112-128"; 0 if there is none."""
    match = _RANGE.search(text[:100])
    return (number(match[1]) + number(match[2] or match[1])) / 2 if match else 0.0


def signs_in_words(notation: Notation, sign: Sign) -> Iterator[Sign]:
    """The metronome marks, swing and leaps that are written out as text."""
    if match := _METRONOME.search(sign.text[:_LONGEST]):
        unit = next(value for value, symbols in _NOTE_VALUES.items() if match[1] in symbols)
        yield replace(
            sign, kind="bpm", text="written", value=unit * (1.5 if match[2] else 1) * number(match[3])
        )
    text = _plain(sign.text)
    if _STRAIGHT.search(text):
        yield replace(sign, kind="swing", text="", value=1.0)
    elif _SWING.search(text):
        yield replace(sign, kind="swing", text="16th" if re.search("16|sixteenth", text) else "", value=2.0)
    if kind := leap_words.leap_in(text):
        yield replace(sign, kind=kind, text="")
        if leap_words.asks_for_repeats(text):
            yield replace(sign, kind="with repeats")
    elif leap_words.mentions_leap(text):
        notation.remark(sign.bar, f'"{excerpt(sign.text)}" is read as a remark, not as a leap.')
    elif leap_words.changes_one_pass(text):
        notation.remark(sign.bar, f'"{excerpt(sign.text)}" is ignored; every pass has the same notes.')


def is_heading(text: str) -> bool:
    """Whether words could head a movement, as a tempo word or a numbered title does."""
    return bool(_TEMPO_WORD.match(_plain(text)) or re.match(r"\s*[IVX]+\b", text))


def read_tempi(notation: Notation) -> None:
    """The tempo map, and where the tempo is loose or free."""
    words = [(sign, _plain(sign.text)) for sign in notation.find("words")]
    steady = [sign for sign, text in words if _sets_tempo(text)]
    dashes = {(sign.part, sign.text): sign.quarter for sign in notation.find("dashes")}

    def until_steady(sign: Sign, reach: int, otherwise: int) -> Span:
        index = bisect_right(steady, sign.quarter, key=lambda other: other.quarter)
        if index < len(steady) and steady[index].bar <= sign.bar + reach:
            return Span(sign.quarter, steady[index].quarter)
        dashed = dashes.get((sign.part, str(sign.bar)), 0.0)
        return Span(sign.quarter, max(notation.bar_end(sign.bar + otherwise - 1), dashed))

    for sign, text in words:
        if _FREE.search(text):
            notation.draft.free.append(until_steady(sign, _CADENZA_BARS, 1))
        elif _RUBATO.search(text):
            notation.draft.loose.append(until_steady(sign, _RUBATO_BARS, _RUBATO_BARS))
        elif _DRIFT.search(text) and not _TEMPO_WORD.match(text):
            notation.draft.loose.append(until_steady(sign, _REACH_BARS, _DRIFT_BARS))
    for sign in steady:
        if sign.quarter > 0:
            bar = notation.draft.bars[sign.bar]
            notation.draft.loose.append(Span(sign.quarter, sign.quarter + bar.beats * bar.unit))
    _map_tempi(notation)


def _map_tempi(notation: Notation) -> None:
    draft = notation.draft
    # What a program plays back is more exact than what it prints.
    marks = sorted((s for s in notation.find("bpm") if s.value > 0), key=lambda s: (s.quarter, not s.text))
    numbers = {sign.quarter: sign.value for sign in marks}
    places = list(numbers)
    first_note = min(head.quarter for head in notation.heads)
    held: float | None = None  # the tempo before a rit. that the file plays back in steps
    for sign in notation.find("bpm", "modulation", "words"):
        bar, text = draft.bars[sign.bar], _plain(sign.text)
        current = draft.tempi[-1].bpm if draft.tempi else None
        if sign.kind == "words" and _DRIFT.search(text) and not _sets_tempo(text):
            before = bisect_left(draft.tempi, sign.quarter, key=lambda tempo: tempo.quarter)
            held = held or (draft.tempi[before - 1].bpm if before else None)
            continue
        nearest = bisect_left(places, sign.quarter - bar.unit)
        if nearest < len(places) and places[nearest] <= sign.quarter + bar.unit:
            bpm = numbers.get(sign.quarter) if sign.kind == "bpm" else None
        elif draft.tempi and draft.tempi[-1].quarter == sign.quarter:
            bpm = None  # every part has the same words
        elif sign.kind == "modulation":
            bpm = (current or GUESSED_BPM) * sign.value
        else:
            bpm = _meant_bpm(text, bar, current, draft.tempi[0].bpm if draft.tempi else None, held)
        if sign.kind == "words" and _sets_tempo(text):
            held = None
        if not bpm:
            continue
        if not draft.tempi:
            late = sign.bar > 1 and sign.quarter > first_note
            draft.tempo_is_guessed = sign.kind != "bpm" or late
            if late:
                draft.tempi.append(Tempo(0.0, GUESSED_BPM))
        draft.tempi.append(Tempo(sign.quarter, bpm))


def _meant_bpm(
    text: str, bar: Bar, current: float | None, first: float | None, held: float | None
) -> float | None:
    if _FIRST_TEMPO.search(text):
        return first or GUESSED_BPM
    for pattern, factor in _RELATIVE:
        if pattern.search(text):
            return (held or current or GUESSED_BPM) * factor
    if word := _TEMPO_WORD.match(text):
        # Players meet the metre halfway: Allegro in 2/2 is faster in quarters than in 4/4, but not twice.
        compound = bar.unit < 1 and bar.beats % 3 == 0 and bar.beats > 3
        return round(_TEMPO_WORDS[word[1]] * (bar.unit * (3 if compound else 1)) ** 0.5)
    return held if _IN_TEMPO.search(text) else None


def _sets_tempo(text: str) -> bool:
    patterns = (_FIRST_TEMPO, _IN_TEMPO, *(pattern for pattern, _ in _RELATIVE))
    return bool(_TEMPO_WORD.match(text)) or any(pattern.search(text) for pattern in patterns)


def _plain(text: str) -> str:
    return folded(text[:_LONGEST])
