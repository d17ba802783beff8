"""The arithmetic of gain maps (ISO 21496-1).

The *base* is the picture that a map is applied to, usually SDR, and the *alternate* is the result, usually HDR. In
linear light, with the gain in stops:

    alternate + alternate_offset = (base + base_offset) * 2 ** gain
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.records import ComparedByValue, record

Triple = tuple[float, float, float]  # For R, G and B.

MAX_STOPS = 20  # A gain or a headroom beyond this is taken for damage.
# With this offset, a step of gain is about the same step of PQ at every brightness. So a map spends its bytes where
# errors show, and corrects the shadows, which 8-bit sRGB holds too coarsely.
OFFSET = 1 / 256
NOISE_STOPS = 0.75  # Extra range in the map, so that it can undo the JPEG noise of the base.
MIN_HEADROOM = 1 / 16  # Readers divide by the headroom, so it must not be 0.


@record
class GainParameters(ComparedByValue):
    """The metadata that gives a gain map's samples their meaning. Headrooms and gains are in stops."""

    base_headroom: float
    alternate_headroom: float
    gain_min: Triple  # The gain of a sample of 0.
    gain_max: Triple  # The gain of a sample of 1.
    gamma: Triple
    base_offset: Triple
    alternate_offset: Triple
    in_base_space: bool = True  # Whether the gain is applied in the base's primaries, or else in the alternate's.

    def __post_init__(self) -> None:
        """Raise ValueError for numbers that no real picture has, including NaN."""
        stops = (self.base_headroom, self.alternate_headroom, *self.gain_min, *self.gain_max)
        if not (
            all(abs(value) <= MAX_STOPS for value in stops)
            and all(0.01 <= value <= 100 for value in self.gamma)
            and all(abs(value) <= 16 for value in (*self.base_offset, *self.alternate_offset))
        ):
            raise ValueError("a gain map's parameter is out of range")

    @property
    def headroom(self) -> float:
        """How far the HDR picture, whichever of the two it is, reaches above SDR white."""
        return max(self.base_headroom, self.alternate_headroom)

    @property
    def base_is_hdr(self) -> bool:
        return self.base_headroom > self.alternate_headroom

    def stops(self, samples: NDArray[Any], channel: int) -> NDArray[Any]:
        """Convert samples from 0 to 1 to the gain from the base to the alternate picture."""
        minimum, maximum = self.gain_min[channel], self.gain_max[channel]
        # Even with an HDR base, a map usually states the gain from SDR up to HDR, and must then be applied backwards.
        sign = -1 if self.base_is_hdr and sum(self.gain_max) > -sum(self.gain_min) else 1
        return np.asarray(sign * (minimum + (maximum - minimum) * samples ** (1 / self.gamma[channel])))


class AppleParameters(GainParameters):
    """The parameters of Apple's gain maps, whose samples are not logarithmic.

    A sample is the linear gain above 1, as a share of the largest, encoded by the gamma that macOS uses for Rec. 709.
    """

    def stops(self, samples: NDArray[Any], channel: int) -> NDArray[Any]:
        return np.asarray(np.log2(1 + (2**self.headroom - 1) * samples**1.961))


def parameters_for(peak: float, min_ratio: float, max_ratio: float) -> GainParameters:
    """Return the parameters of the map that gamut writes for a picture with this linear peak.

    `min_ratio` and `max_ratio` are the extremes of `ratios` over the picture.
    """
    minimum = min(math.log2(min_ratio), 0) - NOISE_STOPS
    maximum = max(math.log2(max_ratio) + NOISE_STOPS / 4, NOISE_STOPS)
    # Every container holds multiples of 1/4096 exactly. A gain of 0, which most pixels have, falls on a whole code.
    step = math.ceil((maximum - minimum) / 254 * 4096) / 4096
    minimum = math.floor(minimum / step) * step
    headroom = max(round(math.log2(max(peak, 1)) * 4096) / 4096, MIN_HEADROOM)
    min_gain, max_gain, gamma, offset = ((each, each, each) for each in (minimum, minimum + 255 * step, 1.0, OFFSET))
    return GainParameters(0, headroom, min_gain, max_gain, gamma, offset, offset, in_base_space=False)


def ratios(hdr: NDArray[Any], sdr: NDArray[Any]) -> NDArray[Any]:
    """Return the linear gain that takes `sdr` to `hdr` in a map that gamut writes."""
    return np.asarray((hdr + OFFSET) / (sdr + OFFSET))


def apply_gain(base: NDArray[Any], stops: NDArray[Any], parameters: GainParameters) -> NDArray[np.float32]:
    """Return the alternate picture, from a linear base and its gains. Both arrays are (..., 3)."""
    base_offset, alternate_offset = np.array([parameters.base_offset, parameters.alternate_offset], np.float32)
    return np.asarray((base + base_offset) * np.exp2(stops) - alternate_offset, np.float32)
