"""Events as lines of JSON."""

import json

from follower.events import Event


def line(event: Event) -> str:
    """One object, in ASCII, without the line's end."""
    return json.dumps(event.as_dict())
