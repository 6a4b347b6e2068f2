import socket
import struct
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st
from performing import MELODY
from pythonosc.osc_message import OscMessage
from rig import OscReceiver, eventually, free_port

from follower.errors import DeviceError
from follower.events import Cue, Position, State
from follower.ports.osc import (
    MOST_PACKETS_A_SECOND,
    Address,
    OscIn,
    OscOut,
    event_packets,
    own_packets,
    packet,
)
from follower.ports.remote import Remote


class Orders(list):
    """Stands where the stage would, and notes what it is told."""

    def __getattr__(self, name):
        return lambda *arguments: self.append((name, *arguments))


@pytest.fixture
def desk():
    remote, address = Remote(MELODY), Address("127.0.0.1", free_port())
    with closing(OscIn(address, remote)) as osc_in:
        yield osc_in, remote, address


def orders_of(remote):
    remote.apply(orders := Orders())
    return list(orders)


def bundle(*elements):
    return b"#bundle\0" + struct.pack(">Q", 1) + b"".join(struct.pack(">i", len(e)) + e for e in elements)


def test_events_arrive_with_their_fields_in_order_and_without_time():
    with OscReceiver() as receiver, closing(OscOut(Address.parse(f"localhost:{receiver.port}"))) as out:
        out.send(
            event_packets(State(1.0, "following")) + event_packets(Position(1.0, 4.5, 2, 1.5, 96.0, 0.75))
        )
        eventually(lambda: len(receiver.messages) == 2)
    assert receiver.messages == [
        ("/follower/state", ["following"]),
        ("/follower/position", [4.5, 2, 1.5, 96.0, 0.75]),
    ]


def test_a_cue_goes_to_its_own_address_in_types_that_pure_data_reads():
    cue = Cue(1.0, 4.0, "é", True, "/reverb", (1, 0.5, "hall", 2**40))
    [own], [mirrored] = own_packets(cue), event_packets(cue)
    assert OscMessage(own).address == "/reverb"
    assert b",ifsf\0" in own
    assert b",fsisifsf\0" in mirrored
    assert OscMessage(mirrored).params == [4.0, "é", 1, "/reverb", 1, 0.5, "hall", 2**40]


@pytest.mark.parametrize("text", ["", "0", "65536", "nine", "localhost", "localhost:", "-1"])
def test_an_address_needs_a_port(text):
    with pytest.raises(ValueError, match="1 to 65535"):
        Address.parse(text)


def test_a_port_alone_is_on_loopback():
    assert Address.parse("9000") == ("127.0.0.1", 9000)
    assert Address.parse("[::1]:9000") == ("::1", 9000)


@pytest.mark.parametrize(
    ("address", "values", "orders"),
    [
        ("start", [], [("start",)]),
        ("stop", [], [("stop",)]),
        ("next", [1.0], [("next",)]),
        ("next", [0.0], []),  # the button coming up again
        ("goto", ["B"], [("goto", 16)]),
        ("goto", [3.0], [("goto", 8)]),
        ("goto", [3, 2.5], [("goto", 9.5)]),
        ("goto", ["3:2"], [("goto", 9)]),
        ("tempo", [72], [("set_tempo", 72)]),
    ],
)
def test_commands_are_obeyed_alone_or_in_a_bundle(desk, address, values, orders):
    osc_in, remote, _ = desk
    message = packet(f"/follower/{address}", values)
    for data in (message, bundle(bundle(message))):
        osc_in.take(data)
        assert orders_of(remote) == orders
    assert osc_in.ignored == 0


def test_malformed_packets_are_counted_and_ignored(desk):
    osc_in, remote, _ = desk
    malformed = [
        b"",
        b"\xff\xfe",
        b"/follower/goto\0\0,i\0\0",
        bundle() + struct.pack(">i", -4),
        packet("/follower/goto", ["Z"]),
        packet("/follower/goto", [float("nan")]),
        packet("/follower/tempo", [float("nan")]),
        packet("/follower/tempo", [0]),
        packet("/follower/quit", []),
    ]
    for data in malformed:
        osc_in.take(data)
    assert (osc_in.ignored, orders_of(remote)) == (len(malformed), [])


@given(st.lists(st.tuples(st.integers(0, 47), st.integers(0, 255)), max_size=4), st.integers(0, 48))
def test_a_damaged_packet_does_no_harm(desk, changes, length):
    osc_in, remote, _ = desk
    data = bytearray(bundle(packet("/follower/goto", [3, 2.0])))
    for index, value in changes:
        data[index] = value
    osc_in.take(bytes(data[:length]))
    assert all(name == "goto" and 0 <= quarter <= MELODY.length for name, quarter in orders_of(remote))


def test_a_flood_is_cut_to_the_limit(desk, monkeypatch):
    osc_in, remote, address = desk
    monkeypatch.setattr("follower.ports.osc.time", type("Stopped", (), {"monotonic": lambda: 1.0}))
    orders = []

    def counted():
        orders.extend(orders_of(remote))
        return len(orders) + osc_in.ignored

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for sent in range(50, 301, 50):
            for _ in range(50):
                sender.sendto(packet("/follower/next", []), address)
            eventually(lambda sent=sent: counted() == sent)
    assert len(orders) == MOST_PACKETS_A_SECOND


def test_a_port_in_use_is_one_sentence(desk):
    with pytest.raises(DeviceError, match="cannot be received on 127"):
        OscIn(desk[2], desk[1])
