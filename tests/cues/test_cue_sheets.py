from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from performing import MELODY, score_of

from follower.cues.messages import Message, Range, midi_message, read_messages
from follower.cues.sheet import WrittenCue, read_cue_sheet
from follower.errors import FollowerError
from follower.events import Cue
from follower.ports.osc import event_packets, own_packets
from follower.score.model import Bar, Mark

SHEET = """where,delay,send,missed,name
1,,/reverb 0.3,setting,Salle Éclair
2:2.5,1.5 beats,"/light on ""warm white""\",drop,
B,250 ms,midi cc 7 100 ch 2,late,
wrong 3-4,,/slip $pitch,,Slip
"""
CUES = [
    WrittenCue(0, "Salle Éclair", (Message("/reverb", (0.3,)),), missed="setting"),
    WrittenCue(5.5, "2:2.5", (Message("/light", ("on", "warm white")),), delay_quarters=1.5, missed="drop"),
    WrittenCue(16, "B", (Message("midi", (0xB1, 7, 100)),), delay_seconds=0.25),
    WrittenCue(8, "Slip", (Message("/slip", ("$pitch",)),), mistakes=("wrong",), until=16),
]


@pytest.fixture
def read(tmp_path):
    def read(text, score=MELODY, encoding="utf-8"):
        (tmp_path / "cues.csv").write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return read_cue_sheet(tmp_path / "cues.csv", score)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_reads_a_sheet_in_any_encoding(read, encoding):
    assert read(SHEET, encoding=encoding) == CUES


def test_reads_a_sheet_as_a_french_spreadsheet_saves_it(read):
    saved = "Concert du 3 mai;;;;\n;;;;\n" + SHEET.replace(",", ";").replace(".", ",").replace(
        "where", "WHERE"
    )
    assert [replace(c, name="") for c in read(saved.replace("\n", "\r\n"))] == [
        replace(c, name="") for c in CUES
    ]


@pytest.mark.parametrize(
    "text",
    [
        "where,send\n3:2,/a 1 2",
        "where,send\n03:02:00,/a 1 2",
        "where,send\n3:02:00 AM,/a 1 2",
        "where,send\nbar 3 beat 2,/a 1 2",
        "Bar,Beat,Address,Arguments\n3.0,2,/a,1 2",
        "where,send\n3:2,/a,1,2",
        "Cue name,where,send\nBell,3:2,/a,1,2",
        "3:2,/a 1 2",
        "bar, beat, delay seconds, send\n3, 2E+00, 0, /a 1 2",
        "where,send,missed\n\uff13:2,/a\xa01 2,\uff4c\uff41\uff54\uff45",
        "name,where,send,notes\nAct one,,,\n,3:2,/a 1 2,louder than last time",
    ],
)
def test_a_place_and_a_message_can_be_written_in_several_ways(read, text):
    assert [(cue.quarter, *cue.messages) for cue in read(text)] == [(9, Message("/a", (1, 2)))]


@pytest.mark.parametrize(
    ("delay", "quarters", "seconds"),
    [("2", 1, 0), ("1/2 beat", 0.25, 0), ("3b", 1.5, 0), ("1.5 s", 0, 1.5), ("250ms", 0, 0.25), ("-", 0, 0)],
)
def test_a_beat_of_a_delay_is_the_unit_of_the_metre(read, delay, quarters, seconds):
    jig = replace(MELODY, bars=tuple(Bar(n + 1, 3.0 * n, 3, 6, 0.5) for n in range(11)))
    (cue,) = read(f"where,delay\n2,{delay}", jig)
    assert (cue.delay_quarters, cue.delay_seconds) == (quarters, seconds)


def test_a_heading_can_give_the_unit_of_the_delay_and_mark_settings(read):
    (cue,) = read("mark,Delay (s),setting,send\nB,2,X,/a")
    assert (cue.quarter, cue.delay_seconds, cue.missed) == (16, 2, "setting")


def test_a_mistake_has_a_passage_and_a_mark_may_be_called_extra(read):
    spans = [(cue.quarter, cue.until) for cue in read("where\nmistake in 2\nskipped B\nextra note 2:3 to B")]
    assert spans == [(4, 8), (16, float("inf")), (6, 16)]
    assert read("where\nExtra", replace(MELODY, marks=(Mark(4, "Extra"),))) == [WrittenCue(4, "Extra")]


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("midi note 60 90", (0x90, 60, 90)),
        ("note Bb3", (0x90, 58, 100)),
        ("MIDI Note On F#4 1 channel 16", (0x9F, 66, 1)),
        ("off C4", (0x80, 60, 0)),
        ("cc 64 127", (0xB0, 64, 127)),
        ("program_change 5 ch 3", (0xC2, 5)),
        ("bend -8192", (0xE0, 0, 0)),
        ("stop", (0xFC,)),
        ("sysex F0 7F 01 F7", (0xF0, 0x7F, 1, 0xF7)),
    ],
)
def test_midi_is_written_in_words(text, data):
    assert tuple(midi_message(_event(*read_messages(text))).bytes()) == data


def test_an_argument_is_a_number_unless_it_is_quoted():
    arguments = read_messages('/a 1 1.0 -2.5 1e3 "3" nan it\'s')[0].arguments
    assert repr(arguments) == repr((1, 1.0, -2.5, 1000.0, "3", "nan", "it's"))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("99,,/a,", "no bar 99"),
        ("Z,,/a,", "Its marks are B"),
        ("2:7,,/a,", "no beat 7"),
        (",,/a,", "no place"),
        ("2,soon,/a,", "not a delay"),
        ("2,-1,/a,", "not a delay"),
        ("2,,light on,", "neither OSC"),
        ("2,,/lumière,", "not an OSC address"),
        ('2,,"/a 1,500",', "unclear"),
        ("2,,/a (3),", "unclear"),
        ('2,,/a "warm white,', "never ends"),
        ("2,,cc 7 128,", "0 to 127"),
        ("2,,cc 7 1 ch 17,", "1 to 16"),
        ("2,,sysex F0 01,", "whole MIDI message"),
        ("2,,/a,maybe", "late, drop or setting"),
        ("2,,/a 0,5,drop", "under no heading"),
        ("wrong 5-3,,/a,", "ends before it starts"),
        ("2-4,,/a,", "needs a ramp"),
        ("2,,ramp /a 0 to 1,", "no length"),
        ("2-4,1,ramp /a 0 to 1,", "no delay"),
        ("2,,ramp /a 1 over 2 s,", "not a ramp"),
        ("2,,ramp note 60 to 70 over 2 s,", "not a ramp"),
        ("2,,ramp cc 7 0 to 200 over 2 s,", "0 to 127"),
        ("2,,ramp /a 0 to 1 over 2 weeks,", "not a length"),
        ("2,,sound,", "needs its file"),
        ("2,,cc 7 $level,", "none of .tempo"),
        ("2,,/a,ends Tape", "no cue has that name"),
        ("2,,/a,ends 3\n3,,/b,", "comes before that cue"),
        ("every bar 2:2-2:4,,/a,", "holds no bar"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(read, row, words):
    with pytest.raises(FollowerError, match=f"cues.csv, line 3: .*{words}"):
        read(f"where,delay,send,missed\n1,,/fine,\n{row}")


@pytest.mark.parametrize(("saved", "bar"), [("01:02:00 PM", 13), ("12:02:00 PM", 12), ("1:02 am", 1)])
def test_a_place_that_a_spreadsheet_took_for_a_time_of_day_keeps_its_bar(read, saved, bar):
    (cue,) = read(f"where\n{saved}", score_of("C4:4 " * 16))
    assert cue.quarter == 4 * (bar - 1) + 1


@pytest.mark.parametrize(
    ("row", "changes"),
    [
        ("2;1;1 250;/a;1500;Bell", {}),
        ("2;1;1\u202f250;/a;1\xa0500;Bell", {}),
        ("2.0;1,0;1250.0;/a;1500;Bell", {}),
        ("2;1;1250;/a;1500;\x1b[32mBell\x1b[0m", {}),
        ('2;1;1250;/a;1500;"Bell\n\ttwo"', {"name": "Bell two"}),
        ("2;1;1250;/a;1500;", {"name": "2:1"}),
        ("2;1;1250;/a;1500", {"name": "2:1"}),
    ],
)
def test_numbers_and_names_as_other_programs_leave_them(read, row, changes):
    plain = WrittenCue(4, "Bell", (Message("/a", (1500,)),), delay_seconds=1.25)
    assert read(f"bar;beat;delay ms;address;value;name\n{row}") == [replace(plain, **changes)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2;1;1,250;/a;1", "1,250 may be thousands or a decimal"),
        ("2;1;1.250;/a;1", "1.250 may be thousands or a decimal"),
        ("2;2,5;0;/a;1.500", "1.500 may be thousands or a decimal"),
        ("2;1;0;/a;1.234,5", "unclear"),
        ("2;1;0;/a;0.75-", "unclear"),
        ("2;inf;0;/a;1", 'beat should be a number such as 2.5, not "inf"'),
        ("2;#DIV/0!;0;/a;1", "beat should be a number"),
        (";;ms;;", "no place"),
    ],
)
def test_a_number_that_may_mean_two_things_or_none_is_refused(read, row, words):
    with pytest.raises(FollowerError, match=f"line 2: .*{words}"):
        read(f"bar;beat;delay ms;address;value\n{row}")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("where,name\n1,Колокол".encode("cp1251"), "unknown encoding"),
        ("where,name\n1,小さな鐘".encode("cp932"), "unknown encoding"),
        (b"where,name\n1,Be\0ll", "not a text file"),
        (b"", "is empty"),
    ],
)
def test_a_sheet_that_cannot_be_decoded_says_why(read, data, words):
    with pytest.raises(FollowerError, match=words):
        read(data)


def test_a_row_sends_both_its_osc_and_its_midi(read):
    (cue,) = read("bar,OSC message,MIDI message\n1,/a,cc 7 100")
    assert cue.messages == (Message("/a"), Message("midi", (0xB0, 7, 100)))


def test_an_unclear_setting_is_refused(read):
    with pytest.raises(FollowerError, match='line 2: setting can be yes or no, not "maybe"'):
        read("where,send,setting\n1,/a,maybe")


@pytest.mark.parametrize(
    "heading",
    [
        "Bar,OSC message,Offset",
        "Bar number,Command,Pre-wait",
        "where,OSC address,Delay (beats)",
        "measure,message,wait time",
    ],
)
def test_the_usual_headings_are_understood(read, heading, caplog):
    (cue,) = read(f"{heading}\n2,/a 1,3")
    assert (cue.quarter, cue.messages, cue.delay_quarters) == (4, (Message("/a", (1,)),), 3)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("heading", "cell", "meant"),
    [
        ("dealy", "2", "delay"),
        ("sned", "/a", "send"),
        ("Nachricht", "/a 1", "send"),
        ("my delay", "1", "delay"),
    ],
)
def test_a_heading_that_nearly_means_something_is_warned_of(read, caplog, heading, cell, meant):
    assert read(f"where,{heading}\n2,{cell}") == [WrittenCue(4, "2")]
    assert caplog.messages == [
        f'cues.csv: the column "{heading}" is taken for your own notes. If it means "{meant}", head it so.'
    ]


def test_a_column_of_notes_stays_one_whatever_its_heading(read, caplog):
    (cue,) = read("where,send,command,until,notes,end\n2,/a,nod,the coda,louder,soon")
    assert cue == WrittenCue(4, "2", (Message("/a"),)) and not caplog.messages
    assert read("where,offset\n2,a little") == [WrittenCue(4, "2")]


@pytest.mark.parametrize(
    "text",
    [
        "where,send\n1,/a 1; /b 2",
        "where,send\n1,/a 1;/b 2;",
        'where,send\n1,"/a 1\n/b 2"',
        'where;send\n1;"/a 1; /b 2"',
        "where;send\n1;/a 1; /b 2",
    ],
)
def test_a_cell_holds_several_messages(read, text):
    assert read(text)[0].messages == (Message("/a", (1,)), Message("/b", (2,)))


@pytest.mark.parametrize(
    ("text", "messages"),
    [
        ('/a "x; /y" b;c', [Message("/a", ("x; /y", "b;c"))]),
        ("/say go; stop", [Message("/say", ("go;", "stop"))]),
        ("/a; cc 7 1; stop", [Message("/a"), Message("midi", (0xB0, 7, 1)), Message("midi", (0xFC,))]),
        ("ramp /pan 2 from -1 to 1 over 3 s", [Message("/pan", (2, Range(-1, 1)), seconds=3)]),
        ("ramp cc 7 0 to 127 over 2 beats ch 2", [Message("midi", (0xB1, 7, Range(0, 127)), beats=2)]),
        (
            "ramp midi bend 0 to -8192 ch 2 in 250 ms",
            [Message("midi", (0xE1, Range(0, -8192)), seconds=0.25)],
        ),
        ("sound Tape 1.wav -6 dB", [Message("sound", ("play", "Tape 1.wav", -6, 0))]),
        (
            'sound stop; sound "stop here.wav"',
            [Message("sound", ("stop",)), Message("sound", ("play", "stop here.wav", 0, 0))],
        ),
    ],
)
def test_the_kinds_of_message(text, messages):
    assert list(read_messages(text)) == messages


def test_a_variable_is_filled_in_unless_it_is_quoted(read, caplog):
    osc, midi = read_messages('/a $tempo "$tempo"; cc 20 $tempo')
    assert (_event(osc).arguments, _event(midi).arguments) == ((300.5, "$tempo"), (0xB0, 20, 127))
    read("where,send\n1,/a $temp")
    assert "line 2: $temp is none of $tempo, $bar, $beat, $quarter, so it is sent as text" in caplog.text


@pytest.mark.parametrize(
    ("where", "quarters"),
    [
        ("every bar", [0, 3, 6, 9]),
        ("every 2 bars", [0, 6]),
        ("every beat 2:5-3:3", [5, 5.5, 6, 6.5]),
        ("Every 3 beats in 2-3", [3, 4.5, 6, 7.5]),
        ("every 1/2 beat 4:6", [11.5, 11.75]),
    ],
)
def test_every_beat_or_bar_counts_in_the_metre(read, where, quarters):
    jig = replace(score_of("C4:3 " * 4), bars=tuple(Bar(n + 1, 3.0 * n, 3, 6, 0.5) for n in range(4)))
    assert [cue.quarter for cue in read(f"where,send\n{where},/a", jig)] == quarters


def test_a_sheet_without_cues_is_refused(read):
    with pytest.raises(FollowerError, match="no cues"):
        read("where,send\n")


def _event(message):
    values = {"$tempo": 300.5, "$bar": -1, "$beat": 1.5, "$quarter": 0.0, "$pitch": 60}
    return Cue(0, 0, "", False, message.address, message.filled(values, 0.5))


def _can_be_sent(messages):
    for message in messages:
        assert own_packets(_event(message)) + event_packets(_event(message))
        assert (midi_message(_event(message)) is None) == (message.address != "midi")
        hash(message.subject)


_SCRAPS = st.sampled_from(
    [*',;"\n\t :-/.\x00\x1b²٣', "1e99", "9" * 30, "midi ", "wrong ", "F0 ", " ch 0", "é"]
)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(SHEET)), st.integers(0, 6), _SCRAPS), min_size=1, max_size=4))
def test_a_damaged_sheet_is_read_or_refused_in_our_own_words(read, damages):
    text = SHEET
    for start, length, scrap in damages:
        text = text[:start] + scrap + text[start + length :]
    with suppress(FollowerError):
        for cue in read(text):
            assert 0 <= cue.quarter <= MELODY.length and cue.delay_quarters >= 0 and cue.delay_seconds >= 0
            _can_be_sent(cue.messages)


@settings(max_examples=300)
@given(
    st.lists(
        _SCRAPS
        | st.sampled_from(
            ["note ", "cc ", "60 ", "/a", "bend", "ramp ", "0 to 9 ", "$bar ", "$x", "sound ", " over 2"]
        )
        | st.text(max_size=3),
        max_size=6,
    )
)
def test_any_text_is_a_message_or_is_refused_in_our_own_words(words):
    with suppress(FollowerError):
        _can_be_sent(read_messages("".join(words)))
