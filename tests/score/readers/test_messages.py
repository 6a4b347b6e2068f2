"""What a reader says about a file that it cannot take at its word."""

import pytest
import score_files as files
from program_files import chord, guitar_pro_sample, measure, musescore
from score_files import (
    OPEN,
    RICH_KERN,
    RICH_MEI,
    direction,
    meta,
    midi,
    musicxml,
    note,
    part,
    played,
    track,
    words,
)

from follower.errors import ScoreError
from follower.score import limits
from follower.score.load import load_score
from follower.score.readers import verovio_conversion

N, BAR = note("C4", 4), measure(chord([60]))


def xml(*bars, **settings):
    return musicxml(part(*bars, **settings))


def abc(body, header=""):
    return f"X:1\nM:4/4\nL:1/4\n{header}\nK:C\n{body}\n"


def mei(old, new):
    return RICH_MEI.replace(old, new, 1)


WARNINGS = {
    "Bars 2, 3: longer than the metre": xml(N, N + note("C4"), N + note("D4"), N),
    "Bars 2, 3, 4, 5, 6, 7, 8, 9 and 2 more: shorter than the metre": xml(N, *[note("C4", 3)] * 10, N),
    "Bar II 2: longer": xml(N, N, N, N + N, numbers=[f'number="{number}"' for number in (1, 2, 1, 2)]),
    "Bar 2: one part is shorter than the others": musicxml(part(N, N), part(N, note("C4", 3))),
    "Bar 1: a part ends here": musicxml(part(N, N), part(N)),
    "Bar 2: a repeat is opened and never closed": xml(N, OPEN + N),
    "Bar 1: D.S. has no segno": xml(N + words("D.S.")),
    "Bar 1: no D.S. leads to this segno": xml(direction("<segno/>") + N),
    "Bar 1: To Coda has no coda": xml(N + words("To Coda"), N),
    'Bar 1: "softer on D.C." is read as a remark': xml(N + words("softer on D.C.")),
    'Bar 1: "2nd time 8va" is ignored': xml(words("2nd time 8va") + N),
    "Bar 1: microtones are rounded": xml(N.replace("<alter>0", "<alter>0.5")),
    "Bar 2: Flute has cue notes": xml(N, note("C4", 4, before="<cue/>")),
    "Bar 1: the string of a harmonic is not known": xml(
        note("C4", 4, notations="<technical><harmonic><touching-pitch/></harmonic></technical>")
    ),
    "Notes outside MIDI's range are left out: 1.": xml(N, note("B9", 4)),
    "Notes of unpitched percussion are not followed, only accompanied with: 1.": xml(
        N, note("r", 4).replace("rest", "unpitched")
    ),
    "Tempi outside 1 to 2000": xml('<sound tempo="9000"/>' + N),
    "Part 1 may be drums": midi(track((0, [0xB0, 0, 127]), *played([60]))),
    "Part 1 has notes without a note-off": midi(track((0, [0x90, 60, 80]), (100, meta(1, b"")))),
    'Line 6: "?" is not understood': abc("c4?|"),
    'Line 7: "Now play it again" is taken for text': abc("c4|\nNow play it again"),
    "Line 8: the tune ended at the empty line": abc("c4|\n\nSecond setting\nd4|"),
    'The order of parts "AB" does not fit': abc("P:A\nc4|", "P:AB"),
    "Bar 2: the order of sections begins here": abc("P:A\nc4|\nP:B\nd4|", "P:BA"),
    "Bar 1: a repeat or ending crosses": abc("P:A\n|:c4|\nP:B\nd4:|", "P:AB"),
    'Line 4: "transpose 2" is ignored': abc("c4|", "%%transpose 2"),
    "Line 4: macros are not expanded": abc("c4|", "m: ~G3 = G{A}G{F}G"),
    "Line 2: BPM needs a number": "NOTE C4 1\nBPM fast",
    "Line 2: NOTE has no duration": "NOTE C4 1\nNOTE D4",
    'Line 1: @jump leads to "away"': "NOTE C4 1 @jump away",
    "Line 2: this brace closes nothing": "NOTE C4 1\n}",
    "Line 3: a group is still open": "NOTE C4 1\ngroup {\nNOTE D4 1",
    "A brace is never closed": "NOTE C4 1\nloop 1 {",
    "An #if has no #endif": "#if true\nNOTE C4 1",
    "Line 1: the condition of #if": "#if $live\nNOTE C4 1\n#endif",
    "Line 1: the host and port of oscsend": "oscsend out : 9000\nNOTE C4 1",
    "Line 2: UTECH has no pitch": "NOTE C4 1\nUTECH jet 1",
    'Line 2: "luacall" is not supported': "NOTE C4 1\ndelay 1 tempo luacall(f)",
    'Line 1: "@odd" is not supported': "NOTE C4 1 @odd",
    'Line 2: "@odd" is not supported': "NOTE C4 1\nbell @odd",
    'Line 2: expressions are not supported; "bell"': "NOTE C4 1\nbell $x",
    "Microtones are rounded": "NOTE 6050 1",
    "More was ignored than is listed": "NOTE C4 1\n" + "}\n" * 201,
    "Bar 1: a capo is ignored": musescore(
        measure("<Capo><fretPosition>2</fretPosition></Capo>" + chord([60]))
    ),
    "It is from a MuseScore after 4": musescore(BAR, version="5.00"),
    "Bar 1: the repeat sign beatRpt": mei("<mRest/>", "<beatRpt/>"),
    "Bar 1: microtones": mei('accid="s"', 'accid="su"'),
    "Music that is given only as a copy": mei("<mRest/>", '<note copyof="#a"/>'),
    "Bar 1: a list of sections cannot be followed": mei("<section>", '<section><expansion plist="#no"/>'),
    "verovio: ": mei("<mRest/>", "<odd/>"),
}


@pytest.mark.parametrize(("start", "content"), WARNINGS.items(), ids=WARNINGS)
def test_what_is_doubtful_is_said_once(load, start, content):
    assert sum(warning.startswith(start) for warning in load(content).warnings) == 1


def test_pickups_and_the_bars_that_complete_them_are_no_fault(load):
    short = note("C4", 3)
    assert load(xml(note("G3"), N, short + files.CLOSE, note("G3"), N, short)).warnings == ()


ERRORS = {
    'bar 1: "-12" is not a duration': xml(note("C4", -1)),
    'bar 1: a quarter note cannot have "0" divisions': xml(N).replace("<divisions>12", "<divisions>0"),
    "bar 1: a note's pitch lacks its letter": xml(N.replace("<step>C", "<step>H")),
    "MIDI file that is damaged": files.RICH_MIDI[:12],
    "MIDI file that is damaged or cut short": midi(track(*played([60])), division=0),
    "MIDI file that is damaged or": midi(b"MTrk\0\0\0\5" + b"\xff" * 5),
    "cannot be read as MEI": '<mei xmlns="http://www.music-encoding.org/ns/mei"/>',
    "has no bars; mensural": RICH_MEI[: RICH_MEI.index("<section>")].replace(
        'lines="5"', 'notationtype="mensural" lines="5"'
    )
    + '<section><staff n="1"><layer><note pname="c" oct="4" dur="brevis"/></layer></staff></section>'
    "</score></mdiv></body></music></mei>",
}


@pytest.mark.parametrize(("message", "content"), ERRORS.items(), ids=ERRORS)
def test_what_cannot_be_read_is_refused_with_its_cause(load, message, content):
    with pytest.raises(ScoreError, match=f"^piece.* {message}"):
        load(content)


LIMITS = [
    ("SMALL_FORMAT_BYTES", "bytes", files.RICH_MIDI),
    ("SMALL_FORMAT_BYTES", "bytes", files.RICH_ABC),
    ("GUITAR_PRO_BYTES", "bytes", guitar_pro_sample()),
    ("BARS", "bars", guitar_pro_sample()),
    ("BARS", "bars", musescore(BAR * 2)),
    ("PARTS", "staves", musescore(BAR, BAR)),
    ("PARTS", "parts", musicxml(part(N), part(N))),
    ("NOTES", "bars in all its staves", musescore(BAR, BAR)),
    ("COPIED_NOTES", "notes under bar-repeat signs", musescore(BAR + measure("<RepeatMeasure/>"))),
    ("NOTES", "lines of notes", RICH_KERN),
    ("NOTES", "lines", "NOTE C4 1\n\n"),
    ("NOTES", "messages", "NOTE C4 1\nbell 1, 2"),
    ("NOTES", "directions", xml(words("a") + words("b") + N, note("r", 4))),
    ("MIDI_MESSAGES", "MIDI messages", files.RICH_MIDI),
    ("ABC_TUNE_CHARACTERS", "characters in one tune", files.RICH_ABC),
    ("ELEMENTS_AT_ONCE", "XML elements in one piece", RICH_MEI),
    ("SIGNS", "repeat signs", xml(N + files.CLOSE, N + files.CLOSE)),
    ("SIGNS", "sections in its order", abc("P:A\nc4|", "P:(A9999)9999")),
    ("NESTING", "levels of nesting", "#if 1\n#if 1\nNOTE C4 1"),
]


@pytest.mark.parametrize(("limit", "what", "content"), LIMITS, ids=[what for _, what, _ in LIMITS])
def test_each_limit_is_named(load, monkeypatch, limit, what, content):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(ScoreError, match=f"^piece has more than 1 {what}, which is the limit"):
        load(content)


def test_a_path_that_the_system_refuses(tmp_path):
    with pytest.raises(ScoreError, match=r"cannot be read: .*Check its path"):
        load_score(tmp_path / "a\0b")


def test_a_score_that_does_not_fit_in_memory(load, monkeypatch):
    def exhausted(path):
        raise MemoryError

    monkeypatch.setattr("follower.score.load.open_source", exhausted)
    with pytest.raises(ScoreError, match="piece does not fit in memory"):
        load(xml(N))


def test_a_converter_that_cannot_be_started(load, monkeypatch, tmp_path):
    monkeypatch.setattr(verovio_conversion, "child_command", lambda program: [str(tmp_path / "missing")])
    with pytest.raises(ScoreError, match="verovio did not start"):
        load(RICH_KERN)
