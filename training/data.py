"""The training set, made once and kept in a folder."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from follower.hearing.spectrum import BINS, PITCHES, VIEWS
from training import rooms, sampled
from training.clips import FRAMES, Bytes, clip
from training.player.rendering import beat

_SENTENCES, _BEATS = 200, 60


def _fill(folder: Path, seed: int, indices: range) -> None:
    sounds = pickle.loads((folder / "sounds.pickle").read_bytes())
    views, labels = (np.load(folder / name, "r+") for name in ("views.npy", "labels.npy"))
    for index in indices:
        views[index], labels[index] = clip(np.random.default_rng([seed, index]), sounds)


def training_set(folder: Path, fonts: list[Path], clips: int, seed: int, jobs: int) -> tuple[Bytes, Bytes]:
    """Views (clips, FRAMES, BINS, VIEWS) and classes (clips, FRAMES, PITCHES), the same for any `jobs`."""
    folder.mkdir(parents=True, exist_ok=True)
    done = folder / f"made-{clips}-{seed}"
    if not done.exists():
        for stale in folder.glob("made-*"):
            stale.unlink()
        with ProcessPoolExecutor(jobs) as pool:
            rng = np.random.default_rng(seed)
            made = {p: pool.map(sampled.sample_bank, fonts, [p] * len(fonts)) for p in sampled.RANGES}
            sounds = (
                {p: list(banks) for p, banks in made.items()},
                [rooms.speech(rng) for _ in range(_SENTENCES)],
                [beat(rng) for _ in range(_BEATS)],
            )
            (folder / "sounds.pickle").write_bytes(pickle.dumps(sounds))
            del sounds
            np.lib.format.open_memmap(folder / "views.npy", "w+", np.uint8, (clips, FRAMES, BINS, VIEWS))
            np.lib.format.open_memmap(folder / "labels.npy", "w+", np.uint8, (clips, FRAMES, PITCHES))
            for job in [pool.submit(_fill, folder, seed, range(first, clips, jobs)) for first in range(jobs)]:
                job.result()
        done.touch()
    return np.asarray(np.load(folder / "views.npy", "r")), np.asarray(np.load(folder / "labels.npy", "r"))
