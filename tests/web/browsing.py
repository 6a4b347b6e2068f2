"""What the tests of the pages share: scores to engrave, a player at a keyboard, and a plain HTTP client."""

import http.client
import re
from pathlib import Path
from urllib.parse import urlsplit
from xml.sax.saxutils import escape

from PIL import Image
from rig import eventually

from follower.engine import Engine
from follower.ports.remote import Remote
from follower.score.model import note_name
from follower.session.stage import Stage
from follower.web.live import LivePage

RECORDINGS = Path(__file__).parents[2] / "recordings"
CHROMIUM_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--mute-audio"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}
REPEAT = '<barline location="right"><repeat direction="backward"/></barline>'


def bar_of(pitches, inside=""):
    """Quarter notes as MusicXML."""
    names = (re.fullmatch(r"(.)([#b]?)(\d)", note_name(pitch)).groups() for pitch in pitches)
    return "".join(
        f"<note><pitch><step>{step}</step><alter>{'b #'.index(sign or ' ') - 1}</alter>"
        f"<octave>{octave}</octave></pitch><duration>1</duration><type>quarter</type>{inside}</note>"
        for step, sign, octave in names
    )


def save_musicxml(path, bars, title="Study", part="Flute"):
    opening = "<attributes><divisions>1</divisions><time><beats>4</beats><beat-type>4</beat-type></time>"
    opening += '<clef><sign>G</sign><line>2</line></clef></attributes><sound tempo="120"/>'
    body = "".join(
        f'<measure number="{n}">{opening * (n == 1)}{bar}</measure>' for n, bar in enumerate(bars, 1)
    )
    path.write_text(
        f"<score-partwise><work><work-title>{escape(title)}</work-title></work><part-list>"
        f'<score-part id="P1"><part-name>{escape(part)}</part-name></score-part></part-list>'
        f'<part id="P1">{body}</part></score-partwise>',
        encoding="utf-8",
    )
    return path


def save_pdf(path, pages):
    """Page n is grey at n times 60."""
    first, *others = (Image.new("L", (210, 297), 60 * number) for number in range(1, pages + 1))
    first.save(path, save_all=True, append_images=others)
    return path


class Stand:
    """A live page, and a keyboard whose time passes only when the test plays."""

    def __init__(self, score, cues=None, **settings):
        self.score, self.remote = score, Remote(score)
        self.engine = Engine(score, sample_rate=None)
        self.stage = Stage(self.engine, cues=cues)
        self.page = LivePage(score, self.remote, **settings)
        self.remote.load(score, self.stage.commands)
        self.page.load(self.stage)
        self.events = []

    def __enter__(self):
        self.url = self.page.__enter__().url
        self.wait(0.01)
        return self

    def __exit__(self, *_):
        self.page.__exit__()

    def load(self, score):
        self.score, self.engine = score, Engine(score, sample_rate=None)
        self.stage = Stage(self.engine)
        self.page.load(self.stage)
        self.wait(0.01)

    def wait(self, seconds):
        for events in self.stage.wait(seconds):
            self.page.send(events)
            self.events += events
            self.remote.apply(self.stage)

    def play(self, start, end):
        """Strike each chord from one quarter up to and with another, and stay just after the last."""
        notes = [note for note in self.score.notes if start <= note.quarter <= end]
        for quarter in sorted({note.quarter for note in notes}):
            chord = [note for note in notes if note.quarter == quarter]
            for note in chord:
                self.stage.key(note.pitch, 80)
            length = min(note.length for note in chord)
            self.wait(0.1 if quarter == end else length * 60 / self.score.tempi[0].bpm)
            for note in chord:
                self.stage.key(note.pitch, 0)

    def until(self, condition):
        """Let frames pass until the page's command has been obeyed."""
        eventually(lambda: self.wait(0.02) or condition())
        self.wait(0.12)


def fetch(url, path="", method="GET", body=None, **headers):
    """The status, headers and body for a path that is sent exactly as it is written."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=60)
    try:
        connection.request(method, path if path.startswith("/") else parts.path + path, body, headers)
        response = connection.getresponse()
        return response.status, response.headers, b"" if response.status == 101 else response.read()
    finally:
        connection.close()


def lit(tab, where=".sheet"):
    """The quarter and pitch of each note that is lit."""
    script = "notes => notes.map(note => [Number(note.dataset.start), Number(note.dataset.pitch)])"
    return sorted(map(tuple, tab.locator(f"{where} .note.lit").evaluate_all(script)))


def note_at(tab, quarter, where=".sheet"):
    return tab.locator(f'{where} .note[data-start="{quarter:.4f}"]').first


def tap(tab, sign):
    """With the mouse, at the middle of a sign, most of which may be empty paper."""
    box = eventually(sign.bounding_box)
    tab.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
