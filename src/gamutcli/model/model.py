"""A model: a network, its latent grids, and the kind that defines the network's inputs and outputs."""

from abc import ABC, abstractmethod

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.spaces import SRGB, Matrix, Space
from gamutcli.model.features import LINEAR, Codes, Grid, PixelFeatures, Positions, Rulers, Shape
from gamutcli.model.network import Layer
from gamutcli.records import record
from gamutcli.results import ModelName


class Kind(ABC):
    """How a network's inputs are computed from pixels, and how its outputs change them. kinds.py has all five."""

    code: int  # Identifies it in the payload and in the kernel.
    name: str
    public_name: ModelName  # Its name in results and JSON.
    version = 1  # The oldest format version that can hold it.
    features = 27  # The number of inputs besides the latents. The last is a constant 1, in place of a bias.
    outputs = 6  # A coarse and a fine correction for each channel.
    has_latents = True
    reads_ycbcr = False  # Whether it reads the JPEG's own YCbCr, which holds colours beyond sRGB.
    changes_only_clipped = False  # Whether it changes only pixels that have a channel at 0 or 255.
    contrasts = slice(0)  # Which inputs are local contrasts, and so depend on fine detail.
    space: Space = SRGB  # The linear RGB space in which the correction is added.
    from_srgb: Matrix = np.eye(3)  # From the file's linear sRGB to `space`.
    adaptation: Matrix = np.eye(3)  # Applied to the master's linear sRGB before it is clipped.

    def base_colours(self, codes: Codes, rounded: bool = False) -> Floats:
        """Return the linear colours in `space` that the correction is added to. `rounded` is as in `Model`."""
        return LINEAR[codes]

    @abstractmethod
    def compute_features(
        self, model: "Model", pixels: Codes, positions: Positions, clamped: bool, rgb: bool
    ) -> PixelFeatures:
        """Return the features, gains and base colours of the pixels at `positions`, which should span few rows.

        `clamped` and `rgb` matter only to the sYCC kind; `sycc_features.compute_features` explains them.
        """

    def limit_change(self, change: Floats, codes: Codes) -> Floats:
        """Return as much of a correction as this kind allows for pixels with these codes."""
        return change

    def snap(self, pixels: Codes) -> Codes:
        """Move nearly clipped codes of an altered picture back to 0 or 255, if this kind's network relies on that."""
        return pixels

    def __repr__(self) -> str:
        return self.name


@record
class Model:
    """Everything that is needed to restore an export's colours from its pixels."""

    kind: Kind
    scale: float = 1.0  # What a coarse output of 1 adds to a linear channel.
    layers: tuple[Layer, ...] = ()  # Empty if there is no network.
    grids: tuple[Grid, ...] = ()
    margin: int = 1  # The sYCC kind does not change colours that lie at least this many codes inside sRGB.
    rounded: bool = False  # Whether the sYCC kind starts from the whole codes that viewers show, if none is clamped.
    rulers: Rulers | None = None  # Set for pixels that were cropped or scaled since the fit. It is never stored.

    @property
    def public_name(self) -> ModelName:
        return self.kind.public_name if self.layers else "plain"


def split_grids(values: Grid, shapes: list[Shape]) -> tuple[Grid, ...]:
    """Cut values that lie end to end into grids of these shapes."""
    ends = np.cumsum([rows * columns for rows, columns in shapes], dtype=np.int64)
    return tuple(part.reshape(shape) for part, shape in zip(np.split(values, ends), shapes, strict=False))


def join_grids(grids: tuple[Grid, ...]) -> tuple[Grid, list[Shape]]:
    """Return the grids' values end to end, and their shapes."""
    values = np.concatenate([np.empty(0, np.int8), *(grid.ravel() for grid in grids)])
    return values, [(grid.shape[0], grid.shape[1]) for grid in grids]
