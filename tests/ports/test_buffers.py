"""Between the sound card and the engine, and between the engine and slow outputs."""

import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from follower.ports.audio.ring import Ring
from follower.ports.worker import Worker


@given(st.lists(st.tuples(st.integers(0, 150), st.integers(0, 150)), max_size=20))
def test_every_sample_comes_out_of_the_ring_in_its_place_or_as_counted_silence(turns):
    ring, written, read = Ring(100, 1), 0, []
    for writes, reads in turns:
        ring.write(np.arange(written + 1, written + writes + 1, dtype=np.float32)[:, None])
        written += writes
        read += list(ring.read(reads)[:, 0])
    read += list(ring.read(10_000)[:, 0])
    assert len(read) == written
    assert all(value in (0, index) for index, value in enumerate(read, 1))
    assert read.count(0) == ring.dropped
    assert ring.dropped == 0 or any(reads < writes or writes > 100 for writes, reads in turns)


def test_a_stuck_outlet_keeps_the_newest_and_never_makes_us_wait():
    entered, freed, delivered = threading.Event(), threading.Event(), []
    outlet = Worker(lambda items: (entered.set(), freed.wait(), delivered.extend(items)), print, most=3)
    outlet.put(0)
    entered.wait()
    for item in range(1, 10):
        outlet.put(item)
    freed.set()
    assert outlet.close(60)
    assert (delivered, outlet.dropped) == ([0, 7, 8, 9], 6)
