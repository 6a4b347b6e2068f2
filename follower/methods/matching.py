"""What the papers' observation models share. Each says how well a set of pitches matches the frame.

Their likelihoods differ by orders of magnitude, and know nothing of silence. So a match is measured against
those of a few chords that are not being played, in units of their spread, and counts only while tones sound.
"""

import math
from collections import deque

import numpy as np

from follower.hearing.spectrum import BINS, LOWEST_PITCH, PITCHES, Floats, Spectrum, amplitude
from follower.methods.partials import Partials
from follower.score.chords import DOOR, OPTIONAL
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel
from follower.tracking.states import FRAME_SECONDS, MOST_SHIFT, OPENING, PLAYING, STATE, STOPPED, States

MOST_PITCHES = 12
SOUND = np.dtype(
    [
        ("pitches", "i2", (MOST_PITCHES,)),  # MIDI, within the piano's range
        ("count", "i4"),
        ("struck", "i4"),  # so many of the first pitches have just begun
        ("match", "f8"),  # the model's answer, on any scale
        ("onset", "f8"),  # its log odds that the struck pitches are beginning, if it has any
    ]
)
Sounds = np.ndarray  # of SOUND

_DECOYS = 24
_ONSET_SHAPE = np.array([0.3, 0.7, 1, 1, 1, 0.8, 0.5, 0.2])  # by age: how much of an attack the window shows
_RING = 6  # frames for which the window still shows a note that is over
_CLEAR = 8.0  # `Partials.clarity` at which tones are as likely as not
_FAINT = 0.01  # of the running level: what is softer is an echo
_RISE_LAG = 3  # frames
_HINDSIGHT = 3  # frames of evidence that a newly found chord is credited with


@bare_kernel
def _list(
    states: States, chords: np.ndarray, tones: np.ndarray, last: np.ndarray, sounds: Sounds, rows: np.ndarray
) -> int:
    """Fill `sounds` with what the states expect, mostly without repeats, and `rows` with which is whose.

    A rest expects the sound before it, and has its row inverted. `last` is -1 for each chord and shift.
    """
    count = 0
    for index in range(len(states)):
        state, sound = states[index], sounds[count]
        if state.kind != PLAYING:
            continue
        chord, frames = chords[state.chord], math.exp(state.pace) / FRAME_SECONDS
        longest = 0.0
        for tone in tones[chord.first_tone : chord.end_tone]:
            longest = max(longest, tone.left * frames + _RING)
        sound.count = sound.struck = 0
        for new in (True, False):
            for tone in tones[chord.first_tone : chord.end_tone]:
                sounding = tone.left * frames + _RING >= min(state.age, longest)
                if (
                    sounding
                    and new == (tone.since == 0 and tone.manner != OPTIONAL)
                    and sound.count < MOST_PITCHES
                ):
                    pitch = min(max(tone.pitch + state.shift, LOWEST_PITCH), LOWEST_PITCH + PITCHES - 1)
                    sound.pitches[sound.count] = pitch
                    sound.count += 1
                    sound.struck += new
        row = last[state.chord, state.shift + MOST_SHIFT]
        # The notes of a chord only drop out, so two of its sounds of one size are the same.
        if row < 0 or sounds[row].count != sound.count:
            row = last[state.chord, state.shift + MOST_SHIFT] = count
            sound.onset = 0.0
            count += 1
        rows[index] = row if state.age <= longest else ~row
    for state in states:
        last[state.chord, state.shift + MOST_SHIFT] = -1
    return count


@bare_kernel
def _fit(
    states: States,
    sounds: Sounds,
    rows: np.ndarray,
    zero: float,
    gain: float,
    quiet: float,
    rival: float,
    stray: float,
) -> None:
    for index in range(len(states)):
        state, row = states[index], rows[index]
        if state.kind != PLAYING:
            attack = _ONSET_SHAPE[state.dwell] * stray if state.dwell < len(_ONSET_SHAPE) else 0.0
            state.fit = 0.0 if state.kind == STOPPED else rival + attack
            continue
        sound = sounds[max(row, ~row)]
        state.fit = gain * (sound.match - zero) - quiet
        if row < 0:
            state.fit = max(state.fit, 0.0)
        elif state.age < len(_ONSET_SHAPE):
            state.fit += _ONSET_SHAPE[state.age] * sound.onset


@bare_kernel
def _rise(now: Floats, before: Floats, out: Floats) -> tuple[float, float]:
    """Fill `out` with how much each bin has grown, vibrato apart. Return the sum, and the highest bin."""
    total = highest = 0.0
    for index in range(1, BINS - 1):
        out[index] = max(now[index] - max(before[index - 1], before[index], before[index + 1]), 0)
        total, highest = total + out[index], max(highest, now[index])
    return total, highest


@bare_kernel
def _moments(sounds: Sounds) -> tuple[float, float]:
    total = squares = 0.0
    for sound in sounds:
        total, squares = total + sound.match, squares + sound.match**2
    return total / len(sounds), max(squares / len(sounds) - (total / len(sounds)) ** 2, 0.0)


class Matcher:
    """A subclass has `analyse` and `match`. The constants are in spreads of the decoys' matches."""

    medium, reach = "sound", 256
    gain = 0.25  # log likelihood per frame and spread
    par = 0.5  # a match that is as likely as no music
    rival_par = 1.0  # the match of "some other music"
    quiet = 0.12  # what a frame without tones costs a sounding chord

    def __init__(self, graph: Graph) -> None:
        self.attack = self.sound = 0.0  # the chances that some note has begun, and that some note sounds
        self.rival = 0.0  # the log likelihood of other music
        self.stray = 0.0  # the log odds that some note, expected or not, is beginning
        self.partials = Partials()
        self.rise = np.zeros(BINS, np.float32)  # of the long view
        self._chords = chords = graph
        self._best = deque([0.0], OPENING)  # the best fit in each of the last frames
        self._views = deque(np.zeros((_RISE_LAG, BINS), np.float32))
        self._last = np.full((len(chords), 2 * MOST_SHIFT + 1), -1, np.int32)
        self._sounds, self._rows = np.zeros(0, SOUND), np.zeros(0, np.int32)
        self._variance = self._usual_rise = self._zero = self._gain = 0.0
        # The score's own chords, moved, have the right thickness and register.
        decoys = np.zeros(_DECOYS, STATE)
        decoys["chord"], decoys["age"] = np.linspace(DOOR + 1, len(chords) - 1, _DECOYS).round(), _RING + 1
        self._decoys = self._expected(decoys)[self._rows[:_DECOYS] ^ (self._rows[:_DECOYS] >> 31)]
        moved = self._decoys["pitches"] + (5 * np.arange(_DECOYS) % 12 - 6)[:, None]
        self._decoys["pitches"] = np.clip(moved, LOWEST_PITCH, LOWEST_PITCH + PITCHES - 1)
        self._decoys["struck"] = 0

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        """Prepare what `match` needs of this frame. `partials` and `rise` are ready."""

    def match(self, sounds: Sounds) -> None:
        """Set each sound's `match`, and its `onset` if the model hears attacks."""
        raise NotImplementedError

    def hear(self, history: Floats, spectrum: Spectrum) -> None:
        self._listen(spectrum)
        self.analyse(history, spectrum)
        self.match(self._decoys)
        mean, variance = _moments(self._decoys)
        self._variance += 0.02 * self.sound * (variance - self._variance)
        spread = math.sqrt((variance + self._variance) / 2) + 1e-9
        self._zero, self._gain = mean + self.par * spread, self.sound * self.gain / spread
        self.rival = self.sound * self.gain * (self.rival_par - self.par) - self.quiet * (1 - self.sound)
        self.rival = max(self.rival, 0.0)

    def score(self, states: States) -> None:
        self._score(states)
        self._best.append(float(states["fit"].max()))

    def hold(self, candidates: np.ndarray) -> None:
        """Matching every candidate in every frame would take too long."""

    def open(self, candidates: np.ndarray) -> None:
        """Only the newest frame can be matched, so it stands for the ones before."""
        probes = np.zeros(len(candidates), STATE)
        probes["chord"], probes["shift"], probes["age"] = (
            candidates["chord"],
            candidates["shift"],
            OPENING - 1,
        )
        self._score(probes)
        candidates["fit"] = sum(self._best) + _HINDSIGHT * (probes["fit"] - self._best[-1])

    def _score(self, states: States) -> None:
        sounds = self._expected(states)
        self.match(sounds)
        quiet = self.quiet * (1 - self.sound)
        _fit(states, sounds, self._rows, self._zero, self._gain, quiet, self.rival, self.stray)

    def _expected(self, states: States) -> Sounds:
        if len(self._rows) <= len(states):
            self._sounds, self._rows = (np.zeros(2 * len(states) + 1, kind) for kind in (SOUND, np.int32))
        chords = self._chords
        return self._sounds[: _list(states, chords.table, chords.tones, self._last, self._sounds, self._rows)]

    def _listen(self, spectrum: Spectrum) -> None:
        self.partials.hear(spectrum.magnitudes, spectrum.semitones)
        before = self._views.popleft()
        rise, highest = _rise(spectrum.views[0], before, self.rise)
        before[:] = spectrum.views[0]
        self._views.append(before)
        clear = (self.partials.clarity / _CLEAR) ** 2
        loud = (amplitude(highest) / _FAINT) ** 2
        self.sound = clear / (1 + clear) * loud / (1 + loud)
        self._usual_rise += 0.02 * (rise - self._usual_rise)
        self.attack = self.sound * max(1 - (self._usual_rise + 0.1) / (rise + 1e-9), 0.0)
