"""The inputs and gains of the sYCC kind. Its network reads YCbCr: the file's own, or that of its clamped RGB."""

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour import sycc
from gamutcli.model.features import Codes, Description, Positions, places
from gamutcli.model.model import Model

RADIUS = 2


def describe(model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool = False) -> Description:
    """`pixels` are YCbCr, unless `rgb`. With `clamped`, the network is shown only what RGB keeps of them."""
    height, width, _ = pixels.shape
    y, x = np.divmod(positions, width)
    (across, down), reach = places(pixels, positions, model.rulers), np.arange(-RADIUS, RADIUS + 1)
    patches = pixels[(y + reach[:, None, None]).clip(0, height - 1), (x + reach[:, None]).clip(0, width - 1)]
    if clamped:
        patches = sycc.from_rgb(patches if rgb else sycc.to_rgb(patches))  # (5, 5, pixels, 3)
    codes = sycc.unclamped_rgb(patches)
    centre, inner = codes[2, 2], codes[1:4, 1:4].mean((0, 1))
    cross = (codes[1, 2] + codes[3, 2] + codes[2, 1] + codes[2, 3]) / 4
    start = _start(patches[2, 2], model.rounded)
    base = sycc.decode_curve(start)
    chroma = patches[2, 2, :, 1:].astype(np.float32)
    columns = [centre / 127.5 - 1, base * 2 - 1, across[:, None] * 2 - 1, down[:, None] * 2 - 1]
    columns += [_nearness(centre), _nearness(inner)]
    columns += [((chroma - 247) / 8).clip(0, 1) - ((8 - chroma) / 8).clip(0, 1)]  # where the excess may not have fitted
    columns += [2 * (mean - centre) / (16 + np.abs(mean - centre)) for mean in (cross, inner, codes.mean((0, 1)))]
    columns += [np.full((len(centre), 1), clamped), np.ones((len(centre), 1))]
    gains = np.hstack([np.full(centre.shape, model.scale), 2 * sycc.curve_slope(start)])
    gains *= gate(centre, model.margin)[:, None]
    return Description(np.hstack(columns, dtype=np.float32), gains.astype(np.float32), base)


def gate(codes: Floats, margin: int) -> Floats:
    """1 outside sRGB and near its edge, fading to 0 at `margin` codes inside it. Most pixels then need no network."""
    depth = _least(np.minimum(codes, 255 - codes))
    return np.asarray((2 - 2 * depth / np.float32(margin)).clip(0, 1) * ~_black_or_white(codes), np.float32)


def base_colours(ycbcr: Codes, rounded: bool = False) -> Floats:
    """Linear sRGB from the YCbCr alone. `rounded` is as in Model."""
    return sycc.decode_curve(_start(ycbcr, rounded))


def _start(ycbcr: Codes, rounded: bool) -> Floats:
    codes = sycc.unclamped_rgb(ycbcr)
    codes = np.where(_black_or_white(codes)[..., None], np.rint(codes.clip(0, 255)), codes)
    if not rounded:
        return codes
    whole = sycc.rounded_rgb(ycbcr).astype(np.float32)
    return np.where(_least(np.minimum(whole, 255 - whole))[..., None] >= 0, whole, codes)


def _black_or_white(codes: Floats) -> NDArray[np.bool_]:
    """No colour lies beyond those, so whatever does is ringing."""
    return np.asarray((_least(-codes) > -0.25) | (_least(codes) > 254.75))


def _least(values: Floats) -> Floats:
    """Of the three channels; several times faster than `min`."""
    return np.asarray(np.minimum(np.minimum(values[..., 0], values[..., 1]), values[..., 2]))


def _nearness(codes: Floats) -> Floats:
    return np.asarray(((codes - 239) / 16).clip(0, 1) ** 2 - ((32 - codes) / 32).clip(0, 1) ** 2)
