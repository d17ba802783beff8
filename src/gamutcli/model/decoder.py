"""The decoder in NumPy: the format's specification in code, and what the native kernel is tested against."""

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour import sycc
from gamutcli.colour.spaces import Space
from gamutcli.model import sycc_features
from gamutcli.model.features import STEP, Description, Positions, base_colours, describe, fraction, read_grid
from gamutcli.model.model import Codes, Grid, Kind, Model
from gamutcli.model.network import Floats, forward

BATCH = 1 << 15


def restore(
    model: Model, pixels: Codes, top: int, bottom: int, space: Space, ycbcr: bool = False
) -> NDArray[np.uint16]:
    """Rows `top` to `bottom` of the picture, as 16-bit RGB in `space`. `pixels` are RGB, unless `ycbcr`."""
    width, codes = pixels.shape[1], pixels[top:bottom].reshape(-1, 3)
    if model.kind is Kind.SYCC:
        linear = sycc_features.base_colours(codes if ycbcr else sycc.from_rgb(codes), model.rounded)
    else:
        linear = base_colours(model.kind, codes)
    for start in range(0, len(linear) if model.layers else 0, BATCH):
        positions = top * width + np.arange(start, min(start + BATCH, len(linear)))
        if model.kind is Kind.SYCC:
            described = sycc_features.describe(model, pixels, positions, clamped=not ycbcr, rgb=not ycbcr)
        else:
            described = describe(model.kind, model.scale, pixels, positions)
        linear[start : start + BATCH] += correction(model, pixels, positions, described)
    encoded = space.curve.encode(linear @ model.kind.space.matrix_to(space).T)
    return np.asarray(np.rint(encoded * 65535), np.uint16).reshape(bottom - top, width, 3)


def correction(model: Model, pixels: Codes, positions: Positions, described: Description) -> Floats:
    """What to add to the pixels' base colours."""
    inputs = network_inputs(model.grids, pixels, positions, described.features)
    outputs = forward([layer.matrix for layer in model.layers], inputs)
    change = (outputs * described.gains[:, : outputs.shape[1]]).reshape(len(outputs), -1, 3).sum(1)
    if model.kind is Kind.LOSSLESS:  # stay among the colours that round to this code
        codes = pixels.reshape(-1, 3)[positions]
        half = STEP[codes] / 2
        change = change.clip(np.where(codes == 0, -np.inf, -half), np.where(codes == 255, np.inf, half))
    return np.asarray(change, np.float32)


def network_inputs(grids: tuple[Grid, ...], pixels: Codes, positions: Positions, features: Floats) -> Floats:
    height, width, _ = pixels.shape
    across, down = fraction(positions % width, width), fraction(positions // width, height)
    return np.column_stack([*(read_grid(grid, across, down) for grid in grids), features])
