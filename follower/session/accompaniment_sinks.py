"""Where the accompaniment goes besides MIDI and OSC: to the speakers, and into files."""

from collections import deque
from contextlib import closing
from pathlib import Path

from follower.accompaniment.sound.instrument import Instrument, instrument
from follower.errors import TakeError
from follower.events import Event, Play, Release
from follower.ports import accompaniment
from follower.ports.audio.downmix import Samples
from follower.ports.audio.speakers import SoundOutput
from follower.score.model import Score
from follower.session.sources import Source, TakeSource
from follower.session.stage import Stage
from follower.support.files import check_writable, written

_MOST_WAITING = 10_000

Inputs = tuple[Path | None, ...]


class InstrumentSink:
    def __init__(self, speakers: SoundOutput, soundfont: Path | None) -> None:
        self._speakers, self._soundfont = speakers, soundfont
        self._instrument: Instrument | None = None
        self._notes: deque[Play | Release] = deque(maxlen=_MOST_WAITING)

    def load(self, stage: Stage) -> None:
        self.close()
        if stage.accompanist:
            engine, rate = stage.engine, self._speakers.sample_rate
            self._instrument = instrument(engine.score, rate, self._soundfont, engine.options.tuning)
            self._speakers.mixer.play("accompaniment", self)

    def send(self, events: list[Event]) -> None:
        # Notes that piled up while the device was gone would all sound at once on its return.
        for event in events:
            if isinstance(event, Release) or (isinstance(event, Play) and not self._speakers.is_lost):
                self._notes.append(event)

    def render(self, frames: int) -> Samples:
        assert self._instrument
        while self._notes:
            self._instrument.send(self._notes.popleft())
        return self._instrument.render(frames)

    def close(self) -> None:
        self._speakers.mixer.play("accompaniment", None)
        self._notes.clear()
        if self._instrument:
            self._instrument.close()
        self._instrument = None


class AccompanimentFiles:
    """Keeps the notes for `save`. It refuses at once what could not be saved; `inputs` stay as they are."""

    def __init__(
        self,
        score: Score,
        source: Source,
        inputs: Inputs,
        *,
        midi: Path | None,
        mix: Path | None,
        soundfont: Path | None,
    ) -> None:
        self._source, self._inputs = source, inputs
        self._midi, self._mix, self._soundfont = midi, mix, soundfont
        self._notes: list[Play | Release] = []
        for path in filter(None, (mix, midi)):
            check_writable(path, inputs)
        if mix:
            accompaniment.check_mix_name(mix)
            if not isinstance(source, TakeSource):
                raise TakeError(
                    f"{source.name} is a MIDI file and has no sound to mix. Use --save-midi instead."
                )
            if soundfont:
                instrument(score, source.take.sample_rate, soundfont).close()

    def load(self, stage: Stage) -> None:
        self._stage = stage

    def send(self, events: list[Event]) -> None:
        self._notes += (event for event in events if isinstance(event, Play | Release))

    def save(self) -> None:
        engine, lead = self._stage.engine, self._stage.lead
        if self._midi:
            with written(self._midi, self._inputs) as draft:
                accompaniment.save_midi(draft, engine.score, self._notes, lead)
        if self._mix and isinstance(self._source, TakeSource):
            take = self._source.take
            player = instrument(engine.score, take.sample_rate, self._soundfont, engine.options.tuning)
            with closing(player), written(self._mix, self._inputs) as draft:
                accompaniment.save_mix(draft, take, player, self._notes, lead)
