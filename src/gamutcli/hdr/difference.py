"""How different two HDR colours look. Arrays are (N, 3) of linear BT.2020, in nits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.hdr.curves import PQ_PEAK, pq_encode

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
