"""The built-in instrument: plays each part's recorded notes, in a small room."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from follower.accompaniment.messages import Message, Swell, Tune
from follower.accompaniment.programs import KIT
from follower.accompaniment.sound.zones import ZONE, load_zones
from follower.events import Play, Release
from follower.support.compiled import bare_kernel, inner_kernel

Samples = NDArray[np.float32]

_MOST_VOICES = 128
_STEP = 64  # frames between two readings of the envelopes
_RANGE = 96.0  # decibels of an envelope
_INAUDIBLE = 0.75  # of that range
_QUICKEST_RELEASE, _SWELL = 0.03, 0.02  # seconds; a quicker change would click
_LEVEL, _CEILING = 0.8, 0.9
_WIDTH = 0.35  # how far apart the parts sit, of all the way to either side
_ECHOES = (0.0211, 0.0263, 0.0317, 0.0371, 0.0433, 0.0491, 0.0563, 0.0647)  # seconds
_REVERBERATION, _WET, _DULLING = 1.1, 0.09, 5000.0  # seconds to fall by 60 dB; share of the sound; hertz

_FREE, _HELD, _RELEASED = range(3)
_VOICE = np.dtype(
    [
        ("zone", ZONE),
        *((name, "i4") for name in ("state", "key")),
        *((name, "f8") for name in ("frame", "step", "strength", "left", "right", "swell")),
        *((name, "f8") for name in ("age", "fallen", "dulled", "gain", "swelled", "low", "band")),
    ],
    align=True,
)
_ROOM = np.dtype(
    [("delays", "i8", 8), ("gains", "f8", 8), ("dulled", "f8", 8), ("now", "i8"), ("peak", "f8")]
)


@inner_kernel
def _fallen(envelope: Any, fallen: float, age: float, seconds: float, state: int) -> float:
    """The share of its range by which an envelope has fallen, so many seconds later."""
    if state == _RELEASED:
        return min(fallen + seconds / max(envelope.release, _QUICKEST_RELEASE), 1.0)
    if age > envelope.attack + envelope.hold:
        return min(fallen + seconds / envelope.decay, envelope.sustain)
    return fallen


@inner_kernel
def _play(
    voice: Any, samples: Samples, out: Samples, first: int, end: int, rate: float, tuning: float
) -> None:
    """Add a voice to these frames, with cubic interpolation and a state-variable low-pass filter."""
    zone, seconds = voice.zone, (end - first) / rate
    voice.age += seconds * (voice.state == _HELD or voice.age < _QUICKEST_RELEASE)
    voice.fallen = _fallen(zone.loudness, voice.fallen, voice.age, seconds, voice.state)
    voice.dulled = _fallen(zone.brightness, voice.dulled, voice.age, seconds, voice.state)
    voice.swelled += (voice.swell - voice.swelled) * min(seconds / _SWELL, 1.0)
    wanted = min(voice.age / zone.loudness.attack, 1.0) * math.exp(-_RANGE / 8.686 * voice.fallen)
    gain, slope = voice.gain, (wanted * voice.strength * voice.swelled - voice.gain) / (end - first)
    cents = zone.cutoff + zone.sweep * min(voice.age / zone.brightness.attack, 1.0) * (1 - voice.dulled)
    warped = math.tan(math.pi * min(8.176 * math.exp(max(cents, 1500.0) / 1731.2) / rate, 0.45))
    mixing = 1 / (1 + warped * (warped + math.exp((3.01 - zone.resonance) / 8.686)))
    frame, low, band = voice.frame, voice.low, voice.band
    step = voice.step * (1.0 if zone.program == KIT else tuning)
    for index in range(first, end):
        if zone.loop[1] and frame >= zone.loop[1] + 1:
            frame = zone.loop[0] + 1 + (frame - zone.loop[0] - 1) % (zone.loop[1] - zone.loop[0])
        elif not zone.loop[1] and frame >= zone.end:
            voice.state = _FREE
            break
        at = int(frame)
        a, b, c, d, x = samples[at - 1], samples[at], samples[at + 1], samples[at + 2], frame - at
        sample = b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
        passed = mixing * (band + warped * (sample - low + 1e-20))
        sample = low + warped * passed
        band, low, gain, frame = 2 * passed - band, 2 * sample - low, gain + slope, frame + step
        out[index, 0] += sample * gain * voice.left
        out[index, 1] += sample * gain * voice.right
    voice.frame, voice.low, voice.band, voice.gain = frame, low, band, gain
    if voice.fallen > _INAUDIBLE:
        voice.state = _FREE


@inner_kernel
def _reverberate(room: Any, lines: Samples, out: Samples, rate: float) -> None:
    """Add the echoes of delay lines that feed each other, and turn down what would clip."""
    size, count = lines.shape[1], len(lines)
    dulling, recovery = 1 - math.exp(-2 * math.pi * _DULLING / rate), math.exp(-2 / rate)
    for index in range(len(out)):
        dry, total, left, right = (out[index, 0] + out[index, 1]) / 2, 0.0, 0.0, 0.0
        for line in range(count):
            echo = lines[line, (room.now - room.delays[line]) & (size - 1)]
            room.dulled[line] += dulling * (room.gains[line] * echo - room.dulled[line])
            total += room.dulled[line]
            left += echo if line & 1 else -echo
            right += echo if line & 2 else -echo
        for line in range(count):
            lines[line, room.now & (size - 1)] = dry + room.dulled[line] - 2 * total / count + 1e-20
        left, right = out[index, 0] + _WET * left, out[index, 1] + _WET * right
        room.peak = max(room.peak * recovery, abs(left), abs(right), _CEILING)
        out[index, 0], out[index, 1] = left * _CEILING / room.peak, right * _CEILING / room.peak
        room.now += 1


@bare_kernel
def _render(
    voices: np.ndarray,
    samples: Samples,
    room: np.ndarray,
    lines: Samples,
    out: Samples,
    rate: float,
    tuning: float,
) -> None:
    for voice in voices:
        for first in range(0, len(out), _STEP):
            if voice.state != _FREE:
                _play(voice, samples, out, first, min(first + _STEP, len(out)), rate, tuning)
    _reverberate(room[0], lines, out, rate)


class Sampler:
    def __init__(self, programs: Mapping[int, int], sample_rate: int, semitones: float = 0.0) -> None:
        """`programs` are by part. It is tuned `semitones` above A = 440 Hz."""
        self._programs, self._rate, self._semitones = programs, float(sample_rate), semitones
        self._zones, self._samples = load_zones(frozenset(programs.values()))
        self._by_key: dict[tuple[int, int], list[tuple[int, int, int]]] = {}  # by program and key
        for index, (program, keys, velocities) in enumerate(
            self._zones[["program", "keys", "velocities"]].tolist()
        ):
            for key in range(keys[0], keys[1] + 1):
                self._by_key.setdefault((program, key), []).append((index, velocities[0], velocities[1]))
        pitched = [part for part, program in programs.items() if program != KIT]
        sides = np.linspace(-_WIDTH, _WIDTH, len(pitched)) * (len(pitched) > 1)
        self._sides = dict(zip(pitched, sides.tolist(), strict=True))
        self._voices, self._room = np.zeros(_MOST_VOICES, _VOICE), np.zeros(1, _ROOM)
        self._room["delays"] = np.round(np.array(_ECHOES) * sample_rate)
        self._room["gains"] = 10 ** (-3 * np.array(_ECHOES) / _REVERBERATION)
        self._lines = np.zeros((len(_ECHOES), 1 << int(self._room["delays"].max()).bit_length()), np.float32)
        self.render(0)

    def send(self, message: Message) -> None:
        voices = self._voices
        match message:
            case Play(pitch=pitch, velocity=velocity, part=part):
                voices["state"][self._held(part, pitch)] = _RELEASED
                self._strike(part, pitch, velocity)
            case Release(pitch=pitch, part=part):
                voices["state"][self._held(part, pitch)] = _RELEASED
            case Swell(pitch=pitch, part=part, gain=gain):
                voices["swell"][self._held(part, pitch)] = gain
            case Tune(semitones=semitones):
                self._semitones = semitones

    def render(self, frames: int) -> Samples:
        out, tuning = np.zeros((frames, 2), np.float32), 2 ** (self._semitones / 12)
        _render(self._voices, self._samples, self._room, self._lines, out, self._rate, tuning)
        return out

    def close(self) -> None:
        self._voices["state"] = _FREE

    def _held(self, part: int, pitch: int) -> np.ndarray:
        return (self._voices["key"] == 128 * part + pitch) & (self._voices["state"] == _HELD)

    def _strike(self, part: int, pitch: int, velocity: int) -> None:
        voices, program, side = self._voices, self._programs[part], self._sides.get(part, 0.0)
        # Outside an instrument's range, its nearest note is moved there.
        keys = [pitch] if program == KIT else (pitch + sign * gap for gap in range(128) for sign in (1, -1))
        found = next(filter(None, (self._by_key.get((program, key)) for key in keys)), [])
        zones = [self._zones[index] for index, softest, loudest in found if softest <= velocity <= loudest]
        for choke in {zone["choke"] for zone in zones} - {0}:
            choked = (
                (voices["zone"]["choke"] == choke)
                & (voices["key"] // 128 == part)
                & (voices["state"] != _FREE)
            )
            voices["zone"]["loudness"]["release"][choked], voices["state"][choked] = 0, _RELEASED
        for zone in zones:
            step = zone["rate"] / self._rate * 2 ** (zone["scale"] * (pitch - zone["root"]) / 12)
            strength = _LEVEL * zone["gain"] * (velocity / 127) ** 2 * 10 ** (-zone["resonance"] / 40)
            sides = math.sqrt((1 - side) / 2), math.sqrt((1 + side) / 2)
            faintest = np.argmin((voices["state"] != _FREE) * (1 + voices["gain"] + (voices["age"] == 0)))
            voices[faintest] = (
                zone,
                _HELD,
                128 * part + pitch,
                zone["start"],
                step,
                strength,
                *sides,
                1,
                0,
                0,
                0,
                0,
                1,
                0,
                0,
            )
