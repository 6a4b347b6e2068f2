"""A piece of the library while it is open: its score, and what its settings ask of a session."""

from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from follower.errors import FollowerError
from follower.practice.library import Library, Piece
from follower.score.model import Bar, Part, Score, Tempo, WrittenNote
from follower.score.places import bar_name, find_place
from follower.score.solo import Solo, find_solo, in_words, within

_MIXER = ("firmness", "mute", "volume", "count_in", "click", "guide")
_BY_PART = ("mute", "volume")
# A session needs a score also while a PDF's first run-through is recorded. It is never started.
NO_SCORE = Score((WrittenNote(0, 1, 69, 1),), (Part(""),), (Bar(1, 0, 4),), (Tempo(0, 60),))


class OpenPiece:
    def __init__(self, library: Library, piece: Piece, read: Callable[[Path], Score]) -> None:
        if piece.kind == "recording":
            raise FollowerError(f"{piece.name} is a recording. Choose it as the accompaniment of a piece.")
        self.piece, self._library = piece, library
        self.has_score = piece.score.exists()
        self.score = read(piece.score) if self.has_score else NO_SCORE
        self.settings = library.settings_of(piece)
        others = within(self.score, find_solo(self.score))[1:]
        self.parts = {solo.name: self._called(solo) for solo in others if not self.score.is_transcribed}

    @property
    def solo(self) -> Solo | None:
        """None also if the score has changed and lost that part."""
        return find_solo(self.score, self.settings.part) if self.settings.part in self.parts else None

    @property
    def quarter(self) -> float:
        """Where it was left."""
        with suppress(FollowerError):  # the score may have changed since
            return find_place(self.score, self.settings.place) if self.settings.place else 0.0
        return 0.0

    def change(self, **changes: Any) -> None:
        """In memory; `save` keeps it."""
        before, self.settings = self.settings, self.settings.changed(changes)
        if any(getattr(before, name) != getattr(self.settings, name) for name in ("part", "accompaniment")):
            mixer = {name: value for name, value in before.mixer.items() if name not in _BY_PART}
            self.settings = self.settings.changed({"mixer": mixer})

    def save(self) -> None:
        if self.piece.path.exists():
            self._library.remember(self.piece, **vars(self.settings))

    def note_mixer(self, keywords: dict[str, Any]) -> None:
        self.change(mixer={name: keywords[name] for name in _MIXER})

    def note_place(self, quarter: float) -> None:
        movement = self.score.movement_at(quarter) if self.score.movements else None
        is_start = quarter < self.score.bars[0].length
        self.change(place="" if is_start else bar_name(self.score.bar_and_beat(quarter)[0], movement))

    def written_tempo(self, quarter: float) -> float:
        tempi = self.score.tempi
        return tempi[max(bisect_right(tempi, quarter + 1e-6, key=lambda tempo: tempo.quarter) - 1, 0)].bpm

    def keywords(self) -> dict[str, Any]:
        """For `Session.prepare`."""
        settings, solo = self.settings, self.solo
        keywords: dict[str, Any] = {"firmness": 0.0}  # any of the mixer's settings brings the click
        keywords |= {name: value for name, value in settings.mixer.items() if name in _MIXER}
        if quarter := self.quarter:
            keywords["start"] = settings.place
        if settings.speed:
            keywords["tempo"] = settings.speed * self.written_tempo(quarter)
        if self.has_score and self.piece.profile.exists():
            keywords["profile"] = self.piece.profile
        if solo:
            keywords |= {"solo": solo.name, "accompany": settings.accompaniment != "none"}
            if settings.accompaniment == "backing":
                keywords["backing"] = self._library.piece(settings.backing).path
        return keywords

    def simplify(self) -> None:
        """Give up the settings that a session may refuse, such as a backing of another piece."""
        self.change(mixer={})
        if self.settings.accompaniment == "backing":
            self.change(accompaniment="synthesised", backing="")

    def _called(self, solo: Solo) -> str:
        words = in_words(self.score, solo.name, 0, 440).rpartition(", A =")[0]
        return words[:1].upper() + words[1:]
