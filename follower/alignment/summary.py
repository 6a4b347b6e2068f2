"""An alignment in a few lines, for whoever must choose between takes."""

from collections import Counter, defaultdict

from follower.alignment.result import Alignment, Passage
from follower.support.text import clock, printable

_LISTED = 12


def bars_of(passage: Passage) -> str:
    return f"{passage.bar}" if passage.bar == passage.last_bar else f"{passage.bar}-{passage.last_bar}"


def summary_of(alignment: Alignment, name: str) -> str:
    by_bar: dict[int, Counter[str]] = defaultdict(Counter)
    for mistake in alignment.mistakes:
        by_bar[alignment.score.bar_and_beat(mistake.quarter)[0]][mistake.kind] += 1
    points = alignment.sync_points
    rows = {
        "bars": [f"{bars_of(p)} ({clock(p.start)}-{clock(p.end)})" for p in alignment.passages],
        "mistakes": [
            f"bar {bar} ({', '.join(f'{count} {kind}' for kind, count in kinds.items())})"
            for bar, kinds in by_bar.items()
        ]
        or ["none heard"],
        "doubtful": list(dict.fromkeys(f"bar {bars_of(doubt)}" for doubt in alignment.doubts)),
        "surest": [f"{p.bar}:{round(p.beat, 2):g}={p.time:.2f}" for p in points[:: len(points) // 7 + 1]],
    }
    lines = [f"{printable(name)}: {len(alignment.notes)} notes played, {len(alignment.unplayed)} left out"]
    for label, items in rows.items():
        more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED and label != "bars" else ""
        if items:
            lines.append(f"  {label:9}{', '.join(items[:_LISTED] if more else items)}{more}")
    return "\n".join(lines)
