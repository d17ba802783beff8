"""Quantisation tables for a photo that will be edited, and the quantised DCT coefficients of its 8 x 8 blocks.

`quantised_blocks` is the NumPy reference for csrc/simd/jpeg.h.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour import sycc
from gamutcli.colour.spaces import PROPHOTO, SRGB, out_of_gamut
from gamutcli.files.containers.jpeg import ZIGZAG
from gamutcli.model.fingerprint import SIGNATURE

_INDEX = np.arange(8)
DCT = np.cos((2 * _INDEX + 1) * _INDEX[:, None] * np.pi / 16) * np.where(_INDEX, 0.5, 8**-0.5)[:, None]
FREQUENCY = np.hypot(*np.mgrid[:8, :8])  # Of each coefficient in a block.
MAX_LEVEL = 1023  # The largest magnitude of a quantised coefficient.

# Steps for Y, Cb and Cr, in units of the scale. They were chosen on the training photos, for the least error outside
# sRGB at the SSIMULACRA2 of libjpeg's tables: level, with a dip at the lowest frequencies and a slight rise after it.
LEVEL, DIP, RISE = np.reshape([[1, 1.15, 1.1], [0.75, 0.62, 0.62], [0.035, 0.06, 0.06]], (3, 3, 1, 1))
TABLE_SHAPE = LEVEL * (1 - DIP * np.exp(-FREQUENCY / 1.4)) * (1 + RISE * FREQUENCY)
# How far each of the three dead zones extends beyond half a step, and how that grows with frequency. Dropping fine
# colour detail within sRGB pays for finer steps outside it.
WIDENING, GROWTH = np.reshape([[0.06, 0.18, 0.08], [0.18, 0.45, 0]], (2, 3, 1, 1))
FULLY_OUTSIDE = 8  # A block with this many pixels outside sRGB gets the dead zone for those in full.

# An error counts along these axes of linear sRGB: ProPhoto's red, green and blue, and three times the luminance.
ERROR_AXES = np.vstack([SRGB.matrix_to(PROPHOTO), 3 * SRGB.to_xyz[1]]).astype(np.float32)
SHADOW = 0.02  # It counts for more the darker the block is on that axis, down to about this level.
DAMPING = 0.02  # Limits the error feedback to Cr where Cr and Y have nearly the same effect.
NEAR_BLACK = 8  # In codes.


class Quantiser(NamedTuple):
    """A JPEG's quantisation tables, and the dead zones within which a coefficient becomes 0."""

    steps: NDArray[np.uint8]  # (3, 8, 8), for Y, Cb and Cr
    # (3, 8, 8), in steps: for Y within sRGB, for Cb and Cr within it, and for all three outside it.
    dead_zones: NDArray[np.float32]


def coarseness(quality: float) -> float:
    """Return the percentage by which libjpeg scales its own tables at this quality."""
    return 5000 / quality if quality < 50 else 200 - 2 * quality


def quality_at(coarseness: float) -> float:
    """Return the quality that has this `coarseness`."""
    return 5000 / coarseness if coarseness > 100 else 100 - coarseness / 2


def quantiser(scale: float) -> Quantiser:
    """Return tables whose steps are about `scale`.

    They are far flatter than the standard's, whose errors show once a photo is edited.
    """
    steps = np.rint(scale * TABLE_SHAPE).clip(1, 255 - SIGNATURE.max())
    steps[:, 6:, 6:] = steps[:, 6:7, 6:7] + SIGNATURE  # This marks the file as gamut's, even without its metadata.
    strength = np.clip(scale - 0.7, 0, 1)  # Where no step can be finer, there is nothing to save bytes for.
    zones = 0.5 + strength * (WIDENING + GROWTH * (FREQUENCY / 7) ** 2) * (FREQUENCY > 0)
    return Quantiser(steps.astype(np.uint8), zones.astype(np.float32))


def quantised_blocks(linear: NDArray[np.float32], quantiser: Quantiser) -> NDArray[np.int16]:
    """Return the coefficients of an (H, W, 3) picture in linear sRGB, as (blocks, 3, 64) in coding order.

    The edge pixels are repeated to fill the last blocks.
    """
    linear = np.pad(linear, ((0, -len(linear) % 8), (0, -linear.shape[1] % 8), (0, 0)), "edge")
    wanted = DCT @ _to_blocks(_to_ycbcr(linear) - 128) @ DCT.T
    outside_counts = _to_blocks(out_of_gamut(linear)[..., None]).sum((2, 3), keepdims=True)
    outside = np.minimum(outside_counts / FULLY_OUTSIDE, 1)[:, 0]
    feedback = _error_feedback(wanted[:, :, 0, 0] / 8 + [128, 0, 0])
    levels, errors = np.zeros((2, *wanted.shape))
    for component in (1, 2, 0):  # Cb, Cr, Y
        earlier_errors = np.einsum("bc,bcij->bij", feedback[:, component], errors)
        value = (wanted[:, component] - earlier_errors) / quantiser.steps[component]
        wide, narrow = quantiser.dead_zones[min(component, 1)], quantiser.dead_zones[2]
        zone = wide + outside * (narrow - wide)
        # Smaller levels cost fewer bits, so larger coefficients lean towards zero too, by half as much.
        level = np.where(np.abs(value) < zone, 0, np.rint(np.abs(value) - (zone - 0.5) / 2).clip(1, MAX_LEVEL))
        levels[:, component] = np.copysign(level, value)
        errors[:, component] = levels[:, component] * quantiser.steps[component] - wanted[:, component]
    return np.asarray(levels.reshape(-1, 3, 64)[..., ZIGZAG], np.int16)


def _to_ycbcr(linear: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return YCbCr, which is unrounded except near black.

    Decoders round Y, Cb and Cr, and a step in Cb or Cr is a strong tint there. A deep shadow that lay between two
    steps would come out in blotches, so it is given the whole codes that an ordinary export has.
    """
    ycbcr, codes = sycc.from_linear(linear), np.rint(sycc.encode_curve(linear))
    dark = (codes.max(-1) < NEAR_BLACK) & ~out_of_gamut(linear)
    ycbcr[dark] = sycc.from_rgb(codes[dark].astype(np.uint8))
    return ycbcr


def _error_feedback(means: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return how much of one component's rounding error another makes up for, as (blocks, to, from).

    `means` holds each block's Y, Cb and Cr.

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


def _to_blocks(picture: NDArray[Any]) -> NDArray[Any]:
    """Cut an (H, W, channels) picture into (blocks, channels, 8, 8)."""
    height, width, channels = picture.shape
    return picture.reshape(height // 8, 8, width // 8, 8, channels).transpose(0, 2, 4, 1, 3).reshape(-1, channels, 8, 8)
