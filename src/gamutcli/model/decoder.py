"""The decoder in NumPy. It is the format's specification as code, and the reference for the native kernel."""

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour import sycc
from gamutcli.colour.spaces import Space
from gamutcli.model.features import Codes, PixelFeatures, Positions, frame_coordinates, read_grid
from gamutcli.model.model import Model
from gamutcli.model.network import forward

BATCH = 1 << 15  # Pixels that go through the network together.


def restore(
    model: Model, pixels: Codes, top: int, bottom: int, space: Space, ycbcr: bool = False
) -> NDArray[np.uint16]:
    """Return rows `top` to `bottom` of the restored picture, as 16-bit RGB in `space`.

    `pixels` are the whole picture, (height, width, 3). They are RGB, or with `ycbcr` the JPEG's own YCbCr.
    """
    kind, width = model.kind, pixels.shape[1]
    codes = pixels[top:bottom].reshape(-1, 3)
    if kind.reads_ycbcr and not ycbcr:
        codes = sycc.from_rgb(codes)
    linear = kind.base_colours(codes, model.rounded)
    if model.layers:
        for start in range(0, len(linear), BATCH):
            positions = top * width + np.arange(start, min(start + BATCH, len(linear)))
            batch = kind.compute_features(model, pixels, positions, clamped=not ycbcr, rgb=not ycbcr)
            linear[start : start + BATCH] += correction(model, pixels, positions, batch)
    encoded = space.curve.encode(linear @ kind.space.matrix_to(space).T)
    return np.asarray(np.rint(encoded * 65535), np.uint16).reshape(bottom - top, width, 3)


def correction(model: Model, pixels: Codes, positions: Positions, batch: PixelFeatures) -> Floats:
    """Run the network on the pixels at `positions`, and return the (n, 3) change to their base colours."""
    across, down = frame_coordinates(pixels, positions, model.rulers)
    latents = [read_grid(grid, across, down) for grid in model.grids]
    outputs = forward([layer.matrix for layer in model.layers], np.column_stack([*latents, batch.features]))
    # Each channel has a coarse output and, except in the paper's kind, a fine one. The two are added.
    scaled = outputs * batch.gains[:, : outputs.shape[1]]
    change = scaled.reshape(len(outputs), -1, 3).sum(1)
    return np.asarray(model.kind.limit_change(change, pixels.reshape(-1, 3)[positions]), np.float32)
