"""Plays a performance to a stage, key by key, while an operator steps in."""

from follower.engine import Engine
from follower.events import Play, Release
from follower.session.stage import Stage


def stage_for(score, *, cues=None, accompany=False, lead=0.0, sample_rate=None, **options) -> Stage:
    return Stage(Engine(score, sample_rate=sample_rate, **options), cues=cues, accompany=accompany, lead=lead)


def frames_at_keys(stage, take, orders=()):
    """`orders` are (seconds, the name of one of the stage's methods, its arguments...)."""
    keys = [(note.end, "key", note.pitch, 0) for note in take.notes]
    keys += [(note.onset, "key", note.pitch, note.velocity) for note in take.notes]
    waiting = sorted([*keys, *orders], key=lambda order: order[0])[::-1]
    while stage.time < take.seconds:
        while waiting and waiting[-1][0] < stage.time + 0.01:
            _, method, *arguments = waiting.pop()
            getattr(stage, method)(*arguments)
        yield from stage.wait(0.01)


def at_keys(stage, take, orders=()) -> list:
    return [event for events in frames_at_keys(stage, take, orders) for event in events]


def left_sounding(events):
    """Fails if a note is started twice or ended twice."""
    sounding = set()
    for event in only(Play | Release, events):
        assert isinstance(event, Play) != ((event.part, event.pitch) in sounding)
        sounding ^= {(event.part, event.pitch)}
    return sounding


def only(kind, events) -> list:
    return [event for event in events if isinstance(event, kind)]
