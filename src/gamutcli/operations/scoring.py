"""The differences between an original and its versions, added up strip by strip."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.spaces import GAMUT_LIMITS, PROPHOTO, SRGB
from gamutcli.operations.export import Original
from gamutcli.operations.linear import Planes, linear_converter
from gamutcli.plot.survey import Patch, Survey
from gamutcli.results import Difference

DELTA_E_PIXELS = 200_000  # CIEDE2000 is slow, so it is sampled: up to this many inside sRGB, and as many outside
CHUNK_PIXELS = 32_768  # so that the planes stay in the processor's cache
LEAST_ERROR = 1e-12  # 120 dB: beyond what 16 bits hold, and finite for JSON
TO_SRGB = PROPHOTO.matrix_to(SRGB).astype(np.float32)

INSIDE, OUTSIDE = range(2)
COUNT, SQUARED_ERROR, DELTA_E = range(3)


@dataclass
class Totals:
    sums: NDArray[np.float64]  # [version, INSIDE or OUTSIDE, COUNT or SQUARED_ERROR or DELTA_E]
    sampled: bool = False  # whether CIEDE2000 left out any pixel
    patches: list[Patch] = field(default_factory=list)

    def add(self, other: "Totals") -> None:
        self.sums += other.sums
        self.sampled |= other.sampled

    @property
    def share_outside(self) -> float:
        return float(self.sums[0, OUTSIDE, COUNT] / self.sums[0, :, COUNT].sum())

    def differences(self) -> list[Difference]:
        return [
            Difference(*_means(row.sum(0)), *(_means(row[OUTSIDE]) if row[OUTSIDE, COUNT] else (None, None, None)))
            for row in self.sums
        ]


class Scorer:
    """Errors are in linear ProPhoto, and a version is first clipped to that space."""

    def __init__(self, original: Original, versions: Sequence[Original], pixels: int, survey: Survey | None) -> None:
        self._pictures, self._survey = [original, *versions], survey
        self._converters = [linear_converter(picture.profile, PROPHOTO) for picture in self._pictures]
        self._sampled_share = DELTA_E_PIXELS / pixels

    def nothing(self) -> Totals:
        return Totals(np.zeros((len(self._pictures) - 1, 2, 3)))

    def strip(self, bounds: tuple[int, int]) -> Totals:
        """Thread-safe."""
        strips, totals = [picture.rows(*bounds) for picture in self._pictures], self.nothing()
        height, width, _ = strips[0].shape
        outside, step = np.empty((height, width), bool), max(CHUNK_PIXELS // width, 1)
        for top in range(0, height, step):
            colours = self._linear([strip[top : top + step] for strip in strips])
            mask = _outside(colours[0])
            outside[top : top + step] = mask.reshape(-1, width)
            errors = [_squared_errors(colours[0], version) for version in colours[1:]]
            for side, chosen in ((INSIDE, ~mask), (OUTSIDE, mask)):
                weights = chosen.astype(np.float32)
                totals.sums[:, side, SQUARED_ERROR] += [error @ weights for error in errors]
            if self._survey:
                totals.patches.append(self._survey.patch(bounds[0] + top, [each.T for each in colours], mask, errors))

        quota = int(np.ceil(self._sampled_share * outside.size))
        for side, chosen in ((INSIDE, ~outside), (OUTSIDE, outside)):
            if count := len(members := np.flatnonzero(chosen)):
                sample = _spread_sample(members, quota, seed=bounds[0])
                totals.sampled |= len(sample) < count
                totals.sums[:, side, COUNT] = count
                delta_e = self._mean_delta_e([strip.reshape(-1, 3).take(sample, 0) for strip in strips])
                totals.sums[:, side, DELTA_E] = np.multiply(delta_e, count)
        return totals

    def _linear(self, pixels: Sequence[NDArray[np.generic]]) -> list[Planes]:
        original, *versions = (convert(each) for convert, each in zip(self._converters, pixels, strict=True))
        return [original, *(version.clip(0, 1, out=version) for version in versions)]

    def _mean_delta_e(self, pixels: Sequence[NDArray[np.generic]]) -> list[float]:
        original, *versions = (to_lab(planes.T, PROPHOTO) for planes in self._linear(pixels))
        return [float(ciede2000(original, version).mean(dtype=np.float64)) for version in versions]


def _outside(prophoto: Planes) -> NDArray[np.bool_]:
    srgb = TO_SRGB @ prophoto
    return np.asarray((srgb.min(0) < GAMUT_LIMITS[0]) | (srgb.max(0) > GAMUT_LIMITS[1]))


def _squared_errors(original: Planes, version: Planes) -> Planes:
    """Each pixel's mean over the channels."""
    difference = version - original
    return np.asarray(np.full(3, 1 / 3, np.float32) @ np.square(difference, out=difference))


def _spread_sample(members: NDArray[np.intp], most: int, seed: int) -> NDArray[np.intp]:
    """One at random from each of `most` equal runs, which varies less than a plain random sample."""
    if len(members) <= most:
        return members
    places = (np.arange(most) + np.random.default_rng(seed).random(most)) * (len(members) / most)
    return members.take(places.astype(np.intp), mode="clip")


def _means(sums: NDArray[np.float64]) -> tuple[float, float, float]:
    error = float(sums[SQUARED_ERROR] / sums[COUNT])
    return error**0.5, -10 * float(np.log10(max(error, LEAST_ERROR))), float(sums[DELTA_E] / sums[COUNT])
