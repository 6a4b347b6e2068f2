from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st
from performing import Performance, Played, score_of
from staging import frames_at_keys, left_sounding, stage_for

from follower.cues.midi_clock import MidiClock
from follower.score.model import Ending, Leap, Repeat, Span, Tempo

PLAIN = score_of(
    "r:2 C5 D5 | E5 G5 F5 A5 | r:4 | B5 D6 C6:2", "C3 E3 G3:2 " * 5, bpm=240, marks={"B": 8, "End": 20}
)
SIGNS = [
    {},
    {"repeats": (Repeat(0, 4), Repeat(8, 12), Repeat(12, 20))},
    {"repeats": (Repeat(0, 12),), "endings": (Ending(8, 12, (1,)), Ending(12, 16, (2,)))},
    {"leaps": (Leap(8, float("inf"), "Fine"), Leap(20, 0, "D.C."))},
    {"fermatas": (Span(0, 2), Span(8, 8), Span(14, 16)), "free": (Span(4, 8),)},
    {"tempi": (Tempo(0, 900), Tempo(5.5, 30), Tempo(6, 300))},
]
SHEET = """where,delay,send,missed
1,,/a 1,setting
2:2.5,1,note 60,drop
3,1 s,off 60
5:4,2,/b
mistake,,/c $pitch"""
_ORDERS = st.one_of(
    st.sampled_from([("start",), ("stop",), ("next",), ("set_tempo", 10), ("set_tempo", 600)]),
    st.tuples(st.just("goto"), st.sampled_from([0, 3.5, 8, 12, 16, 20])),
)
_PHRASES = st.lists(
    st.tuples(st.integers(0, 8), st.integers(1, 9), st.floats(0.03, 0.4)), min_size=1, max_size=4
)


@settings(max_examples=25)
@given(
    st.sampled_from(SIGNS),
    _PHRASES,
    st.lists(st.tuples(st.floats(0, 5), _ORDERS), max_size=5),
    st.sampled_from([0, 0.05, 1]),
)
def test_no_player_or_operator_can_break_it_or_make_it_double_or_hang_a_note(
    tmp_path, signs, phrases, orders, lead
):
    (tmp_path / "cues.csv").write_text(SHEET)
    pitches, notes, time = [note.pitch for note in PLAIN.notes if note.part == 1], [], 0.2
    for first, count, seconds in phrases:
        for pitch in pitches[first : first + count]:
            notes.append(Played(time, time + 0.9 * seconds, pitch, 80, None))
            time += seconds
    stage = stage_for(replace(PLAIN, **signs), solo=1, accompany=True, lead=lead, cues=tmp_path / "cues.csv")
    clock, events, ticks = MidiClock(stage.engine, stage.pulse(), stage.ruler, stage.lead), [], []
    for frame in frames_at_keys(stage, Performance(tuple(notes)), [(at, *order) for at, order in orders]):
        events += frame
        ticks += clock.messages()
    assert not left_sounding(events + stage.close())
    assert [due for due, _ in ticks] == sorted(due for due, _ in ticks)
