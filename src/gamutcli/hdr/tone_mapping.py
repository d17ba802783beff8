"""From a master's linear BT.2020 to the light that a display gives, and from that to an SDR picture.

Both steps keep a pixel's hue, and look at no other pixel, so they draw no halo. Arrays are (..., 3).

How different two HDR colours look. Arrays are (N, 3) of linear BT.2020, in nits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.hdr.curves import LUMINANCE, PQ_PEAK, pq_encode

KNEE = 0.5  # up to here, tone mapping changes nothing
PALING = 10.0  # once the curve has taken this much from a colour, it is a third of the way to white
DARKEST = 1e-18  # in place of 0, where that would divide


def displayed(linear: Floats, system_gamma: float, exposure: float, ceiling: float) -> Floats:
    """Colours outside BT.2020 are clipped, and no channel passes `ceiling`. The system gamma is 1, except in HLG."""
    light = np.maximum(linear, 0)
    luminance = np.maximum(light @ LUMINANCE, DARKEST)[..., None]
    light = light * (exposure * luminance ** (system_gamma - 1))
    return np.asarray(light * (ceiling / np.maximum(light.max(-1, keepdims=True), ceiling)), np.float32)


def tone_curve(brightest: Floats, peak: float) -> Floats:
    """What becomes of a pixel's largest channel in sRGB, in a picture where the largest of those is `peak`.

    Above the knee this is the curve of Reinhard and others (2002, equation 4), which takes `peak` to 1. It hardly
    depends on a high peak, so one glint does not darken the picture. With a peak of 1 it is straight.
    """
    above, span = np.maximum(brightest - KNEE, 0) / (1 - KNEE), (max(peak, 1) - KNEE) / (1 - KNEE)
    rolled = above * (1 + above / span**2) / (1 + above)
    return np.asarray(np.minimum(brightest, KNEE) + (1 - KNEE) * rolled, np.float32)


def tone_mapped_roots(light: Floats, to_srgb: Floats, peak: float) -> Floats:
    """The square roots of the SDR picture, in BT.2020.

    What the curve takes from a colour makes it paler, as in Khronos's PBR Neutral, or a coloured lamp would be no
    brighter than the wall beside it. White is mixed into the cones' fourth roots, which is nearly a straight line in
    ICtCp. Mixing light would turn blue to violet.
    """

    def brightest(colours: Floats) -> Floats:
        return np.asarray(np.maximum((colours @ to_srgb.T).max(-1, keepdims=True), DARKEST))

    before = brightest(light)
    after = tone_curve(before, peak)
    cones, taken = ((light / before) @ TO_LMS.T) ** 0.25, before - after
    paler = (cones + taken / (taken + PALING)) ** 4 @ np.linalg.inv(TO_LMS).T
    return np.asarray(np.sqrt(np.maximum(paler, 0) * (after / brightest(paler))), np.float32)


# ITU-R BT.2100, table 7. BT.2124 halves Ct to make T.
TO_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
TO_ITP = np.array([[2048, 2048, 0], [6610, -13613, 7003], [17933, -17390, -543]]) / 4096 * [[1], [0.5], [1]]


def pq_squared_error(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """The mean over each pixel's channels."""
    return np.asarray(np.square(pq_encode(first / PQ_PEAK) - pq_encode(second / PQ_PEAK)).mean(1))


def delta_e_itp(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """ITU-R BT.2124. A difference of 1 is the least that can be seen, at best."""
    cones = [pq_encode(colours @ TO_LMS.T / PQ_PEAK) for colours in (first, second)]
    return np.asarray(720 * np.linalg.norm((cones[0] - cones[1]) @ TO_ITP.T, axis=1))
