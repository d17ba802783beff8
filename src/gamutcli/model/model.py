"""A model is the network, the kind that fixes its inputs and output stage, and its latent grids."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.spaces import PROPHOTO, SRGB, Matrix, Space
from gamutcli.model.network import Layer

Codes = NDArray[np.uint8]  # 8-bit sRGB, or its YCbCr
Grid = NDArray[np.int8]  # (rows, columns), stretched so that its corner nodes lie on the corner pixels
Shape = tuple[int, int]

# Linear ProPhoto to linear sRGB by CAT02, from Le et al., "GamutMLP", CVPR 2023.
PAPER_MATRIX = np.array([[2.0365, -0.7376, -0.2993], [-0.2257, 1.2232, 0.0027], [-0.0105, -0.1349, 1.1452]])


class Kind(IntEnum):
    PLAIN = 0  # no network: convert and change nothing
    LOSSLESS = 1  # our model for pixels that were only rounded
    LOSSY = 2  # our model for pixels that went through JPEG
    PAPER = 3  # GamutMLP as published
    SYCC = 4  # our model for a JPEG that holds most of its colour itself; format version 2

    @property
    def features(self) -> int:
        """The network's inputs beside the latents. The last is a constant 1, which stands in for a bias."""
        return 121 if self is Kind.PAPER else 27

    @property
    def outputs(self) -> int:
        return 3 if self is Kind.PAPER else 6

    @property
    def space(self) -> Space:
        """The linear RGB in which the correction is added."""
        return PROPHOTO if self is Kind.PAPER else SRGB

    @property
    def from_srgb(self) -> Matrix:
        """Takes the file's linear sRGB to `space`."""
        return np.asarray(np.linalg.inv(PAPER_MATRIX) if self is Kind.PAPER else np.eye(3), np.float64)


@dataclass(frozen=True, eq=False)
class Model:
    kind: Kind
    scale: float = 1.0  # what 1 in a coarse output adds to a linear channel
    layers: tuple[Layer, ...] = ()
    grids: tuple[Grid, ...] = ()
    margin: int = 1  # the sYCC kind leaves alone what is this many codes inside sRGB, or more
    rounded: bool = False  # the sYCC kind starts from the RGB that viewers show, wherever they clamp nothing


PLAIN = Model(Kind.PLAIN)
SYCC_ALONE = Model(Kind.SYCC)


def split_grids(values: Grid, shapes: list[Shape]) -> tuple[Grid, ...]:
    ends = np.cumsum([rows * columns for rows, columns in shapes], dtype=np.int64)
    return tuple(part.reshape(shape) for part, shape in zip(np.split(values, ends), shapes, strict=False))


def join_grids(grids: tuple[Grid, ...]) -> tuple[Grid, list[Shape]]:
    values = np.concatenate([np.empty(0, np.int8), *(grid.ravel() for grid in grids)])
    return values, [(grid.shape[0], grid.shape[1]) for grid in grids]
