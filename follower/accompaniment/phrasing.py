"""What an accompanist sees on the page: where the soloist rests, and where they may take their time."""

from bisect import bisect_left, bisect_right
from itertools import accumulate, groupby

from follower.score.itinerary import SLACK
from follower.score.model import Score, Span, WrittenNote
from follower.score.ruler import Ruler
from follower.score.solo import Solo

BEFORE = 0.02  # written seconds before a note at which the page is read for what leads to it
_TRIADS = ({0, 4, 7}, {0, 3, 7})
_HELD = 0.3  # written seconds; a shorter chord ends no phrase
_LONG = 0.95  # and a longer one may end one whatever its harmony
_SHORTEST_PHRASE = 3.0  # quarters
_NEARLY = 0.1  # by which a note may be cut short and still last to a place


class Phrasing:
    def __init__(self, score: Score, ruler: Ruler, solo: Solo) -> None:
        notes = [note for note in score.notes if note in solo]
        self._starts = [ruler.place(note.quarter) for note in notes]
        self._ends = list(accumulate((ruler.place(note.quarter + note.length) for note in notes), max))
        self._notes = notes
        self._free = [
            (ruler.place(span.start), ruler.place(span.end)) for span in (*score.fermatas, *score.free)
        ]
        self._breaths = [(ruler.place(span.start), ruler.place(span.end)) for span in _breaths(score, ruler)]
        ends = {ruler.end, *(ruler.place(span.end) for span in (*score.fermatas, *score.free))}
        # The soloist ends these by falling silent, since no note of theirs follows at once.
        self.cut_offs = sorted(end for end in ends if self.plays(end - _NEARLY) and not self.notes(end))

    def plays(self, place: float) -> bool:
        """Whether a note of the soloist's is written to sound here."""
        index = bisect_right(self._starts, place + SLACK)
        return index > 0 and self._ends[index - 1] > place

    def notes(self, place: float) -> list[WrittenNote]:
        """Those that the soloist strikes here."""
        return self._notes[
            bisect_left(self._starts, place - SLACK) : bisect_right(self._starts, place + SLACK)
        ]

    def is_free(self, place: float) -> bool:
        """Whether what comes after this place waits for the soloist: it is in a fermata or a cadenza."""
        return any(start - _NEARLY * (start == end) <= place < end + _NEARLY for start, end in self._free)

    def breath(self, place: float) -> str:
        """Why a player might take time over the chord that sounds here: "long", "restful" or not at all."""
        index = bisect_right(self._breaths, place, key=lambda span: span[0])
        start, end = self._breaths[index - 1] if index else (0.0, 0.0)
        return "" if place >= end else "long" if end - start > _LONG else "restful"


def _breaths(score: Score, ruler: Ruler) -> list[Span]:
    """Where all parts come to rest, players breathe or hold whether the score says so or not.

    That is on any long chord, and well into a phrase on a triad in root position on a strong beat.
    """
    chords = [
        (quarter, list(notes)) for quarter, notes in groupby(score.notes, key=lambda note: note.quarter)
    ]
    sounding: list[WrittenNote] = []
    spans, phrase = [], score.notes[0].quarter
    for (quarter, notes), end in zip(chords, [*(q for q, _ in chords[1:]), score.length], strict=True):
        sounding = [note for note in sounding if note.quarter + note.length > quarter + 1e-3] + notes
        seconds = ruler.place(end) - ruler.place(quarter)
        may_end = seconds > _HELD and quarter - phrase >= _SHORTEST_PHRASE
        if seconds > _LONG or (
            may_end and (end - quarter > 1.9 or _is_restful(score, quarter, end, sounding))
        ):
            spans.append(Span(quarter, end))
        if end - quarter > 1.9 or seconds > _LONG:
            phrase = end
    return spans


def _is_restful(score: Score, quarter: float, end: float, sounding: list[WrittenNote]) -> bool:
    bass = min(note.pitch for note in sounding)
    intervals = {(note.pitch - bass) % 12 for note in sounding}
    beat = score.bar_and_beat(quarter)[1]
    return end - quarter > 0.99 and abs(beat % 2 - 1) < 0.01 and any(intervals <= triad for triad in _TRIADS)
