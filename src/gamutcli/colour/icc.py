"""Writes small ICC profiles (ICC.1:2010) for the named spaces, and reads the tags of any profile.

The same space always gives the same bytes. The readers raise ValueError or struct.error for anything malformed.
"""

import struct
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gamutcli.colour.spaces import SRGB, Curve, Matrix, Space, adaptation_to_d50

# The white of the profile connection space (PCS) is D50 to four places only, so it differs a little from `spaces.D50`.
PCS_WHITE = np.array([63190, 65536, 54061]) / 65536
PCS_TO_D50 = adaptation_to_d50((PCS_WHITE[0] / PCS_WHITE.sum(), PCS_WHITE[1] / PCS_WHITE.sum()))
HEADER_BYTES = 128
COPYRIGHT = "No copyright, use freely"
MAX_TAGS = 1000
PARAMETER_COUNTS = (1, 3, 4, 5, 7)  # For each function type of a parametric curve.

Decoder = Callable[[NDArray[Any]], Any]  # A tone curve, from encoded values in 0..1 to linear ones.


@cache
def icc_bytes(space: Space) -> bytes:
    """Return a matrix profile for `space`.

    sRGB's is of version 2, which every reader knows. The others are of version 4, whose curves are exact.
    """
    version = 2 if space == SRGB else 4
    red, green, blue = _colorants(space).T
    curve = _sampled_curve(space.curve) if version == 2 else _parametric_curve(space.curve)
    tags = {
        b"desc": _ascii_description(space.title) if version == 2 else _unicode_text(space.title),
        b"cprt": b"text\0\0\0\0" + COPYRIGHT.encode() + b"\0" if version == 2 else _unicode_text(COPYRIGHT),
        b"wtpt": _number_tag(b"XYZ ", PCS_WHITE),
        b"chad": _number_tag(b"sf32", np.linalg.solve(PCS_TO_D50, adaptation_to_d50(space.white))),
        b"rXYZ": _number_tag(b"XYZ ", red),
        b"gXYZ": _number_tag(b"XYZ ", green),
        b"bXYZ": _number_tag(b"XYZ ", blue),
        b"rTRC": curve,
        b"gTRC": curve,
        b"bTRC": curve,
    }
    body = _tag_table(tags)
    release = 0x02400000 if version == 2 else 0x04300000
    header = struct.pack(">I4xI12s", HEADER_BYTES + len(body), release, b"mntrRGB XYZ ")
    header += struct.pack(">6H4s28x", 2025, 1, 1, 0, 0, 0, b"acsp") + _fixed(PCS_WHITE)
    return header.ljust(HEADER_BYTES, b"\0") + body


def read_tags(data: bytes) -> dict[bytes, memoryview]:
    """Return each tag's data by its signature."""
    if data[36:40] != b"acsp":
        raise ValueError("no ICC signature")
    (count,) = struct.unpack_from(">I", data, HEADER_BYTES)
    if count > MAX_TAGS:
        raise ValueError("too many tags")
    tags = {}
    for index in range(count):
        signature, offset, size = struct.unpack_from(">4sII", data, HEADER_BYTES + 4 + 12 * index)
        tags[signature] = memoryview(data)[offset : offset + size]
    return tags


def read_xyz(tag: memoryview) -> NDArray[np.float64]:
    if bytes(tag[:4]) != b"XYZ ":
        raise ValueError("a colorant is not XYZ")
    return np.array([value / 65536 for value in struct.unpack_from(">3i", tag, 8)])


def read_curve(tag: memoryview) -> Decoder:
    """Return the function that a `curv` or `para` tag describes.

    Outside 0..1 it behaves as in Little CMS: formulas carry on, and tables stop at their ends.
    """
    if bytes(tag[:4]) == b"curv":
        (count,) = struct.unpack_from(">I", tag, 8)
        samples = np.frombuffer(tag, ">u2", count, 12)
        if count > 1:
            return partial(np.interp, xp=np.linspace(0, 1, count), fp=samples / 65535)
        return _power_curve(int(samples[0]) / 256 if count else 1.0)
    (form,) = struct.unpack_from(">H", tag, 8)
    if bytes(tag[:4]) != b"para" or form >= len(PARAMETER_COUNTS):
        raise ValueError("a curve is of no known type")
    gamma, *rest = (value / 65536 for value in struct.unpack_from(f">{PARAMETER_COUNTS[form]}i", tag, 12))
    if form == 0:
        return _power_curve(gamma)
    a, b, c, d, e, f = (*rest, 0.0, 0.0, 0.0, 0.0)[:6]
    if form < 3:  # These types have no linear toe, and their c is an offset.
        c, d, e = 0.0, -np.inf, c
    return partial(_piecewise, gamma, a, b, c, d, e, f)


def _power_curve(gamma: float) -> Decoder:
    if gamma <= 0:
        raise ValueError("a gamma is not positive")
    if abs(gamma - 1) < 1e-4:
        return np.asarray  # Linear data keeps its negative values.
    return partial(_piecewise, gamma, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def _piecewise(gamma: float, a: float, b: float, c: float, d: float, e: float, f: float, x: NDArray[Any]) -> Any:
    """Evaluate the most general parametric curve, type 4. The parameters have the standard's names."""
    return np.where(x >= d, np.maximum(a * x + b, 0) ** gamma + e, c * x + f)


def _colorants(space: Space) -> Matrix:
    """Return the primaries in the PCS, as columns, rounded to the profile's precision.

    The largest entry of each row takes up the rounding error, so that the three still add up to white exactly.
    """
    steps = np.rint(np.linalg.solve(PCS_TO_D50, space.to_xyz) * 65536)
    steps[range(3), steps.argmax(1)] += PCS_WHITE * 65536 - steps.sum(1)
    return np.asarray(steps / 65536)


def _tag_table(tags: dict[bytes, bytes]) -> bytes:
    """Encode the tag table and the tags' data. Tags with equal values share one copy."""
    table, data = struct.pack(">I", len(tags)), b""
    start = HEADER_BYTES + 4 + 12 * len(tags)
    offsets: dict[bytes, int] = {}
    for signature, value in tags.items():
        if value not in offsets:
            offsets[value] = start + len(data)
            data += value + bytes(-len(value) % 4)
        table += struct.pack(">4sII", signature, offsets[value], len(value))
    return table + data


def _fixed(values: ArrayLike) -> bytes:
    """Encode values as s15Fixed16Numbers."""
    return bytes(np.rint(np.asarray(values) * 65536).astype(">i4").tobytes())


def _number_tag(kind: bytes, values: ArrayLike) -> bytes:
    return kind + bytes(4) + _fixed(values)


def _sampled_curve(curve: Curve) -> bytes:
    samples = np.rint(curve.decode(np.linspace(0, 1, 256)) * 65535)  # There is one for each 8-bit code.
    return struct.pack(">4s4xI", b"curv", len(samples)) + bytes(samples.astype(">u2").tobytes())


def _parametric_curve(curve: Curve) -> bytes:
    if curve.knee == 0:
        return struct.pack(">4s4xH2x", b"para", 0) + _fixed([curve.gamma])
    scale = 1 / (1 + curve.offset)
    return struct.pack(">4s4xH2x", b"para", 3) + _fixed([curve.gamma, scale, 1 - scale, curve.slope, curve.knee])


def _ascii_description(text: str) -> bytes:
    empty_translations = bytes(78)
    return struct.pack(">4s4xI", b"desc", len(text) + 1) + text.encode() + b"\0" + empty_translations


def _unicode_text(text: str) -> bytes:
    return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", 2 * len(text), 28) + text.encode("utf-16-be")
