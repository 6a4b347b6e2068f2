"""A `Sheet` as the text of partwise MusicXML."""

import math
from collections.abc import Iterator
from fractions import Fraction

from follower.score.readers import musicxml
from follower.score.readers.converting.engraving import accidentals, beams, spread_stems
from follower.score.readers.converting.sheet import (
    VOICES_A_STAFF,
    Player,
    Sheet,
    StaffBar,
    Stem,
    SystemBar,
    Tone,
    tag,
    within,
)
from follower.score.readers.draft import Draft
from follower.score.readers.notation.symbols import LETTERS
from follower.score.readers.source import Source

_FINEST = 2**8 * 3**2 * 5 * 7  # divisions of a quarter, where no smaller number makes all lengths whole


def draft_of(sheet: Sheet, source: Source) -> Draft:
    draft = musicxml.read(Source(source.name, "MusicXML", musicxml_of(sheet)))
    draft.format = source.format
    for warning in sheet.warnings:
        draft.warn(warning)
    return draft


def musicxml_of(sheet: Sheet) -> str:
    listed, parts, divisions = [], [], _divisions(sheet)
    for number, player in enumerate(sheet.players, 1):
        sound = f'<score-instrument id="I{number}">{tag("instrument-name")}</score-instrument>'
        keys = _drum_keys(player)
        sound += "".join(
            f'<score-instrument id="K{key}-{number}">{tag("instrument-name")}</score-instrument>'
            for key in keys
        )
        sound += "".join(
            f'<midi-instrument id="K{key}-{number}">{tag("midi-unpitched", key + 1)}</midi-instrument>'
            for key in keys
        )
        sound += (
            f'<midi-instrument id="I{number}">{tag("midi-program", player.program + 1)}</midi-instrument>'
        )
        listed.append(f'<score-part id="P{number}">{tag("part-name", player.name)}{sound}</score-part>')
        parts.append(f'<part id="P{number}">{"".join(_PartWriter(sheet, number, divisions).bars())}</part>')
    head = within("work", tag("work-title", sheet.title))
    head += within("identification", within("encoding", tag("software", sheet.software)))
    music = f"<part-list>{''.join(listed)}</part-list>{''.join(parts)}"
    return f'<score-partwise version="4.0">{head}{music}</score-partwise>'


def _drum_keys(player: Player) -> list[int]:
    voices = (
        voice for staff in player.staves if staff.drums for bar in staff.bars for voice in bar.voices.values()
    )
    return sorted({tone.pitch for voice in voices for stem in voice for tone in stem.tones})


def _divisions(sheet: Sheet) -> int:
    bars = (bar for player in sheet.players for staff in player.staves for bar in staff.bars)
    stems = (stem for bar in bars for voice in bar.voices.values() for stem in voice)
    divisions = 8
    for denominator in {time.denominator for stem in stems for time in (stem.offset, stem.length)}:
        if (divisions := math.lcm(divisions, denominator)) > _FINEST:
            return _FINEST
    return divisions


class _PartWriter:
    def __init__(self, sheet: Sheet, number: int, divisions: int) -> None:
        self.sheet, self.number, self.player, self.divisions = (
            sheet,
            number,
            sheet.players[number - 1],
            divisions,
        )
        self.keys = [0] * len(self.player.staves)
        self.metre = 4, 4
        self.cursor = 0  # divisions into the bar
        self.spread: set[int] = set()

    def bars(self) -> Iterator[str]:
        for index, bar in enumerate(self.sheet.bars):
            starts = index == 0 or bar.movement is not None
            label = bar.number if bar.number is not None else 0 if starts else f"X{index}"
            yield f'<measure number="{label}" implicit="{"yes" if bar.number is None else "no"}">'
            if bar.movement is not None:
                yield tag("bookmark", id=f"movement{index}", name=bar.movement)
            left = tag("ending", bar.ending + ".", number=bar.ending, type="start") * bool(bar.ending)
            if left := left + '<repeat direction="forward"/>' * bar.opens_repeat:
                yield f'<barline location="left">{left}</barline>'
            yield self._attributes(index, bar)
            self.cursor, self.spread = 0, spread_stems([staff.bars[index] for staff in self.player.staves])
            missing = max(Fraction(4 * self.metre[0], self.metre[1]) - bar.length, Fraction(0)) * starts
            for number, staff in enumerate(self.player.staves):
                yield from self._staff(staff.bars[index], number, bar.length, missing)
            yield self._closing_line(bar) + "</measure>\n"

    def _closing_line(self, bar: SystemBar) -> str:
        style = "light-heavy" if bar.times else bar.line
        right = (tag("bar-style", style) if style else "") + "<fermata/>" * bar.fermata
        if bar.closes_ending:
            right += tag("ending", number=bar.closes_ending, type="stop" if bar.times else "discontinue")
        if bar.times:
            again = "yes" if self.sheet.repeats_after_leap else "no"
            counted = {"times": bar.times} if bar.times != 2 else {}
            right += tag("repeat", direction="backward", after_jump=again, **counted)
        return f'<barline location="right">{right}</barline>' if right else ""

    def _attributes(self, index: int, bar: SystemBar) -> str:
        staves = self.player.staves
        markup = tag("divisions", self.divisions) if index == 0 else ""
        keys = [staff.bars[index].key for staff in staves]
        for number, key in enumerate(keys):
            if key is not None:
                self.keys[number] = key
                if len(set(keys)) > 1:
                    markup += f'<key number="{number + 1}">{tag("fifths", key)}</key>'
                elif number == 0:
                    markup += within("key", tag("fifths", key))
        if bar.metre:
            self.metre = bar.metre
            markup += within("time", tag("beats", bar.metre[0]) + tag("beat-type", bar.metre[1]))
        markup += tag("staves", len(staves)) if index == 0 else ""
        for number, staff in enumerate(staves, 1):
            for opening in [clef for offset, clef in staff.bars[index].clefs if offset <= 0][-1:]:
                markup += f'<clef number="{number}">{opening}</clef>'
        for number, staff in enumerate(staves, 1):
            if index == 0 and staff.ossia:
                markup += f'<staff-details number="{number}">{tag("staff-type", "ossia")}</staff-details>'
        if index == 0 and any(self.player.transposition):
            steps, semitones = self.player.transposition
            markup += within("transpose", tag("diatonic", steps) + tag("chromatic", semitones))
        return within("attributes", markup)

    def _ticks(self, quarters: Fraction) -> int:
        return round(quarters * self.divisions)

    def _staff(self, bar: StaffBar, staff: int, length: Fraction, missing: Fraction) -> Iterator[str]:
        voices = {number: voice for number, voice in sorted(bar.voices.items()) if voice}
        voices = voices or {0: [Stem(Fraction(0), length)]}
        signs = accidentals(bar, self.keys[staff])
        clefs = sorted((found for found in bar.clefs if found[0] > 0), reverse=True)
        yield self._move(0)
        yield from self._beside(bar, staff)
        for number, voice in voices.items():
            beamed = beams(voice, self.metre, missing)
            for stem in voice:
                yield self._move(self._ticks(stem.offset))
                while clefs and clefs[-1][0] <= stem.offset:
                    yield f'<attributes><clef number="{staff + 1}">{clefs.pop()[1]}</clef></attributes>'
                end = self._ticks(stem.offset + stem.length)
                tones: list[Tone | None] = [*stem.tones] or [None]
                for tone in tones:
                    beam = beamed.get(id(stem), "")
                    yield self._note(
                        stem, tone, staff, number, end - self.cursor, signs.get(id(tone), ""), beam
                    )
                self.cursor = end
            while clefs:
                yield f'<attributes><clef number="{staff + 1}">{clefs.pop()[1]}</clef></attributes>'
            if number == min(voices) and self.cursor < self._ticks(length):
                yield self._move(self._ticks(length))

    def _beside(self, bar: StaffBar, staff: int) -> Iterator[str]:
        """What stands above and below the staff. It is all written first, each with its offset."""
        for offset, content, sound in sorted(bar.directions, key=lambda direction: direction[0]):
            shift = tag("offset", self._ticks(offset), sound="yes") if offset else ""
            side = "below" if content.startswith(("<dynamics", "<wedge", "<pedal")) else "above"
            shown = within("direction-type", content or "<words/>")
            yield f'<direction placement="{side}">{shown}{shift}{tag("staff", staff + 1)}{sound}</direction>'
        for offset, content in bar.harmonies:
            yield within("harmony", content + tag("offset", self._ticks(offset)) + tag("staff", staff + 1))

    def _move(self, ticks: int) -> str:
        step, self.cursor = ticks - self.cursor, ticks
        return within("forward" if step > 0 else "backup", tag("duration", abs(step))) if step else ""

    def _note(
        self, stem: Stem, tone: Tone | None, staff: int, voice: int, ticks: int, accidental: str, beam: str
    ) -> str:
        is_first = tone is None or tone is stem.tones[0]
        parts = [stem.grace, "<cue/>" * bool(tone and tone.cue), "" if is_first else "<chord/>"]
        ties = (
            [kind for kind, has in (("stop", tone.tie_stops), ("start", tone.tie_starts)) if has]
            if tone
            else []
        )
        if tone is None:
            parts.append("<rest/>" if stem.value else '<rest measure="yes"/>')
        elif self.player.staves[staff].drums:
            parts.append(within("unpitched", tag("display-step", "C") + tag("display-octave", 5)))
        else:
            step, alter = tone.spelled(self.keys[staff])
            name = f"<step>{LETTERS[step % 7]}</step><alter>{alter}</alter>"
            parts.append(f"<pitch>{name}<octave>{step // 7}</octave></pitch>")
        parts.append("" if stem.grace else f"<duration>{ticks}</duration>")
        parts += (f'<tie type="{kind}"/>' for kind in ties)
        if tone and self.player.staves[staff].drums:
            parts.append(f'<instrument id="K{tone.pitch}-{self.number}"/>')
        parts.append(f"<voice>{VOICES_A_STAFF * staff + voice + 1}</voice>")
        parts += within("type", stem.value), "<dot/>" * stem.dots, accidental
        if stem.ratio != 1:
            ratio = tag("actual-notes", stem.ratio.denominator) + tag("normal-notes", stem.ratio.numerator)
            parts.append(within("time-modification", ratio))
        parts.append(within("notehead", tone.notehead if tone else ""))
        parts.append(f"<staff>{min(max(staff + stem.crossing, 0), len(self.keys) - 1) + 1}</staff>")
        notations = "".join(f'<tied type="{kind}"/>' for kind in ties) + (tone.notations if tone else "")
        notations += "<arpeggiate/>" * (tone is not None and id(stem) in self.spread)
        parts += (
            beam * is_first,
            within("notations", notations + stem.notations * is_first),
            stem.lyrics * is_first,
        )
        unseen = "" if (tone or stem).visible else ' print-object="no"'
        return f"<note{unseen}>{''.join(parts)}</note>"
