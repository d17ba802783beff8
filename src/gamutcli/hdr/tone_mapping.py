"""Tone mapping from HDR to SDR, and the differences between HDR colours.

A master's linear BT.2020 first becomes display light, and that is then tone-mapped. Both steps keep a pixel's hue, and
read no other pixel, so they draw no halos. Their arrays are (..., 3).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.hdr.curves import LUMINANCE, PQ_PEAK, pq_encode

KNEE = 0.5  # Tone mapping changes nothing below this linear value.
DESATURATION = 10.0  # Once the curve has removed this much from a colour, it is a third of the way to white.
DARKEST = 1e-18  # Stands in for 0 as a divisor.


# ITU-R BT.2100, table 7. BT.2124 halves Ct to make T.
TO_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
TO_ITP = np.array([[2048, 2048, 0], [6610, -13613, 7003], [17933, -17390, -543]]) / 4096 * [[1], [0.5], [1]]


def to_display_light(linear: Floats, system_gamma: float, exposure: float, ceiling: float) -> Floats:
    """Apply the exposure and the system gamma, which is 1 except in HLG, and return linear HDR.

    Colours outside BT.2020 are clipped. A pixel with a channel above `ceiling` is dimmed as a whole.
    """
    hdr = np.maximum(linear, 0)
    luminance = np.maximum(hdr @ LUMINANCE, DARKEST)[..., None]
    hdr = hdr * (exposure * luminance ** (system_gamma - 1))
    return np.asarray(hdr * (ceiling / np.maximum(hdr.max(-1, keepdims=True), ceiling)), np.float32)


def tone_curve(brightest: Floats, peak: float) -> Floats:
    """Map each pixel's largest sRGB channel into 0..1. `peak` is the largest of those in the whole picture.

    Above the knee this is the curve of Reinhard and others (2002, equation 4), which takes `peak` to 1. It hardly
    depends on a high peak, so one glint does not darken the picture. With a peak of 1 it is straight.
    """
    above = np.maximum(brightest - KNEE, 0) / (1 - KNEE)
    span = (max(peak, 1) - KNEE) / (1 - KNEE)
    rolled = above * (1 + above / span**2) / (1 + above)
    return np.asarray(np.minimum(brightest, KNEE) + (1 - KNEE) * rolled, np.float32)


def tone_mapped_roots(hdr: Floats, to_srgb: Floats, peak: float) -> Floats:
    """Tone-map linear HDR, and return the square roots of the SDR picture's linear BT.2020.

    The more the curve dims a colour, the paler it is made, as in Khronos's PBR Neutral. Otherwise a coloured lamp would
    be no brighter than the wall beside it. White is mixed into the fourth roots of the LMS cone responses, which is
    nearly a straight line in ICtCp. Mixing it in linear light would turn blue to violet.
    """

    def brightest(colours: Floats) -> Floats:
        return np.asarray(np.maximum((colours @ to_srgb.T).max(-1, keepdims=True), DARKEST))

    before = brightest(hdr)
    after = tone_curve(before, peak)
    removed = before - after
    white = removed / (removed + DESATURATION)
    cone_roots = ((hdr / before) @ TO_LMS.T) ** 0.25
    paler = (cone_roots + white) ** 4 @ np.linalg.inv(TO_LMS).T
    return np.asarray(np.sqrt(np.maximum(paler, 0) * (after / brightest(paler))), np.float32)


def pq_squared_error(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Return each pixel's mean squared error in PQ. Both arrays are (N, 3) linear BT.2020, in nits."""
    return np.asarray(np.square(pq_encode(first / PQ_PEAK) - pq_encode(second / PQ_PEAK)).mean(1))


def delta_e_itp(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Return each pixel's Delta E ITP (ITU-R BT.2124). Both arrays are (N, 3) linear BT.2020, in nits.

    A difference of 1 is just noticeable, under the best conditions.
    """
    cones = [pq_encode(colours @ TO_LMS.T / PQ_PEAK) for colours in (first, second)]
    return np.asarray(720 * np.linalg.norm((cones[0] - cones[1]) @ TO_ITP.T, axis=1))
