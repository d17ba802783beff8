"""Float samples, which can hold anything: NaN, highlights far above white, or an integer file's codes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.samples import Pixels

OUTSIDE_RANGE = "values lie outside 0..1"  # what that warning says, after the count
HIGHLIGHT = 1.25  # sharpening and rounding overshoot by less
FULL_SCALES = (255, 65535)
NEAR_FULL = (0.6, 1.02)  # of its scale: where the peak of a picture lies, if the scale is to be plain from it
BLINDING_MEDIAN, BLINDING_PEAK = 4, 64  # as light, such a picture would be nearly all white
BLANK_MEDIAN = 16  # and this one too, whatever its peak
MANY_CODES = 24  # more than a step wedge has
SAMPLED_VALUES = 4096  # of each band


class FloatRange(NamedTuple):
    not_finite: int
    outside: int
    peak: float
    sample: Pixels  # of the finite values

    @classmethod
    def of(cls, bands: Iterable[Pixels], scale: int = 1) -> "FloatRange":
        not_finite, outside, peak, samples = 0, 0, 0.0, []
        for band in bands:
            values, highest = band.reshape(-1), band.max()
            if not (band.min() >= 0 and highest <= scale):  # also true of NaN
                values = values[np.isfinite(values)]
                not_finite += band.size - values.size
                outside += int(np.count_nonzero((values < 0) | (values > scale)))
                highest = values.max(initial=0)
            peak = max(peak, float(highest) / scale)
            samples.append(values[:: 3 * (values.size // (3 * SAMPLED_VALUES)) + 1] / scale)  # from every channel
        return cls(not_finite, outside, peak, np.concatenate(samples))

    def full_scale(self) -> int:
        """The value of white. Raises if it is not 1, and the values do not show what it is."""
        if not self._holds_codes():
            return 1
        for scale in FULL_SCALES:
            if NEAR_FULL[0] <= self.peak / scale <= NEAR_FULL[1]:
                return scale
        raise InputError(
            f"its float values reach {self.peak:,.6g}, so they are not scaled to 0..1, and the value of white is not "
            "known; export it with white at 1, or as 16-bit integers"
        )

    @property
    def is_blank_in_sdr(self) -> bool:
        return bool(self._lit.size and np.median(self._lit) > BLANK_MEDIAN)

    @property
    def _lit(self) -> Pixels:
        """A black background says nothing of the scale."""
        return np.asarray(self.sample[self.sample > 0])

    def _holds_codes(self) -> bool:
        lit = self._lit
        if not lit.size or (median := np.median(lit)) <= 1:
            return False
        is_whole = np.array_equal(lit, np.rint(lit)) and len(np.unique(lit)) >= MANY_CODES
        return is_whole or self.peak in FULL_SCALES or bool(median > BLINDING_MEDIAN and self.peak > BLINDING_PEAK)

    def warnings(self) -> list[str]:
        warnings = []
        if self.not_finite:
            warnings.append(f"{self.not_finite:,} values are NaN or infinite, and are read as 0 (+infinity as 1)")
        if self.outside:
            warnings.append(f"{self.outside:,} {OUTSIDE_RANGE}; what the output space cannot hold will be clipped")
        if self.peak > HIGHLIGHT:
            warnings[-1] += f". They reach {self.peak:.3g}: reduce with --hdr to keep the highlights"
        return warnings


def mended(floats: Pixels, scale: int) -> Pixels:
    """A finite copy, with white at 1."""
    return np.asarray(np.nan_to_num(floats / np.float32(scale), copy=False, nan=0, posinf=1, neginf=0))
