"""The library as other programs see it: only what is promised for good.

The `options` of `align`, `replay` and `listen` are those of `Follower`. The last two also take the stage's:
`cues` (a file), `accompany`, and `lead` in seconds. Each imports the engine only when it is called, so that
reading a score does not wait for numba.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from follower.events import Event, StateName
from follower.ports.inputs import read_score
from follower.score import model
from follower.score.places import find_place
from follower.support.files import PathLike

if TYPE_CHECKING:
    from follower.alignment import result


@dataclass(frozen=True, slots=True)
class WrittenNote:
    quarter: float
    length: float
    pitch: int
    part: int


class Score:
    """A score as it is written, with its repeats not unfolded. `load_score` makes one."""

    def __init__(self, written: model.Score, /) -> None:
        self._written = written

    def __repr__(self) -> str:
        return f"<Score {self.name}: {len(self._written.notes)} notes>"

    @property
    def name(self) -> str:
        return self._written.name

    @property
    def length(self) -> float:
        """Quarters up to the end of the last note."""
        return self._written.length

    @property
    def parts(self) -> tuple[str, ...]:
        """Their names, from part 1."""
        return tuple(part.name for part in self._written.parts)

    @cached_property
    def notes(self) -> tuple[WrittenNote, ...]:
        return tuple(WrittenNote(n.quarter, n.length, n.pitch, n.part) for n in self._written.notes)

    def bar_and_beat(self, quarter: float) -> tuple[int, float]:
        return self._written.bar_and_beat(quarter)

    def quarter_of(self, place: str | int) -> float:
        """That of a bar (12), a bar and beat ("12:3") or a mark ("B")."""
        return find_place(self._written, place)


def load_score(path: PathLike) -> Score:
    """Read a score in any format that is known. What was ignored is logged as warnings."""
    return Score(read_score(path))


def written_score(score: Score | model.Score | PathLike) -> model.Score:
    """What stands behind the `score` of a public function."""
    if isinstance(score, Score):
        return score._written
    return score if isinstance(score, model.Score) else read_score(score)


class Alignment:
    """An aligned take. Its lists are those of the JSON export, each in order of time."""

    def __init__(self, found: "result.Alignment", /) -> None:
        self._found = found
        self.seconds = found.seconds
        self.notes, self.unplayed, self.mistakes = found.notes, found.unplayed, found.mistakes
        self.passages, self.doubts = found.passages, found.doubts
        self.path, self.bars, self.beats = found.path, found.bars, found.beats
        self.sync_points, self.anchors = found.sync_points, found.anchors

    def __repr__(self) -> str:
        return repr(self._found)

    def time_at(self, quarter: float, near: float | None = None) -> float | None:
        """When this place was played: the first time, or the time nearest to `near`. None if never."""
        return self._found.time_at(quarter, near)

    def quarter_at(self, seconds: float) -> float | None:
        """Where the player was. None outside the passages."""
        return self._found.quarter_at(seconds)

    def as_dict(self) -> dict[str, Any]:
        """What the JSON export holds."""
        return self._found.as_dict()

    def save(self, path: PathLike, format: str | None = None) -> None:
        """Write it in the format of this name, or else in the one that the extension stands for."""
        from follower.alignment.exports import save

        save(self._found, path, format)


class Follower:
    """Follows one performance of `score`.

    Give it samples at `sample_rate` with `push`; if the rate is None, keys with `key`, `pedal` and `wait`.
    The options are those of the command line. It is compiled and ready when the constructor returns.
    """

    def __init__(self, score: Score | PathLike, *, sample_rate: int | None = 48_000, **options: Any) -> None:
        from follower.engine import Engine

        self._engine = Engine(written_score(score), sample_rate=sample_rate, **options)

    def push(self, samples: ArrayLike) -> list[Event]:
        """Hear a block of any length, of shape (frames,) or (frames, channels), with full scale at 1."""
        return self._engine.push(samples)

    def key(self, pitch: int, velocity: int) -> None:
        """Press a key, or with velocity 0 release it."""
        self._engine.key(pitch, velocity)

    def pedal(self, down: bool) -> None:
        """Press or lift the sustain pedal."""
        self._engine.pedal(down)

    def wait(self, seconds: float) -> list[Event]:
        """Let time pass at the keyboard."""
        return [event for events in self._engine.wait(seconds) for event in events]

    def start(self) -> None:
        """Begin the introduction if others play before the soloist, or follow again after `stop`."""
        self._engine.start()

    def stop(self) -> None:
        """Keep the place and follow nothing until `start`."""
        self._engine.stop()

    def goto(self, quarter: float) -> None:
        """Expect the player at this place."""
        self._engine.goto(quarter)

    def set_tempo(self, bpm: float) -> None:
        """Expect this many quarters per minute from here on."""
        self._engine.set_tempo(bpm)

    @property
    def time(self) -> float:
        """Seconds heard, in whole frames."""
        return self._engine.time

    @property
    def level(self) -> float:
        """dBFS of the last frame."""
        return self._engine.level

    @property
    def state(self) -> StateName:
        """As in the last `state` event."""
        return self._engine.state


def align(
    score: Score | PathLike, take: PathLike, *, channel: int | None = None, **options: Any
) -> Alignment:
    """Every note's time in a whole take. Also takes `anchors`, `refine`, `path` and `progress`."""
    from follower.alignment import aligner
    from follower.ports.whole_takes import open_whole

    return Alignment(aligner.align(written_score(score), open_whole(take, channel), **options))


def replay(
    score: Score | PathLike,
    take: PathLike,
    *,
    channel: int | None = None,
    realtime: bool = False,
    **options: Any,
) -> Iterator[Event]:
    """Follow an audio file or a MIDI performance as if it were live.

    After the last event, a take that was silent or of another piece raises `TakeError`.
    """
    from follower.session.session import Session
    from follower.session.sources import take_source

    written = written_score(score)
    session = Session(take_source(take, channel))
    session.load(session.prepare(written, **options))

    def events() -> Iterator[Event]:
        for frame in session.start(realtime):
            yield from frame
        yield from session.finish()
        session.check_take()

    return events()


@contextmanager
def listen(
    score: Score | PathLike,
    *,
    device: int | str | None = None,
    channel: int | None = None,
    midi_in: int | str | None = None,
    record: PathLike | None = None,
    **options: Any,
) -> Iterator[Iterator[Event]]:
    """Follow the microphone, or with `midi_in` a keyboard, until the block is left.

    The engine has a thread of its own, and events wait in order for a slow reader.
    """
    from follower.session.session import Session
    from follower.session.sources import live_source

    queue: SimpleQueue[Event | Exception] = SimpleQueue()

    def enqueue(events: list[Event]) -> None:
        for event in events:
            queue.put(event)

    def follow(frames: Iterator[list[Event]]) -> None:
        try:
            for frame in frames:
                enqueue(frame)
        except Exception as error:
            enqueue(session.finish())
            queue.put(error)
        else:
            enqueue(session.finish())

    def events() -> Iterator[Event]:
        while True:
            try:
                item = queue.get(timeout=0.2)  # on Windows an endless wait is deaf to Ctrl-C
            except Empty:
                if thread.is_alive() or not queue.empty():
                    continue
                return
            if isinstance(item, Exception):
                raise item
            yield item

    with ExitStack() as stack:
        written = written_score(score)
        session = Session(live_source(stack, device, channel, midi_in, record))
        session.load(session.prepare(written, **options))
        thread = threading.Thread(target=follow, args=(session.start(),), name="follower", daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(session.remote.end)
        yield events()
