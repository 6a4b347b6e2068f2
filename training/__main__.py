"""Make the pitch network's weights, and the example by which the tests check the runtime."""

import argparse
from pathlib import Path

import numpy as np
import torch

from follower.hearing.spectrum import PITCHES
from training.batches import inputs, look
from training.clips import SCALE, Bytes
from training.data import training_set
from training.fit import fit
from training.network import Network

_ROOT = Path(__file__).parent.parent
_FONTS = [Path("/usr/share/sounds/sf2", name) for name in ("FluidR3_GM.sf2", "MuseScore_General_Full.sf2")]
_EXAMPLE_FRAMES = 80


def _example(network: Network, views: Bytes) -> dict[str, np.ndarray]:
    views = np.concatenate([np.zeros_like(views[:1]), views[1:_EXAMPLE_FRAMES]])  # a stream starts in silence
    local, whole = inputs(len(views), 1, PITCHES)
    look(views, 0, np.arange(PITCHES), local, whole, 0)
    with torch.no_grad():
        logits, _ = network(torch.as_tensor(local), torch.as_tensor(whole), torch.arange(PITCHES)[None])
    return {
        "views": views.transpose(0, 2, 1) / np.float32(SCALE),
        "classes": logits[:, 0].softmax(-1).half().numpy(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the training set: 10 GB")
    parser.add_argument("--fonts", type=Path, nargs="+", default=_FONTS)
    parser.add_argument("--clips", type=int, default=14_000)
    parser.add_argument("--steps", type=int, default=96_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--weights", type=Path, default=_ROOT / "follower/hearing/weights.npz")
    parser.add_argument("--example", type=Path, default=_ROOT / "tests/hearing/example.npz")
    arguments = parser.parse_args()
    views, labels = training_set(
        arguments.folder, arguments.fonts, arguments.clips, arguments.seed, arguments.jobs
    )
    for step, loss, network in fit(views, labels, arguments.steps, arguments.seed, arguments.start):
        print(f"step {step}: loss {loss:.4f}", flush=True)
        np.savez(arguments.weights, **network.arrays())
        np.savez_compressed(arguments.example, **_example(network, views[0]))


if __name__ == "__main__":
    main()
