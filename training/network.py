"""The pitch network in PyTorch. `follower.hearing.network` runs the same sums without it."""

from collections.abc import Mapping

import numpy as np
import torch

from follower.hearing import layout
from follower.hearing.layout import BANDS, CHANNELS, CLASSES, FEATURES, HEAD, MEMORY, OFFSETS
from follower.hearing.spectrum import PITCHES, Floats

Memory = tuple[torch.Tensor, torch.Tensor]


def _cosines(pitches: torch.Tensor) -> torch.Tensor:
    return 0.5 * torch.cos(torch.pi * pitches[..., None] / PITCHES * torch.arange(1, 9))


def _strongest(weights: torch.Tensor, pairs: torch.Tensor, fewest: int, share: float) -> torch.Tensor:
    """A mask for `weights`, whose columns belong to these `pairs`."""
    count = int(pairs.max()) + 1
    sizes = torch.zeros(len(weights), count).index_add_(1, pairs, weights**2)
    best = sizes.topk(round(count + share * (fewest - count)), sorted=False).indices
    return torch.zeros_like(sizes).scatter_(1, best, 1.0)[:, pairs]


class Network(torch.nn.Module):
    """The same small recurrent network for every pitch."""

    def __init__(self) -> None:
        super().__init__()
        self.local = torch.nn.Linear(len(OFFSETS) * CHANNELS, FEATURES, bias=False)
        self.whole = torch.nn.Sequential(
            torch.nn.Linear(BANDS * CHANNELS, FEATURES), torch.nn.ReLU(), torch.nn.Linear(FEATURES, FEATURES)
        )
        self.height = torch.nn.Linear(8, FEATURES, bias=False)
        self.memory = torch.nn.LSTM(FEATURES, MEMORY)
        self.head = torch.nn.Linear(MEMORY, HEAD)
        self.out = torch.nn.Linear(HEAD, CLASSES)
        with torch.no_grad():
            self.memory.bias_hh_l0[MEMORY : 2 * MEMORY] += 1  # begin by remembering

    def forward(
        self, local: torch.Tensor, whole: torch.Tensor, pitches: torch.Tensor, memory: Memory | None = None
    ) -> tuple[torch.Tensor, Memory]:
        """Logits (frames, clips, pitches, CLASSES) from the inputs that `batches.look` makes."""
        frames, clips = whole.shape[:2]
        features = self.local(local) + self.whole(whole)[:, :, None] + self.height(_cosines(pitches))
        remembered, memory = self.memory(features.relu().flatten(1, 2), memory)
        return self.out(self.head(remembered).relu()).reshape(frames, clips, -1, CLASSES), memory

    @property
    def sparse(self) -> list[torch.Tensor]:
        """The weights that `prune` thins out."""
        return [self.local.weight, self.memory.weight_ih_l0, self.memory.weight_hh_l0]

    @torch.no_grad()
    def prune(self, share: float) -> None:
        """Zero each unit's weakest pairs of weights: this share of those that the runtime has no room for."""
        local, seen, remembered = self.sparse
        local *= _strongest(local, torch.as_tensor(layout.PAIR_OF_INPUT), layout.LOCAL_PAIRS, share)
        pairs = torch.arange(FEATURES + MEMORY) // 2
        kept = _strongest(torch.cat([seen, remembered], 1), pairs, layout.GATE_PAIRS, share)
        seen *= kept[:, :FEATURES]
        remembered *= kept[:, FEATURES:]

    @torch.no_grad()
    def restore(self, arrays: Mapping[str, Floats]) -> None:
        """The inverse of `arrays`."""
        given, memory = {name: torch.as_tensor(array) for name, array in arrays.items()}, self.memory
        basis = torch.cat([_cosines(torch.arange(PITCHES)), torch.ones(PITCHES, 1)], 1)
        heights = torch.linalg.lstsq(basis, given["height"].T).solution.T
        self.height.weight[:], self.whole[2].bias[:] = heights[:, :-1], heights[:, -1]
        memory.weight_ih_l0[:], memory.weight_hh_l0[:] = given["gates"].split(FEATURES, 1)
        memory.bias_ih_l0[:], memory.bias_hh_l0[:] = given["gates_bias"], 0
        for name, tensor in self._plain().items():
            tensor[:] = given[name]

    @torch.no_grad()
    def arrays(self) -> dict[str, Floats]:
        """The weights as the runtime reads them."""
        memory = self.memory
        tensors = self._plain() | {
            "height": (self.height(_cosines(torch.arange(PITCHES))) + self.whole[2].bias).T,
            "gates": torch.cat([memory.weight_ih_l0, memory.weight_hh_l0], 1),
            "gates_bias": memory.bias_ih_l0 + memory.bias_hh_l0,
        }
        return {name: np.ascontiguousarray(tensor.detach().numpy()) for name, tensor in tensors.items()}

    def _plain(self) -> dict[str, torch.Tensor]:
        return {
            "local": self.local.weight,
            "whole_in": self.whole[0].weight,
            "whole_bias": self.whole[0].bias,
            "whole_out": self.whole[2].weight,
            "head": self.head.weight,
            "head_bias": self.head.bias,
            "out": self.out.weight,
            "out_bias": self.out.bias,
        }
