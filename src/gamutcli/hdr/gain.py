"""What a gain map's samples mean (ISO 21496-1): hdr + hdr_offset = (sdr + sdr_offset) * 2 ** gain, in linear light."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.records import ComparedByValue, record

Triple = tuple[float, float, float]  # for R, G and B

MAX_STOPS = 20  # a gain or a headroom beyond this is damage
# With this offset, a step of gain is about the same step of PQ at every brightness. So a map spends its bytes where
# errors show, and mends the shadows that 8-bit sRGB holds too coarsely.
OFFSET = 1 / 256
NOISE_STOPS = 0.75  # room to undo the JPEG noise of the picture under the map
MIN_HEADROOM = 1 / 16  # readers divide by it


@record
class GainParameters(ComparedByValue):
    """Headrooms and gains are in stops. The base is the picture that the map is applied to."""

    base_headroom: float
    alternate_headroom: float
    minimum: Triple  # the gain of the lowest sample
    maximum: Triple
    gamma: Triple
    base_offset: Triple
    alternate_offset: Triple
    in_base_space: bool = True  # or else the arithmetic uses the primaries of the alternate picture

    def __post_init__(self) -> None:
        """Raises ValueError for numbers that no picture has, NaN among them."""
        stops = (self.base_headroom, self.alternate_headroom, *self.minimum, *self.maximum)
        if not (
            all(abs(value) <= MAX_STOPS for value in stops)
            and all(0.01 <= value <= 100 for value in self.gamma)
            and all(abs(value) <= 16 for value in (*self.base_offset, *self.alternate_offset))
        ):
            raise ValueError("a gain map's parameter is out of range")

    @property
    def headroom(self) -> float:
        return max(self.base_headroom, self.alternate_headroom)

    @property
    def base_is_hdr(self) -> bool:
        return self.base_headroom > self.alternate_headroom

    def stops(self, samples: NDArray[Any], channel: int) -> NDArray[Any]:
        """The gain from the base to the alternate picture, for samples from 0 to 1."""
        minimum, maximum = self.minimum[channel], self.maximum[channel]
        # The map of an HDR base usually states the way up, as that of an SDR one does, and is then applied backwards.
        sign = -1 if self.base_is_hdr and sum(self.maximum) > -sum(self.minimum) else 1
        return np.asarray(sign * (minimum + (maximum - minimum) * samples ** (1 / self.gamma[channel])))


class AppleParameters(GainParameters):
    """Apple's samples are not stops: they are light above 1, under the curve that macOS takes for Rec. 709."""

    def stops(self, samples: NDArray[Any], channel: int) -> NDArray[Any]:
        return np.asarray(np.log2(1 + (2**self.headroom - 1) * samples**1.961))


def parameters_for(peak: float, min_ratio: float, max_ratio: float) -> GainParameters:
    """Those of the map that gamut writes. The ratios are the extremes of (hdr + OFFSET) / (sdr + OFFSET)."""
    minimum = min(math.log2(min_ratio), 0) - NOISE_STOPS
    maximum = max(math.log2(max_ratio) + NOISE_STOPS / 4, NOISE_STOPS)
    # Whole 4,096ths, which every container holds exactly, and with a gain of 0 on a whole code, as most pixels have it.
    step = math.ceil((maximum - minimum) / 254 * 4096) / 4096
    minimum = math.floor(minimum / step) * step
    headroom = max(round(math.log2(max(peak, 1)) * 4096) / 4096, MIN_HEADROOM)
    same = [(value, value, value) for value in (minimum, minimum + 255 * step, 1.0, OFFSET, OFFSET)]
    return GainParameters(0, headroom, same[0], same[1], same[2], same[3], same[4], in_base_space=False)


def ratios(hdr: NDArray[Any], sdr: NDArray[Any]) -> NDArray[Any]:
    return np.asarray((hdr + OFFSET) / (sdr + OFFSET))


def apply_gain(base: NDArray[Any], stops: NDArray[Any], parameters: GainParameters) -> NDArray[np.float32]:
    """The alternate picture. Both arrays are (..., 3)."""
    before, after = np.array([parameters.base_offset, parameters.alternate_offset], np.float32)
    return np.asarray((base + before) * np.exp2(stops) - after, np.float32)
