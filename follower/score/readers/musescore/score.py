"""MuseScore's parts, bars and leaps."""

from fractions import Fraction
from itertools import accumulate
from xml.etree.ElementTree import Element

from follower.errors import ScoreError
from follower.score import limits
from follower.score.readers.converting.sheet import Player, Sheet, Staff, SystemBar, swing, tag
from follower.score.readers.markup import parse_xml
from follower.score.readers.musescore.signs import clef_of, swing_ratio
from follower.score.readers.musescore.staves import Setting, StaffReader
from follower.score.readers.musescore.values import is_set, quarters, text_of, whole
from follower.score.readers.notation.symbols import number
from follower.score.readers.source import Source
from follower.support.text import excerpt

_NEWEST = 4


def convert(source: Source) -> Sheet:
    root = parse_xml(source.text, source.name)
    version, score = number(root.get("version")), root.find("Score")
    if version < 2 or score is None:
        raise ScoreError(
            f"{source.name} is from MuseScore 1, or is damaged. Save it again from a newer MuseScore."
        )
    sheet = Sheet(f"MuseScore {_NEWEST}", _title(score))
    if version >= _NEWEST + 1:
        sheet.warnings.append(f"It is from a MuseScore after {_NEWEST}; what is new there is ignored.")
    staves = score.findall("Staff")
    if not staves:
        return sheet
    sheet.bars = _system_bars(staves[0])
    limits.check(source.name, len(sheet.bars), limits.BARS, "bars")
    limits.check(source.name, len(staves), limits.PARTS, "staves")
    limits.check(source.name, len(staves) * len(sheet.bars), limits.NOTES, "bars in all its staves")
    starts = [Fraction(0), *accumulate(bar.length for bar in sheet.bars)]
    limits.check(source.name, float(starts[-1]), limits.QUARTERS, "quarter notes of music")
    style = parse_xml(source.style, source.name) if source.style else score
    setting = Setting(
        source.name,
        sheet,
        starts,
        ticks_per_quarter=max(whole(score, "Division", 480), 1),
        old_mordents=version < 4 and root.findtext("programVersion", "") < "3.6",
        spans_voices=version >= 4.2,
        concert_pitch=is_set(style, "Style/concertPitch"),
    )
    music = iter(staves)
    for part in score.iterfind("Part"):
        if (player := _player(part, [next(music, None) for _ in part.iterfind("Staff")], setting)).staves:
            sheet.players.append(player)
    if sheet.players and sheet.bars:
        top = sheet.players[0].staves[0]
        _add_leaps(_measures(staves[0]), top, sheet)
        if unit := style.findtext("Style/swingUnit", "").strip():
            ratio = swing_ratio(style.findtext("Style/swingRatio"))
            top.bars[0].directions.insert(0, (Fraction(0), "", swing(ratio, unit)))
    return sheet


def _title(score: Element) -> str:
    tags = {meta.get("name"): (meta.text or "").strip() for meta in score.iterfind("metaTag")}
    named = [title for key in ("workTitle", "movementTitle") if (title := tags.get(key))]
    frame = score.find("Staff/VBox")
    heading = "" if frame is None else _heading(frame)
    # MuseScore 4 leaves this in the properties of a score that was named only on the page.
    return ": ".join(dict.fromkeys(title for title in named if title != "Untitled score")) or heading


def _heading(frame: Element) -> str:
    texts = sorted(frame.iterfind("Text"), key=lambda text: text.findtext("style", "").lower() != "title")
    return text_of(texts[0]) if texts else ""


def _measures(staff: Element) -> list[Element]:
    """A rest of several bars is stored beside the bars that it stands for."""
    return [measure for measure in staff.iterfind("Measure") if measure.find("multiMeasureRest") is None]


def _system_bars(staff: Element) -> list[SystemBar]:
    bars: list[SystemBar] = []
    full, count = Fraction(4), 1
    movement: str | None = ""
    for element in staff:
        if element.tag != "Measure":
            movement = _heading(element) if movement == "" else movement
        elif element.find("multiMeasureRest") is None:
            metre = None
            if (sign := next(element.iter("TimeSig"), None)) is not None:
                upper, lower = max(whole(sign, "sigN", 4), 1), max(whole(sign, "sigD", 4), 1)
                stretch = Fraction(max(whole(sign, "stretchN", 1), 1), max(whole(sign, "stretchD", 1), 1))
                full = Fraction(4 * upper, lower) / stretch
                metre = (upper, lower) if stretch == 1 else (full.numerator, 4 * full.denominator)
            count += whole(element, "noOffset")
            counted = not is_set(element, "irregular")
            length = max(quarters(element.get("len")), Fraction(0)) or full
            bar = SystemBar(length, count if counted else None, metre, movement)
            bar.opens_repeat, bar.times = is_set(element, "startRepeat"), whole(element, "endRepeat")
            bars.append(bar)
            count, movement = count + counted, None
        for pause in element.iterfind("LayoutBreak[subtype='section']"):
            if whole(pause, "startWithMeasureOne", 1):
                count, movement = 1, movement or ""
    return bars


def _player(part: Element, music: list[Element | None], setting: Setting) -> Player:
    names = (text_of(part, path) for path in ("Instrument/longName", "trackName", "Instrument/trackName"))
    program = part.find("Instrument/Channel/program")
    player = Player(
        next(filter(None, names), ""), 0 if program is None else int(number(program.get("value"))), []
    )
    if not setting.concert_pitch:
        steps, semitones = (whole(part, f"Instrument/transpose{kind}") for kind in ("Diatonic", "Chromatic"))
        player.transposition = steps, semitones
    for index, (definition, staff) in enumerate(zip(part.iterfind("Staff"), music, strict=True)):
        # A linked staff, such as tablature under the notes, shows the same music again.
        if staff is None or (index and definition.find("linkedTo") is not None):
            continue
        kind = definition.find("StaffType")
        bars = StaffReader(setting, player.transposition).read(_measures(staff))
        clefs = (definition.findtext(name) for name in ("defaultTransposingClef", "defaultClef"))
        group = "" if kind is None else kind.get("group", "")
        default = {"percussion": "PERC", "tablature": "TAB"}.get(group) or next(filter(None, clefs), "G")
        for bar in bars[:1]:
            bar.clefs.insert(0, (Fraction(0), clef_of(default)))
        is_ossia = index > 0 and is_set(definition, "cutaway")
        player.staves.append(Staff(bars, drums=group == "percussion", ossia=is_ossia))
    return player


def _add_leaps(measures: list[Element], top: Staff, sheet: Sheet) -> None:
    """A marker means what the jumps that name its label make of it."""
    jumps = [jump for measure in measures for jump in measure.iter("Jump")]
    roles = {"segno": {"segno": "segno"}, "fine": {"fine": "yes"}, "coda": {"tocoda": "codab"}}
    roles["codab"] = {"coda": "codab"}
    for jump in jumps:
        target, until, onward = (jump.findtext(name, "") for name in ("jumpTo", "playUntil", "continueAt"))
        roles[until] = {"tocoda": onward} if onward else {"fine": "yes"}
        roles |= {onward: {"coda": onward}, target: {"segno": target}}
        sheet.repeats_after_leap |= is_set(jump, "playRepeats")
    for measure, bar, shared in zip(measures, top.bars, sheet.bars, strict=True):
        for sign in (*measure.iter("Marker"), *measure.iter("Jump")):
            if sign.tag == "Jump":
                target = sign.findtext("jumpTo", "")
                role = {"dacapo": "yes"} if target == "start" else {"dalsegno": target}
            else:
                role = roles.get(sign.findtext("label") or "?", {})
            shown = next((f"<{name}/>" for name in ("segno", "coda") if name in role), "")
            # Words need room before the line.
            offset = Fraction(0) if shown else shared.length * Fraction(3, 4)
            bar.directions.append(
                (offset, shown or tag("words", excerpt(text_of(sign), 200)), tag("sound", **role))
            )
