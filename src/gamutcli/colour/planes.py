"""Converts pixels to planes of linear light, the arrangement in which NumPy scales and scores them fastest."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import MatrixProfile, Profile
from gamutcli.colour.spaces import SRGB, Space

Planes = NDArray[np.float32]  # Channels first.


@lru_cache(maxsize=4)
def linear_converter(profile: Profile, space: Space) -> Callable[[NDArray[Any]], Planes]:
    """Return a thread-safe function from (..., 3) pixels to a new (3, N) array of unclipped linear RGB in `space`."""
    from_srgb = SRGB.matrix_to(space)
    matrix = from_srgb @ profile.to_srgb if isinstance(profile, MatrixProfile) else from_srgb
    same_primaries = np.allclose(matrix, np.eye(3))

    def convert(pixels: NDArray[Any]) -> Planes:
        pixels = pixels.reshape(-1, 3)
        if not isinstance(profile, MatrixProfile) or pixels.dtype.kind != "u":
            return from_srgb.astype(np.float32) @ profile.to_linear_srgb(pixels).T
        planes = np.empty((3, len(pixels)), np.float32)
        for table, codes, plane in zip(profile.tables(256**pixels.itemsize), pixels.T, planes, strict=True):
            table.take(codes, out=plane, mode="wrap")  # No code is out of range, and this mode does not buffer.
        return planes if same_primaries else matrix.astype(np.float32) @ planes

    return convert
