"""The network's forward and backward pass in plain torch."""

from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from gamutcli.model.network import Floats

ALIGNMENT = 16


class Weights:
    """The three matrices, padded with zeros into one (3, side, side) tensor, so that one kernel updates them all."""

    def __init__(self, layers: list[Floats], device: torch.device) -> None:
        self.shapes = [layer.shape for layer in layers]
        side = aligned(max(map(max, self.shapes)))
        padded = np.stack([np.pad(layer, [(0, side - size) for size in layer.shape]) for layer in layers])
        self.values = torch.from_numpy(padded.astype(np.float32)).to(device)
        self.gradients = torch.zeros_like(self.values)
        self.layers, self.layer_gradients = (
            [matrix[:rows, :columns] for matrix, (rows, columns) in zip(whole, self.shapes, strict=True)]
            for whole in (self.values, self.gradients)
        )


class Network(Protocol):
    def forward(self, inputs: Tensor) -> Tensor: ...

    def backward(self, output_gradients: Tensor, live_inputs: int) -> Tensor:
        """Sets the weights' gradients for the last `forward`, and returns those of the first `live_inputs` inputs."""


class PlainNetwork:
    """Differentiated by hand: on matrices this small, autograd's bookkeeping would cost as much as the sums."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._activations: list[Tensor] = []

    def forward(self, inputs: Tensor) -> Tensor:
        *hidden, last = self._weights.layers
        self._activations = [inputs]
        for layer in hidden:
            self._activations.append((self._activations[-1] @ layer.T).relu_())
        return torch.mm(self._activations[-1], last.T)

    def backward(self, output_gradients: Tensor, live_inputs: int) -> Tensor:
        layers, gradients, back = self._weights.layers, self._weights.layer_gradients, output_gradients
        for index in (2, 1, 0):
            below = self._activations[index]
            gradients[index].copy_(back.T @ below)
            if index:
                back = (back @ layers[index]).mul_(below.sign_())
        return back @ layers[0][:, :live_inputs] if live_inputs else back[:, :0]


def aligned(size: int) -> int:
    return -(-size // ALIGNMENT) * ALIGNMENT
