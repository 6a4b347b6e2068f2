"""What the tests of following ask of a list of events."""

from performing import perform, reached

from follower.events import State

RATE = 16_000


def play(score, **how):
    return perform(score, sample_rate=RATE, **how)


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def states(events):
    return [event.state for event in of(State, events)]


def missed(events, take, after=0.0, within=0.08):
    """The quarters played from `after` on that were not reported in time."""
    found = [(quarter, seconds, reached(events, quarter, seconds - 0.2)) for seconds, quarter in take.onsets]
    return [
        q for q, seconds, said in found if seconds >= after and not (said and abs(said - seconds) < within)
    ]
