"""The network of every model: a perceptron of three layers with no biases, and ReLU between them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.records import record

WIDTHS = (16, 32, 48, 64, 128)  # The numbers of neurons that a hidden layer may have.


@record
class Layer:
    """One layer's weights, quantised to signed integers of `bits` bits, with a scale for each input."""

    levels: NDArray[np.int16]  # (outputs, inputs)
    ranges: NDArray[np.float16]  # (inputs,): the weight that the top level stands for in each column.
    bits: int

    @property
    def matrix(self) -> Floats:
        """The weights as floats, (outputs, inputs)."""
        return np.asarray(self.levels * (self.ranges.astype(np.float32) / top_level(self.bits)), np.float32)


def top_level(bits: int) -> int:
    """Return the largest quantised weight. The smallest is its negative."""
    return (1 << (bits - 1)) - 1


def layer_shapes(inputs: int, width: int, outputs: int) -> list[tuple[int, int]]:
    """Return (outputs, inputs) for each of the three layers."""
    return [(width, inputs), (width, width), (outputs, width)]


def forward(matrices: Sequence[Floats], inputs: Floats) -> Floats:
    """Run the network on (pixels, inputs), and return (pixels, outputs)."""
    for matrix in matrices[:-1]:
        inputs = np.maximum(inputs @ matrix.T, 0)
    return np.asarray(inputs @ matrices[-1].T)
