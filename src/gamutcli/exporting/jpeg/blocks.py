"""From colours to the quantised DCT coefficients of 8 x 8 blocks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour import sycc
from gamutcli.colour.spaces import PROPHOTO, SRGB, out_of_gamut
from gamutcli.exporting.jpeg.quantisation import Quantiser
from gamutcli.files.containers.jpeg import ZIGZAG

_INDEX = np.arange(8)
DCT = np.cos((2 * _INDEX + 1) * _INDEX[:, None] * np.pi / 16) * np.where(_INDEX, 0.5, 8**-0.5)[:, None]
FULLY_OUTSIDE = 8  # a block with this many pixels outside sRGB gets the narrower dead zone in full
LARGEST = 1023
# An error counts along these axes of linear sRGB: ProPhoto's red, green and blue, and three times the luminance.
ERROR_AXES = np.vstack([SRGB.matrix_to(PROPHOTO), 3 * SRGB.to_xyz[1]]).astype(np.float32)
SHADOW = 0.02  # it counts for more the darker the block is on that axis, down to about this level
DAMPING = 0.02
NEAR_BLACK = 8  # codes


def quantised_blocks(linear: NDArray[np.float32], quantiser: Quantiser) -> NDArray[np.int16]:
    """(blocks, 3, 64) in coding order, from (H, W, 3) in linear sRGB. The edge pixels fill the last blocks."""
    linear = np.pad(linear, ((0, -len(linear) % 8), (0, -linear.shape[1] % 8), (0, 0)), "edge")
    wanted = DCT @ _blocks(_samples(linear) - 128) @ DCT.T
    outside = np.minimum(_blocks(out_of_gamut(linear)[..., None]).sum((2, 3), keepdims=True) / FULLY_OUTSIDE, 1)[:, 0]
    feedback, levels, errors = _error_feedback(wanted[:, :, 0, 0] / 8 + [128, 0, 0]), *np.zeros((2, *wanted.shape))
    for component in (1, 2, 0):
        value = (wanted[:, component] - np.einsum("bc,bcij->bij", feedback[:, component], errors)) / quantiser.steps[
            component
        ]
        wide, narrow = quantiser.dead_zones[min(component, 1)], quantiser.dead_zones[2]
        zone = wide + outside * (narrow - wide)
        # Smaller levels cost fewer bits, so larger coefficients lean towards zero too, by half as much.
        level = np.where(np.abs(value) < zone, 0, np.rint(np.abs(value) - (zone - 0.5) / 2).clip(1, LARGEST))
        levels[:, component] = np.copysign(level, value)
        errors[:, component] = levels[:, component] * quantiser.steps[component] - wanted[:, component]
    return np.asarray(levels.reshape(-1, 3, 64)[..., ZIGZAG], np.int16)


def _samples(linear: NDArray[np.float32]) -> NDArray[np.float32]:
    """Unrounded YCbCr, except near black.

    Decoders round Y, Cb and Cr, and a step in Cb or Cr is a strong tint there. A deep shadow that lay between two
    steps would come out in blotches, so it is given the whole codes that an ordinary export has.
    """
    ycbcr, codes = sycc.from_linear(linear), np.rint(sycc.encode_curve(linear))
    dark = (codes.max(-1) < NEAR_BLACK) & ~out_of_gamut(linear)
    ycbcr[dark] = sycc.from_rgb(codes[dark].astype(np.uint8))
    return ycbcr


def _error_feedback(means: NDArray[np.float64]) -> NDArray[np.float64]:
    """(blocks, to, from): how much of one component's rounding error another takes back. `means` are Y, Cb, Cr.

    In a vivid red, nearly all of the error that shows is in R, which is Y + 1.4 Cr. So Cb is rounded first, then Cr,
    then Y, each making up for those before it (Babai's nearest plane, 1986). That costs no bytes.
    """
    codes = means @ sycc.FROM_YCBCR.T
    effects = ERROR_AXES @ (sycc.curve_slope(codes)[:, :, None] * sycc.FROM_YCBCR)  # (blocks, axes, components)
    weights = 1 / (np.maximum(sycc.decode_curve(codes) @ ERROR_AXES.T, 0) + SHADOW)
    (yy, yb, yr), (_, _, br), (_, _, rr) = np.einsum("ba,bai,baj->ijb", weights, effects, effects)
    feedback = np.zeros((len(means), 3, 3))
    feedback[:, 0, 1], feedback[:, 0, 2] = yb / yy, yr / yy
    feedback[:, 2, 1] = (br - yb * yr / yy) / (rr - yr * yr / yy + DAMPING * yy)
    return feedback


def _blocks(picture: NDArray[Any]) -> NDArray[Any]:
    """(blocks, channels, 8, 8)"""
    height, width, channels = picture.shape
    return picture.reshape(height // 8, 8, width // 8, 8, channels).transpose(0, 2, 4, 1, 3).reshape(-1, channels, 8, 8)
