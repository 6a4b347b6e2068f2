"""Precision and recall of `mistake` events, on rendered takes of the given scores with planted mistakes.

A report is right when its kind and pitch are those of a planted mistake and it is within a quarter of it.
"""

import argparse
from collections import Counter
from pathlib import Path

import mido
import numpy as np

import follower
from follower.events import Event, Mistake
from follower.score.load import load_score
from follower.score.model import Score
from recordings.render import RATE, render

KINDS = ("wrong", "extra", "skipped")
_SECONDS, _APART = 30, 2.5  # of each take, and between two mistakes
_HELD = (40, 71, 73, 65, 56)  # General MIDI violin, clarinet, flute, saxophone and trumpet
Planted = list[tuple[str, int, float]]  # kind, pitch, quarter


def _is_for_keyboard(score: Score) -> bool:
    return max(Counter((note.part, note.quarter) for note in score.notes).values()) > 1 or (
        len(score.parts) == 2
        and max(note.pitch for note in score.notes) - min(n.pitch for n in score.notes) > 40
    )


def _perform(rng: np.random.Generator, score: Score) -> tuple[list[tuple[float, mido.Message]], Planted]:
    """With a swaying tempo and uneven touch. Any note may be hit, in an inner voice too."""
    program = 0 if _is_for_keyboard(score) else int(rng.choice(_HELD))
    keys, planted, due = [], [], 4.0
    for note in sorted(
        (note for note in score.notes if note.length), key=lambda n: (n.quarter, rng.random())
    ):
        written = score.seconds_at([note.quarter, note.quarter + 0.95 * note.length])
        start, end = 0.5 + written + 0.12 * np.sin(written) + rng.normal(0, 0.008)
        pitch, velocity = note.pitch, int(rng.integers(60, 95))
        if start > _SECONDS:
            break
        if due < start < _SECONDS - 2:
            near = {
                n.pitch for n in score.notes if n.quarter - 0.5 <= note.quarter < n.quarter + n.length + 0.5
            }
            others = [pitch + step for step in (-2, -1, 1, 2) if pitch + step not in near]
            if others:
                kind, other, due = KINDS[rng.integers(3)], int(rng.choice(others)), start + _APART
                planted.append((kind, pitch if kind == "skipped" else other, note.quarter))
                if kind == "skipped":
                    continue
                if kind == "extra":
                    middle = start + min((end - start) / 2, 0.3)
                    keys.append((middle, middle + 0.2, other, velocity))
                pitch = other if kind == "wrong" else pitch
        keys.append((start, max(min(end, _SECONDS + 1), start + 0.04), pitch, velocity))
    messages = [(0.0, mido.Message("program_change", program=program))]
    for start, end, pitch, velocity in keys:
        messages.append((start, mido.Message("note_on", note=pitch, velocity=velocity)))
        messages.append((end, mido.Message("note_off", note=pitch)))
    return sorted(messages, key=lambda pair: pair[0]), planted


def _pressed(keyboard: follower.Follower, messages: list[tuple[float, mido.Message]]) -> list[Event]:
    events, now = [], 0.0
    for time, message in messages:
        events += keyboard.wait(time - now)
        now = time
        if message.type in ("note_on", "note_off"):
            keyboard.key(message.note, message.velocity * (message.type == "note_on"))
    return events + keyboard.wait(1)


def count(planted: Planted, reported: list[Mistake]) -> Counter:
    counts, left = Counter((kind, "planted") for kind, _, _ in planted), list(planted)
    for mistake in reported:
        same = [
            p for p in left if p[:2] == (mistake.kind, mistake.pitch) and abs(p[2] - mistake.quarter) <= 1
        ]
        counts[mistake.kind, "reported"] += 1
        if same:
            left.remove(same[0])
            counts[mistake.kind, "right"] += 1
    return counts


def show(counts: Counter) -> None:
    for name, kinds in (*((kind, [kind]) for kind in KINDS), ("all", KINDS)):
        planted, reported, right = (
            sum(counts[k, what] for k in kinds) for what in ("planted", "reported", "right")
        )
        print(f"{name:8} planted {planted:4} reported {reported:4}", end=" ")
        print(f"precision {100 * right / max(reported, 1):5.1f} recall {100 * right / max(planted, 1):5.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("soundfont", type=Path)
    parser.add_argument("scores", type=Path, nargs="+")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keys", action="store_true", help="play on a MIDI keyboard, not in sound")
    arguments = parser.parse_args()
    rng, counts = np.random.default_rng(arguments.seed), Counter()
    for path in arguments.scores:
        score = load_score(path)
        messages, planted = _perform(rng, score)
        if arguments.keys:
            events = _pressed(follower.Follower(score, sample_rate=None), messages)
        else:
            events = follower.Follower(score, sample_rate=RATE).push(render(messages, arguments.soundfont))
        counts += count(planted, [event for event in events if isinstance(event, Mistake)])
    show(counts)
