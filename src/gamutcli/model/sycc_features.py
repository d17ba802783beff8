"""The features and gains of the sYCC kind, whose network reads YCbCr.

That is the JPEG's own YCbCr where possible. Otherwise it is computed from the clamped RGB, and so has lost what was out
of range. "Codes" here are the RGB values that YCbCr stands for, before they are rounded or clamped to 0..255.
"""

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour import sycc
from gamutcli.model.features import Codes, PixelFeatures, Positions, frame_coordinates
from gamutcli.model.model import Model

RADIUS = 2  # The widest neighbourhood is 5 x 5 pixels.


def compute_features(
    model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool = False
) -> PixelFeatures:
    """Return the features, gains and base colours of the pixels at `positions`.

    With `clamped`, the network sees only what survives a conversion to RGB. `pixels` are YCbCr, unless `rgb` says that
    they have been converted already, which needs `clamped` too.
    """
    height, width, _ = pixels.shape
    y, x = np.divmod(positions, width)
    across, down = frame_coordinates(pixels, positions, model.rulers)
    offsets = np.arange(-RADIUS, RADIUS + 1)
    patch_rows = (y + offsets[:, None, None]).clip(0, height - 1)
    patch_columns = (x + offsets[:, None]).clip(0, width - 1)
    patches = pixels[patch_rows, patch_columns]  # (5, 5, n, 3)
    if clamped:
        patches = sycc.from_rgb(patches if rgb else sycc.to_rgb(patches))
    codes = sycc.unclamped_rgb(patches)
    centre, inner = codes[2, 2], codes[1:4, 1:4].mean((0, 1))
    cross = (codes[1, 2] + codes[3, 2] + codes[2, 1] + codes[2, 3]) / 4
    base_codes = _base_codes(patches[2, 2], model.rounded)
    base = sycc.decode_curve(base_codes)
    chroma = patches[2, 2, :, 1:].astype(np.float32)
    columns = [centre / 127.5 - 1, base * 2 - 1, across[:, None] * 2 - 1, down[:, None] * 2 - 1]
    columns += [_nearness(centre), _nearness(inner)]
    # Where Cb or Cr is near its own limit, not all of the colour may have fitted into the YCbCr.
    columns += [((chroma - 247) / 8).clip(0, 1) - ((8 - chroma) / 8).clip(0, 1)]
    columns += [2 * (mean - centre) / (16 + np.abs(mean - centre)) for mean in (cross, inner, codes.mean((0, 1)))]
    columns += [np.full((len(centre), 1), clamped), np.ones((len(centre), 1))]
    gains = np.hstack([np.full(centre.shape, model.scale), 2 * sycc.curve_slope(base_codes)])
    gains *= gate(centre, model.margin)[:, None]
    return PixelFeatures(np.hstack(columns, dtype=np.float32), gains.astype(np.float32), base)


def gate(codes: Floats, margin: int) -> Floats:
    """Return how much of the correction each pixel takes, from 0 to 1.

    It is 1 outside sRGB and near its edge, and fades to 0 at `margin` codes inside it, so most pixels need no network.
    """
    depth = _min_channel(np.minimum(codes, 255 - codes))
    return np.asarray((2 - 2 * depth / np.float32(margin)).clip(0, 1) * ~_black_or_white(codes), np.float32)


def base_colours(ycbcr: Codes, rounded: bool = False) -> Floats:
    """Return linear sRGB from the YCbCr alone. `rounded` is as in `Model`."""
    return sycc.decode_curve(_base_codes(ycbcr, rounded))


def _base_codes(ycbcr: Codes, rounded: bool) -> Floats:
    """Return the codes that the correction starts from, with black and white made pure."""
    codes = sycc.unclamped_rgb(ycbcr)
    codes = np.where(_black_or_white(codes)[..., None], np.rint(codes.clip(0, 255)), codes)
    if not rounded:
        return codes
    whole = sycc.rounded_rgb(ycbcr).astype(np.float32)
    return np.where(_min_channel(np.minimum(whole, 255 - whole))[..., None] >= 0, whole, codes)


def _black_or_white(codes: Floats) -> NDArray[np.bool_]:
    """Return which pixels are at or beyond pure black or white. No colour lies there, so the rest is JPEG ringing."""
    return np.asarray((_min_channel(-codes) > -0.25) | (_min_channel(codes) > 254.75))


def _min_channel(values: Floats) -> Floats:
    """Return `values.min(-1)`, several times faster."""
    return np.asarray(np.minimum(np.minimum(values[..., 0], values[..., 1]), values[..., 2]))


def _nearness(codes: Floats) -> Floats:
    """Return how near each code is to clipping: -1 at 0 and below, 1 at 255 and above, and 0 from 32 to 239."""
    return np.asarray(((codes - 239) / 16).clip(0, 1) ** 2 - ((32 - codes) / 32).clip(0, 1) ** 2)
