"""Quantisation tables for a photo that will be edited."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.model.signature import SIGNATURE

FREQUENCY = np.hypot(*np.mgrid[:8, :8])
# Steps for Y, Cb and Cr, in units of the scale. They were chosen on the training photos, for the least error outside
# sRGB at the SSIMULACRA2 of libjpeg's tables: level, with a dip at the lowest frequencies and a slight rise after it.
LEVEL, DIP, RISE = np.reshape([[1, 1.15, 1.1], [0.75, 0.62, 0.62], [0.035, 0.06, 0.06]], (3, 3, 1, 1))
SHAPE = LEVEL * (1 - DIP * np.exp(-FREQUENCY / 1.4)) * (1 + RISE * FREQUENCY)
# What each dead zone has beyond half a step. Fine colour detail within sRGB pays for finer steps outside it.
WIDENING, GROWTH = np.reshape([[0.06, 0.18, 0.08], [0.18, 0.45, 0]], (2, 3, 1, 1))


class Quantiser(NamedTuple):
    steps: NDArray[np.uint8]  # (3, 8, 8), for Y, Cb and Cr
    # (3, 8, 8), in steps: a smaller coefficient becomes 0. For Y within sRGB, Cb and Cr within it, and all outside it.
    dead_zones: NDArray[np.float32]


def coarseness(quality: float) -> float:
    """The percentage by which libjpeg scales its own tables at this quality."""
    return 5000 / quality if quality < 50 else 200 - 2 * quality


def quality_at(coarseness: float) -> float:
    return 5000 / coarseness if coarseness > 100 else 100 - coarseness / 2


def quantiser(scale: float) -> Quantiser:
    """Steps are about `scale`. They are far flatter than the standard's, whose errors show once a photo is edited."""
    steps = np.rint(scale * SHAPE).clip(1, 255 - SIGNATURE.max())
    steps[:, 6:, 6:] = steps[:, 6:7, 6:7] + SIGNATURE
    strength = np.clip(scale - 0.7, 0, 1)  # where no step can be finer, there is nothing to save for
    zones = 0.5 + strength * (WIDENING + GROWTH * (FREQUENCY / 7) ** 2) * (FREQUENCY > 0)
    return Quantiser(steps.astype(np.uint8), zones.astype(np.float32))
