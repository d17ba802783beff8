"""The named RGB spaces. Every matrix leads to XYZ under D50, adapted by Bradford as ICC profiles are."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.records import ComparedByValue, record

Chromaticity = tuple[float, float]  # CIE x and y.
Matrix = NDArray[np.float64]

D50: Chromaticity = (0.3457, 0.3585)
D65: Chromaticity = (0.3127, 0.3290)
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])

# Linear sRGB within these limits is in gamut: rounding in 16-bit pixels and ICC matrices must not count.
GAMUT_LIMITS = (-1e-4, 1 + 5e-4)


@record
class Curve(ComparedByValue):
    """A transfer curve on 0..1, in the form of ICC's parametric curve type 3.

    It decodes v to `slope * v` below `knee`, and otherwise to `((v + offset) / (1 + offset)) ** gamma`.
    """

    gamma: float
    offset: float = 0.0
    slope: float = 1.0
    knee: float = 0.0

    def decode(self, encoded: NDArray[Any]) -> NDArray[Any]:
        power = ((np.maximum(encoded, self.knee) + self.offset) / (1 + self.offset)) ** self.gamma
        return np.asarray(np.where(encoded < self.knee, encoded * self.slope, power))

    def encode(self, linear: NDArray[Any]) -> NDArray[Any]:
        """Encode linear values, clipping them to 0..1."""
        linear = np.clip(linear, 0, 1)
        power = linear ** (1 / self.gamma) * (1 + self.offset) - self.offset
        return np.asarray(np.where(linear < self.knee * self.slope, linear / self.slope, power))


@record
class Space(ComparedByValue):
    """An RGB colour space."""

    title: str
    primaries: tuple[Chromaticity, Chromaticity, Chromaticity]
    white: Chromaticity
    curve: Curve

    @cached_property
    def to_xyz(self) -> Matrix:
        """The matrix from linear RGB to XYZ under D50."""
        columns = np.array([[x, y, 1 - x - y] for x, y in self.primaries]).T
        return np.asarray(adaptation_to_d50(self.white) @ (columns * np.linalg.solve(columns, xyz_of(self.white))))

    def matrix_to(self, other: "Space") -> Matrix:
        """Return the relative colorimetric matrix from this space's linear RGB to that of `other`."""
        return np.asarray(np.linalg.solve(other.to_xyz, self.to_xyz), np.float64)


SRGB_CURVE = Curve(2.4, 0.055, 1 / 12.92, 0.04045)  # IEC 61966-2-1
REC709_CURVE = Curve(1 / 0.45, 0.099, 1 / 4.5, 0.081)  # ITU-R BT.709 and BT.2020

# Primaries and whites, in order: IEC 61966-2-1; SMPTE EG 432-1; Adobe RGB (1998); ITU-R BT.2020.
SRGB = Space("sRGB", ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06)), D65, SRGB_CURVE)
P3 = Space("Display P3", ((0.68, 0.32), (0.265, 0.69), (0.15, 0.06)), D65, SRGB_CURVE)
ADOBE_RGB = Space("Adobe RGB (1998) compatible", ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)), D65, Curve(563 / 256))
REC2020 = Space("Rec. 2020", ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)), D65, REC709_CURVE)
# ISO 22028-2 primaries, with the pure power curve that photo editors use in place of the standard's toe.
PROPHOTO = Space("ProPhoto RGB", ((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)), D50, Curve(1.8))

SPACES = {"prophoto": PROPHOTO, "rec2020": REC2020, "p3": P3, "adobergb": ADOBE_RGB, "srgb": SRGB}


def linear(space: Space) -> Space:
    """Return the space with the same primaries and no transfer curve."""
    return replace(space, title=f"Linear {space.title}", curve=Curve(1.0))


LINEAR_SPACES = {f"linear-{name}": linear(SPACES[name]) for name in ("srgb", "prophoto", "rec2020", "p3")}


def xyz_of(chromaticity: Chromaticity) -> NDArray[np.float64]:
    """Return the XYZ of this chromaticity at a luminance of 1."""
    x, y = chromaticity
    return np.array([x / y, 1, (1 - x - y) / y])


def adaptation_to_d50(white: Chromaticity) -> Matrix:
    """Return the Bradford matrix that adapts XYZ from this white to D50."""
    gains = (BRADFORD @ xyz_of(D50)) / (BRADFORD @ xyz_of(white))
    return np.asarray(np.linalg.inv(BRADFORD) @ np.diag(gains) @ BRADFORD)


def out_of_gamut(linear_srgb: NDArray[Any]) -> NDArray[np.bool_]:
    """Return which pixels of a (..., 3) array lie outside sRGB."""
    return np.asarray(((linear_srgb < GAMUT_LIMITS[0]) | (linear_srgb > GAMUT_LIMITS[1])).any(-1))
