"""The pass over every pixel that `compare` makes. Errors are in linear ProPhoto, to which a version is clipped."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.planes import Planes, linear_converter
from gamutcli.colour.profiles import Profile
from gamutcli.colour.spaces import GAMUT_LIMITS, PROPHOTO, SRGB
from gamutcli.native import extension
from gamutcli.native.pixels import REFERENCE, as_floats, original_argument, variants

Samples = tuple[NDArray[Any], Profile]  # (N, 3) pixels, and what they mean

TO_PROPHOTO, TO_SRGB = SRGB.matrix_to(PROPHOTO), as_floats(PROPHOTO.matrix_to(SRGB))


def error_sums(
    pictures: Sequence[Samples], variant: str | None = None
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """For an original and up to two versions: its pixels outside sRGB, and their squared errors inside and outside."""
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
    """The original and its versions, each as (3, N) linear ProPhoto."""
    original, *versions = (linear_converter(profile, PROPHOTO)(pixels) for pixels, profile in pictures)
    return [original, *(version.clip(0, 1, out=version) for version in versions)]


def squared_errors(original: Planes, version: Planes) -> Planes:
    """Each pixel's mean over the channels."""
    return np.asarray(np.square(version - original).mean(0))
