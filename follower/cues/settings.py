"""The settings in force at a place: what the electronics would have been sent on the way there."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from follower.cues.messages import SOUND, Message
from follower.cues.sheet import WrittenCue
from follower.score.itinerary import SLACK, Ruler

Subject = tuple[object, ...]


def subject_of(cue: WrittenCue, message: Message) -> Subject:
    """Of two settings with one subject, the later replaces the earlier."""
    if cue.subject:
        return (cue.subject,)
    return (cue.receiver * (message.address != SOUND), *(message.subject or (id(cue), id(message))))


def settings_at(
    place: float, earlier: Iterable[WrittenCue], ends: Mapping[str, Sequence[WrittenCue]], ruler: Ruler
) -> list[WrittenCue]:
    """The last of each subject among the `earlier` cues, in written order, as cues of one message each.

    `ends` has the ends of each tag. A setting that has been ended by `place` gives way to its ends.
    """

    def is_past(cue: WrittenCue) -> bool:
        return cue.written_time(ruler) < place - SLACK

    settings: list[WrittenCue] = []
    for cue in earlier:
        if cue.missed == "setting":
            ended = [replace(end, subject=cue.subject) for end in ends.get(cue.tag, ()) if is_past(end)]
            settings += ended or [cue]
        elif stops := tuple(filter(_stops_sound, cue.messages)):
            settings += [replace(cue, messages=stops)] * is_past(cue)

    latest: dict[Subject, list[WrittenCue]] = {}
    for cue in sorted(settings, key=lambda cue: cue.written_time(ruler)):
        replaced: set[Subject] = set()
        for index, message in enumerate(cue.messages):
            subject = subject_of(cue, message)
            if (message.is_ramp or message.sound_file) and not is_past(cue):
                subject = (id(cue), index)  # it has yet to begin, and replaces nothing
            if _stops_sound(message):
                latest = {key: kept for key, kept in latest.items() if key[: len(subject)] != subject}
                continue
            kept = latest.pop(subject, [])
            part = replace(cue, messages=(message,), tag=cue.tag * (index == 0))
            latest[subject] = [*kept, part] if subject in replaced else [part]
            replaced.add(subject)
    return [cue for cues in latest.values() for cue in cues]


def _stops_sound(message: Message) -> bool:
    return message.address == SOUND and not message.sound_file
