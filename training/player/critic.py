"""The classifiers that tell a player's mistake from a mistake of hearing."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from follower.engine import Engine
from follower.hearing.evidence import Evidence
from follower.tracking import mistakes
from follower.tracking.mistakes import Critic
from training.player.takes import Take

CLASSES = {"unwritten": 2, "written": 3}
_HIDDEN = 16
_DECAY = 3.0  # of the weights, against the summed log loss
Example = tuple[list[float], int]


class _Pupil(Critic):
    """Notes what it is asked, with the true answer."""

    take: Take
    examples: dict[str, list[Example]]

    def chances(self, name: str, traits: list[float], frame: int, pitch: int) -> list[float]:
        take, time, table = self.take, (frame - 1) / 100, self._graph.table
        here = take.truth[max(np.searchsorted(take.truth["time"], time + 0.1) - 1, 0)]
        visit = min(self._visits, key=lambda visit: abs(visit.frame - frame))
        if here["low"] - 1 <= table["quarter"][visit.chord] <= here["high"] + 1e-4:  # else it is elsewhere
            near = {key.pitch for key in take.keys if abs(key.start - time) < 0.1}
            if name == "unwritten":
                label = mistakes.REAL if pitch in near else mistakes.PHANTOM
            elif any(key.pitch == pitch and -0.3 < key.start - time < 0.7 for key in take.keys):
                label = mistakes.PLAYED
            else:
                others = near - {due + take.shift for due in self._written(visit.chord).due}
                label = mistakes.REPLACED if any(abs(p - pitch) <= 2 for p in others) else mistakes.SKIPPED
            self.examples[name].append((traits, label))
        return [1.0, 0.0, 0.0]


def gather(take: Take, examples: dict[str, list[Example]]) -> None:
    if take.truth["part"].any() or "next-door" in take.name:  # then what is real is not what is wrong
        return
    engine, heard = Engine(take.score), take.frames()
    assert isinstance(engine.judge, Evidence)
    engine.critic = pupil = _Pupil(engine.graph, engine.reading, engine.judge)
    pupil.take, pupil.examples = take, examples
    for classes, levels in zip(heard[..., :-1].copy(), heard[..., -1].copy(), strict=True):
        engine.judge.weigh(classes, levels)
        engine.follow()


def fit(examples: list[Example], classes: int, rng: np.random.Generator) -> list[np.ndarray]:
    given = np.array([traits for traits, _ in examples], float)
    wanted = np.eye(classes)[[label for _, label in examples]]
    means, spreads = given.mean(axis=0), given.std(axis=0) + 1e-6
    given = (given - means) / spreads
    shapes = [(given.shape[1], _HIDDEN), (_HIDDEN,), (_HIDDEN, classes), (classes,)]
    ends = np.cumsum([np.prod(shape) for shape in shapes])

    def layers_of(flat: np.ndarray) -> list[np.ndarray]:
        return [part.reshape(shape) for part, shape in zip(np.split(flat, ends[:-1]), shapes, strict=True)]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        layers = layers_of(flat)
        hidden = np.tanh(given @ layers[0] + layers[1])
        chances = softmax((hidden @ layers[2] + layers[3]).clip(-30, 30), axis=1)
        by_odds = chances - wanted
        by_hidden = by_odds @ layers[2].T * (1 - hidden**2)
        slopes = given.T @ by_hidden, by_hidden.sum(axis=0), hidden.T @ by_odds, by_odds.sum(axis=0)
        total = _DECAY / 2 * flat @ flat - np.sum(wanted * np.log(chances))
        return total, np.concatenate([slope.ravel() for slope in slopes]) + _DECAY * flat

    found = minimize(
        loss, rng.normal(0, 0.1, ends[-1]), jac=True, method="L-BFGS-B", options={"maxiter": 200}
    )
    first, bias, *last = layers_of(found.x)
    return [first / spreads[:, None], bias - means / spreads @ first, *last]
