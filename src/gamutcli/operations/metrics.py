"""The error metrics of `compare`, added up strip by strip: RMSE, PSNR and CIEDE2000, and for HDR, Delta E ITP."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.hdr.tone_mapping import delta_e_itp, pq_squared_error
from gamutcli.native.score import error_sums, linear_planes, squared_errors
from gamutcli.operations.source import Renditions
from gamutcli.pixels.hdr import linear_hdr, scale_hdr
from gamutcli.pixels.picture import Picture
from gamutcli.plot.data import Patch, PlotData
from gamutcli.reports import Difference, HdrComparison
from gamutcli.threads import ordered_map, strips

DELTA_E_PIXELS = 200_000  # CIEDE2000 is slow, so only this many pixels inside sRGB are scored, and as many outside.
HDR_PIXELS = 1_000_000  # PQ is slow, so a larger HDR picture is sampled.
MIN_ERROR = 1e-12  # This caps PSNR at 120 dB, which is beyond what 16 bits hold, and finite for JSON.

INSIDE, OUTSIDE = range(2)
COUNT, SQUARED_ERROR, DELTA_E = range(3)


@dataclass
class Totals:
    """The sums of errors over one strip, or over many."""

    sums: NDArray[np.float64]  # Indexed by version, INSIDE or OUTSIDE, and COUNT, SQUARED_ERROR or DELTA_E.
    sampled: bool = False  # Whether CIEDE2000 left out any pixel.
    patch: Patch | None = None  # One strip's part of the plot.

    @classmethod
    def empty(cls, versions: int) -> "Totals":
        return cls(np.zeros((versions, 2, 3)))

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


def score_strip(
    pictures: Sequence[Picture], size: tuple[int, int], plot_data: PlotData | None, strip: tuple[int, int]
) -> Totals:
    """Score one strip. `pictures` are the original and then its versions, all of this `size`. It is thread-safe."""
    samples = [(picture.rows(*strip).reshape(-1, 3), picture.profile) for picture in pictures]
    outside, errors = error_sums(samples)
    totals = Totals.empty(len(errors))
    totals.sums[..., SQUARED_ERROR] = errors
    quota = -(-DELTA_E_PIXELS * len(outside) // (size[0] * size[1]))
    for side, members in ((INSIDE, ~outside), (OUTSIDE, outside)):
        if count := int(np.count_nonzero(members)):
            chosen = _sample(members, quota / count, seed=strip[0])
            picked = linear_planes([(pixels.take(chosen, 0), profile) for pixels, profile in samples])
            original, *versions = (to_lab(planes.T, PROPHOTO) for planes in picked)
            totals.sums[:, side, COUNT] = count
            totals.sums[:, side, DELTA_E] = [count * ciede2000(original, each).mean(dtype=float) for each in versions]
            totals.sampled |= len(chosen) < count
    if plot_data:
        colours = linear_planes(samples)
        maps = [squared_errors(colours[0], version) for version in colours[1:]]
        totals.patch = plot_data.patch(strip[0], [planes.T for planes in colours], outside, maps)
    return totals


def _sample(members: NDArray[np.bool_], share: float, seed: int) -> NDArray[np.intp]:
    """Choose about `share` of the members by stratified sampling, which varies less than a plain random draw."""
    if share < 1:
        runs = int(np.ceil(share * len(members)))
        places = (np.arange(runs) + np.random.default_rng(seed).random(runs)) * (len(members) / runs)
        tried = places.astype(np.intp).clip(0, len(members) - 1)
        if len(found := tried[members[tried]]):
            return np.asarray(found, np.intp)
    return np.flatnonzero(members)


def psnr(error: float) -> float:
    return -10 * float(np.log10(max(error, MIN_ERROR)))


def _means(sums: NDArray[np.float64]) -> tuple[float, float, float]:
    """Return RMSE, PSNR and mean CIEDE2000."""
    error = float(sums[SQUARED_ERROR] / sums[COUNT])
    return error**0.5, psnr(error), float(sums[DELTA_E] / sums[COUNT])


def score_hdr(truth: Renditions, found: Renditions, sdr: Picture, threads: int) -> HdrComparison | None:
    """Score the HDR picture of `found`, and `sdr`, which SDR screens show of it. Returns None unless both are HDR."""
    if truth.hdr is None or found.hdr is None:
        return None
    white, (width, height) = truth.white, found.hdr.size
    wanted = scale_hdr(truth.hdr, found.hdr.size, white, threads)
    wanted = wanted if found.hdr.alpha is not None else wanted.on_white()
    pictures = [linear_hdr(picture, white) for picture in (wanted, sdr, found.hdr)]
    share = min(HDR_PIXELS / (width * height), 1)
    measures: tuple[Callable[..., NDArray[np.float64]], ...] = (pq_squared_error, delta_e_itp)

    def sums(strip: tuple[int, int]) -> list[float]:
        count = (strip[1] - strip[0]) * width
        chosen = np.flatnonzero(np.random.default_rng(strip[0]).random(count) < share)
        original, *versions = (each.rows(*strip).reshape(-1, 3)[chosen] * np.float64(white) for each in pictures)
        return [len(chosen), *(measure(original, version).sum() for version in versions for measure in measures)]

    count, *totals = np.sum(list(ordered_map(sums, strips(height, width), threads)), 0).tolist()
    sdr_error, sdr_itp, error, itp = (total / count for total in totals)
    return HdrComparison(psnr(sdr_error), sdr_itp, psnr(error), itp, sampled=share < 1)
