"""sYCC (IEC 61966-2-1 Amendment 1): JPEG's YCbCr, for sRGB codes that may lie outside 0..255.

Only a quarter of the YCbCr cube lies inside sRGB. Viewers clamp the rest away, so this *out-of-range YCbCr* can hold
the part of a colour that an sRGB export would clip. Arrays here are (..., 3).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour.spaces import SRGB_CURVE

Codes = NDArray[np.uint8]

# ITU-T T.871, section 7.
TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32)
FROM_YCBCR = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]], np.float32)
NEUTRAL = np.array([0, 128, 128], np.int16)
# The same in 65,536ths, as libjpeg has them, so that whole codes come out the same everywhere.
_TO_YCBCR_FIXED = np.array([[19595, 38470, 7471], [-11059, -21709, 32768], [32768, -27439, -5329]], np.int32)
_FROM_YCBCR_FIXED = np.array([[65536, 0, 91881], [65536, -22554, -46802], [65536, 116130, 0]], np.int32)
BRIGHTEST = 2.0  # The limit of the extended curve, in linear light. ProPhoto's purest red is about this.


def encode_curve(linear: NDArray[Any]) -> Floats:
    """Convert linear sRGB in -2..2 to unclamped codes. sRGB's curve is continued above 1, and mirrored below 0."""
    curve, magnitude = SRGB_CURVE, np.minimum(np.abs(linear), BRIGHTEST)
    power = magnitude ** (1 / curve.gamma) * (1 + curve.offset) - curve.offset
    encoded = np.where(magnitude < curve.knee * curve.slope, magnitude / curve.slope, power)
    return np.asarray(np.copysign(255 * encoded, linear), np.float32)


def decode_curve(codes: NDArray[Any]) -> Floats:
    """Convert codes of any sign and size to linear sRGB."""
    return np.asarray(np.copysign(SRGB_CURVE.decode(np.abs(codes) / np.float32(255)), codes), np.float32)


def curve_slope(codes: NDArray[Any]) -> Floats:
    """Return the distance in linear light from each code to the next."""
    curve, magnitude = SRGB_CURVE, np.abs(codes) / np.float32(255)
    slope = np.where(
        magnitude < curve.knee, curve.slope, curve.gamma * curve.decode(magnitude) / (magnitude + curve.offset)
    )
    return np.asarray(slope / 255, np.float32)


def from_linear(linear: NDArray[Any]) -> Floats:
    """Convert linear sRGB to unrounded YCbCr in 0..255, which viewers show as the clipped colour.

    If the out-of-range part does not fit in the cube, it is scaled down as a whole. Clamping Y, Cb or Cr alone would
    change what viewers show.
    """
    codes = encode_curve(linear)
    clipped = codes.clip(0, 255)
    shown = clipped @ TO_YCBCR.T + NEUTRAL
    out_of_range = (codes - clipped) @ TO_YCBCR.T
    available = np.maximum(np.where(out_of_range > 0, 255 - shown, shown), 0)
    share = np.minimum(((available + 1e-6) / (np.abs(out_of_range) + 1e-6)).min(-1, keepdims=True), 1)
    return np.asarray(shown + share * out_of_range, np.float32)


def unclamped_rgb(ycbcr: Codes) -> Floats:
    """Convert YCbCr to sRGB codes that are neither rounded nor clamped. They run from -227 to 481."""
    return np.asarray((ycbcr - NEUTRAL).astype(np.float32) @ FROM_YCBCR.T)


def rounded_rgb(ycbcr: Codes) -> NDArray[np.int32]:
    """Convert YCbCr to whole sRGB codes as libjpeg does, but without clamping them."""
    return np.asarray(((ycbcr - NEUTRAL) @ _FROM_YCBCR_FIXED.T + 32768) >> 16, np.int32)


def to_rgb(ycbcr: Codes) -> Codes:
    """Convert YCbCr to the RGB that a viewer shows."""
    return rounded_rgb(ycbcr).clip(0, 255).astype(np.uint8)


def from_rgb(rgb: Codes) -> Codes:
    """Convert RGB to YCbCr as libjpeg does. This undoes `to_rgb` wherever that clamped nothing."""
    return np.asarray(((rgb @ _TO_YCBCR_FIXED.T + 32767) >> 16) + NEUTRAL, np.uint8)
