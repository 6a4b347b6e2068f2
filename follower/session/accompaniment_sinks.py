"""Where the accompaniment goes besides MIDI and OSC: to the speakers, and into files."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from weakref import WeakKeyDictionary

from follower.accompaniment.accompanist import Accompanist
from follower.accompaniment.messages import Message, Swell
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
        self._accompanist: Accompanist | None = None
        self._instrument: Instrument | None = None
        self._prepared: WeakKeyDictionary[Stage, Instrument] = WeakKeyDictionary()
        self._waiting: deque[Message] = deque()

    def prepare(self, stage: Stage) -> None:
        """Make its instrument now, in any thread, so that `load` does not hold up the engine."""
        if stage.accompanist and stage not in self._prepared:
            self._prepared[stage] = _instrument_for(stage, self._speakers.sample_rate, self._soundfont)

    def load(self, stage: Stage) -> None:
        self.close()
        self.prepare(stage)
        self._accompanist, self._instrument = stage.accompanist, self._prepared.pop(stage, None)
        if self._instrument:
            self._speakers.mixer.play("accompaniment", self)

    def send(self, events: list[Event]) -> None:
        if not self._accompanist:
            return
        self._waiting += self._accompanist.sounds
        if self._speakers.is_lost or len(self._waiting) > _MOST_WAITING:
            # Notes that piled up would all sound at once. What ends or changes a sound must still arrive.
            last: dict[object, Message] = {}
            for message in self._taken():
                if not isinstance(message, Play | Swell):
                    last[(message.part, message.pitch) if isinstance(message, Release) else type(message)] = (
                        message
                    )
            self._waiting += last.values()

    def render(self, frames: int) -> Samples:
        assert self._instrument
        for message in self._taken():
            self._instrument.send(message)
        return self._instrument.render(frames)

    def close(self) -> None:
        self._speakers.mixer.play("accompaniment", None)
        self._waiting.clear()
        if self._instrument:
            self._instrument.close()
        self._accompanist = self._instrument = None

    def _taken(self) -> Iterator[Message]:
        with suppress(IndexError):  # both threads may take
            while True:
                yield self._waiting.popleft()


def _instrument_for(stage: Stage, sample_rate: int, soundfont: Path | None) -> Instrument:
    engine, backing = stage.engine, stage.accompanist.backing if stage.accompanist else None
    return instrument(engine.score, sample_rate, soundfont, engine.options.tuning, backing)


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
        self._notes: list[Message] = []  # a backing's too, for MIDI
        self._sounds: list[Message] = []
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
        sounds = self._stage.accompanist.sounds if self._stage.accompanist else []
        self._sounds += sounds
        self._notes += (event for event in events if isinstance(event, Play | Release))
        self._notes += (sound for sound in sounds if not isinstance(sound, Play | Release))

    def save(self) -> None:
        engine, lead = self._stage.engine, self._stage.lead
        if self._midi:
            with written(self._midi, self._inputs) as draft:
                accompaniment.save_midi(draft, accompaniment.MidiNotes(engine.score), self._notes, lead)
        if self._mix and isinstance(self._source, TakeSource):
            take = self._source.take
            player, accompanist = (
                _instrument_for(self._stage, take.sample_rate, self._soundfont),
                self._stage.accompanist,
            )
            channels = 2 if accompanist and accompanist.backing and accompanist.backing.is_stereo else 1
            with closing(player), written(self._mix, self._inputs) as draft:
                accompaniment.save_mix(draft, take, player, self._sounds, lead, channels)
