"""CIELAB and CIEDE2000, which measure how different two colours look."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.spaces import D50, Space, xyz_of

Array = NDArray[np.floating[Any]]

LAB_KNEE = 6 / 29  # Where CIELAB's cube root gives way to a straight line.


def to_lab(linear: Array, space: Space) -> Array:
    """Convert (N, 3) linear RGB to CIELAB under D50 (CIE 15). Negative values continue the curve's straight part."""
    relative = (space.to_xyz / xyz_of(D50)[:, None]).astype(linear.dtype) @ linear.T
    x, y, z = np.where(relative > LAB_KNEE**3, np.cbrt(relative), relative / (3 * LAB_KNEE**2) + 4 / 29)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)]).T


def ciede2000(first: Array, second: Array) -> Array:
    """Return the CIEDE2000 between two (N, 3) arrays of CIELAB, with the parametric factors all 1.

    The names follow Sharma, Wu and Dalal (2005).
    """
    (l1, a1, b1), (l2, a2, b2) = first.T, second.T
    g = (1 - _chroma_weight((_length(a1, b1) + _length(a2, b2)) / 2)) / 2
    a1, a2 = a1 * (1 + g), a2 * (1 + g)
    c1, c2 = _length(a1, b1), _length(a2, b2)
    h1, h2 = _hue(a1, b1), _hue(a2, b2)

    # Hues are subtracted and averaged the short way round. A grey's hue is arbitrary, but is then multiplied by zero.
    dh, h = h2 - h1, (h1 + h2) / 2
    wraps = np.abs(dh) > np.pi
    dh = np.where(wraps, dh - np.copysign(2 * np.pi, dh), dh)
    h = np.where(wraps, h + np.copysign(np.pi, np.pi - h), h)

    degree = np.pi / 180
    t = (
        1
        - 0.17 * np.cos(h - 30 * degree)
        + 0.24 * np.cos(2 * h)
        + 0.32 * np.cos(3 * h + 6 * degree)
        - 0.20 * np.cos(4 * h - 63 * degree)
    )
    c, from_mid_grey = (c1 + c2) / 2, np.square((l1 + l2) / 2 - 50)
    lightness = (l2 - l1) / (1 + 0.015 * from_mid_grey / np.sqrt(20 + from_mid_grey))
    chroma = (c2 - c1) / (1 + 0.045 * c)
    hue = 2 * np.sqrt(c1 * c2) * np.sin(dh / 2) / (1 + 0.015 * c * t)
    from_blue = np.minimum(np.square((h / degree - 275) / 25), 50)  # Without the limit, exp gives slow subnormals.
    rotation = -2 * _chroma_weight(c) * np.sin(60 * degree * np.exp(-from_blue))
    return np.asarray(np.sqrt(lightness**2 + chroma**2 + hue**2 + rotation * chroma * hue))


def _length(a: Array, b: Array) -> Array:
    return np.asarray(np.sqrt(a * a + b * b))


def _hue(a: Array, b: Array) -> Array:
    angle = np.arctan2(b, a)
    return np.where(angle < 0, angle + 2 * np.pi, angle)


def _chroma_weight(chroma: Array) -> Array:
    """Return sqrt(C^7 / (C^7 + 25^7)), which is part of both G and R_C."""
    power = (chroma / 25) ** 7
    return np.asarray(np.sqrt(power / (power + 1)))
