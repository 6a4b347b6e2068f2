"""The commands as functions. `options` are those of `Follower`; `replay` and `listen` also take the stage's:
`cues` (a file), `accompany`, and `lead` in seconds.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from queue import Empty, SimpleQueue
from typing import Any

from follower.events import Event
from follower.public import Alignment, Score, written_score
from follower.session.session import Session
from follower.session.sources import live_source, take_source
from follower.support.files import PathLike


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
