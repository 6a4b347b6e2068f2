"""Guitar Pro 3 to 5. PyGuitarPro parses the file; its tablature is made staff notation."""

import io
import re
from fractions import Fraction

import guitarpro as gp

from follower.errors import ScoreError
from follower.score import limits
from follower.score.readers.converting.sheet import (
    NOTE_VALUES,
    Player,
    Sheet,
    Staff,
    StaffBar,
    Stem,
    SystemBar,
    Tone,
    clef,
    swing,
    tag,
    within,
)
from follower.score.readers.converting.writer import draft_of
from follower.score.readers.draft import Draft
from follower.score.readers.notation.harmonics import NODES
from follower.score.readers.source import Source
from follower.support.text import decode_leniently, printable

_VALUE_NAMES = {4 / quarters: name for name, quarters in NOTE_VALUES.items()}
_FEELS = {"none": (Fraction(1), ""), "eighth": (Fraction(2), "eighth"), "sixteenth": (Fraction(2), "16th")}
_LOWEST_GUITAR_STRING = 35  # the B of a seventh string; a lower one makes it a bass


def read(source: Source) -> Draft:
    return draft_of(convert(source), source)


def convert(source: Source) -> Sheet:
    try:
        song = gp.parse(io.BytesIO(source.data), encoding="latin-1")
    except MemoryError:
        raise
    except Exception:  # PyGuitarPro lets any error of a damaged file through
        raise ScoreError(
            f"{source.name} is a Guitar Pro file that is damaged, cut short or older than version 3. "
            "In Guitar Pro, choose File > Export > MusicXML, and give that file."
        ) from None
    limits.check(source.name, len(song.measureHeaders), limits.BARS, "bars")
    limits.check(source.name, len(song.tracks), limits.PARTS, "parts")
    sheet = Sheet("Guitar Pro", _text(song.title), _system_bars(song.measureHeaders))
    sheet.players = [_player(track, sheet) for track in song.tracks]
    if sheet.players and sheet.bars:
        _add_signs(song, sheet.players[0].staves[0].bars, sheet.bars)
    return sheet


def _text(text: str) -> str:
    """The file does not say which code page it was written in."""
    return printable(decode_leniently(text.encode("latin-1"))).strip()


def _system_bars(headers: list[gp.MeasureHeader]) -> list[SystemBar]:
    bars: list[SystemBar] = []
    last = None
    for number, header in enumerate(headers, 1):
        metre = max(header.timeSignature.numerator, 1), max(header.timeSignature.denominator.value, 1)
        bar = SystemBar(Fraction(4 * metre[0], metre[1]), number, None if metre == last else metre)
        bar.opens_repeat = header.isRepeatOpen
        bar.times = header.repeatClose + 1 if header.repeatClose > 0 else 0
        bar.line = "light-light" * header.hasDoubleBar
        bar.closes_ending = ", ".join(str(bit + 1) for bit in range(8) if header.repeatAlternative >> bit & 1)
        if bars and bar.closes_ending == bars[-1].closes_ending and not bars[-1].times:
            bars[-1].closes_ending = ""  # each bar of a long ending may have its number
        else:
            bar.ending = bar.closes_ending
        if bar.closes_ending:
            bar.times = min(bar.times, 2)  # the endings tell how often
        bars.append(bar)
        last = metre
    return bars


def _add_signs(song: gp.Song, bars: list[StaffBar], shared: list[SystemBar]) -> None:
    start, feel = Fraction(0), "none"
    bars[0].directions.insert(0, _tempo(start, song.tempo))
    for header, bar, system in zip(song.measureHeaders, bars, shared, strict=True):
        if header.marker:
            bar.directions.append((start, tag("rehearsal", _text(header.marker.title)), ""))
        if header.tripletFeel.name != feel:
            feel = header.tripletFeel.name
            bar.directions.append(
                (start, tag("words", "Straight" if feel == "none" else "Swing"), swing(*_FEELS[feel]))
            )
        for sign in filter(None, (header.direction, header.fromDirection)):
            bar.directions.append(_leap(sign.name, system.length))


def _tempo(offset: Fraction, bpm: int) -> tuple[Fraction, str, str]:
    return (
        offset,
        within("metronome", tag("beat-unit", "quarter") + tag("per-minute", bpm)),
        tag("sound", tempo=bpm),
    )


def _leap(name: str, length: Fraction) -> tuple[Fraction, str, str]:
    """Guitar Pro has two segni and two codas, and its "Da Coda" is To Coda."""
    if name.endswith(("Segno", "Coda")) and not name.startswith("Da "):
        kind = name.split()[-1].lower()
        return Fraction(0), f"<{kind}/>", tag("sound", **{kind: name})
    target = name.removeprefix("Da ").partition(" al ")[0]
    role = {"Fine": {"fine": "yes"}, "Capo": {"dacapo": "yes"}}.get(target)
    role = role or {"dalsegno" if "Segno" in target else "tocoda": target}
    words = re.sub("^Da (?=Coda|Double)", "To ", name.replace("Da Segno", "Dal Segno"))
    return length * Fraction(3, 4), tag("words", words), tag("sound", **role)


def _player(track: gp.Track, sheet: Sheet) -> Player:
    bars: list[StaffBar] = []
    key = None
    for measure in track.measures:
        bar = StaffBar(key=None if measure.keySignature.value[0] == key else measure.keySignature.value[0])
        key = measure.keySignature.value[0]
        bars.append(bar)
        for number, voice in enumerate(measure.voices):
            bar.voices[number] = _stems(voice, track, bar)
            if any(note.type == gp.NoteType.dead for beat in voice.beats for note in beat.notes):
                sheet.warnings.append(
                    f"{_text(track.name)} has dead notes; they have no pitch and are left out."
                )
        if not any(stem.tones for voice in bar.voices.values() for stem in voice):
            bar.voices = {}
    _tie(bars)
    is_bass = min((string.value for string in track.strings), default=0) < _LOWEST_GUITAR_STRING
    for bar in bars[:1]:
        sign = (
            clef("percussion", 3)
            if track.isPercussionTrack
            else clef("F", 4, -1)
            if is_bass
            else clef("G", 2, -1)
        )
        bar.clefs.append((Fraction(0), sign))
    return Player(_text(track.name), track.channel.instrument, [Staff(bars, drums=track.isPercussionTrack)])


def _stems(voice: gp.Voice, track: gp.Track, bar: StaffBar) -> list[Stem]:
    stems: list[Stem] = []
    offset = Fraction(0)
    for beat in voice.beats:
        if (change := beat.effect.mixTableChange) and change.tempo:
            bar.directions.append(_tempo(offset, change.tempo.value))
        if beat.text:
            bar.directions.append((offset, tag("words", _text(beat.text)), ""))
        duration = beat.duration
        if beat.status == gp.BeatStatus.empty or duration.value not in _VALUE_NAMES:
            continue
        value, ratio = _VALUE_NAMES[duration.value], Fraction(duration.tuplet.times, duration.tuplet.enters)
        length = NOTE_VALUES[value] * ratio * (Fraction(3, 2) if duration.isDotted else 1)
        notes = [note for note in beat.notes if note.type in (gp.NoteType.normal, gp.NoteType.tie)]
        graces = [
            Tone(_open_pitch(note, track) + grace.fret)
            for note in notes
            if (grace := note.effect.grace) and not grace.isDead
        ]
        if graces:
            stems.append(Stem(offset, Fraction(0), "eighth", tones=graces, grace='<grace slash="yes"/>'))
        tones = [_tone(note, track) for note in notes]
        stems.append(
            Stem(
                offset,
                length,
                value,
                int(duration.isDotted),
                ratio,
                tones,
                spread=int(bool(beat.effect.stroke and beat.effect.stroke.value)),
            )
        )
        offset += length
    return stems if any(stem.tones for stem in stems) or voice is voice.measure.voices[0] else []


def _open_pitch(note: gp.Note, track: gp.Track) -> int:
    return 0 if track.isPercussionTrack else track.strings[note.string - 1].value + track.offset


def _tone(note: gp.Note, track: gp.Track) -> Tone:
    effect, pitch = note.effect, _open_pitch(note, track) + note.value
    tone = Tone(
        pitch + _harmonic_rise(note, pitch), tie_stops=note.type == gp.NoteType.tie, string=note.string
    )
    marks = {
        "staccato": effect.staccato,
        "accent": effect.accentuatedNote,
        "strong-accent": effect.heavyAccentuatedNote,
    }
    tone.notations += within("articulations", "".join(f"<{name}/>" for name, has in marks.items() if has))
    if effect.trill:
        step = "half" if abs(effect.trill.fret - note.value) == 1 else "whole"
        tone.notations += within("ornaments", tag("trill-mark", trill_step=step))
    if effect.tremoloPicking:
        tone.notations += within("ornaments", tag("tremolo", 3, type="single"))
    if effect.bend and (highest := max((point.value for point in effect.bend.points), default=0)) > 0:
        # A bend is given in quarter tones.
        tone.notations += within("technical", within("bend", tag("bend-alter", highest / 2)))
    return tone


def _harmonic_rise(note: gp.Note, pitch: int) -> int:
    """Semitones from the fretted pitch to the one that sounds."""
    match note.effect.harmonic:
        case None:
            return 0
        case gp.NaturalHarmonic():
            return NODES.get(note.value, note.value) - note.value
        case gp.TappedHarmonic(fret=int(fret)):
            return NODES.get(fret - note.value, 12)
        case gp.ArtificialHarmonic(pitch=gp.PitchClass(value=int(sounding))):
            return {7: 19, 4: 28}.get((sounding - pitch) % 12, 12)
        case _:
            return 12


def _tie(bars: list[StaffBar]) -> None:
    """Only a tie's second note is marked; it goes on with whatever its string sounded last."""
    last: dict[tuple[int, int], Tone] = {}
    for bar in bars:
        for number, voice in bar.voices.items():
            for stem in voice:
                stem.tones = [
                    tone for tone in stem.tones if not tone.tie_stops or (number, tone.string) in last
                ]
                for tone in stem.tones:
                    if tone.tie_stops:
                        before = last[number, tone.string]
                        before.tie_starts, tone.pitch = True, before.pitch
                    last[number, tone.string] = tone
