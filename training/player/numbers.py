"""The numbers that are learnt, where they start from, and how they become what the product stores."""

import numpy as np
from numpy.typing import NDArray

from follower.hearing import odds
from follower.hearing.features import LOG_CLASS, LOG_NO_ATTACK, LOG_SOUNDING, SHARED, TEXTURE
from follower.hearing.odds import AGES, FEATURES, HIDDEN, POOLED, ROLES, ROWS, TERMS, WEIGHTS
from follower.tracking import model
from follower.tracking.model import LANDINGS, LEVELS, MOVES, PLAYER, SITUATIONS
from follower.tracking.states import FUMBLING, KINDS, OTHER, PLAYING, STOPPED, WRONG

Array = NDArray[np.float64]
Numbers = dict[str, Array]
LAYERS = (
    "first",
    "first_bias",
    "second",
    "second_bias",
    "third",
    "third_bias",
    "fourth",
    "fourth_bias",
    "gain",
)

# The usual size of each output of the network. A step of learning is in proportion.
_YOUNG = (0.2, 0.3, 0.1, 0.06, 0.03)
_ROW_SIZES = np.array([*_YOUNG, 0.033, 0.02, 0.015, 0.04, 0.06, 0.015, *_YOUNG, 0.3, 0.1, 0.033, 0.1])
_TERM_SIZES = np.r_[[*_YOUNG, 0.025] * 3, [0.05] * AGES, 0.03, _YOUNG, 0.06, 0.03, 0.03, 0.06, 0.06] / 2
STEPS = {"second": _ROW_SIZES[:, None], "second_bias": _ROW_SIZES, "first": 1.0, "first_bias": 1.0}
STEPS |= {"fourth": _TERM_SIZES[:, None], "fourth_bias": _TERM_SIZES, "third": 1.0, "third_bias": 1.0}
STEPS |= {"gain": 0.5, "shares": 2.0, "by_situation": 4.0, "by_move": 3.0, "by_slips": 3.0, "by_stops": 3.0}
STEPS |= {"standing": 6.0, "change": 8.0, "key": 8.0, "alone": 8.0, "transcribed": 6.0}

# A tone's share is log-linear in how many notes begin and sound with it.
_STRUCK, _WRITTEN = np.log([1, 2, 3.5, 6]), np.log([1, 2.5, 4.5, 7])
_TEXTURES = np.array([(1, struck, written) for struck in _STRUCK for written in _WRITTEN])
_LEVELS = np.arange(LEVELS) - 1.0  # the logarithm of a rate is linear in those of the habits
# A chord that is played gives way to the next just as the law of its length says.
_IS_LEARNT = np.ones((SITUATIONS, 1, 1, MOVES))
_IS_LEARNT[[*range(model.FUMBLED), model.IN_FREE], ..., model.NEXT] = 0
# With a transcribed score the rates have one set of factors in full flow, and another after a break.
_BROKEN_OFF = np.ones(SITUATIONS, int)
_BROKEN_OFF[[*range(model.PAUSED), model.STRAYED, model.STRAYED + 1]] = 0


def _rates() -> Array:
    """Log rates by situation and move: rough guesses, which only have to let learning begin."""
    rates = np.zeros((SITUATIONS, MOVES))
    sounding = [0, -4.5, -9.5, -6, -10, -7, -9]
    jumps = np.array([-6, -7, -8, -9, -11, -7, -6.5, -6.5, -8, -7.5, -9, -9, -10, -9, -11])
    rates[:] = [*sounding, *(jumps - 2)]
    rates[model.SOUNDING + 4 : model.MISPLAYED, [model.STOP, model.STRAY]] += 2
    rates[model.SOUNDING + 4 : model.MISPLAYED, model.ONWARD :] += 2
    rates[model.SOUNDING + 2 : model.SOUNDING + 5, model.FUMBLE] = -7
    rates[model.MISPLAYED : model.FUMBLED, 1:] += 2
    rates[model.MISPLAYED : model.FUMBLED, model.MISPLAY] -= 4
    rates[model.FUMBLED : model.PAUSED] = [-4, -7, -8, -9, -8, -5, -6, *(jumps + 1)]
    rates[model.PAUSED : model.STRAYED] = [-5, -9, -9, -10, -8, 0, -7, *(jumps + 0.5)]
    rates[model.PAUSED, : model.AGAIN] -= 2
    rates[model.STRAYED :] = [-6, -10, -10, -9, -9, -4, 0, *jumps]
    rates[model.STRAYED : model.WAITING, model.UNHEARD] = -6
    rates[model.WAITING] = [-4.5, -9, -10, -10, -20, 0, -7, -3, *([-8] * 4), *([-20] * 9), -7]
    rates[model.WAITING + 1] = rates[model.WAITING] - 1.5
    rates[model.WAITING + 1, model.STOP] = -4
    rates[model.IN_FREE] = [0, -3, -8, -3, -8, -5, -4, *jumps]
    rates[model.IN_FREE + 1, [model.NEXT, model.STRAY, model.UNHEARD]] = -4, -4, -3
    return rates


def first(rng: np.random.Generator) -> Numbers:
    """The network starts as the transcriber's own log odds, counted a little in each frame."""
    whole, bias = np.zeros((ROWS + POOLED, FEATURES + HIDDEN)), np.zeros(ROWS + POOLED)
    second = whole[:, SHARED:]

    def attack(row: int, age: int) -> None:
        for other, share in ((max(age - 1, 0), 0.25), (age, 0.5), (min(age + 1, AGES - 1), 0.25)):
            second[row, LOG_CLASS + other] += 4 * share
        second[row, LOG_NO_ATTACK], bias[row] = -2, -2

    for age in range(AGES):
        attack(age, age)
        second[odds.BESIDE + age, 13 + (age > 1)] = 4
    attack(odds.ORNAMENT, 2), attack(odds.SPREADING, 2), attack(ROWS, 1), attack(ROWS + 1, 3)
    second[[*range(2, AGES), odds.HELD, odds.LONG, ROWS + 2], LOG_SOUNDING] += 3
    second[odds.ORNAMENT, LOG_NO_ATTACK], bias[odds.ORNAMENT] = -1, -1
    whole[ROWS + 3, FEATURES:] = rng.normal(0, 0.2, HIDDEN)
    fourth = np.zeros((KINDS, AGES + 1, SHARED + POOLED + HIDDEN))
    fourth[OTHER, :, SHARED : SHARED + 3] = 0.15, 0.15, 0.3
    fourth[[WRONG, FUMBLING], :, SHARED + 2] = 0.5
    shares = np.zeros((ROLES, 2, 3))
    shares[..., 1], shares[..., 2] = -0.3, -0.15
    shares[:, 0, 0], shares[odds.IS_MISSED, :, 0], shares[odds.DECORATES, 0, 0] = -0.3, (-2, -0.5), -2
    moves = np.arange(MOVES)
    return {
        "first": rng.normal(0, 1 / FEATURES**0.5, (HIDDEN, FEATURES)),
        "first_bias": np.zeros(HIDDEN),
        "second": whole * _ROW_SIZES[:, None],
        "second_bias": bias * _ROW_SIZES,
        "third": rng.normal(0, 0.4, (HIDDEN, SHARED + POOLED)),
        "third_bias": np.zeros(HIDDEN),
        "fourth": np.r_[fourth.reshape(odds.OVERDUE, -1), fourth[[PLAYING, STOPPED, OTHER, OTHER], -1]],
        "fourth_bias": np.zeros(TERMS),
        "gain": np.tile(np.pad([0.1, 0, 0, -0.25, -0.15], (0, TEXTURE - 5)), (2, 1)),
        "shares": shares,
        "by_situation": _rates(),
        "by_move": np.zeros(MOVES),
        "by_slips": 1.0 * np.isin(moves, (model.MISPLAY, model.FUMBLE, model.SKIP)),
        "by_stops": 0.7 * (moves >= model.AGAIN),
        "transcribed": np.isin(moves, (model.MISPLAY, model.SKIP))
        - np.outer((7.0, 1.0), moves > model.ONWARD + 1),
        "standing": np.array([-1, 0, 1.5, 1, 3.0]),
        "change": np.array([[0, -2, -3], [0, -1, -1.0]]).T,
        "key": np.array([[0, -8, -8, -10, -6, -2], [0, -2, -2, -4, -3, 0.0]]).T,
        "alone": np.array(-2.5),
    }


def _shares(numbers: Numbers) -> Array:
    return np.exp(np.einsum("rsk,tk->rts", numbers["shares"], _TEXTURES))


def network_of(numbers: Numbers) -> np.ndarray:
    network = np.zeros(1, WEIGHTS)
    for name in LAYERS:
        network[name] = numbers[name]
    network["shares"] = _shares(numbers)
    return network


def player_of(numbers: Numbers, timing: dict[str, float]) -> np.ndarray:
    player = np.zeros(1, PLAYER)
    habits = _LEVELS[:, None, None] * numbers["by_slips"] + _LEVELS[:, None] * numbers["by_stops"]
    rates = numbers["by_situation"][:, None, None] + habits + numbers["by_move"]
    player["rates"] = np.exp(rates * _IS_LEARNT).reshape(-1, MOVES)
    landings = numbers["standing"][:, None, None, None] + numbers["change"][:, None] + numbers["key"]
    player["landings"], player["alone"] = np.exp(landings), np.exp(numbers["alone"])
    player["transcribed"] = np.exp(numbers["transcribed"] * (np.arange(MOVES) != model.NEXT))[
        _BROKEN_OFF, None
    ]
    for name, value in timing.items():
        player[name] = value
    return player


def of_rates(rates: Array, landings: Array) -> Numbers:
    """Slopes by the logarithms of the stored rates and landings, as slopes by the learnt numbers."""
    rates, landings = (
        rates.reshape(SITUATIONS, LEVELS, LEVELS, MOVES) * _IS_LEARNT,
        landings.reshape(LANDINGS),
    )
    return {
        "by_situation": rates.sum((1, 2)),
        "by_move": rates.sum((0, 1, 2)),
        "by_slips": _LEVELS @ rates.sum((0, 2)),
        "by_stops": _LEVELS @ rates.sum((0, 1)),
        "transcribed": np.eye(2)[:, _BROKEN_OFF] @ rates.sum((1, 2)),
        "standing": landings.sum((1, 2, 3)),
        "change": landings.sum((0, 2)),
        "key": landings.sum((0, 1)),
    }


def of_shares(numbers: Numbers, slopes: Array) -> Array:
    return np.einsum("rts,tk->rsk", slopes * _shares(numbers), _TEXTURES)
