"""The differences between an original and its versions, added up strip by strip."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.profiles import MatrixProfile, Profile
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.model.network import Floats
from gamutcli.native import pixels as native
from gamutcli.operations.export import Original
from gamutcli.results import Difference

DELTA_E_PIXELS = 1_000_000  # CIEDE2000 is slow, so it is sampled: this many inside sRGB, and as many outside
LEAST_ERROR = 1e-12  # 120 dB: beyond what 16 bits hold, and finite for JSON

INSIDE, OUTSIDE = range(2)
COUNT, SQUARED_ERROR, DELTA_E = range(3)
Sums = NDArray[np.float64]  # [version, INSIDE or OUTSIDE, COUNT or SQUARED_ERROR or DELTA_E]


@dataclass(frozen=True)
class Strip:
    """Some rows' pixels, as (N, 3) linear ProPhoto."""

    original: Floats
    versions: list[Floats]
    outside: NDArray[np.bool_]
    squared_errors: list[Floats]

    @classmethod
    def of(cls, original: Original, versions: Sequence[Original], top: int, bottom: int) -> "Strip":
        pixels = original.rows(top, bottom)
        outside = native.clip(pixels, original.profile, np.eye(3))[1].ravel() == native.OUTSIDE
        wanted, others, errors = _linear_prophoto(pixels, original.profile), [], []
        for version in versions:
            colours = _linear_prophoto(version.rows(top, bottom), version.profile)
            others.append(colours.clip(0, 1, out=colours))
            difference = colours - wanted
            errors.append(np.einsum("ij,ij->i", difference, difference) / 3)
        return cls(wanted, others, outside, errors)

    def sums(self, picture_pixels: int, seed: int) -> Sums:
        sums = np.zeros((len(self.versions), 2, 3))
        quota = -(-DELTA_E_PIXELS * len(self.original) // picture_pixels)
        for side, chosen in ((INSIDE, ~self.outside), (OUTSIDE, self.outside)):
            sample = members = np.flatnonzero(chosen)
            if len(members) == 0:
                continue
            if len(members) > quota:
                sample = np.random.default_rng(seed).choice(members, quota, replace=False, shuffle=False)
            wanted = to_lab(self.original.take(sample, 0), PROPHOTO)
            for row, version, errors in zip(sums, self.versions, self.squared_errors, strict=True):
                delta_e = ciede2000(wanted, to_lab(version.take(sample, 0), PROPHOTO)).mean(dtype=np.float64)
                row[side] = len(members), errors[members].sum(dtype=np.float64), delta_e * len(members)
        return sums


def share_outside(sums: Sums) -> float:
    return float(sums[0, OUTSIDE, COUNT] / sums[0, :, COUNT].sum())


def differences(sums: Sums) -> list[Difference]:
    return [
        Difference(*_means(row.sum(0)), *(_means(row[OUTSIDE]) if row[OUTSIDE, COUNT] else (None, None, None)))
        for row in sums
    ]


def _means(sums: Sums) -> tuple[float, float, float]:
    error = float(sums[SQUARED_ERROR] / sums[COUNT])
    return error**0.5, -10 * float(np.log10(max(error, LEAST_ERROR))), float(sums[DELTA_E] / sums[COUNT])


def _linear_prophoto(pixels: NDArray[Any], profile: Profile) -> Floats:
    """A new (N, 3) array. Most pictures are integers under a single curve, which take one lookup and one matrix."""
    pixels, matrix = pixels.reshape(-1, 3), SRGB.matrix_to(PROPHOTO)
    if isinstance(profile, MatrixProfile) and pixels.dtype.kind == "u":
        tables = profile.tables(256**pixels.itemsize)
        if (tables == tables[0]).all():
            linear, matrix = tables[0].take(pixels), matrix @ profile.to_srgb
            return np.asarray(linear if np.allclose(matrix, np.eye(3)) else linear @ matrix.T.astype(np.float32))
    return profile.to_linear_srgb(pixels) @ matrix.T.astype(np.float32)
