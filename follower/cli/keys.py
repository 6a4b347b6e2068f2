"""The operator's controls on the terminal's keyboard."""

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from follower.errors import FollowerError
from follower.ports.remote import Remote

_POLL_SECONDS = 0.1


class Keys:
    """`prompt` is what is being typed, for the live line to show.

    A key does one of `actions` at once, or asks one of `questions` and hands on the answer.
    """

    def __init__(self, remote: Remote) -> None:
        self.help = "Keys: s start, x stop, n or space next cue, f fire a cue, g go to, t tempo, q quit."
        self.actions: dict[str, Callable[[], object]] = {
            "s": remote.start,
            "x": remote.stop,
            "n": remote.next,
            " ": remote.next,
            "q": remote.end,
        }
        self.questions: dict[str, tuple[str, Callable[[str], object]]] = {
            "g": ("go to", remote.goto_place),
            "t": ("tempo", remote.set_tempo),
            "f": ("fire the cue", lambda name: remote.obey("fire", [name])),
        }
        self._question: tuple[str, Callable[[str], object]] | None = None
        self._typed = ""

    @property
    def prompt(self) -> str:
        question = self._question
        return f"{question[0]}: {self._typed}" if question else ""

    def press(self, key: str) -> None:
        try:
            self._press(key)
        except FollowerError as error:
            logging.getLogger("follower").warning("%s", error)

    def _press(self, key: str) -> None:
        if self._question is None:
            self._typed, self._question = "", self.questions.get(key.lower())
            if self._question is None:
                self.actions.get(key.lower(), lambda: None)()
        elif key in "\r\n\x1b":
            answer, self._question = self._question[1], None
            if self._typed and key != "\x1b":
                answer(self._typed)
        elif key in "\b\x7f":
            self._typed = self._typed[:-1]
        elif key.isprintable():
            self._typed += key

    @contextmanager
    def reading(self) -> Iterator[bool]:
        """Take keys while the block runs. Gives whether there is a keyboard to take them from."""
        with _keyboard() as read:
            if read is None:
                yield False
                return
            done = threading.Event()

            def run() -> None:
                with suppress(OSError, EOFError):
                    while not done.is_set():
                        typed = read()
                        # An arrow or function key is an escape and some letters, which are not commands.
                        for key in "" if len(typed) > 1 and typed[0] == "\x1b" else typed:
                            self.press(key)

            thread = threading.Thread(target=run, name="keys", daemon=True)
            thread.start()
            try:
                yield True
            finally:
                done.set()
                thread.join(2 * _POLL_SECONDS)


@contextmanager
def _keyboard() -> Iterator[Callable[[], str] | None]:
    """A function that gives what was typed, or after a short wait nothing."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield None
    elif sys.platform == "win32":
        import msvcrt
        import time

        def read_console() -> str:
            if not msvcrt.kbhit():
                time.sleep(0.01)
                return ""
            key = msvcrt.getwch()
            return "\x1b" + msvcrt.getwch() if key in "\0\xe0" else key

        yield read_console
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()

        def read_terminal() -> str:
            if not select.select([terminal], [], [], _POLL_SECONDS)[0]:
                return ""
            if not (data := os.read(terminal, 256)):
                raise EOFError
            return data.decode(errors="ignore")

        with suppress(OSError):
            if os.tcgetpgrp(terminal) != os.getpgrp():  # a job in the background would be stopped
                terminal = -1
        if terminal < 0:
            yield None
            return
        settings = termios.tcgetattr(terminal)
        tty.setcbreak(terminal, termios.TCSANOW)
        try:
            yield read_terminal
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSANOW, settings)
