"""What the player may set, before the run and during it: the mixer, the click and the firmness."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from follower.errors import FollowerError
from follower.score.model import Score, WrittenNote
from follower.score.solo import find_solo
from follower.support.files import PathLike
from follower.support.text import excerpt, folded

BACKING, CLICK, GUIDE = "backing", "click", "guide"  # the channels that are no part; a part's is its number
MOST_VOLUME, MOST_COUNT_IN = 2.0, 8
_SWITCH = {"1": True, "on": True, "true": True, "0": False, "off": False, "false": False}

Parts = str | int | Sequence[int | str]
Order = Callable[[], None]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The accompanist's keywords."""

    firmness: float = 0.0  # from following everything, to holding the tempo at 1
    mute: Parts = ()
    volume: float | str | Mapping[str | int, float] | None = None  # of all, or as in "piano=0.5,click=2"
    count_in: int = 0  # bars
    click: bool = False
    guide: bool = False
    backing: PathLike | None = None

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Settings | None":
        """Remove these from the keywords of a run, which leaves the engine's. None if there are none."""
        taken = {field.name: options.pop(field.name, None) for field in fields(cls)}
        given = {name: value for name, value in taken.items() if value is not None}
        return cls(**given) if given else None


class Controls:
    """The settings as they are now. Only the engine's thread changes them."""

    def __init__(self, score: Score, others: Sequence[WrittenNote], settings: Settings) -> None:
        notes, parts = (*score.notes, *score.drums), (*score.parts, *score.drum_parts)
        self._score, self._drums = replace(score, notes=notes, parts=parts), score.drum_parts
        self._backing = settings.backing
        self.names = {BACKING: "Backing"}
        if settings.backing is None:
            numbers = sorted({note.part for note in others})
            self.names = {str(part): parts[part - 1].name or f"Part {part}" for part in numbers}
        self._accompaniment = list(self.names)
        self.names |= {GUIDE: "Guide", CLICK: "Click"}
        self.firmness, self.count_in = _firmness(settings.firmness), _bars(settings.count_in)
        self._volumes = dict.fromkeys(self.names, 1.0)
        self._muted = {
            name for name, is_on in ((CLICK, settings.click), (GUIDE, settings.guide)) if not is_on
        }
        for parts_meant, level in _levels(settings.volume):
            self._set_volume(self._channels(parts_meant), _volume(level))
        for name in _listed(settings.mute, score):
            self._muted.update(self._channels(name))

    def volume(self, channel: str) -> float:
        """As a factor of the amplitude, whether it is muted or not."""
        return self._volumes[channel]

    def gain(self, channel: str) -> float:
        return 0.0 if channel in self._muted else self._volumes[channel]

    @property
    def commands(self) -> dict[str, Callable[[Sequence[str]], Order]]:
        """Each checks its words, and returns what the engine's thread is then to do."""
        return {
            "firmness": lambda words: partial(setattr, self, "firmness", _firmness(" ".join(words))),
            "count-in": lambda words: partial(setattr, self, "count_in", _bars(" ".join(words))),
            "volume": self._volume_order,
            "mute": self._mute_order,
            CLICK: lambda words: partial(self._set_muted, [CLICK], not _switch(words)),
            GUIDE: lambda words: partial(self._set_muted, [GUIDE], not _switch(words)),
        }

    def panel(self) -> dict[str, Any]:
        """What the page's mixer shows."""
        channels = [
            {"id": channel, "name": name, "volume": self._volumes[channel], "on": channel not in self._muted}
            for channel, name in self.names.items()
        ]
        return {"firmness": self.firmness, "countIn": self.count_in, "channels": channels}

    def keywords(self) -> dict[str, Any]:
        """Those of `Settings` that would give the present state, fit for JSON."""
        return {
            "firmness": self.firmness,
            "mute": [channel for channel in self._accompaniment if channel in self._muted],
            "volume": {channel: level for channel, level in self._volumes.items() if level != 1},
            "count_in": self.count_in,
            CLICK: CLICK not in self._muted,
            GUIDE: GUIDE not in self._muted,
            BACKING: self._backing and str(self._backing),
        }

    def _volume_order(self, words: Sequence[str]) -> Order:
        channels = self._channels(" ".join(words[:-1]))
        return partial(self._set_volume, channels, _volume("".join(words[-1:])))

    def _mute_order(self, words: Sequence[str]) -> Order:
        has_switch = len(words) > 1 and words[-1].lower() in _SWITCH
        channels = self._channels(" ".join(words[:-1] if has_switch else words))
        return partial(self._set_muted, channels, _switch(words[-1:] if has_switch else ()))

    def _set_volume(self, channels: list[str], level: float) -> None:
        self._volumes.update(dict.fromkeys(channels, level))

    def _set_muted(self, channels: list[str], is_muted: bool) -> None:
        self._muted = self._muted.union(channels) if is_muted else self._muted.difference(channels)

    def _channels(self, name: str) -> list[str]:
        """Those of a part as `--solo` names it, of "drums", or of all the accompaniment if it is empty."""
        word, score = folded(name).strip(), self._score
        if word in self.names:
            return [word]
        if word in ("", "all"):
            return self._accompaniment
        if self._backing is not None:
            raise FollowerError(
                f'The parts of a recording cannot be set apart. Name {BACKING}, not "{excerpt(name)}".'
            )
        if word == "drums" and self._drums and self._accompaniment:
            return self._accompaniment[-len(self._drums) :]
        parts = sorted({part for part, _ in find_solo(score, name).staves})
        if not (channels := [str(part) for part in parts if str(part) in self.names]):
            raise FollowerError(f'"{excerpt(name)}" is not accompanied. For your own part, name {GUIDE}.')
        return channels


def _listed(parts: Parts, score: Score) -> list[str]:
    if isinstance(parts, str) and all(folded(part.name) != folded(parts) for part in score.parts):
        return [name for name in parts.split(",") if name.strip()]
    return [str(parts)] if isinstance(parts, str | int) else [n for p in parts for n in _listed(p, score)]


def _levels(volume: float | str | Mapping[str | int, float] | None) -> list[tuple[str, object]]:
    if isinstance(volume, Mapping):
        return [(str(name), level) for name, level in volume.items()]
    items = (item.rpartition("=") for item in str("" if volume is None else volume).split(",") if item)
    return [(name, level) for name, _, level in items]


def _number(value: object) -> float:
    try:
        return float(str(value))
    except ValueError:
        return math.nan


def _firmness(value: object) -> float:
    if not 0 <= (number := _number(value)) <= 1:
        raise FollowerError(f'The firmness must be between 0 and 1, not "{excerpt(str(value))}".')
    return number


def _bars(value: object) -> int:
    if (number := _number(value)) not in range(MOST_COUNT_IN + 1):
        raise FollowerError(f'A count-in has 0 to {MOST_COUNT_IN} whole bars, not "{excerpt(str(value))}".')
    return int(number)


def _volume(value: object) -> float:
    text = str(value).strip().lower()
    number = _number(text.removesuffix("%").removesuffix("db"))
    if text.endswith("db"):
        number = 10 ** (min(number, 100) / 20)
    if not 0 <= (level := number / 100 if text.endswith("%") else number) <= MOST_VOLUME:
        raise FollowerError(
            f'"{excerpt(str(value))}" is not a volume. '
            f"Give 0 to {MOST_VOLUME:g}, as in piano=0.5, piano=50% or piano=-6dB."
        )
    return level


def _switch(words: Sequence[str]) -> bool:
    if (word := " ".join(words).lower() or "on") not in _SWITCH:
        raise FollowerError(f'"{excerpt(word)}" is neither on nor off. Give 1 or 0.')
    return _SWITCH[word]
