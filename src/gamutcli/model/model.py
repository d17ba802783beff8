"""A model is the network, the kind that fixes its inputs and output stage, and its latent grids."""

from abc import ABC, abstractmethod

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.spaces import SRGB, Matrix, Space
from gamutcli.model.features import LINEAR, Codes, Description, Grid, Positions, Rulers, Shape
from gamutcli.model.network import Layer
from gamutcli.records import record
from gamutcli.results import ModelName


class Kind(ABC):
    """What a network is told about a pixel, and what its outputs do. kinds.py has the five that there are."""

    code: int  # in the payload and in the kernel
    name: str
    public_name: ModelName  # in results and JSON
    version = 1  # the oldest format that can hold it
    features = 27  # the network's inputs beside the latents. The last is a constant 1, which stands in for a bias.
    outputs = 6
    has_latents = True
    reads_ycbcr = False  # the file's own, unclamped, which holds most of the colour
    mends_only_limits = False  # it changes no pixel unless a channel is at 0 or 255
    contrasts = slice(0)  # the inputs that describe fine detail
    space: Space = SRGB  # the linear RGB in which the correction is added
    from_srgb: Matrix = np.eye(3)  # takes the file's linear sRGB to `space`
    adaptation: Matrix = np.eye(3)  # is applied to the master's linear sRGB before that is clipped

    def base_colours(self, codes: Codes, rounded: bool = False) -> Floats:
        """What the correction is added to, in `space`. `rounded` is as in Model."""
        return LINEAR[codes]

    @abstractmethod
    def describe(self, model: "Model", pixels: Codes, positions: Positions, clamped: bool, rgb: bool) -> Description:
        """`positions` should lie in a narrow band of rows. The flags matter only to a kind that reads YCbCr."""

    def bound(self, change: Floats, codes: Codes) -> Floats:
        """As much of a correction as this kind allows."""
        return change

    def snap(self, pixels: Codes) -> Codes:
        """Pixels that were altered after the fit, as the nearest ones that the network knows."""
        return pixels

    def __repr__(self) -> str:
        return self.name


@record
class Model:
    kind: Kind
    scale: float = 1.0  # what 1 in a coarse output adds to a linear channel
    layers: tuple[Layer, ...] = ()
    grids: tuple[Grid, ...] = ()
    margin: int = 1  # the sYCC kind leaves alone what is this many codes inside sRGB, or more
    rounded: bool = False  # the sYCC kind starts from the RGB that viewers show, wherever they clamp nothing
    rulers: Rulers | None = None  # for pixels that are not the whole frame at its own size; never stored

    @property
    def public_name(self) -> ModelName:
        return self.kind.public_name if self.layers else "plain"


def split_grids(values: Grid, shapes: list[Shape]) -> tuple[Grid, ...]:
    ends = np.cumsum([rows * columns for rows, columns in shapes], dtype=np.int64)
    return tuple(part.reshape(shape) for part, shape in zip(np.split(values, ends), shapes, strict=False))


def join_grids(grids: tuple[Grid, ...]) -> tuple[Grid, list[Shape]]:
    values = np.concatenate([np.empty(0, np.int8), *(grid.ravel() for grid in grids)])
    return values, [(grid.shape[0], grid.shape[1]) for grid in grids]
