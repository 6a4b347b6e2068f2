"""The operator's list of cues: what the page shows of it, and firing one by hand."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from follower.cues.firing import Cues
from follower.cues.messages import Message
from follower.cues.sheet import WrittenCue
from follower.errors import FollowerError
from follower.support.text import excerpt, folded

_BEFORE, _AFTER = 100, 200  # cues shown around the next one; the whole list is sent with every change


class CueDesk:
    def __init__(self, cues: Cues) -> None:
        self._cues = cues
        self._written: list[WrittenCue] = []
        self._rows: list[WrittenCue] = []
        self._drawn_from: tuple[object, ...] = ()
        self._panel: dict[str, object] = {}

    def fire(self, words: Sequence[str]) -> Callable[[], None]:
        """The command that sends a cue now, by its name or as "line 12". The player's place stays."""
        wanted, cues = folded(" ".join(words)), self._cues
        named = [cue for cue in cues.written if folded(cue.name) == wanted]
        named = named or [cue for cue in cues.written if f"line {cue.line}" == wanted]
        if not named:
            raise FollowerError(f'There is no cue "{excerpt(" ".join(words))}". Give its name, or "line 12".')

        def fire_nearest() -> None:
            quarter = cues.quarter
            cues.fire_by_hand(min(named, key=lambda cue: abs(cue.quarter - quarter)))

        return fire_nearest

    def panel(self) -> dict[str, object]:
        cues = self._cues
        if cues.written is not self._written:
            self._written = cues.written
            firsts = {cue.line: cue for cue in reversed(cues.written)}
            self._rows = list(reversed(firsts.values()))
            self._rows.sort(key=lambda cue: cue.quarter)
        upcoming = cues.upcoming()
        running = sorted({ramp.cue.line for ramp in cues.sender.ramps})
        drawn_from = (cues.changes, upcoming and upcoming.line, running, cues.sheet.problem)
        if drawn_from != self._drawn_from:
            self._drawn_from = drawn_from
            quarter = upcoming.quarter if upcoming else cues.quarter
            middle = bisect_left(self._rows, quarter, key=lambda cue: cue.quarter)
            first = max(middle - _BEFORE, 0)
            shown = self._rows[first : middle + _AFTER]
            self._panel = {
                "rows": [self._row(cue, is_running=cue.line in running) for cue in shown],
                "next": upcoming and upcoming.line,
                "before": first,
                "after": len(self._rows) - first - len(shown),
                "problem": cues.sheet.problem,
            }
        return self._panel

    def _row(self, cue: WrittenCue, *, is_running: bool) -> tuple[object, ...]:
        late = self._cues.sender.fired.get(cue.line)
        state = "running" if is_running else "" if late is None else "late" if late else "fired"
        sent = "; ".join(map(_in_words, cue.messages))[:200]
        return cue.line, None if cue.mistakes else cue.quarter, cue.name, sent, cue.receiver, state


def _in_words(message: Message) -> str:
    return message.text or " ".join(map(str, (message.address, *message.arguments)))
