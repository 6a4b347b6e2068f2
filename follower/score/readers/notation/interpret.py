"""Reads a page: lays its bars end to end, then takes its notes, words and repeats."""

from bisect import bisect_right
from dataclasses import replace

from follower.score import limits
from follower.score.model import Mark, Span, Swing, WrittenNote
from follower.score.places import bar_name
from follower.score.readers.draft import Draft
from follower.score.readers.notation.bars import lay_bars, remark_on_lengths
from follower.score.readers.notation.notes import read_notes
from follower.score.readers.notation.order import read_order
from follower.score.readers.notation.repeats import read_repeats
from follower.score.readers.notation.symbols import Head, Notation, snapped
from follower.score.readers.notation.words import is_heading, read_tempi, signs_in_words

_MOST_BARS_NAMED = 8


def interpret(notation: Notation) -> Draft:
    draft = notation.draft
    draft.check(len(notation.heads), limits.NOTES, "notes")
    if not notation.heads:
        # The refusal says so if there are only drums.
        draft.drums = [WrittenNote(0, 0, head.pitch, head.part) for head in notation.drums[:1]]
        return draft
    _copy_repeated_bars(notation, notation.heads)
    _copy_repeated_bars(notation, notation.drums)
    lay_bars(notation)
    notation.drums = [head for head in notation.drums if head.bar < len(draft.bars)]
    for head in (*notation.heads, *notation.drums):
        head.quarter = snapped(draft.bars[head.bar].quarter + head.offset)
        if head.alter % 1:
            notation.remark(head.bar, "microtones are rounded to the nearest semitone.")
    # These come first, so that at one place what the file plays back has the last word.
    notation.signs[:0] = [
        found for sign in notation.find("words") for found in signs_in_words(notation, sign)
    ]
    for sign in notation.signs:
        sign.quarter = notation.quarter_at(sign.bar, sign.offset)
    notation.signs.sort(key=lambda sign: sign.quarter)
    draft.marks = [Mark(sign.quarter, sign.text) for sign in notation.find("mark")]
    draft.fermatas = [
        Span(sign.quarter, snapped(sign.quarter + sign.value)) for sign in notation.find("fermata")
    ]
    draft.swing = [
        Swing(sign.quarter, sign.value, 0.25 if sign.text == "16th" else 0.5)
        for sign in notation.find("swing")
        if sign.value > 0
    ]
    _name_movements(notation)
    read_tempi(notation)
    read_repeats(notation)
    read_notes(notation)
    remark_on_lengths(notation)
    read_order(notation)
    _warn(notation)
    return draft


def _copy_repeated_bars(notation: Notation, written_heads: list[Head]) -> None:
    signs = notation.find("same bar")
    heads: dict[tuple[int, int], list[Head]] = {}
    for head in written_heads if signs else ():
        heads.setdefault((head.part, head.bar), []).append(head)
    for sign in sorted(signs, key=lambda sign: sign.bar):
        present = heads.setdefault((sign.part, sign.bar), [])
        written = {head.staff for head in present}
        for head in heads.get((sign.part, sign.bar - max(int(sign.value), 1)), []):
            if head.staff not in written and sign.text in ("", head.staff):
                present.append(replace(head, bar=sign.bar, lyric=""))
                written_heads.append(present[-1])
                notation.measure(sign.bar).fill(head.part, notation.measures[head.bar].filled)


def _name_movements(notation: Notation) -> None:
    """A movement with no title is known by the words that head it."""
    draft, words = notation.draft, notation.find("words")
    headings = {sign.quarter: sign.text for sign in reversed(words) if is_heading(sign.text)}
    draft.movements = [replace(m, title=m.title or headings.get(m.quarter, "")) for m in draft.movements]


def _warn(notation: Notation) -> None:
    draft = notation.draft
    starts = [movement.quarter for movement in draft.movements]

    def name(index: int) -> str:
        bar = draft.bars[min(index, len(draft.bars) - 1)]
        return bar_name(bar.number, bisect_right(starts, bar.quarter) if len(starts) > 1 else None)

    for text, indices in sorted(notation.remarks.items(), key=lambda remark: min(remark[1])):
        names = list(dict.fromkeys(map(name, sorted(indices))))
        more = f" and {len(names) - _MOST_BARS_NAMED:,} more" * (len(names) > _MOST_BARS_NAMED)
        draft.warn(f"Bar{'s' * (len(names) > 1)} {', '.join(names[:_MOST_BARS_NAMED])}{more}: {text}")
