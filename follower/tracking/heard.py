"""Says who is heard to play, in which key and at what tuning, whenever that changes."""

from follower.events import Heard
from follower.score.graph import Graph
from follower.tracking.reading import Reading

_SURE, _STEADY = 0.95, 10  # the belief, and the calls for which it must hold
_RETUNED = 0.1  # semitones


class HeardReporter:
    def __init__(self, graph: Graph) -> None:
        self.shift = 0  # as last said
        self._names, self._transpose = [solo.name for solo in graph.solos], graph.layers[0].transpose
        self._said: tuple[int, int] | None = None
        self._found, self._calls, self._semitones = (0, 0), 0, 0.0

    def tell(self, time: float, reading: Reading, semitones: float) -> list[Heard]:
        """Call it every TOLD_EVERY frames. The instrument is tuned `semitones` above A = 440 Hz."""
        if reading.agreement < _SURE:
            return []
        found = reading.layer, reading.shift
        self._found, self._calls = found, self._calls + 1 if found == self._found else 0
        if self._calls < _STEADY or (found == self._said and abs(semitones - self._semitones) < _RETUNED):
            return []
        self._said, self._semitones, self.shift = found, semitones, reading.shift
        hertz = round(440 * 2 ** (semitones / 12), 1)
        return [Heard(time, self._names[reading.layer], self._transpose + reading.shift, hertz)]
