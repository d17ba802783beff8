"""Runs the network on tiny-cuda-nn's fully fused MLP, which computes in float16. The optimiser keeps float32 weights.

tiny-cuda-nn's parameters are one flat vector: the three matrices, each row-major (outputs, inputs), with the inputs of
the first and the outputs of the last padded to a multiple of 16. It feeds the padded inputs with ones, so their weights
must stay zero: the features include a constant already, and the payload cannot store weights for others.
"""

from importlib import import_module

import numpy as np
import torch
from torch import Tensor

from gamutcli.fitting.backends.torch_trainer import PlainNetwork, Weights, aligned

WIDTHS = (16, 32, 64, 128)
# A batch's output gradients are scaled so that their magnitudes add up to this. tiny-cuda-nn rounds them to float16
# before its own scaling by 128, so small ones would vanish. It also sums the weights' gradients in float16, so a fixed
# scale that suits the end of a fit would overflow at its start.
GRADIENT_TOTAL = 16.0
TEST_INPUTS, TEST_TOLERANCE = 256, 0.02


class FusedNetwork:
    """A `Network` that copies the weights into tiny-cuda-nn before each forward pass."""

    def __init__(self, weights: Weights) -> None:
        (width, inputs), _, (outputs, _) = weights.shapes
        config = {
            "otype": "FullyFusedMLP",
            "activation": "ReLU",
            "output_activation": "None",
            "n_neurons": width,
            "n_hidden_layers": 2,
        }
        self._module = import_module("tinycudann").Network(inputs, outputs, config)
        self._weights = weights
        self._blocks = [
            matrix[: aligned(rows), : aligned(columns)]
            for matrix, (rows, columns) in zip(weights.values, weights.shapes, strict=True)
        ]
        self._check_layout()

    def forward(self, inputs: Tensor) -> Tensor:
        for part, block in zip(self._split(self._module.params.detach()), self._blocks, strict=True):
            part.copy_(block)
        self._inputs = inputs.detach().requires_grad_()
        with torch.enable_grad():
            self._outputs: Tensor = self._module(self._inputs)
        return torch.detach(self._outputs).float()

    def backward(self, output_gradients: Tensor, live_inputs: int) -> Tensor:
        scale = GRADIENT_TOTAL / (output_gradients.abs().sum() + 1e-20)
        scaled = (output_gradients * scale).to(self._outputs.dtype)
        of_params, of_inputs = torch.autograd.grad(self._outputs, (self._module.params, self._inputs), scaled)
        for gradient, part in zip(self._weights.layer_gradients, self._split(of_params / scale), strict=True):
            gradient.copy_(part[: gradient.shape[0], : gradient.shape[1]])
        return of_inputs[:, :live_inputs] / scale

    def _split(self, flat: Tensor) -> list[Tensor]:
        parts = torch.split(flat, [block.numel() for block in self._blocks])
        return [part.view(block.shape) for part, block in zip(parts, self._blocks, strict=True)]

    def _check_layout(self) -> None:
        """Raise unless the outputs match plain torch's.

        A release of tiny-cuda-nn with another layout would otherwise fit weights that mean nothing to the decoder.
        """
        values = np.random.default_rng(0).uniform(-1, 1, (TEST_INPUTS, self._weights.shapes[0][1])).astype(np.float32)
        inputs = torch.from_numpy(values).to(self._weights.values.device)
        expected = PlainNetwork(self._weights).forward(inputs)
        if not (self.forward(inputs) - expected).abs().max() <= TEST_TOLERANCE * expected.abs().max():
            raise RuntimeError("its network does not compute what ours does")
