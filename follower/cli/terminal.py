"""The terminal during a live run: the operator's keys, and signals."""

import gc
import signal
from contextlib import ExitStack

from follower.cli import keys
from follower.cli.console import say
from follower.cli.screen import Screen
from follower.ports.remote import Remote


def take_controls(stack: ExitStack, keyboard: keys.Keys, remote: Remote, screen: Screen) -> None:
    """Call it last before a live run starts."""
    screen.prompt = lambda: keyboard.prompt
    if stack.enter_context(keyboard.reading()):
        say(keyboard.help)
    _end_on_signals(remote)
    gc.freeze()  # a full collection over numba's objects would stop every thread for a tenth of a second


def _end_on_signals(remote: Remote) -> None:
    """Between two frames, so that nothing is left half done. A second signal does not cut that short."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # under nohup
            signal.signal(number, lambda *_: remote.end())
