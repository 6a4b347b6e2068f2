import mido
from performing import score_of
from staging import only

from follower.events import Position
from follower.session.session import Session
from follower.session.sources import take_source

RISING = score_of("C4 D4 E4 F4 | G4 A4 B4 C5", bpm=120)
FALLING = score_of("C6 A5 G5 E5 | D5 B4 A4 E4", bpm=120)


class Kept:
    def __init__(self):
        self.pieces = []

    def load(self, stage):
        self.pieces.append([])

    def send(self, events):
        self.pieces[-1] += events


def session_of(tmp_path, *scores):
    track = mido.MidiTrack()
    for pitch in (note.pitch for score in scores for note in score.notes):
        track += [
            mido.Message("note_on", note=pitch, time=40),
            mido.Message("note_off", note=pitch, time=440),
        ]
    mido.MidiFile(tracks=[track]).save(tmp_path / "take.mid")
    session = Session(take_source(tmp_path / "take.mid"))
    session.sinks.append(Kept())
    return session


def test_another_piece_is_followed_from_the_same_source(tmp_path):
    session = session_of(tmp_path, RISING, FALLING)
    session.load(session.prepare(RISING))
    second = session.prepare(FALLING)
    for frame, _ in enumerate(session.start(), 1):
        if frame == 398:
            session.load(second)
    for events in session.sinks[0].pieces:
        assert {int(position.quarter) for position in only(Position, events)} >= set(range(8))
    assert len(session.sinks[0].pieces) == 2


def test_a_command_of_a_piece_is_carried_out_between_frames_and_goes_with_the_piece(tmp_path):
    session, done = session_of(tmp_path, RISING), []
    stage = session.prepare(RISING)
    stage.commands["say"] = lambda words: lambda: done.append(words)
    session.load(stage)
    frames = session.start()
    next(frames)
    assert session.remote.obey("say", ["this"])
    assert not done
    session.load(session.prepare(FALLING))
    next(frames)
    assert done == [["this"]]
    assert not session.remote.obey("say", ["that"])
