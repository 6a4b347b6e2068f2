"""Events in a musician's words."""

from follower.events import Cue, Event, Heard, Jump, Mistake, Position, State
from follower.score.model import Score, note_name
from follower.score.solo import in_words
from follower.support.text import clock, printable

_METER_CELLS = 12
_METER_RANGE_DB = 72
_CLIPPING_DB = -3


def sentence(event: Event, score: Score) -> str | None:
    """A line of the log, or None for the accompanist's notes, which would drown the rest."""

    def place(quarter: float) -> str:
        bar, beat = score.bar_and_beat(quarter)
        return f"bar {bar} beat {round(beat, 2):g}"

    match event:
        case Position():
            words = f"bar {event.bar}, {event.tempo:.0f} bpm"
        case State():
            words = event.state
        case Jump():
            words = f"jump from {place(event.origin)} to {place(event.quarter)}"
        case Heard():
            words = printable(f"heard {in_words(score, event.parts, event.transpose, event.tuning)}")
        case Mistake():
            words = f"{event.kind} note {note_name(event.pitch)} at {place(event.quarter)}"
        case Cue():
            parts = ("cue", event.name, event.address, *map(str, event.arguments), "(late)" * event.late)
            words = printable(" ".join(filter(None, parts)))
        case _:
            return None
    return f"{clock(event.time):>7}  {words}"


def live_line(state: str, position: Position | None, level: float) -> str:
    """At most 79 columns."""
    if position is None:
        place = "bar   -  beat   -    - bpm     - sure"
    else:
        beat = int(position.beat * 10 + 1e-6) / 10  # not rounded up to a beat that has not come
        place = f"bar {position.bar:>3}  beat {beat:3.1f}  {position.tempo:3.0f} bpm"
        place += f"  {position.confidence:4.0%} sure"
    cells = round(_METER_CELLS * min(max(1 + level / _METER_RANGE_DB, 0), 1))
    reading = "no signal" if level < -100 else "too loud" if level > _CLIPPING_DB else f"{level:.0f} dB"
    return f"{state:<9}  {place}  [{'#' * cells:<{_METER_CELLS}}] {reading}"


def progress_line(done: float, total: float) -> str:
    share = min(done / total, 1) if total else 0
    return f"[{'=' * round(40 * share):<40}] {share:4.0%}  {clock(done)} of {clock(total)}"
