"""The accompaniment through FluidSynth, with each part's own program. FluidSynth opens no device here."""

import ctypes
import ctypes.util
import math
from ctypes import c_char_p, c_double, c_int, c_void_p
from os import PathLike, fsencode
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from follower.errors import FollowerError
from follower.events import Play, Release
from follower.score.model import Score
from follower.text import printable

_NAMES = ("fluidsynth", "libfluidsynth-3", "libfluidsynth-2", "libfluidsynth")
_HOMEBREW = "/opt/homebrew/lib/libfluidsynth.dylib"  # not among the folders that macOS searches
_RATES = 8_000, 96_000
_CHANNELS = tuple(channel for channel in range(256) if channel != 9)  # the tenth is for drums
_FAILED = -1
_FINE_TUNE = 52  # the generator, in cents
_COARSE_TUNE = 51
_LOG_LEVELS = 5
_KNEE = 0.7

# Each function's result, then its arguments.
_FUNCTIONS = {
    "new_fluid_settings": (c_void_p,),
    "delete_fluid_settings": (None, c_void_p),
    "fluid_settings_setnum": (c_int, c_void_p, c_char_p, c_double),
    "fluid_settings_setint": (c_int, c_void_p, c_char_p, c_int),
    "fluid_set_log_function": (c_void_p, c_int, c_void_p, c_void_p),
    "new_fluid_synth": (c_void_p, c_void_p),
    "delete_fluid_synth": (None, c_void_p),
    "fluid_synth_sfload": (c_int, c_void_p, c_char_p, c_int),
    "fluid_synth_program_select": (c_int, c_void_p, c_int, c_int, c_int, c_int),
    "fluid_synth_set_gen": (c_int, c_void_p, c_int, c_int, ctypes.c_float),
    "fluid_synth_noteon": (c_int, c_void_p, c_int, c_int, c_int),
    "fluid_synth_noteoff": (c_int, c_void_p, c_int, c_int),
    "fluid_synth_write_float": (c_int, c_void_p, c_int, c_void_p, c_int, c_int, c_void_p, c_int, c_int),
}


def _library() -> ctypes.CDLL:
    for name in filter(None, (*map(ctypes.util.find_library, _NAMES), _HOMEBREW)):
        try:
            library = ctypes.CDLL(name)
            for function, (result, *arguments) in _FUNCTIONS.items():
                getattr(library, function).restype = result
                getattr(library, function).argtypes = arguments
        except (OSError, AttributeError):
            continue
        return library
    raise FollowerError(
        "A soundfont needs FluidSynth, which is not installed. "
        "Install it (`sudo apt install fluidsynth`, `brew install fluid-synth`), or leave out --soundfont."
    )


def _check(path: Path, name: str) -> None:
    """FluidSynth would try other loaders, and print their complaints."""
    try:
        with path.open("rb") as file:
            head = file.read(12)
    except OSError as error:
        raise FollowerError(
            f"{printable(str(path))} cannot be read: {error.strerror}. Check the path."
        ) from None
    if head[:4] != b"RIFF" or head[8:] != b"sfbk":
        raise FollowerError(f"{name} is not a soundfont. Give an .sf2 or .sf3 file.")
    if int.from_bytes(head[4:8], "little") + 8 > path.stat().st_size:
        raise FollowerError(f"{name} is cut short. Copy or download it again.")


class SoundFont:
    def __init__(self, score: Score, sample_rate: int, path: str | PathLike[str], tuning: float) -> None:
        name = printable(Path(path).name)
        _check(Path(path), name)
        if not _RATES[0] <= sample_rate <= _RATES[1]:
            raise FollowerError(f"FluidSynth cannot play at {sample_rate} Hz. Leave out --soundfont.")
        self._fluid = fluid = _library()
        for level in range(_LOG_LEVELS):
            fluid.fluid_set_log_function(level, None, None)
        self._settings = fluid.new_fluid_settings()
        fluid.fluid_settings_setnum(self._settings, b"synth.sample-rate", sample_rate)
        fluid.fluid_settings_setnum(self._settings, b"synth.gain", 1.0)
        fluid.fluid_settings_setint(self._settings, b"synth.midi-channels", 256)
        # Only the samples of the programs that are chosen, and all of them now.
        fluid.fluid_settings_setint(self._settings, b"synth.dynamic-sample-loading", 1)
        self._synth = fluid.new_fluid_synth(self._settings)
        font = fluid.fluid_synth_sfload(self._synth, fsencode(path), 0)
        semitones = 12 * math.log2(tuning / 440)
        for channel, part in zip(_CHANNELS, score.parts, strict=False):
            # A font of one instrument has it under whatever number.
            presets = ((bank, program) for bank in range(128) for program in (part.program, *range(128)))
            if font == _FAILED or all(
                fluid.fluid_synth_program_select(self._synth, channel, font, *preset) == _FAILED
                for preset in presets
            ):
                self.close()
                raise FollowerError(f"{name} is damaged, or has no instrument. Choose another soundfont.")
            fluid.fluid_synth_set_gen(self._synth, channel, _COARSE_TUNE, round(semitones))
            fluid.fluid_synth_set_gen(self._synth, channel, _FINE_TUNE, 100 * (semitones - round(semitones)))

    def send(self, event: Play | Release) -> None:
        channel = _CHANNELS[(event.part - 1) % len(_CHANNELS)]
        if isinstance(event, Play):
            self._fluid.fluid_synth_noteon(self._synth, channel, event.pitch, event.velocity)
        else:
            self._fluid.fluid_synth_noteoff(self._synth, channel, event.pitch)

    def render(self, frames: int) -> NDArray[np.float32]:
        stereo = np.zeros((frames, 2), np.float32)
        if self._synth:
            self._fluid.fluid_synth_write_float(
                self._synth, frames, stereo.ctypes.data, 0, 2, stereo.ctypes.data, 1, 2
            )
        sound = stereo.mean(axis=1)
        excess = np.maximum(np.abs(sound) - _KNEE, 0)
        return sound - np.sign(sound) * (excess - (1 - _KNEE) * np.tanh(excess / (1 - _KNEE)))

    def close(self) -> None:
        if self._synth:
            synth, self._synth = self._synth, None
            self._fluid.delete_fluid_synth(synth)
            self._fluid.delete_fluid_settings(self._settings)
