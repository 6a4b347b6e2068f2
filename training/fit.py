"""The training loop."""

import copy
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

from training.batches import batches
from training.clips import Bytes
from training.network import Network

_RATE, _RATE_AGAIN = 3e-3, 1.5e-3  # from nothing, and from trained weights
_PRUNING = 0.4  # the share of the steps in which the network grows sparse (Zhu and Gupta 2017)
_CLASS_WEIGHTS = (1.0, 4.0, 4.0, 3.0, 2.0, 1.5, 1.0)  # the young classes are rare, and they matter most
_REPORT_EVERY = 1000  # steps


def fit(
    views: Bytes, labels: Bytes, steps: int, seed: int, start: Path | None = None
) -> Iterator[tuple[int, float, Network]]:
    """Now and then, and at the end: the step, the recent loss and a running average of the network."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    network = Network()
    if start:
        network.restore(np.load(start))
    average = copy.deepcopy(network)
    matrices = [weight for weight in network.parameters() if weight.ndim == 2 and min(weight.shape) > 8]
    others = [weight for weight in network.parameters() if not any(weight is matrix for matrix in matrices)]
    optimisers = (
        torch.optim.Muon(matrices, weight_decay=0.02, momentum=0.9, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0.0, fused=True),
    )
    source, class_weights = batches(np.random.default_rng(seed), views, labels), torch.tensor(_CLASS_WEIGHTS)
    memory, losses = None, []
    for step in range(1, steps + 1):
        *seen, classes = map(torch.as_tensor, next(source))
        with torch.autocast("cpu", torch.bfloat16, torch.cpu._is_avx512_bf16_supported()):
            logits, memory = network(*seen, memory)
        # The memory is never cleared, as in a concert.
        memory = memory[0].detach(), memory[1].detach()
        loss = torch.nn.functional.cross_entropy(logits.float().movedim(-1, 1), classes.long(), class_weights)
        network.zero_grad()
        loss.backward()
        for weight in network.sparse:
            weight.grad *= weight != 0
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        rate = (_RATE_AGAIN if start else _RATE) * min(step / 100, 1.01 - step / steps)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        network.prune(pruned := 1 - max(1 - step / steps / _PRUNING, 0) ** 3)
        with torch.no_grad():
            for mean, weight in zip(average.parameters(), network.parameters(), strict=True):
                mean.lerp_(weight, max(10 / (step + 9), 0.002))
        losses.append(loss.item())
        if step % _REPORT_EVERY == 0 or step == steps:
            average.prune(pruned)
            yield step, float(np.mean(losses)), average
            losses.clear()
