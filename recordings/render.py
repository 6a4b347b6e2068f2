"""Write the scores, takes and true onsets of this folder.

    python -m recordings.render /usr/share/sounds/sf2/FluidR3_GM.sf2

Needs the fluidsynth program. The takes here were made with Frank Wen's FluidR3 soundfont (MIT licence).
"""

import argparse
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile

from recordings.music import MINUET, ODE, PRELUDE, Piece, bars_of, musicxml, pitch_of

RATE = 44100
QUIET_SECONDS = 1.0


@dataclass(frozen=True)
class Reading:
    """How the first instrument of a piece plays it."""

    piece: Piece
    bpm: float
    pause: tuple[float, float]  # before this quarter, for so many seconds
    slip: tuple[float, int]  # the top note at this quarter is off by so many semitones
    pedal: float = 0.0  # quarters between changes of the pedal, if it is used


READINGS = {
    "minuet": Reading(MINUET, bpm=116, pause=(24, 2.5), slip=(34, 1)),
    "ode": Reading(ODE, bpm=108, pause=(40, 3.0), slip=(29, -1)),
    "prelude": Reading(PRELUDE, bpm=70, pause=(16, 2.0), slip=(26.75, 1), pedal=2),
}


def play(reading: Reading) -> tuple[list[tuple[float, mido.Message]], dict[float, float]]:
    """Timed MIDI messages, and the second at which each quarter with a note is struck."""
    random = np.random.default_rng(0)
    instrument, phrase = reading.piece.instruments[0], 4 * reading.piece.beats
    staves = [
        [chord for bar in bars_of(staff) for chord in bar if chord.names] for staff in instrument.staves
    ]
    length = float(max(staff[-1].quarter + staff[-1].length for staff in staves))
    first = float(min(staff[0].quarter for staff in staves))

    # Each phrase of four bars presses on towards its middle and relaxes, and the last slows down.
    grid = np.arange(first, length + 1 / 16, 1 / 16)
    arch = np.cos(2 * np.pi * (grid - first) / phrase)
    pace = 60 / reading.bpm * (1 + 0.1 * arch + 0.35 * np.clip((grid - length) / phrase * 2 + 1, 0, 1) ** 2)
    entry = 60 / reading.piece.bpm * first or QUIET_SECONDS  # after the introduction, if there is one
    clock = entry + np.r_[0, np.cumsum(pace[:-1]) / 16]

    def seconds(quarter: float) -> float:
        return float(np.interp(quarter, grid, clock)) + reading.pause[1] * (quarter >= reading.pause[0])

    quarters = sorted({float(chord.quarter) for staff in staves for chord in staff})
    onsets = {quarter: round(seconds(quarter) + random.normal(0, 0.008), 3) for quarter in quarters}
    messages = [(0.0, mido.Message("program_change", program=instrument.program))]
    for index, staff in enumerate(staves):
        for chord in staff:
            quarter = float(chord.quarter)
            end = seconds(quarter + float(chord.length) - 1e-6) - 0.04
            velocity = round(80 - 14 * index - 8 * np.interp(quarter, grid, arch) + random.normal(0, 3))
            for name in chord.names:
                pitch = pitch_of(name) + reading.slip[1] * (index == 0 and quarter == reading.slip[0])
                messages.append((onsets[quarter], mido.Message("note_on", note=pitch, velocity=velocity)))
                messages.append((end, mido.Message("note_off", note=pitch)))
    for quarter in np.arange(0, length - 2, reading.pedal) if reading.pedal else ():
        messages.append((seconds(quarter) + 0.08, mido.Message("control_change", control=64, value=127)))
        messages.append((seconds(quarter + reading.pedal - 1e-6), mido.Message("control_change", control=64)))
    return sorted(messages, key=lambda pair: pair[0]), onsets


def render(messages: list[tuple[float, mido.Message]], soundfont: Path) -> np.ndarray:
    file = mido.MidiFile(ticks_per_beat=500)  # a tick is a millisecond at MIDI's default tempo
    track, last = file.add_track(), 0
    for seconds, message in messages:
        track.append(message.copy(time=round(1000 * seconds) - last))
        last = round(1000 * seconds)
    with tempfile.TemporaryDirectory() as folder:
        midi, wave = Path(folder, "take.mid"), Path(folder, "take.wav")
        file.save(midi)
        settings = [
            "-o",
            "synth.reverb.room-size=0.6",
            "-o",
            "synth.reverb.level=0.7",
            "-C",
            "0",
            "-O",
            "float",
        ]
        subprocess.run(
            ["fluidsynth", "-niq", *settings, "-r", str(RATE), "-F", wave, soundfont, midi], check=True
        )
        samples = soundfile.read(wave)[0].mean(axis=1)[: round((last / 1000 + 1.5) * RATE)]
    return 0.6 * samples / np.abs(samples).max() + np.random.default_rng(0).normal(0, 1e-4, len(samples))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("soundfont", type=Path)
    soundfont = parser.parse_args().soundfont
    for name, reading in READINGS.items():
        path = Path(__file__).with_name(name)
        messages, onsets = play(reading)
        path.with_suffix(".musicxml").write_bytes(musicxml(reading.piece))
        rows = "".join(f"{seconds:.3f},{quarter:g}\n" for quarter, seconds in onsets.items())
        path.with_suffix(".csv").write_text(f"seconds,quarter\n{rows}")
        soundfile.write(path.with_suffix(".ogg"), render(messages, soundfont), RATE, compression_level=0.6)


if __name__ == "__main__":
    main()
