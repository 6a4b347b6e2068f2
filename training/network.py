"""The pitch network in PyTorch. `follower.hearing.network` runs the same sums without it."""

import numpy as np
import torch

from follower.hearing.layout import BANDS, CHANNELS, CLASSES, FEATURES, HEAD, MEMORY, OFFSETS
from follower.hearing.spectrum import PITCHES, Floats

Memory = tuple[torch.Tensor, torch.Tensor]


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

    def _heights(self, pitches: torch.Tensor) -> torch.Tensor:
        return self.height(0.5 * torch.cos(torch.pi * pitches[..., None] / PITCHES * torch.arange(1, 9)))

    def forward(
        self, local: torch.Tensor, whole: torch.Tensor, pitches: torch.Tensor, memory: Memory | None = None
    ) -> tuple[torch.Tensor, Memory]:
        """Logits (frames, clips, pitches, CLASSES) from the inputs that `batches.look` makes."""
        frames, clips = whole.shape[:2]
        features = self.local(local) + self.whole(whole)[:, :, None] + self._heights(pitches)
        remembered, memory = self.memory(features.relu().flatten(1, 2), memory)
        return self.out(self.head(remembered).relu()).reshape(frames, clips, -1, CLASSES), memory

    @torch.no_grad()
    def arrays(self) -> dict[str, Floats]:
        """The weights as the runtime reads them."""
        memory = self.memory
        tensors = {
            "local": self.local.weight,
            "height": (self._heights(torch.arange(PITCHES)) + self.whole[2].bias).T,
            "whole_in": self.whole[0].weight,
            "whole_bias": self.whole[0].bias,
            "whole_out": self.whole[2].weight,
            "gates": torch.cat([memory.weight_ih_l0, memory.weight_hh_l0], 1),
            "gates_bias": memory.bias_ih_l0 + memory.bias_hh_l0,
            "head": self.head.weight,
            "head_bias": self.head.bias,
            "out": self.out.weight,
            "out_bias": self.out.bias,
        }
        return {name: np.ascontiguousarray(tensor.detach().numpy()) for name, tensor in tensors.items()}
