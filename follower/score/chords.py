"""The chord graph: what sounds after each onset of the parts that are heard, and where it may lead."""

import math
from collections.abc import Sequence

import numpy as np

from follower.errors import ScoreError
from follower.score.model import Score, Span, WrittenNote
from follower.score.route import Route
from follower.score.ruler import Ruler
from follower.score.solo import Solo
from follower.score.ways import MOST_WAYS, Way, Ways

DOOR = 0  # chord 0 has no notes: it stands for the wait before the first, wherever the player is to start

CHORD = np.dtype(
    [
        ("quarter", "f8"),
        ("seconds", "f8"),  # written, from the start of the score
        ("length", "f8"),  # written seconds to the next chord on the page
        ("bpm", "f8"),
        ("stretch", "f8"),  # log of how much longer than written it is expected to be
        ("looseness", "f8"),  # multiplies the spread of its length
        ("drift", "f8"),  # variance that the pace gains on arriving here, beyond the usual
        ("first_tone", "i4"),
        ("end_tone", "i4"),
        ("first_edge", "i4"),
        ("end_edge", "i4"),
        ("struck", "i4"),  # how many notes begin
        ("free", "i8"),  # 1 in a free passage; IMPROVISED in its last chord
        ("optional", "i4"),  # how many tones are OPTIONAL
        ("written", "i4"),  # how many tones are not OPTIONAL
    ]
)
# One pitch of one chord. A tone that began earlier has `since` > 0, and one that is over has `left` <= 0.
TONE = np.dtype(
    [
        ("pitch", "i4"),  # as it is expected to sound, so transposed if the player is
        ("manner", "i4"),
        ("since", "f4"),  # written seconds from its onset to the chord's
        ("left", "f4"),  # written seconds from the chord's onset to its end
        ("struck", "f4"),  # how many notes began with it
        ("hand", "i4"),  # 1 in the first staff that is heard, and 2 in any other
    ]
)
IMPROVISED = 2  # anything may be played until the next chord comes
PLAIN = 0
SPREAD = 1  # may come late: an arpeggiated chord, or a note with an ornament
OPTIONAL = 2  # may be struck at any time or never: grace notes, those of an ornament, or of one pass only
EDGE = np.dtype([("target", "i8"), ("seconds", "f8"), ("chance", "f8")])  # the chance is a logarithm

_TOGETHER = 0.025  # seconds within which onsets are one chord
_RECENT = 0.4  # seconds for which a note's attack is still evidence, even at twice the written tempo


class Chords:
    """`table[c]` is chord `c`; its tones and edges are slices of `tones` and `edges`."""

    def __init__(
        self,
        score: Score,
        route: Route,
        solo: Solo | None = None,
        speed: float = 1.0,
        transpose: int = 0,
    ) -> None:
        self.score, self.clock, self.speed, self.transpose = score, Ruler(score, speed), speed, transpose
        heard = [note for note in score.notes if solo is None or note in solo]
        # The notes that begin in each chord.
        self.notes: list[list[WrittenNote]] = [[], *_grouped(heard, self.clock)]
        if len(self.notes) == 1:
            raise ScoreError(f"{score.name} has no notes in the parts to be followed. Choose other parts.")
        self._first_staff = min((note.part, note.staff) for note in heard)
        self.table = np.zeros(len(self.notes), CHORD)
        quarters = [0.0] + [notes[-1].quarter for notes in self.notes[1:]]
        self.table["quarter"], self.table["seconds"] = quarters, self.clock.seconds(quarters)
        self.seconds: list[float] = self.table["seconds"].tolist()  # Python reads a list far more quickly
        self.table["length"] = np.diff(self.table["seconds"], append=self.clock.seconds(score.length))
        self._tempo_quarters, self._bpms = np.array(
            [(t.quarter, speed * t.bpm) for t in score.tempi]
        ).T.copy()
        self.table["bpm"] = self._bpms[np.searchsorted(self._tempo_quarters, quarters, "right") - 1]
        self._bars = np.searchsorted([bar.quarter for bar in score.bars], quarters, "right") - 1
        self.tones = self._tones()
        self.tones["pitch"] = np.clip(self.tones["pitch"] + transpose, 0, 127)
        self._loosen()
        self._ways = Ways(score, route, quarters[1:])
        self._link(route)

    def __len__(self) -> int:
        return len(self.table)

    def edges_of(self, chord: int) -> np.ndarray:
        return self.edges[self.table["first_edge"][chord] : self.table["end_edge"][chord]]

    def leading_to(self, chord: int) -> list[int]:
        """The chords that lead here by a repeat, an ending or the door."""
        return [c for c in (DOOR, *self._forking) if any(way.target == chord for way in self.ways[c])]

    def hand_of(self, note: WrittenNote) -> int:
        return 1 if (note.part, note.staff) == self._first_staff else 2

    def bpm_at(self, quarter: float) -> float:
        return float(self._bpms[np.searchsorted(self._tempo_quarters, quarter, "right") - 1])

    def beat_at(self, chord: int) -> float:
        """Quarters per beat."""
        return self.score.bars[self._bars[chord]].unit

    def open_door(self, quarter: float, route: Route) -> None:
        """Let the door lead to the first chord at or after `quarter`."""
        door = self.table[DOOR]
        self.ways[DOOR] = self._onward(quarter, self._ways.onset_from(quarter))
        door["quarter"], door["seconds"] = quarter, self.clock.seconds(quarter)
        self.seconds[DOOR] = float(door["seconds"])
        door["bpm"] = self.bpm_at(quarter)
        door["end_edge"] = len(self.ways[DOOR])
        self._lay(DOOR)
        self.weigh(route)

    def weigh(self, route: Route) -> None:
        """Give the edges at forks the chances that they have now."""
        for chord in (DOOR, *self._forking):
            chances = [way.chance(route) for way in self.ways[chord]]
            self.edges_of(chord)["chance"] = [math.log(c / sum(chances)) if c else -math.inf for c in chances]

    def _onward(self, quarter: float, onset: int) -> list[Way]:
        ways = self._ways.leaving(quarter, onset)
        return [Way(way.target + (way.target >= 0), way.spans, way.choices) for way in ways]

    def _lay(self, chord: int) -> None:
        self.edges_of(chord)[:] = [(way.target, self.clock.length(way), 0.0) for way in self.ways[chord]]

    def _link(self, route: Route) -> None:
        table = self.table
        self.ways = [
            [],
            *(self._onward(quarter, c) for c, quarter in enumerate(table["quarter"].tolist()) if c),
        ]
        counts = np.array([MOST_WAYS, *map(len, self.ways[1:])])
        table["end_edge"] = np.cumsum(counts)
        table["first_edge"] = table["end_edge"] - counts
        self.edges = np.zeros(counts.sum(), EDGE)
        self.edges["target"][table["first_edge"][:-1]] = np.arange(1, len(table))
        self.edges["seconds"][table["first_edge"][:-1]] = np.diff(table["seconds"])
        self._forking = [chord for chord, ways in enumerate(self.ways) if any(way.choices for way in ways)]
        for chord in (*self._forking, len(table) - 1):
            self._lay(chord)
        self.open_door(0.0, route)

    def _tones(self) -> np.ndarray:
        rows: list[tuple[int, int, float, float, int, int]] = []
        sounding: list[tuple[WrittenNote, float, float, int]] = []
        ends = iter(
            self.clock.seconds([n.quarter + n.length for notes in self.notes for n in notes]).tolist()
        )
        counts = []
        for chord, (notes, now) in enumerate(zip(self.notes, self.table["seconds"].tolist(), strict=True)):
            struck = len({note.pitch for note in notes if not note.grace})
            sounding = [old for old in sounding if old[2] > now + _TOGETHER or now - old[1] < _RECENT]
            sounding += [(note, now, next(ends), struck) for note in notes]
            tones = {}
            # Grace notes are played just before their main note, so in the time of the chord before.
            for note in self.notes[chord + 1] if 0 < chord < len(self.notes) - 1 else ():
                if note.grace:
                    tones[note.pitch] = (note.pitch, OPTIONAL, 0.0, 0.0, 1, self.hand_of(note))
            for note, start, end, _ in sounding:
                if start == now or end > now + _TOGETHER:
                    for pitch in (note.pitch,) if note.grace else note.ornament:
                        tones[pitch] = (pitch, OPTIONAL, now - start, end - now, 1, self.hand_of(note))
            for note, start, end, company in sounding:
                if not note.grace:
                    manner = SPREAD if note.spread or note.ornament or note.restruck else PLAIN
                    if note.restruck and start < now:
                        manner = OPTIONAL if end > now + _TOGETHER else PLAIN
                    manner = OPTIONAL if note.passes else manner
                    tones[note.pitch] = (
                        note.pitch,
                        manner,
                        now - start,
                        end - now,
                        company,
                        self.hand_of(note),
                    )
            rows += tones.values()
            written = sum(tone[1] != OPTIONAL and tone[3] > _TOGETHER for tone in tones.values())
            optional = sum(tone[1] == OPTIONAL for tone in tones.values())
            counts.append((len(rows) - len(tones), len(rows), struck, optional, written))
        for name, column in zip(
            ("first_tone", "end_tone", "struck", "optional", "written"), np.array(counts).T, strict=True
        ):
            self.table[name] = column
        return np.array(rows, TONE)

    def _loosen(self) -> None:
        table, score = self.table, self.score
        table["looseness"] = 1.4 if score.is_transcribed else 1  # there the unevenness of two players adds up
        decorated = np.array([any(n.grace or n.spread for n in notes) for notes in self.notes])
        table["looseness"][decorated | np.roll(decorated, -1)] = 1.6
        loose = self._touching(score.loose)
        table["looseness"][loose], table["drift"][loose] = 1.6, 0.004
        held = self._touching(score.fermatas)
        table["looseness"][held], table["stretch"][held] = 3.5, math.log(1.6)
        free = self._touching(score.free)
        table["looseness"][free], table["free"] = 7, free
        table["free"][free & ~np.roll(free, -1)] = IMPROVISED
        # A player who takes a new tempo seldom keeps its written ratio to the old one.
        change = np.abs(np.diff(np.log(table["bpm"]), prepend=np.log(table["bpm"][0])))
        table["drift"] += np.minimum(0.3 * change, 0.3) ** 2

    def _touching(self, spans: Sequence[Span]) -> np.ndarray:
        """Which chords last into one of the spans. A span of no length belongs to the chord before it."""
        touching, quarters = np.zeros(len(self), bool), self.table["quarter"]
        for span in spans:
            end = np.searchsorted(quarters, span.end - 1e-6)
            touching[max(min(np.searchsorted(quarters, span.start + 1e-6), end) - 1, 0) : end] = True
        return touching


def _grouped(notes: list[WrittenNote], clock: Ruler) -> list[list[WrittenNote]]:
    groups: list[list[WrittenNote]] = []
    began = -math.inf
    for note, seconds in zip(notes, clock.seconds([note.quarter for note in notes]).tolist(), strict=True):
        if seconds - began > _TOGETHER:
            groups.append([])
            began = seconds
        groups[-1].append(note)
    return groups
