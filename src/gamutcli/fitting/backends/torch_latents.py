"""The latent grids on a torch device, and their update as in csrc/simd/latent_update.h."""

import numpy as np
import torch
from torch import Tensor

from gamutcli.fitting.backends.torch_samples import Batch
from gamutcli.model.features import Shape

BLOCK = 16  # latents rest in blocks of this many while no sample reaches them
MEMORY, LIMIT = 0.93, 127
PRICE_KNEE, PRICE_GROWTH = 0.6, 0.3
NOISE_SHIFTS = 1 << 16


class Latents:
    def __init__(self, grids: list[Shape], device: torch.device) -> None:
        nodes = [rows * columns for rows, columns in grids]
        self._ends, count = np.cumsum([0, *nodes]).tolist(), sum(nodes)
        prices = np.array([(each / nodes[0]) ** PRICE_GROWTH for each in nodes], np.float32)
        self._prices = torch.from_numpy(prices.repeat(nodes)).to(device)
        self.values, self._seen, self._squares = torch.zeros((3, count), dtype=torch.float32, device=device)
        self.gradients = self.values.new_zeros(count + -count % BLOCK)
        # Each update reads this table from a new place: fresh noise for every latent, whatever the device.
        self._random = np.random.default_rng(0)
        self._noise = torch.from_numpy(self._random.random(count + NOISE_SHIFTS, np.float32) - 0.5).to(device)
        self._updates = 0

    def read(self, batch: Batch) -> Tensor:
        """(n, grids)"""
        corners = self._seen.index_select(0, batch.nodes.flatten()).view_as(batch.shares)
        return torch.sum(corners.mul_(batch.shares), 2)

    def add_gradients(self, batch: Batch, input_gradients: Tensor) -> None:
        """`input_gradients` is (n, live grids)."""
        live = input_gradients.shape[1]
        spread = batch.shares[:, :live] * input_gradients[:, :, None]
        self.gradients.scatter_add_(0, batch.nodes[:, :live].flatten(), spread.flatten())

    def fix(self, start: int, values: Tensor) -> None:
        self.values[start : start + len(values)] = self._seen[start : start + len(values)] = values

    def update(self, step: np.void) -> None:
        """RMSProp, then a pull towards zero that stands for the cost in bytes."""
        rate, penalty, noise, hardness = (float(step[name]) for name in ("latent_rate", "penalty", "noise", "hardness"))
        live = slice(self._ends[int(step["live_grids"])])
        self._updates += 1
        touched = (self.gradients != 0).view(-1, BLOCK).any(1, keepdim=True).expand(-1, BLOCK).flatten()[live]

        values = self.values[live]
        gradients = self.gradients[live] * (1 - hardness + 12 * hardness * (values - values.round()).square())
        squares = self._squares[live].lerp(gradients.square(), 1 - MEMORY) + 1e-30
        strides = squares.rsqrt() * (rate * (1 - MEMORY**self._updates) ** 0.5)
        moved = values - strides * gradients
        sizes = (moved.abs() - strides * penalty * self._prices[live] / (values.abs() + PRICE_KNEE)).clamp_(0, LIMIT)
        moved = sizes * moved.sign()

        # The network sees a softly rounded value under noise, so that true rounding comes as no surprise.
        off = moved - moved.round()
        random = self._noise[int(self._random.integers(NOISE_SHIFTS)) :][live]
        seen = moved - hardness * off * (1 - 4 * off.square()) + random * (2 * sizes).clamp_(max=1).sqrt_() * noise

        for state, new in ((self.values, moved), (self._seen, seen), (self._squares, squares)):
            state[live] = torch.where(touched, new, state[live])
        self.gradients.zero_()
