"""Small scores, and a seeded synthetic player whose every onset is known."""

import re
import subprocess
import sys
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import mido
import numpy as np
import soundfile

from follower.events import Position
from follower.score.model import Bar, Mark, Part, Score, Tempo, WrittenNote


def pitch_of(name: str) -> int:
    """ "C4" is 60; "F#3" and "Bb5" work too."""
    letter, accidental, octave = re.fullmatch(r"([A-G])([#b]?)(\d)", name).groups()
    return 12 * (int(octave) + 1) + "C D EF G A B".index(letter) + {"#": 1, "b": -1, "": 0}[accidental]


def score_of(*parts: str, bpm=100, beats=4, marks=None, **fields) -> Score:
    """One string a part, as in "C4 D4:2 C4+E4+G4:1/2 r:4 |".

    A length is in quarters and 1 unless given; r is a rest; bar lines are only for the eye.
    `marks` maps names to quarters, and other keywords are fields of `Score`.
    """
    notes = []
    for part, text in enumerate(parts, 1):
        quarter = Fraction(0)
        for word in text.replace("|", " ").split():
            names, _, written = word.partition(":")
            length = Fraction(written or 1)
            pitches = [] if names == "r" else map(pitch_of, names.split("+"))
            notes += [WrittenNote(float(quarter), float(length), pitch, part) for pitch in pitches]
            quarter += length
    bars = int(np.ceil(max(note.quarter + note.length for note in notes) / beats))
    return Score(
        notes=tuple(sorted(notes, key=lambda note: (note.quarter, note.part, note.pitch))),
        parts=tuple(Part(f"Part {number}") for number in range(1, len(parts) + 1)),
        bars=tuple(Bar(index + 1, float(index * beats), float(beats), beats) for index in range(bars)),
        tempi=(Tempo(0.0, float(bpm)),),
        marks=tuple(Mark(float(q), name) for name, q in sorted((marks or {}).items(), key=lambda m: m[1])),
        **fields,
    )


_TUNE = """
    E4 G4 C5 B4:1/2 A4:1/2 | G4 F4 E4:2 | D4 F4 A4 G4:1/2 F4:1/2 | E4 F#4 G4:2 |
    Bb4 A4 D5 C#5:1/2 E5:1/2 | F5 D5 B4:2 | C5:1/2 Ab4:1/2 F4 Eb4 D4 | G4 B3 C4:2"""
_HARMONY = """
    C3+G3:2 A2+E3:2 | B2+D3:2 C3+G3:2 | F2+A3:2 D3+B3:2 | A2+C4:2 G2+B3:2 |
    G2+D3:2 A2+G3:2 | D3+A3:2 G2+F3:2 | F2+Ab3:2 Ab2+C3:2 | G2+F3:2 C3+E3:2"""

SCALE = score_of("C4 D4 E4 F4 | G4 A4 B4 C5")
MELODY = score_of(_TUNE, marks={"B": 16})  # eight bars, no two alike
DUET = score_of(_TUNE, _HARMONY, marks={"B": 16})


def save_score(score: Score, path) -> Path:
    """As a MIDI file with a track for each part, and the tempi, metre and marks."""
    head = [(0, mido.MetaMessage("time_signature", numerator=score.bars[0].beats))]
    head += [(t.quarter, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(t.bpm))) for t in score.tempi]
    head += [(mark.quarter, mido.MetaMessage("marker", text=mark.name)) for mark in score.marks]
    tracks = [head]
    for number, part in enumerate(score.parts, 1):
        notes = [
            (n.quarter, n.quarter + n.length, n.pitch, n.velocity) for n in score.notes if n.part == number
        ]
        tracks.append([(0, mido.MetaMessage("track_name", name=part.name)), *_keys(notes, (number - 1) % 9)])
    return _save_midi(tracks, path)


def _keys(notes, channel=0):
    releases = [(end, mido.Message("note_off", channel=channel, note=pitch)) for _, end, pitch, _ in notes]
    return releases + [
        (on, mido.Message("note_on", channel=channel, note=p, velocity=v)) for on, _, p, v in notes
    ]


def _save_midi(tracks, path) -> Path:
    file = mido.MidiFile(ticks_per_beat=480, charset="utf-8")
    for messages in tracks:
        track, last = file.add_track(), 0
        for quarter, message in sorted(messages, key=lambda pair: pair[0]):
            tick = round(quarter * 480)
            track.append(message.copy(time=tick - last))
            last = tick
    file.save(path)
    return Path(path)


@dataclass(frozen=True)
class Played:
    onset: float
    end: float
    pitch: int
    velocity: int
    quarter: float | None  # None for an extra note


@dataclass(frozen=True)
class Performance:
    """Every method that changes something returns a new performance."""

    notes: tuple[Played, ...]
    tone: str = "piano"
    cents: float = 0.0
    sample_rate: int = 48000
    gain: float = 1.0
    noise: float = 2e-4
    tail: float = 1.0
    seed: int = 0

    def onset(self, quarter: float, time_through: int = 0) -> float:
        """When this quarter was played; `time_through` 1 is the second time."""
        onsets = {n.onset for n in self.notes if n.quarter is not None and abs(n.quarter - quarter) < 1e-6}
        return sorted(onsets)[time_through]

    @property
    def onsets(self) -> list[tuple[float, float]]:
        """(seconds, quarter) of every chord, in order."""
        return sorted({(note.onset, note.quarter) for note in self.notes if note.quarter is not None})

    @property
    def seconds(self) -> float:
        return max(note.end for note in self.notes) + self.tail

    def paused(self, at_quarter: float, seconds: float) -> "Performance":
        """Silent for a while before this quarter."""
        cut = self.onset(at_quarter)
        return replace(self, notes=self._before(cut) + self._from(cut, seconds))

    def jumped(self, at_quarter: float, to_quarter: float, gap: float = 0.0) -> "Performance":
        """Instead of `at_quarter`, and `gap` seconds later, goes on from `to_quarter`."""
        cut, entry = self.onset(at_quarter, -1), self.onset(to_quarter)
        return replace(self, notes=self._before(cut) + self._from(entry, cut + gap - entry))

    def excerpt(self, start: float, end: float | None = None) -> "Performance":
        """From one quarter up to, but without, another."""
        kept = self if end is None else replace(self, notes=self._before(self.onset(end)))
        return replace(self, notes=kept._from(self.onset(start), self.onsets[0][0] - self.onset(start)))

    def wrong(self, quarter: float, semitones: int = 1) -> "Performance":
        """The top note at this quarter is off."""
        top = self._top(quarter)
        slip = replace(top, pitch=top.pitch + semitones)
        return replace(self, notes=tuple(slip if note is top else note for note in self.notes))

    def skipped(self, quarter: float) -> "Performance":
        """The top note at this quarter is left out."""
        top = self._top(quarter)
        return replace(self, notes=tuple(note for note in self.notes if note is not top))

    def extra(self, after_quarter: float, pitch: int) -> "Performance":
        """One more note, half way through the top note at this quarter."""
        top = self._top(after_quarter)
        added = Played((top.onset + top.end) / 2, top.end, pitch, top.velocity, None)
        return replace(self, notes=(*self.notes, added))

    @cached_property
    def samples(self) -> np.ndarray:
        rate, random = self.sample_rate, np.random.default_rng(self.seed)
        sound = self.noise * random.standard_normal(round(self.seconds * rate), np.float32)
        for note in self.notes:
            start = round(note.onset * rate)
            hertz = 440 * 2 ** ((note.pitch - 69 + self.cents / 100) / 12)
            tone = _tone(self.tone, hertz, note.end - note.onset, rate, random)[: len(sound) - start]
            sound[start : start + len(tone)] += 0.15 * (note.velocity / 100) ** 2 * tone
        return np.float32(self.gain) * sound

    def save(self, path) -> Path:
        """As audio, or with the extension .mid as a keyboard performance."""
        if Path(path).suffix == ".mid":  # MIDI's default tempo is two quarters a second
            return _save_midi(
                [_keys([(2 * n.onset, 2 * n.end, n.pitch, n.velocity) for n in self.notes])], path
            )
        soundfile.write(path, self.samples, self.sample_rate)
        return Path(path)

    def _top(self, quarter):
        return max((n for n in self.notes if n.onset == self.onset(quarter)), key=lambda note: note.pitch)

    def _before(self, cut):
        return tuple(replace(note, end=min(note.end, cut)) for note in self.notes if note.onset < cut)

    def _from(self, cut, shift):
        return tuple(
            replace(n, onset=n.onset + shift, end=n.end + shift) for n in self.notes if n.onset >= cut
        )


def perform(score: Score, bpm=None, *, rubato=0.0, parts=None, lead=0.5, **sound) -> Performance:
    """Play a score straight through, after `lead` seconds of quiet.

    With `rubato` 0.2 the tempo sways by a fifth either way every eight quarters. `parts` are those played.
    Other keywords are fields of `Performance`: `tone` is "piano" or "sustained".
    """
    random = np.random.default_rng(sound.get("seed", 0))
    grid = np.arange(0, score.length + 1, 1 / 48)
    paces = np.diff(score.seconds_at(grid)) * (score.tempi[0].bpm / bpm if bpm else 1)
    clock = np.r_[0, np.cumsum(paces * (1 + rubato * np.sin(grid[1:] * np.pi / 4)))]
    written = [note for note in score.notes if note.length and (parts is None or note.part in parts)]
    notes = []
    for note in written:
        onset, end = lead + np.interp([note.quarter, note.quarter + 0.95 * note.length], grid, clock)
        velocity = int(np.clip(note.velocity + random.integers(-6, 7), 1, 127))
        notes.append(Played(float(onset), float(end), note.pitch, velocity, note.quarter))
    return Performance(tuple(notes), **sound)


def _tone(kind, hertz, seconds, rate, random):
    t = np.arange(round((seconds + 0.15) * rate), dtype=np.float32) / np.float32(rate)
    piano = {"piano": True, "sustained": False}[kind]
    # A string is stiff, so its partials are stretched; a bow or a voice has vibrato instead.
    swayed = t if piano else t + 0.006 / 35 * np.minimum(t / 0.3, 1) * np.sin(35 * t)
    tone = np.zeros_like(t)
    for harmonic in range(1, 13):
        partial = hertz * harmonic * (1 + 1.5e-4 * harmonic**2 * piano)
        if partial < 0.45 * rate:
            wave = np.sin(2 * np.pi * partial * swayed + random.uniform(0, 2 * np.pi))
            decay = np.exp(-t * (0.6 + 0.45 * harmonic) * (hertz / 260) ** 0.5) if piano else 0.6
            tone += random.uniform(0.7, 1) / harmonic**1.2 * decay * wave
    if piano:
        hammer = np.convolve(
            random.standard_normal(rate // 25), np.hanning(rate // 2000) * 2000 / rate, "same"
        )
        tone[: len(hammer)] += hammer * np.exp(-t[: len(hammer)] / 0.008)
    return tone * np.minimum(t / (0.002 if piano else 0.025), 1) * np.exp(-np.maximum(t - seconds, 0) / 0.025)


def follow(score: Score, take: Performance, **options) -> list:
    """Every event of the engine on this take."""
    from follower import Follower

    return Follower(score, sample_rate=take.sample_rate, **options).push(take.samples)


def quarter_at(events, seconds: float) -> float | None:
    """The last position reported by then."""
    quarters = [event.quarter for event in events if isinstance(event, Position) and event.time <= seconds]
    return quarters[-1] if quarters else None


def reached(events, quarter: float, after: float = 0.0) -> float | None:
    """When a position first got to this quarter or past it."""
    positions = (event for event in events if isinstance(event, Position) and event.time >= after)
    return next((event.time for event in positions if event.quarter >= quarter - 0.01), None)


FOLLOWER = [sys.executable, "-m", "follower"]


def run(*arguments, **keywords) -> subprocess.CompletedProcess:
    """The command line, in a process of its own."""
    words = [*FOLLOWER, *map(str, arguments)]
    keywords = {"stdin": subprocess.DEVNULL, "timeout": 300, **keywords}
    result = subprocess.run(words, capture_output=True, encoding="utf-8", **keywords)
    result.stderr = without_compiling(result.stderr)
    return result


def without_compiling(messages: str) -> str:
    """Whichever test comes first on a cold cache gets one line more."""
    return re.sub(r"^Compiling .*\n", "", messages, flags=re.MULTILINE)
