"""The score as a MIDI file that plays in time with the take.

The timing is in the tempo map, one tempo a beat, so a sequencer's bars and beats are the player's.
"""

from collections import defaultdict
from pathlib import Path

import mido
import numpy as np

from follower.alignment.result import Alignment
from follower.support.text import printable

_TICKS = 960  # a quarter
_SLOWEST = 16.0  # seconds a quarter: a tempo has 24 bits
_CHANNELS = [channel for channel in range(16) if channel != 9]

Timed = list[tuple[int, mido.Message | mido.MetaMessage]]


def write(alignment: Alignment, path: Path) -> None:
    score = alignment.score
    seconds, ticks, conductor = _conductor(alignment)
    tracks: dict[int, Timed] = defaultdict(list)
    for entry in alignment.entries:
        if entry.played:
            note, channel = entry.note, _CHANNELS[(entry.note.part - 1) % len(_CHANNELS)]
            on, off = np.interp((entry.time, entry.end), seconds, ticks).round().astype(int).tolist()
            key = mido.Message(
                "note_on", channel=channel, note=note.pitch, velocity=entry.velocity or note.velocity
            )
            tracks[note.part] += [
                (on, key),
                (max(off, on + 1), mido.Message("note_off", channel=channel, note=note.pitch)),
            ]
    marks = {mark.quarter: mark.name for mark in score.marks}
    conductor += [
        (
            round(np.interp(beat.time, seconds, ticks)),
            mido.MetaMessage("marker", text=printable(marks[beat.quarter])),
        )
        for beat in alignment.beats
        if beat.quarter in marks
    ]
    file = mido.MidiFile(ticks_per_beat=_TICKS, charset="utf-8")
    _add(file, conductor)
    for number, keys in sorted(tracks.items()):
        part = score.parts[number - 1]
        name = mido.MetaMessage("track_name", name=printable(part.name))
        program = mido.Message("program_change", channel=keys[0][1].channel, program=part.program)
        _add(file, [(0, name), (0, program), *keys])
    file.save(path)


def _add(file: mido.MidiFile, messages: Timed) -> None:
    track, last = file.add_track(), 0
    for tick, message in sorted(messages, key=lambda pair: (pair[0], pair[1].type == "note_on")):
        track.append(message.copy(time=tick - last))
        last = tick


def _conductor(alignment: Alignment) -> tuple[list[float], list[int], Timed]:
    """Seconds and ticks between which time runs evenly, and the tempi and metres that say so."""
    bars, quarters = alignment.score.bars, [bar.quarter for bar in alignment.score.bars]
    seconds, ticks = [0.0], [0]
    messages: Timed = []
    bar_units, unit = {0: 1.0}, 0.0  # by the tick at which a bar starts
    for beat in (*alignment.beats, None):
        time = alignment.seconds + 1 if beat is None else beat.time
        if time > seconds[-1] + 0.002:
            # Before the first beat, and in a pause that is too long for one, there are beats to spare.
            length = time - seconds[-1]
            spare = max(round(length * alignment.path[0].tempo / 60), 1)
            count = round(_TICKS * (unit if length < _SLOWEST * unit else max(spare, length // _SLOWEST + 1)))
            tempo = max(round(1e6 * length * _TICKS / count), 1)
            messages.append((ticks[-1], mido.MetaMessage("set_tempo", tempo=tempo)))
            seconds.append(seconds[-1] + tempo * count / _TICKS / 1e6)
            ticks.append(ticks[-1] + count)
        if beat is not None:
            unit = bars[np.searchsorted(quarters, beat.quarter + 1e-6) - 1].unit
            if beat.beat == 1:
                bar_units[ticks[-1]] = unit
    return seconds, ticks, messages + _metres(bar_units, bars[-1].beats)


def _metres(bar_units: dict[int, float], last_beats: int) -> Timed:
    messages: Timed = []
    metre = None
    for (start, unit), end in zip(bar_units.items(), [*list(bar_units)[1:], None], strict=True):
        beats = last_beats if end is None else (end - start) / _TICKS / unit
        while beats % 1 and unit > 1 / 16:
            beats, unit = 2 * beats, unit / 2
        new = min(max(round(beats), 1), 255), 2 ** max(round(np.log2(4 / unit)), 0)
        if new != metre:
            messages.append((start, mido.MetaMessage("time_signature", numerator=new[0], denominator=new[1])))
            metre = new
    return messages
