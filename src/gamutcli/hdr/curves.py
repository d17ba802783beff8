"""The two HDR transfer functions of ITU-R BT.2100 (tables 4 and 5). Signals run from 0 to 1."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Transfer = Literal["PQ", "HLG"]

REFERENCE_WHITE = 203.0  # In nits: SDR white in an HDR picture (ITU-R BT.2408).
PQ_PEAK = 10_000.0  # In nits.
# HLG's reference display, which shows a signal of 0.75 at 203 nits. Its peak is in nits.
HLG_PEAK, HLG_SYSTEM_GAMMA = 1000.0, 1.2
LUMINANCE = np.array([0.2627, 0.6780, 0.0593], np.float32)  # The luminance of each of BT.2020's primaries.

# The standard's constants for PQ, and then for HLG.
_M1, _M2 = 2610 / 16384, 2523 / 32
_C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128
_A, _B, _C = 0.17883277, 0.28466892, 0.55991073


def pq_decode(signal: NDArray[Any]) -> NDArray[Any]:
    """Convert a PQ signal to linear light, as a share of PQ_PEAK."""
    root = np.clip(signal, 0, 1) ** (1 / _M2)
    return np.asarray((np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1))


def pq_encode(share: NDArray[Any]) -> NDArray[Any]:
    """Convert linear light, as a share of PQ_PEAK, to a PQ signal. Values outside 0..1 are clipped."""
    power = np.clip(share, 0, 1) ** _M1
    return np.asarray(((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2)


def hlg_decode(signal: NDArray[Any]) -> NDArray[Any]:
    """Convert an HLG signal to scene light, from 0 to 1. A display then applies its system gamma."""
    signal = np.clip(signal, 0, 1)
    return np.asarray(np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - _C) / _A) + _B) / 12))
