"""The list of cues, the alarm and the programme on the live page."""

from contextlib import closing
from dataclasses import replace

import numpy as np
from browsing import Stand
from performing import MELODY, SCALE, score_of
from playwright.sync_api import expect
from rig import eventually
from staging import only

from follower.cues.sheet import CueSheet
from follower.events import Cue
from follower.session.concert import Concert, Item
from follower.session.rehearsal import RehearsalSource
from follower.session.session import Session
from follower.web.live import LivePage

MARKUP = "<img src=x onerror=window.ran=1>"


def test_the_list_marks_what_has_fired_and_a_lost_place_raises_the_alarm(visit, tmp_path):
    rows = f"1,/a,First\n1-4,ramp /b 0 to 1,\n3:2,/c {MARKUP},{MARKUP}\nevery beat 5-8,/d,"
    (tmp_path / "cues.csv").write_text("where,send,name\n" + rows)
    with Stand(replace(MELODY, marks=()), cues=tmp_path / "cues.csv") as stand:
        tab = visit(stand.url)
        stand.play(0, 2)
        expect(tab.locator("#cue-list .state")).to_have_text(["Fired", "Running", "Next", ""])
        expect(tab.locator("#cue-list .next b")).to_have_text(MARKUP)
        tab.locator("#cue-list .next button").click()
        stand.until(lambda: only(Cue, stand.events)[-1].address == "/c")
        expect(tab.locator("#cue-list .next .state")).to_have_text("Fired")
        expect(tab.locator("#alarm")).to_be_hidden()

        stand.score = score_of("F#2 C#3 G#2 D#3 A#2 F#2 D#2 G#2 " * 3)
        for quarter in range(24):
            stand.play(quarter, quarter + 0.5)
            if stand.stage.state == "lost":
                tab.wait_for_timeout(60)  # the page times an alarm by the states that it sees
        expect(tab.locator("#alarm")).to_have_text("Place lost")
        assert tab.evaluate("window.ran") is None


class Unplugged(RehearsalSource):
    sample_rate = 8000

    def frames(self, stage):
        while True:
            yield from stage.frames(np.zeros(80, np.float32))


def test_a_dead_input_raises_the_alarm_and_the_page_changes_the_piece(visit):
    session = Session(Unplugged())
    items = [Item("Scale", CueSheet(SCALE)), Item(MARKUP, CueSheet(MELODY))]
    with closing(Concert(session, items)) as concert, LivePage(SCALE, session.remote) as page:
        session.sinks += [concert, page]
        concert.begin(0)
        frames, tab = session.start(), visit(page.url)

        def until(condition):
            eventually(lambda: [next(frames) for _ in range(20)] and condition())

        until(tab.locator("#alarm").is_visible)
        expect(tab.locator("#alarm")).to_have_text("No input")
        tab.click("#next-piece")
        until(lambda: concert.index == 1)
        expect(tab.locator("#piece option:checked")).to_have_text(f"2. {MARKUP}")
        expect(tab.locator("#next-piece")).to_be_disabled()
        tab.select_option("#piece", "1")
        until(lambda: concert.index == 0)
