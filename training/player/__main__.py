"""Learn the evidence, the player's rates and timing, and the classifiers of mistakes, and store them.

The folder keeps the rendered takes and the numbers. A second run goes on from where the first ended.
"""

import argparse
import pickle
from collections.abc import Callable
from pathlib import Path

import numpy as np

from follower.hearing.evidence import NETWORKS
from follower.tracking.mistakes import CLASSIFIERS
from follower.tracking.model import PLAYERS
from training.player import critic, numbers, takes
from training.player.editions import misprinted
from training.player.fit import descend
from training.player.timing import learn_timing

STEPS = {"sound": 2500, "keys": 800}
_RATE = 0.004
_TAKES = 480  # in sound


def learn(folder: Path, steps: dict[str, int], seed: int) -> None:
    rng = np.random.default_rng(seed)
    timing = learn_timing([takes.of_keys(index) for index in range(150)], np.random.default_rng(0))
    draws: dict[str, Callable[[], takes.Take]] = {
        "sound": lambda: takes.stored(folder, int(rng.integers(_TAKES))),
        "keys": lambda: takes.of_keys(int(rng.integers(2**30))),
    }
    prior, learnt = numbers.first(np.random.default_rng(0)), {}
    for medium, draw in draws.items():
        path = folder / f"{medium}.numbers"
        now = pickle.loads(path.read_bytes()) if path.exists() else dict(learnt.get("sound", prior))
        losses = []
        for step, loss in enumerate(descend(now, prior, timing, draw, steps[medium], _RATE), 1):
            losses.append(loss)
            if step % 25 == 0:
                print(f"{medium} {step}: median loss {np.median(losses[-25:]):.2f}", flush=True)
        path.write_bytes(pickle.dumps(now))
        learnt[medium] = now
    networks = {medium: numbers.network_of(now).view(np.float32) for medium, now in learnt.items()}
    np.savez_compressed(NETWORKS, allow_pickle=False, **networks)
    players = {medium: numbers.player_of(now, timing).view(np.float64) for medium, now in learnt.items()}
    np.savez_compressed(PLAYERS, allow_pickle=False, **players)


def learn_mistakes(folder: Path, seed: int) -> None:
    rng = np.random.default_rng(seed)
    examples: dict[str, list[critic.Example]] = {name: [] for name in critic.CLASSES}
    for index in range(_TAKES):
        take = takes.stored(folder, index)
        critic.gather(misprinted(rng, take), examples)
    layers = {
        f"{name}_{index}": layer
        for name, classes in critic.CLASSES.items()
        for index, layer in enumerate(critic.fit(examples[name], classes, rng))
    }
    np.savez_compressed(CLASSIFIERS, allow_pickle=False, **layers)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.player", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    for medium, steps in STEPS.items():
        parser.add_argument(f"--{medium}", type=int, default=steps, metavar="STEPS")
    parser.add_argument("--no-mistakes", action="store_true", help="keep the classifiers as they are")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    learn(arguments.folder, {medium: getattr(arguments, medium) for medium in STEPS}, arguments.seed)
    if not arguments.no_mistakes:
        learn_mistakes(arguments.folder, arguments.seed)


if __name__ == "__main__":
    main()
