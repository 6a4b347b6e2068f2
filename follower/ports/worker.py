"""A thread of its own for anything slow, so that it cannot hold up the engine."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Worker(Generic[Item]):
    """Hands items on in batches and in order. Past `most` waiting items, the oldest are dropped."""

    def __init__(
        self,
        deliver: Callable[[list[Item]], None],
        on_failure: Callable[[OSError], None],
        most: int = 100_000,
    ) -> None:
        """After the first OSError nothing more is delivered."""
        self.dropped = 0
        self._deliver, self._on_failure = deliver, on_failure
        self._items: deque[Item] = deque(maxlen=most)
        self._waiting = threading.Event()
        self._open = True
        self._thread = threading.Thread(target=self._run, name="worker", daemon=True)
        self._thread.start()

    def put(self, item: Item) -> None:
        if self._open:
            self.dropped += len(self._items) == self._items.maxlen
            self._items.append(item)
            self._waiting.set()

    def close(self, seconds: float = 2.0) -> bool:
        """Whether the last item went out within the time allowed."""
        self._open = False
        self._waiting.set()
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            while self._open or self._items:
                self._waiting.clear()
                if self._items:
                    self._deliver([self._items.popleft() for _ in range(len(self._items))])
                elif self._open:
                    self._waiting.wait()
        except OSError as error:
            self._open = False
            self._items.clear()
            self._on_failure(error)
