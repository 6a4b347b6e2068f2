"""The moves that a player can make, what their rates depend on, and the learnt numbers themselves."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from follower.score.chords import DOOR
from follower.score.graph import STANDINGS
from follower.support.compiled import inner_kernel
from follower.tracking.states import FUMBLING, OTHER, PLAYING, STOPPED, WRONG

PLAYERS = Path(__file__).with_name("player.npz")

# Moves along the score. From a sounding chord the first four multiply the chance that it ends in this frame.
NEXT, MISPLAY, FUMBLE, SKIP, AGAIN, STOP, STRAY = range(7)
# Jumps, weighed at attacks. The first nine go by these many places, from and to.
DISTANCES = ((1, 1), (2, 4), (5, 16), (17, 64), (65, 256), (-2, 0), (-8, -3), (-32, -9), (-128, -33))
ONWARD = STRAY + 1  # the first of those: the next chord, but in other hands or another key
TO_START, TO_EARLIER, TO_LEFT, TO_BEGINNING, UNHEARD, ANYWHERE = range(ONWARD + 9, ONWARD + 15)
MOVES = ANYWHERE + 1
IN_CONCERT = (*range(ONWARD + 3), UNHEARD)  # the moves that `--concert` leaves

# Situations: a chord that has just begun; seven by how near its end is; and those of the other kinds.
_ERRORS = (-4.0, -2.5, -1.0, 1.0, 2.5, 5.0)  # spreads past the time when the next chord is due
YOUNG, SOUNDING, MISPLAYED, FUMBLED, PAUSED, STRAYED, WAITING, IN_FREE = 0, 1, 8, 10, 12, 17, 21, 23
SITUATIONS = IN_FREE + 2
LEVELS = 4  # of each of the two habits
FIRST_HABIT = 0.5
SLIP_MEMORY, STOP_MEMORY, JUMP_MEMORY = 0.96, 0.985, 0.975  # per chord
_LEAST_RESTLESS = 0.002
# Nobody jumps again at once. Else a chain of jumps, each to the chord that fits best, would outbid the truth.
_SETTLED = JUMP_MEMORY**8
_MASKED_ENTRY = 0.01  # a muted pitch cannot speak against a first note, which would then come by itself
LONG = 100  # frames of a stop, or of other sound, after which any player may do anything

# How a jump changes the key: not; by a semitone, an octave, or otherwise; by an octave in one hand; or from
# another key towards the written one.
SAME_KEY, SEMITONE, OCTAVE, OTHER_KEY, ONE_HAND, AS_WRITTEN = range(6)
KEYS = AS_WRITTEN + 1
# What a jump lands on: the chord's standing; the same players, all, or others; the key; and whether the
# player had not begun, or has long been playing something else.
LANDINGS = (STANDINGS, 3, KEYS, 2)

PLAYER = np.dtype(
    [
        ("rates", "f8", (SITUATIONS * LEVELS * LEVELS, MOVES)),
        ("landings", "f8", LANDINGS),
        ("transcribed", "f8", (SITUATIONS, 1, MOVES)),  # multiplies the rates with a score taken down by ear
        ("alone", "f8"),  # the odds at the start that one part or hand plays
        ("timing", "f8"),  # the spread of the logarithm of a chord's length
        ("jitter", "f8"),  # the spread of an onset, in seconds
        ("drift", "f8"),  # of the pace, per root second
        ("first_tempo", "f8"),  # of the pace before the first note
        ("tails", "f8"),  # the share of lengths that are far off
        ("tail_width", "f8"),  # how many times wider their spread is
        ("lingering", "f8"),  # spreads by which they are longer, on the whole
        ("outlier", "f8"),  # spreads of error at which a length counts half for the pace
        ("startle", "f8"),  # the variance that the pace gains from such a length
        ("adapting", "f8"),  # how fast a player's own steadiness takes over
        ("usual_error", "f8"),  # the mean error, in spreads, of a player for whom the spreads are right
    ]
)


@cache
def _stored(medium: str) -> np.ndarray:
    with np.load(PLAYERS) as players:
        return players[medium].view(PLAYER)


def learnt_player(medium: str, *, concert: bool = False, transcribed: bool = False) -> np.ndarray:
    """An array of one PLAYER, which is the caller's to change."""
    return suited(_stored(medium), concert=concert, transcribed=transcribed)


def suited(player: np.ndarray, *, concert: bool = False, transcribed: bool = False) -> np.ndarray:
    """A copy with the rates as they are used, which a concert and a transcribed score change."""
    player = player.copy()
    rates = player["rates"][0].reshape(SITUATIONS, -1, MOVES)
    if concert:
        rates[..., np.setdiff1d(np.arange(MOVES), IN_CONCERT)] = 0
    if transcribed:
        rates *= player["transcribed"][0]
    return player


def doubt_entry(player: np.ndarray, is_muted: bool) -> None:
    """Call it when the microphone begins to hear the accompanist, and when it ceases to."""
    rates = player["rates"][0].reshape(SITUATIONS, -1, MOVES)
    moves = [move for move in range(MOVES) if move not in (STOP, STRAY)]
    rates[WAITING : WAITING + 2, :, moves] *= _MASKED_ENTRY if is_muted else 1 / _MASKED_ENTRY


@inner_kernel
def _situation(state: Any, chord: Any, error: float) -> int:
    dwell = state.dwell
    if chord.place == DOOR:
        return WAITING + (state.kind == OTHER)
    if chord.free:
        return IN_FREE + (state.kind != PLAYING and state.kind != WRONG)
    if state.kind == PLAYING:
        later = 0
        for edge in _ERRORS:
            later += error > edge
        return YOUNG if dwell < 8 and error < -2.5 else SOUNDING + later
    if state.kind == WRONG:
        return MISPLAYED + (error > -1)
    if state.kind == FUMBLING:
        return FUMBLED + (dwell > 15)
    if state.kind == STOPPED:
        return PAUSED + (0 if error < -1.5 else 1 + (dwell > 25) + (dwell > 80) + (dwell > 250))
    return STRAYED + (dwell > 15) + (dwell > 60) + (dwell > 250)


@inner_kernel
def is_overdue(state: Any) -> bool:
    return bool(SOUNDING + 5 <= state.row // LEVELS**2 < MISPLAYED)


@inner_kernel
def is_held_up(state: Any) -> bool:
    """Whether the player has broken off, or is long overdue."""
    return bool((state.kind >= STOPPED and state.dwell > 25) or is_overdue(state))


@inner_kernel
def inclination(state: Any, chord: Any, move: int) -> float:
    """Multiplies the rate of a jump. The longer someone has played on, the surer it is that they perform."""
    if move == UNHEARD:
        return 1.0
    if chord.free and not (state.kind == STOPPED and state.dwell > 3 * LONG):  # a cadenza may quote anything
        return 1.0 if move <= ONWARD + 2 else 0.0
    if move <= ONWARD + 1 or move == TO_LEFT or (state.kind >= STOPPED and state.dwell > LONG):
        return 1.0
    settled = min((1 - state.restless) / (1 - _SETTLED), 1.0) if state.kind != STOPPED else 1.0
    return float(max(state.restless * settled * settled, _LEAST_RESTLESS))


@inner_kernel
def row_of(state: Any, chord: Any, error: float) -> int:
    """The row of `rates` for a state that is `error` spreads past the time of the next chord."""
    slips = (state.slips > 0.15) + (state.slips > 0.6) + (state.slips > 1.6)
    stops = (state.stops > 0.2) + (state.stops > 0.7) + (state.stops > 2)
    return (_situation(state, chord, error) * LEVELS + slips) * LEVELS + stops
