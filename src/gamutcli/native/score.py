"""The squared errors behind the PSNR of `compare`, on the kernel or in NumPy.

A *version* is a picture that is compared with the original. It is clipped to ProPhoto, and errors are in linear
ProPhoto.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.planes import Planes, linear_converter
from gamutcli.colour.profiles import Profile
from gamutcli.colour.spaces import GAMUT_LIMITS, PROPHOTO, SRGB
from gamutcli.native import extension
from gamutcli.native.pixels import REFERENCE, as_floats, original_argument, variants

Samples = tuple[NDArray[Any], Profile]  # (N, 3) pixels, and the profile that says what they mean.

TO_PROPHOTO, TO_SRGB = SRGB.matrix_to(PROPHOTO), as_floats(PROPHOTO.matrix_to(SRGB))


def error_sums(
    pictures: Sequence[Samples], variant: str | None = None
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Compare an original, the first picture, with one or two versions.

    Return which of its pixels lie outside sRGB, and a (versions, 2) array of summed squared errors: over the pixels
    inside sRGB, and over those outside.
    """
    variant = variant or variants()[0]
    if variant == REFERENCE:
        original, *versions = linear_planes(pictures)
        srgb = TO_SRGB @ original
        outside = (srgb.min(0) < GAMUT_LIMITS[0]) | (srgb.max(0) > GAMUT_LIMITS[1])
        return outside, np.array([np.bincount(outside, squared_errors(original, each), 2) for each in versions], float)
    outside, sums = np.empty(len(pictures[0][0]), bool), np.zeros((len(pictures) - 1, 2))
    arguments = tuple(original_argument(*picture, TO_PROPHOTO) for picture in pictures)
    extension.kernel.score(variant, arguments, TO_SRGB, outside, sums)
    return outside, sums


def linear_planes(pictures: Sequence[Samples]) -> list[Planes]:
    """Return the original and its clipped versions, each as (3, N) linear ProPhoto."""
    original, *versions = (linear_converter(profile, PROPHOTO)(pixels) for pixels, profile in pictures)
    return [original, *(version.clip(0, 1, out=version) for version in versions)]


def squared_errors(original: Planes, version: Planes) -> Planes:
    """Return each pixel's squared error, averaged over the channels."""
    return np.asarray(np.square(version - original).mean(0))
