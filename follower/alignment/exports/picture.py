"""The piano roll over the spectrogram, with the tempo curve below."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake, SoundTake
from follower.score.model import note_name
from follower.support.text import excerpt
from follower.support.windows import windows

_RATE, _WINDOW = 11_025, 2048
_INCHES_A_SECOND, _NARROWEST, _WIDEST, _DPI = 0.3, 12, 80, 110
_RANGE = 55  # dB
_PARTS = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DOUBT, _MISTAKE = "#f0c419", "#d7191c"


def write_png(alignment: Alignment, path: Path) -> None:
    _write(alignment, path, "png")


def write_svg(alignment: Alignment, path: Path) -> None:
    _write(alignment, path, "svg")


def _write(alignment: Alignment, path: Path, kind: str) -> None:
    inches = min(max(alignment.seconds * _INCHES_A_SECOND, _NARROWEST), _WIDEST)
    figure = Figure((inches, 7.5), _DPI, layout="constrained")
    roll, tempo = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    names = alignment.take.name, alignment.score.title or alignment.score.name
    roll.set_title(", aligned to ".join(excerpt(name, 45) for name in names), loc="left", parse_math=False)
    _draw_roll(roll, alignment, round(inches * _DPI))
    _draw_bars(roll, tempo, alignment, inches)
    for passage in alignment.passages:
        chords = [chord for chord in alignment.path if passage.start <= chord.time < passage.end]
        tempo.plot([chord.time for chord in chords], [chord.tempo for chord in chords], color=_PARTS[0])
    tempo.set(xlim=(0, alignment.seconds), xlabel="seconds", ylabel="quarters a minute")
    tempo.locator_params(axis="x", nbins=round(inches))
    tempo.grid(axis="y", alpha=0.3)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        figure.savefig(path, format=kind)


def _draw_roll(axes: Any, alignment: Alignment, pixels: int) -> None:
    entries, take = alignment.entries, alignment.source
    low, high = min(e.heard_as for e in entries) - 3, max(e.heard_as for e in entries) + 6
    if isinstance(take, KeyTake):
        axes.add_collection(PolyCollection([_box(*key[:3]) for key in take.keys], facecolors="#bbb"))
    else:
        image, seconds = _spectrogram(take, np.arange(low, high + 0.1, 0.25), pixels)
        axes.imshow(
            image,
            "gray_r",
            vmin=-_RANGE,
            vmax=8,
            aspect="auto",
            origin="lower",
            extent=(0, seconds, low, high),
        )
    played = [entry for entry in entries if entry.played]
    colours = [_PARTS[(entry.note.part - 1) % len(_PARTS)] for entry in played]
    boxes = [_box(entry.time, entry.end, entry.heard_as) for entry in played]
    axes.add_collection(PolyCollection(boxes, facecolors="none", edgecolors=colours, linewidths=0.9))
    shift = round(np.median([entry.heard_as - entry.note.pitch for entry in entries]))
    slips = [mistake.time for mistake in alignment.mistakes], [m.pitch + shift for m in alignment.mistakes]
    axes.plot(*slips, "x", color=_MISTAKE, markersize=8, markeredgewidth=2)
    for doubt in alignment.doubts:
        axes.axvspan(doubt.start, doubt.end, color=_DOUBT, alpha=0.25, linewidth=0)
    octaves = range(low + -low % 12, high, 12)
    axes.set_yticks(octaves, map(note_name, octaves))
    axes.set_ylim(low, high)
    key = [
        Patch(fill=False, color=_PARTS[0], label="note"),
        Line2D([], [], marker="x", linestyle="", color=_MISTAKE, label="mistake"),
        Patch(color=_DOUBT, alpha=0.4, label="doubtful"),
    ]
    axes.legend(
        handles=key, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0
    )


def _draw_bars(roll: Any, tempo: Any, alignment: Alignment, inches: float) -> None:
    last = -np.inf
    for bar in alignment.bars:
        if (bar.time - last) / alignment.seconds * inches > 0.35:
            for axes in (roll, tempo):
                axes.axvline(bar.time, color="#888", linewidth=0.5)
            roll.text(
                bar.time, 0.99, f" {bar.bar}", transform=roll.get_xaxis_transform(), va="top", fontsize=9
            )
            last = bar.time


def _box(start: float, end: float, pitch: int) -> list[tuple[float, float]]:
    return [(start, pitch - 0.5), (end, pitch - 0.5), (end, pitch + 0.5), (start, pitch + 0.5)]


def _spectrogram(take: SoundTake, pitches: np.ndarray, pixels: int) -> tuple[np.ndarray, float]:
    """Decibels below the loudest, (pitches, about `pixels`), and the seconds that it spans."""
    hop = max(round(take.seconds * _RATE / pixels), 64)
    places = 440 * 2 ** ((pitches - 69) / 12) * 2 * _WINDOW / _RATE
    window, bins = np.blackman(_WINDOW), np.arange(_WINDOW + 1)
    columns = [
        np.interp(places, bins, np.abs(np.fft.rfft(frame * window, 2 * _WINDOW)))
        for frames in windows(take, _RATE, _WINDOW, hop, first=hop // 2)
        for frame in frames
    ]
    decibels = 20 * np.log10(np.array(columns).T + 1e-9)
    return decibels - decibels.max(), len(columns) * hop / _RATE
