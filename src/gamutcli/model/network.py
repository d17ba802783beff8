"""The one network behind every model: three bias-free layers with ReLU between them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.records import record

WIDTHS = (16, 32, 48, 64, 128)


@record
class Layer:
    """Quantised weights."""

    levels: NDArray[np.int16]  # (outputs, inputs)
    ranges: NDArray[np.float16]  # (inputs,): the weight that the top level stands for in each column
    bits: int

    @property
    def matrix(self) -> Floats:
        return np.asarray(self.levels * (self.ranges.astype(np.float32) / top_level(self.bits)), np.float32)


def top_level(bits: int) -> int:
    return (1 << (bits - 1)) - 1


def layer_shapes(inputs: int, width: int, outputs: int) -> list[tuple[int, int]]:
    return [(width, inputs), (width, width), (outputs, width)]


def forward(matrices: Sequence[Floats], inputs: Floats) -> Floats:
    """(pixels, inputs) -> (pixels, outputs)"""
    for matrix in matrices[:-1]:
        inputs = np.maximum(inputs @ matrix.T, 0)
    return np.asarray(inputs @ matrices[-1].T)
