"""The accompaniment through FluidSynth, with each part's own program."""

import math
import subprocess
from functools import cache
from pathlib import Path

import numpy as np

from follower.accompaniment.messages import Message, Swell, Tune
from follower.accompaniment.programs import programs_of
from follower.accompaniment.sound import fluidsynth
from follower.accompaniment.sound.instrument import Samples
from follower.accompaniment.sound.playback import softly_limited
from follower.errors import FollowerError
from follower.events import Play, Release
from follower.score.model import Score
from follower.support.files import PathLike, reason
from follower.support.processes import Fault, child_command, child_settings, raise_fault

_RATES = 8_000, 96_000
_KNEE = 0.7


class SoundFont:
    def __init__(self, score: Score, sample_rate: int, path: PathLike, tuning: float) -> None:
        path, programs = Path(path), list(programs_of(score).values())
        _check_header(path)
        if not _RATES[0] <= sample_rate <= _RATES[1]:
            raise FollowerError(f"FluidSynth cannot play at {sample_rate} Hz. Leave out --soundfont.")
        fluidsynth.library()
        try:
            _try_apart(path.absolute(), frozenset(programs))
            self._synth = fluidsynth.Synth(str(path), programs, sample_rate, 12 * math.log2(tuning / 440))
        except Fault as fault:
            raise FollowerError(f"{path.name} cannot be played, {fault}") from fault
        except (OSError, subprocess.CalledProcessError) as error:
            raise FollowerError(
                f"{path.name} is damaged, or has no instrument. Choose another soundfont."
            ) from error

    def send(self, message: Message) -> None:
        match message:
            case Play(pitch=pitch, velocity=velocity, part=part):
                self._synth.swell(part, 1.0)
                self._synth.key(part, pitch, velocity)
            case Release(pitch=pitch, part=part):
                self._synth.key(part, pitch, 0)
            case Swell(part=part, gain=gain):
                self._synth.swell(part, gain)
            case Tune(semitones=semitones):
                self._synth.tune(semitones)

    def render(self, frames: int) -> Samples:
        stereo = np.zeros((frames, 2), np.float32)
        self._synth.write(frames, stereo.ctypes.data)
        return softly_limited(stereo, _KNEE)

    def close(self) -> None:
        self._synth.close()


def _check_header(path: Path) -> None:
    try:
        with path.open("rb") as file:
            head = file.read(12)
    except OSError as error:
        raise FollowerError(f"{path} cannot be read: {reason(error)}. Check the path.") from None
    if head[:4] != b"RIFF" or head[8:] != b"sfbk":
        raise FollowerError(f"{path.name} is not a soundfont. Give an .sf2 or .sf3 file.")
    if int.from_bytes(head[4:8], "little") + 8 > path.stat().st_size:
        raise FollowerError(f"{path.name} is cut short. Copy or download it again.")


@cache
def _try_apart(path: Path, programs: frozenset[int]) -> None:
    """In a process of its own, which a damaged font may crash or fill with complaints."""
    command = [*child_command(fluidsynth.__name__), str(path), *map(str, programs)]
    done = subprocess.run(command, **child_settings())
    raise_fault(done.stdout)
    done.check_returncode()
