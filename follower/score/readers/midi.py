"""Reads a MIDI file as a score. Each channel of each track is a part."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from follower.score import limits
from follower.score import midi_file as smf
from follower.score.midi_file import Message, MidiFile
from follower.score.model import Bar, Mark, Part, Pedal, Tempo, WrittenNote
from follower.score.readers.draft import Draft
from follower.score.readers.midi_controls import ChannelControls
from follower.score.readers.source import Source
from follower.support.text import decode_leniently, excerpt

_DRUM_CHANNEL = 9
_DRUM_BANKS = (120, 126, 127)  # General MIDI 2 and XG
_ALL_OFF = (120, 123)
_DEFAULT_BPM = 120.0
_UNENDED_QUARTERS = 4.0  # the longest that a note without a note-off is taken to be
# A piano's range; violin and wind samplers put switches below the last.
_LOWEST, _HIGHEST, _CELLO_C = 21, 108, 36
_APART, _FAR_APART = 5, 18  # semitones of unused keys beside the switches
_TAP_QUARTERS = 0.25

Quarters = Callable[[int], float]


def read(source: Source) -> Draft:
    file = smf.parse_midi(source.data, source.name)
    draft = Draft(source.name, "MIDI", default_bpm=_DEFAULT_BPM)
    metas = sorted((m for track in file.tracks for m in track if m.kind == smf.META), key=lambda m: m.tick)
    tempi = [
        (m.tick, 6e7 / pace) for m in metas if m.number == smf.TEMPO and (pace := int.from_bytes(m.data[:3]))
    ]
    quarters = _clock(file, tempi)
    _read_parts(file, quarters, draft)
    draft.notes = _without_doubled_voices(draft.notes)
    if not draft.notes:
        return draft
    draft.is_transcribed = any(message.data == smf.TRANSCRIBED for message in _metas(metas, smf.TEXT))
    switches = set() if draft.is_transcribed else _key_switches(draft.notes)
    draft.notes = [note for note in draft.notes if note not in switches]

    if tempi and quarters(tempi[0][0]) > min(note.quarter for note in draft.notes):
        draft.tempi.append(Tempo(0.0, _DEFAULT_BPM))
    draft.tempi += [Tempo(quarters(tick), bpm) for tick, bpm in tempi]
    draft.marks = [Mark(quarters(m.tick), _text(m)) for m in metas if m.number in (smf.MARKER, smf.CUE_POINT)]
    metres = {
        quarters(m.tick): (m.data[0], 4 / 2 ** m.data[1])
        for m in metas
        if m.number == smf.METRE and len(m.data) >= 2 and m.data[0] and m.data[1] <= 7
    }
    _lay_bars({0.0: (4, 1.0)} | metres, max(note.quarter + note.length for note in draft.notes), draft)
    _read_words(file, metas, quarters, draft)
    if switches:
        first = bisect_right(draft.bars, min(note.quarter for note in switches), key=lambda bar: bar.quarter)
        draft.warn(
            f"From bar {draft.bars[first - 1].number}: notes far outside their part's range are taken for "
            f"a sampler's key switches and left out: {len(switches):,}."
        )
    return draft


def _text(message: Message) -> str:
    return decode_leniently(message.data[:1000].rstrip(b"\0"))


def _clock(file: MidiFile, tempi: list[tuple[int, float]]) -> Quarters:
    """Ticks to quarters. SMPTE ticks are time, so they pass through the tempo map."""
    if file.ticks_per_quarter:
        return lambda tick: tick / file.ticks_per_quarter
    ticks, starts, rates = [0], [0.0], [_DEFAULT_BPM / 60]

    def quarters(tick: int) -> float:
        index = bisect_right(ticks, tick) - 1
        return starts[index] + (tick - ticks[index]) * rates[index] / file.ticks_per_second

    for tick, bpm in tempi:
        starts.append(quarters(tick))
        ticks.append(tick)
        rates.append(bpm / 60)
    return quarters


def _read_parts(file: MidiFile, quarters: Quarters, draft: Draft) -> None:
    programs = _first_programs([message for track in file.tracks for message in track])
    changes = [message for track in file.tracks for message in track if message.kind == smf.CONTROL]
    controls = [ChannelControls([m for m in changes if m.channel == channel]) for channel in range(16)]
    drums: list[tuple[str, list[Message]]] = []
    for track in file.tracks:
        channels: dict[int, list[Message]] = defaultdict(list)
        for message in track:
            if message.kind != smf.META:
                channels[message.channel].append(message)
        names = (_text(m).strip() for kind in (smf.TRACK_NAME, smf.INSTRUMENT) for m in _metas(track, kind))
        name = next(filter(None, names), "")
        sounding = {
            c: messages for c, messages in sorted(channels.items()) if any(m.is_onset for m in messages)
        }
        if struck := [m for m in sounding.pop(_DRUM_CHANNEL, []) if m.is_onset]:
            drums.append(("" if sounding else name, struck))
        for channel, messages in sounding.items():
            label = f"{name} channel {channel + 1}".strip() if len(sounding) > 1 else name
            draft.parts.append(Part(label, (programs | _first_programs(messages)).get(channel, 0)))
            if any(m.kind == smf.CONTROL and m.number == 0 and m.value in _DRUM_BANKS for m in messages):
                draft.warn(
                    f"Part {len(draft.parts)} may be drums, but is read as pitches; --solo can leave it out."
                )
            for onset, end, ended in _paired(messages, track[-1].tick):
                start = quarters(onset.tick)
                length = quarters(end) - start
                if not ended:
                    length = min(length, _UNENDED_QUARTERS) or 1.0
                    draft.warn(
                        f"Part {len(draft.parts)} has notes without a note-off; their lengths are guessed."
                    )
                velocity, swell = controls[channel].loudness(onset, end)
                draft.notes.append(
                    WrittenNote(start, length, onset.number, len(draft.parts), velocity, swell=swell)
                )
            pedals = controls[channel].pedals(track[-1].tick)
            draft.pedals += (Pedal(quarters(down), quarters(up), len(draft.parts)) for down, up in pedals)
            draft.check(len(draft.pedals), limits.NOTES, "changes of the pedal")
    for name, struck in drums:
        draft.parts.append(Part(name))
        for onset in struck:
            velocity, _ = controls[_DRUM_CHANNEL].loudness(onset, onset.tick)
            draft.drums.append(
                WrittenNote(quarters(onset.tick), _TAP_QUARTERS, onset.number, len(draft.parts), velocity)
            )


def _metas(track: list[Message], number: int) -> Iterator[Message]:
    return (message for message in track if message.kind == smf.META and message.number == number)


def _first_programs(messages: list[Message]) -> dict[int, int]:
    return {message.channel: message.number for message in reversed(messages) if message.kind == smf.PROGRAM}


def _paired(messages: list[Message], last_tick: int) -> Iterator[tuple[Message, int, bool]]:
    """Each note-on of one channel, the tick where it ends, and whether the file says so."""
    unended: Counter[int] = Counter()
    for message in messages:
        if message.kind in (smf.NOTE_ON, smf.NOTE_OFF):
            unended[message.number] += 1 if message.is_onset else -1
    held: dict[int, deque[Message]] = defaultdict(deque)
    for message in messages:
        if message.is_onset:
            # Overlapping notes end in the order they began. Where note-offs are missing that would shift
            # every later pair, so there a new stroke ends the old one.
            queue = held[message.number]
            if queue and unended[message.number] > 0:
                unended[message.number] -= 1
                earlier = queue.popleft()
                if earlier.tick < message.tick:
                    yield earlier, message.tick, False
            queue.append(message)
        elif message.kind in (smf.NOTE_ON, smf.NOTE_OFF):
            if held[message.number]:
                yield held[message.number].popleft(), message.tick, True
        elif message.kind == smf.CONTROL and message.number in _ALL_OFF:
            for pitch, queue in held.items():
                while queue and queue[0].tick < message.tick and unended[pitch] > 0:
                    unended[pitch] -= 1
                    yield queue.popleft(), message.tick, True
    for queue in held.values():
        for onset in queue:
            yield onset, last_tick, False


def _without_doubled_voices(notes: list[WrittenNote]) -> list[WrittenNote]:
    """Notation programs write a note head that two voices share as one note and another of length 0."""
    sounding = {(note.quarter, note.pitch) for note in notes if note.length > 0}
    longest: dict[tuple[float, int, int], WrittenNote] = {}
    for note in notes:
        if note.length > 0 or (note.quarter, note.pitch) not in sounding:
            key = note.quarter, note.pitch, note.part
            if key not in longest or note.length > longest[key].length:
                longest[key] = note
    return list(longest.values())


def _key_switches(notes: list[WrittenNote]) -> set[WrittenNote]:
    """Notes that choose a sampler's articulation. They lie apart from the music, where nobody could play."""
    parts: dict[int, list[WrittenNote]] = defaultdict(list)
    for note in notes:
        parts[note.part].append(note)
    switches: set[WrittenNote] = set()
    for own in parts.values():
        pitches = sorted({note.pitch for note in own})
        for low, high in pairwise(pitches):
            if high - low < _APART:
                continue
            if low < _LOWEST <= pitches[-1]:
                switches.update(note for note in own if note.pitch <= low)
            elif high > _HIGHEST >= low:
                switches.update(note for note in own if note.pitch >= high)
            elif low < _CELLO_C and high - low > _FAR_APART:
                below = [note for note in own if note.pitch <= low]
                if 4 * len(below) < len(own) and all(note.length <= _TAP_QUARTERS for note in below):
                    switches.update(below)
    return switches if len(switches) < len(notes) else set()


def _lay_bars(metres: dict[float, tuple[int, float]], end: float, draft: Draft) -> None:
    starts = [quarter for quarter in sorted(metres) if quarter < end or quarter == 0]
    for start, stop in zip(starts, [*starts[1:], math.inf], strict=True):
        beats, unit = metres[start]
        count = max(math.ceil((min(stop, end) - start) / (beats * unit) - 1e-6), 1)
        draft.check(len(draft.bars) + count, limits.BARS, "bars")
        for index in range(count):
            quarter = start + index * beats * unit
            draft.bars.append(
                Bar(len(draft.bars) + 1, quarter, min(beats * unit, stop - quarter), beats, unit)
            )
    if len(draft.bars) > 1:
        # MIDI has no pickups: notation programs give one a short metre of its own, or cut its bar short.
        first, second = draft.bars[:2]
        full = second.beats * second.unit
        cut = first.length < first.beats * first.unit
        if first.length < full and (first.beats == 1 or 2 * first.length < full or cut):
            pickup = Bar(0, 0.0, first.length, second.beats, second.unit, full - first.length)
            draft.bars = [pickup, *(replace(bar, number=bar.number - 1) for bar in draft.bars[1:])]


def _read_words(file: MidiFile, metas: list[Message], quarters: Quarters, draft: Draft) -> None:
    """The title and the lyrics. Karaoke files keep both in plain text events."""
    texts = list(_metas(metas, smf.TEXT))
    karaoke = any(message.data.startswith(b"@K") for message in texts)
    titles = [_text(message)[2:] for message in texts if karaoke and message.data.startswith(b"@T")]
    if len(file.tracks) == 1 or not any(m.is_onset for m in file.tracks[0]):
        titles += map(_text, _metas(file.tracks[0], smf.TRACK_NAME))
    draft.title = titles[0] if titles else ""

    sung = list(_metas(metas, smf.LYRIC)) or [m for m in texts if karaoke and not m.data.startswith(b"@")]
    lyrics = {quarters(m.tick): word for m in sung if (word := excerpt(_text(m)).strip("/\\ "))}
    if lyrics:
        # The singer's part is the one whose onsets match the syllables best.
        onsets: dict[int, set[float]] = defaultdict(set)
        for note in draft.notes:
            onsets[note.part].add(note.quarter)
        singer = max(onsets, key=lambda part: len(onsets[part] & lyrics.keys()) - len(onsets[part]) / 10)
        draft.notes = [
            replace(note, lyric=lyrics[note.quarter])
            if note.part == singer and note.quarter in lyrics
            else note
            for note in draft.notes
        ]
