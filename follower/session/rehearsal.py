"""A run without a player: the source that lets time pass, and the sound of the score."""

from collections import deque
from collections.abc import Callable, Iterator

from follower.accompaniment.sound.instrument import Instrument
from follower.events import Event, Play, Release
from follower.ports.audio.downmix import Samples
from follower.ports.audio.speakers import SoundOutput
from follower.session.score_player import ScorePlayer
from follower.session.sources import Listener
from follower.session.stage import Stage
from follower.tracking.states import FRAME_SECONDS

_LEAD_IN_FRAMES = 30  # in which the receivers take up their settings


class RehearsalSource:
    """Drives a `ScorePlayer`'s stage for as long as `goes_on`, which is asked before every frame."""

    name = "the score"
    sample_rate: int | None = None
    seconds: float | None = None
    is_recorded = False

    def __init__(self) -> None:
        self.goes_on: Callable[[], bool] = lambda: True

    def frames(self, stage: Listener) -> Iterator[list[Event]]:
        for _ in range(_LEAD_IN_FRAMES):
            yield from stage.wait(FRAME_SECONDS)
        stage.start()
        while self.goes_on():
            yield from stage.wait(FRAME_SECONDS)


class ScoreSound:
    """A sink that takes the player's notes, and with speakers and an instrument sounds them."""

    def __init__(self, player: ScorePlayer) -> None:
        self._player = player
        self._notes: deque[Play | Release] = deque(maxlen=10_000)

    def play_through(self, speakers: SoundOutput, instrument: Instrument) -> None:
        self._instrument = instrument
        speakers.mixer.play("score", self)

    def load(self, stage: Stage) -> None:
        """There is only the one piece."""

    def send(self, events: list[Event]) -> None:
        self._notes += self._player.notes
        self._player.notes.clear()

    def render(self, frames: int) -> Samples:
        while self._notes:
            self._instrument.send(self._notes.popleft())
        return self._instrument.render(frames)
