"""The decoder in NumPy: the format's specification in code, and what the native kernel is tested against."""

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour import sycc
from gamutcli.colour.spaces import Space
from gamutcli.model.features import Codes, Description, Positions, places, read_grid
from gamutcli.model.model import Model
from gamutcli.model.network import forward

BATCH = 1 << 15


def restore(
    model: Model, pixels: Codes, top: int, bottom: int, space: Space, ycbcr: bool = False
) -> NDArray[np.uint16]:
    """Rows `top` to `bottom` of the picture, as 16-bit RGB in `space`. `pixels` are RGB, unless `ycbcr`."""
    kind, width, codes = model.kind, pixels.shape[1], pixels[top:bottom].reshape(-1, 3)
    linear = kind.base_colours(sycc.from_rgb(codes) if kind.reads_ycbcr and not ycbcr else codes, model.rounded)
    for start in range(0, len(linear) if model.layers else 0, BATCH):
        positions = top * width + np.arange(start, min(start + BATCH, len(linear)))
        described = kind.describe(model, pixels, positions, clamped=not ycbcr, rgb=not ycbcr)
        linear[start : start + BATCH] += correction(model, pixels, positions, described)
    encoded = space.curve.encode(linear @ kind.space.matrix_to(space).T)
    return np.asarray(np.rint(encoded * 65535), np.uint16).reshape(bottom - top, width, 3)


def correction(model: Model, pixels: Codes, positions: Positions, described: Description) -> Floats:
    """What to add to the pixels' base colours."""
    across, down = places(pixels, positions, model.rulers)
    inputs = np.column_stack([*(read_grid(grid, across, down) for grid in model.grids), described.features])
    outputs = forward([layer.matrix for layer in model.layers], inputs)
    change = (outputs * described.gains[:, : outputs.shape[1]]).reshape(len(outputs), -1, 3).sum(1)
    return np.asarray(model.kind.bound(change, pixels.reshape(-1, 3)[positions]), np.float32)
