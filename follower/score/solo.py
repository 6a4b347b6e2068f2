"""Who plays: some parts of a score, or one hand of a part."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from follower.errors import ScoreError
from follower.score.model import Score, WrittenNote
from follower.score.places import find_parts
from follower.support.text import folded

Staves = frozenset[tuple[int, int]]  # part and staff
_HAND = re.compile(r"(?:(.+?) ?: ?)?(right|left)(?: hand)?")
_KEYBOARDS = (*range(8), *range(16, 24))  # General MIDI's pianos and organs


@dataclass(frozen=True)
class Solo:
    name: str  # as `--solo` takes it
    staves: Staves

    def __contains__(self, note: WrittenNote) -> bool:
        return (note.part, note.staff) in self.staves


def find_solo(score: Score, wanted: str | int | Sequence[int | str] | None = None) -> Solo:
    """Parts as `find_parts` takes them, and hands: "left", or "piano:left". None is everyone."""
    if wanted is None:
        return _parts(score, range(1, len(score.parts) + 1))
    names = [folded(part.name) for part in score.parts]
    if isinstance(wanted, str) and folded(wanted) not in names:
        words: Sequence[int | str] = [word for word in wanted.split(",") if word.strip()] or [""]
    else:
        words = [wanted] if isinstance(wanted, str | int) else wanted or [""]
    found = []
    for word in words:
        hand = None if folded(str(word)) in names else _HAND.fullmatch(folded(str(word)))
        found.append(_hand(score, hand[1], hand[2]) if hand else _parts(score, find_parts(score, [word])))
    return Solo(",".join(solo.name for solo in found), frozenset().union(*(solo.staves for solo in found)))


def within(score: Score, solo: Solo) -> list[Solo]:
    """`solo`, and then each hand and each part of it that might play alone."""
    hands = [hand for pair in _hands(score) for hand in pair]
    parts = [_parts(score, [part]) for part in sorted({part for part, _ in solo.staves})]
    found: dict[Staves, Solo] = {}
    for other in (solo, *hands, *parts):
        if other.staves <= solo.staves:
            found.setdefault(other.staves, other)
    return list(found.values())


def in_words(score: Score, parts: str, transpose: int, tuning: float) -> str:
    """The fields of a `heard` event, as in "left hand, an octave lower, A = 442 Hz"."""

    def called(word: str) -> str:
        part, _, hand = word.rpartition(":") if word.endswith(("right", "left")) else (word, "", "")
        name = part and (score.parts[int(part) - 1].name or f"part {part}")
        return " ".join(filter(None, (name, hand, hand and "hand")))

    is_all = len(score.parts) > 1 and parts == ",".join(str(part + 1) for part in range(len(score.parts)))
    words = ["all parts"] if is_all else [called(word) for word in parts.split(",")]
    if transpose:
        interval = {1: "a semitone", 12: "an octave"}.get(abs(transpose), f"{abs(transpose)} semitones")
        words.append(f"{interval} {'higher' if transpose > 0 else 'lower'}")
    return ", ".join([*words, f"A = {tuning:.0f} Hz"])


def _parts(score: Score, parts: Sequence[int]) -> Solo:
    staves = frozenset((note.part, note.staff) for note in score.notes if note.part in parts)
    return Solo(",".join(map(str, parts)), staves)


def _hands(score: Score) -> list[tuple[Solo, Solo]]:
    """Right and left: of each part with two staves, or else of a keyboard's two tracks."""
    pitches = defaultdict(list)
    for note in score.notes:
        pitches[note.part, note.staff].append(note.pitch)
    divided = sorted({part for part, staff in pitches if staff == 1 and (part, 0) in pitches})
    pairs = [((part, 0), (part, 1)) for part in divided]
    tracks = [key for key in pitches if score.parts[key[0] - 1].program in _KEYBOARDS]
    if not pairs and len(tracks) == 2:
        lower, upper = sorted(tracks, key=lambda key: fmean(pitches[key]))
        pairs = [(upper, lower)]
    owners = [f"{right[0]}:" * (len(pairs) > 1) for right, _ in pairs]
    return [
        (Solo(f"{owner}right", frozenset([right])), Solo(f"{owner}left", frozenset([left])))
        for owner, (right, left) in zip(owners, pairs, strict=True)
    ]


def _hand(score: Score, owner: str | None, side: str) -> Solo:
    hands = [pair[side == "left"] for pair in _hands(score)]
    if owner:
        hands = [hand for hand in hands if hand.staves <= _parts(score, find_parts(score, [owner])).staves]
    if not hands:
        where = f'"{owner}" in {score.name}' if owner else score.name
        raise ScoreError(f"{where} is not written for two hands. Name a part instead.")
    if len(hands) > 1:
        choices = " or ".join(hand.name for hand in hands)
        raise ScoreError(f"{score.name} has several parts for two hands. Choose one: {choices}.")
    return hands[0]
