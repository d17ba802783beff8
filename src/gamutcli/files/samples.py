"""Operations on decoded samples: bit depth, YCbCr, alpha, orientation, and the range of floats.

The rest of the package knows three types: uint8, uint16 and finite float32. A file's floats can hold anything, such as
NaN, highlights far above white, or the codes of an integer file; `FloatRange` finds out which.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gamutcli.errors import InputError
from gamutcli.notices import OUTSIDE_RANGE, Notice
from gamutcli.threads import strips

Pixels = NDArray[Any]

LUMA_WEIGHTS = (0.299, 0.587, 0.114)
FULL_RANGE_YCBCR = (0, 255, 128, 255, 128, 255)

# Thresholds for `FloatRange`.
HIGHLIGHT_THRESHOLD = 1.25  # Sharpening and rounding overshoot 1 by less than this.
WHITE_LEVELS = (255, 65535)
PEAK_NEAR_WHITE = (0.6, 1.02)  # The peak, as a share of a white level, that identifies that level.
# Above both, the values are integer codes: as linear HDR they would be nearly all white.
CODES_MEDIAN, CODES_PEAK = 4, 64
BLANK_MEDIAN = 16  # Above this median, SDR would be nearly all white, whatever the peak.
MIN_DISTINCT_CODES = 24  # This is more than a step wedge has.
SAMPLED_VALUES = 4096  # Per band.


def full_range(samples: Pixels, bits: int) -> Pixels:
    """Scale `bits`-bit integers to fill uint8 or uint16, in place if the type allows. Floats become float32."""
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return samples.astype(np.float32, copy=False)
    dtype = np.dtype(np.uint8 if bits <= 8 else np.uint16)
    if samples.dtype.kind == "u" and bits == 8 * dtype.itemsize:
        return samples.astype(dtype, copy=False)
    white = 256**dtype.itemsize - 1
    largest = 2 ** (bits - (samples.dtype.kind == "i")) - 1
    scaled = samples if samples.dtype == dtype and samples.flags.writeable else np.empty(samples.shape, dtype)
    for band, target in zip(_bands(samples), _bands(scaled), strict=True):
        target[...] = np.rint(np.clip(band * (white / largest), 0, white))
    return scaled


def ycbcr_to_rgb(colour: Pixels, bits: int, weights: ArrayLike = LUMA_WEIGHTS, levels: ArrayLike | None = None) -> None:
    """Convert YCbCr to RGB in place (TIFF 6.0, section 21).

    `levels` are each channel's black and white. The default is the full range.
    """
    top, middle = 2**bits - 1, 2 ** (bits - 1)
    red, green, blue = np.asarray(weights, float)
    black, white = np.reshape((0, top, middle, top, middle, top) if levels is None else levels, (3, 2)).T
    for band in _bands(colour):
        y, cb, cr = np.moveaxis((band - black) * ([top, middle - 1, middle - 1] / (white - black)), -1, 0)
        r, b = y + cr * (2 - 2 * red), y + cb * (2 - 2 * blue)
        band[...] = np.rint(np.dstack([r, (y - red * r - blue * b) / green, b])).clip(0, top)


def opaque_value(samples: Pixels) -> int:
    """Return the value of opaque alpha in this array's type, which is also the value of white."""
    return 1 if samples.dtype.kind == "f" else int(np.iinfo(samples.dtype).max)


def integer_alpha(alpha: Pixels) -> Pixels | None:
    """Return the alpha as contiguous integers, or None if every pixel is opaque."""
    if alpha.dtype.kind == "f":
        peak = alpha.max(initial=0, where=np.isfinite(alpha))
        opaque = 1 if peak < 2 else 255 if peak < 2 * 255 else 65535  # Like the colours, it may hold integer codes.
        alpha = np.rint(np.nan_to_num((alpha / np.float32(opaque)).clip(0, 1), nan=1) * 65535).astype(np.uint16)
    return None if alpha.min() == np.iinfo(alpha.dtype).max else np.ascontiguousarray(alpha)


def unpremultiply(colour: Pixels, alpha: Pixels) -> None:
    """Divide the colour by its alpha, in place. Both arrays have the same type."""
    opaque = opaque_value(colour)
    for band, coverage in zip(_bands(colour), _bands(alpha), strict=True):
        straight = band * (opaque / np.where(coverage > 0, coverage, opaque))[..., None]
        band[...] = straight if colour.dtype.kind == "f" else np.minimum(np.rint(straight), opaque)


def split_alpha(samples: Pixels) -> tuple[Pixels, Pixels | None]:
    """Return views of the colour, (H, W, 1 or 3), and of the alpha, which is a second or fourth channel if any."""
    samples = np.atleast_3d(samples)
    return (samples[..., :-1], samples[..., -1]) if samples.shape[2] in (2, 4) else (samples, None)


def upright(pixels: Pixels, orientation: int) -> Pixels:
    """Return a view in which a picture stored with this EXIF orientation is the right way up."""
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    row_step = -1 if orientation in (3, 4, 7, 8) else 1
    column_step = -1 if orientation in (2, 3, 6, 7) else 1
    return pixels[::row_step, ::column_step]


def with_alpha(rgb: Pixels, alpha: Pixels | None, top: int) -> Pixels:
    """Return the strip that starts at row `top`, with its rows of `alpha` as a fourth channel of the same type."""
    if alpha is None:
        return np.ascontiguousarray(rgb)
    rows = alpha[top : top + len(rgb)]
    if rgb.dtype.kind == "f":
        rows = rows / np.float32(np.iinfo(rows.dtype).max)
    elif rows.dtype != rgb.dtype:
        rows = rows * np.uint16(257) if rgb.dtype == np.uint16 else np.rint(rows / np.float32(257)).astype(np.uint8)
    return np.dstack([rgb, rows])


class FloatRange(NamedTuple):
    """Statistics of a float picture's values, from which to tell its white level and what to warn of."""

    not_finite: int  # How many values are NaN or infinite.
    outside: int  # How many finite values lie outside 0..1.
    peak: float
    sample: Pixels  # An evenly spaced sample of the finite values.

    @classmethod
    def of(cls, bands: Iterable[Pixels], scale: int = 1) -> "FloatRange":
        """Measure the values as they would be after division by `scale`."""
        not_finite, outside, peak, samples = 0, 0, 0.0, []
        for band in bands:
            values, highest = band.reshape(-1), band.max()
            if not (band.min() >= 0 and highest <= scale):  # NaN fails these comparisons too.
                values = values[np.isfinite(values)]
                not_finite += band.size - values.size
                outside += int(np.count_nonzero((values < 0) | (values > scale)))
                highest = values.max(initial=0)
            peak = max(peak, float(highest) / scale)
            step = 3 * (values.size // (3 * SAMPLED_VALUES)) + 1  # Not a multiple of 3, so it meets every channel.
            samples.append(values[::step] / scale)
        return cls(not_finite, outside, peak, np.concatenate(samples))

    def white_level(self) -> int:
        """Return the value of white: 1, 255 or 65,535. Raise InputError if it is not 1 and cannot be told."""
        if not self._holds_codes():
            return 1
        for scale in WHITE_LEVELS:
            if PEAK_NEAR_WHITE[0] <= self.peak / scale <= PEAK_NEAR_WHITE[1]:
                return scale
        raise InputError(
            f"its float values reach {self.peak:,.6g}, so they are not scaled to 0..1, and the value of white is not "
            "known; export it with white at 1, or as 16-bit integers"
        )

    @property
    def is_blank_in_sdr(self) -> bool:
        """Whether clipping at 1 would leave a nearly white picture."""
        return bool(self._positive_sample.size and np.median(self._positive_sample) > BLANK_MEDIAN)

    @property
    def _positive_sample(self) -> Pixels:
        """Return the sampled values above zero, since a black background says nothing about the scale."""
        return np.asarray(self.sample[self.sample > 0])

    def _holds_codes(self) -> bool:
        """Whether the floats look like an integer file's codes rather than values with white at 1."""
        positive = self._positive_sample
        if not positive.size or (median := np.median(positive)) <= 1:
            return False
        is_whole = np.array_equal(positive, np.rint(positive)) and len(np.unique(positive)) >= MIN_DISTINCT_CODES
        return is_whole or self.peak in WHITE_LEVELS or bool(median > CODES_MEDIAN and self.peak > CODES_PEAK)

    def warnings(self) -> list[Notice]:
        warnings = []
        if self.not_finite:
            warnings.append(
                Notice(
                    "not-finite", f"{self.not_finite:,} values are NaN or infinite, and are read as 0 (+infinity as 1)"
                )
            )
        if self.outside:
            text = f"{self.outside:,} values lie outside 0..1; what the output space cannot hold will be clipped"
            if self.peak > HIGHLIGHT_THRESHOLD:
                text += f". They reach {self.peak:.3g}: reduce with --hdr to keep the highlights"
            warnings.append(Notice(OUTSIDE_RANGE, text, "highlights" if self.peak > HIGHLIGHT_THRESHOLD else ""))
        return warnings


def normalise_floats(floats: Pixels, scale: int) -> Pixels:
    """Return a copy divided by `scale`, in which NaN and -infinity are 0 and +infinity is 1."""
    return np.asarray(np.nan_to_num(floats / np.float32(scale), copy=False, nan=0, posinf=1, neginf=0))


def _bands(array: Pixels) -> list[Pixels]:
    """Split an array into views of a few rows each, so that temporary arrays stay small."""
    return [array[top:bottom] for top, bottom in strips(*array.shape[:2])]
