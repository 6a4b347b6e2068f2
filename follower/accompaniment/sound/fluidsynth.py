"""FluidSynth's library, which opens no device here.

Run with a soundfont and programs, it plays every key of each, and ends with 0 if that went well.
"""

import ctypes
import ctypes.util
import faulthandler
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from ctypes import c_char_p, c_double, c_int, c_void_p

from follower.accompaniment.messages import EXPRESSION, expression_of
from follower.accompaniment.programs import KIT
from follower.errors import FollowerError

_NAMES = ("fluidsynth", "libfluidsynth-3", "libfluidsynth-2", "libfluidsynth")
_HOMEBREW = "/opt/homebrew/lib/libfluidsynth.dylib"  # not among the folders that macOS searches
_CHANNELS = tuple(channel for channel in range(256) if channel != 9)  # the tenth is for drums
_FAILED = -1
_DRUM_BANK = 128
_COARSE_TUNE, _FINE_TUNE = 51, 52  # the generators, in semitones and cents
_LOG_LEVELS = 5
_TRIAL_SECONDS = 120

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
    "fluid_synth_cc": (c_int, c_void_p, c_int, c_int, c_int),
    "fluid_synth_noteon": (c_int, c_void_p, c_int, c_int, c_int),
    "fluid_synth_write_float": (c_int, c_void_p, c_int, c_void_p, c_int, c_int, c_void_p, c_int, c_int),
}


def library() -> ctypes.CDLL:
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


class Synth:
    """Parts count from 0, in the order of `programs`. Raises OSError if the font has no instrument."""

    def __init__(self, path: str, programs: Sequence[int], sample_rate: int, semitones: float = 0.0) -> None:
        self._fluid = fluid = library()
        for level in range(_LOG_LEVELS):
            fluid.fluid_set_log_function(level, None, None)
        self._settings = fluid.new_fluid_settings()
        fluid.fluid_settings_setnum(self._settings, b"synth.sample-rate", sample_rate)
        fluid.fluid_settings_setnum(self._settings, b"synth.gain", 1.6)
        fluid.fluid_settings_setint(self._settings, b"synth.midi-channels", 256)
        # Only the samples of the programs that are chosen, and all of them now.
        fluid.fluid_settings_setint(self._settings, b"synth.dynamic-sample-loading", 1)
        self._synth = fluid.new_fluid_synth(self._settings)
        font = fluid.fluid_synth_sfload(self._synth, os.fsencode(path), 0)
        self._pitched = [c for c, program in zip(_CHANNELS, programs, strict=False) if program != KIT]
        for channel, wanted in zip(_CHANNELS, programs, strict=False):
            # A font of one instrument has it under whatever number, and no drums.
            banks = (_DRUM_BANK, *range(128)) if wanted == KIT else range(128)
            presets = ((bank, program) for bank in banks for program in (wanted % KIT, *range(128)))
            if font == _FAILED or all(
                fluid.fluid_synth_program_select(self._synth, channel, font, *preset) == _FAILED
                for preset in presets
            ):
                self.close()
                raise OSError("no instrument loads")
        self.tune(semitones)

    def tune(self, semitones: float) -> None:
        for channel in self._pitched:
            self._fluid.fluid_synth_set_gen(self._synth, channel, _COARSE_TUNE, round(semitones))
            self._fluid.fluid_synth_set_gen(
                self._synth, channel, _FINE_TUNE, 100 * (semitones - round(semitones))
            )

    def swell(self, part: int, gain: float) -> None:
        self._fluid.fluid_synth_cc(
            self._synth, _CHANNELS[part % len(_CHANNELS)], EXPRESSION, expression_of(gain)
        )

    def key(self, part: int, pitch: int, velocity: int) -> None:
        """Velocity 0 releases."""
        channel = _CHANNELS[part % len(_CHANNELS)]
        self._fluid.fluid_synth_noteon(self._synth, channel, pitch, velocity)

    def write(self, frames: int, address: int) -> None:
        """Into memory for so many pairs of float32."""
        if self._synth:
            self._fluid.fluid_synth_write_float(self._synth, frames, address, 0, 2, address, 1, 2)

    def close(self) -> None:
        if self._synth:
            synth, self._synth = self._synth, None
            self._fluid.delete_fluid_synth(synth)
            self._fluid.delete_fluid_settings(self._settings)


def _try_out(path: str, programs: list[int]) -> None:
    faulthandler.dump_traceback_later(_TRIAL_SECONDS, exit=True)
    block = (ctypes.c_float * 128)()
    with closing(Synth(path, programs, 44100)) as synth:
        for part in range(len(programs)):
            for pitch in range(128):
                for velocity in (40, 0, 100, 0):
                    synth.key(part, pitch, velocity)
                    synth.write(len(block) // 2, ctypes.addressof(block))


if __name__ == "__main__":
    try:
        _try_out(sys.argv[1], [int(program) for program in sys.argv[2:]])
    except OSError:  # FluidSynth refuses the font
        sys.exit(1)
