"""Events as OSC. The message of a cue that names its receiver goes only there."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing

from follower.events import Event
from follower.ports.osc import Address, OscOut, event_packets, own_packets
from follower.session.stage import Stage


class OscSink:
    def __init__(self, addresses: Iterable[Address], receivers: Mapping[str, Address]) -> None:
        with ExitStack() as stack:
            self._outs = [stack.enter_context(closing(OscOut(address))) for address in addresses]
            self._named = {name: stack.enter_context(closing(OscOut(to))) for name, to in receivers.items()}
            self.close = stack.pop_all().close

    def load(self, stage: Stage) -> None:
        self._stage = stage

    def send(self, events: list[Event]) -> None:
        for event in events:
            packets = own_packets(event)
            if packets and (named := self._named.get(self._stage.receiver_of(event))):
                named.send(packets)
                packets = []
            if self._outs:
                packets += event_packets(event)
            for out in self._outs:
                out.send(packets)
