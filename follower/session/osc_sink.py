"""Events as OSC, to every receiver."""

from collections.abc import Iterable
from contextlib import ExitStack, closing

from follower.events import Event
from follower.ports.osc import Address, OscOut
from follower.session.stage import Stage


class OscSink:
    def __init__(self, addresses: Iterable[Address]) -> None:
        with ExitStack() as stack:
            self._outs = [stack.enter_context(closing(OscOut(address))) for address in addresses]
            self.close = stack.pop_all().close

    def load(self, stage: Stage) -> None:
        """The receivers stay the same."""

    def send(self, events: list[Event]) -> None:
        for out in self._outs:
            out.send(events)
