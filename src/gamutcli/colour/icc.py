"""Write small ICC profiles (ICC.1:2010) for the named spaces. The same space always gives the same bytes.

Read the tags of an ICC profile (ICC.1:2010). Anything malformed raises ValueError or struct.error.
"""

import struct
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gamutcli.colour.spaces import SRGB, Curve, Matrix, Space, adaptation_to_d50

# The connection space's white is D50 to four places only, so it differs a little from `spaces.D50`.
PCS_WHITE = np.array([63190, 65536, 54061]) / 65536
PCS_TO_D50 = adaptation_to_d50((PCS_WHITE[0] / PCS_WHITE.sum(), PCS_WHITE[1] / PCS_WHITE.sum()))
HEADER_BYTES = 128
NOTICE = "No copyright, use freely"


@cache
def icc_bytes(space: Space) -> bytes:
    """sRGB is version 2, which every reader knows. The others are version 4, whose curves are exact."""
    version = 2 if space == SRGB else 4
    red, green, blue = _colorants(space).T
    curve = _sampled_curve(space.curve) if version == 2 else _parametric_curve(space.curve)
    tags = {
        b"desc": _ascii_description(space.title) if version == 2 else _unicode_text(space.title),
        b"cprt": b"text\0\0\0\0" + NOTICE.encode() + b"\0" if version == 2 else _unicode_text(NOTICE),
        b"wtpt": _numbers(b"XYZ ", PCS_WHITE),
        b"chad": _numbers(b"sf32", np.linalg.solve(PCS_TO_D50, adaptation_to_d50(space.white))),
        b"rXYZ": _numbers(b"XYZ ", red),
        b"gXYZ": _numbers(b"XYZ ", green),
        b"bXYZ": _numbers(b"XYZ ", blue),
        b"rTRC": curve,
        b"gTRC": curve,
        b"bTRC": curve,
    }
    body = _tag_table(tags)
    release = 0x02400000 if version == 2 else 0x04300000
    header = struct.pack(">I4xI12s", HEADER_BYTES + len(body), release, b"mntrRGB XYZ ")
    header += struct.pack(">6H4s28x", 2025, 1, 1, 0, 0, 0, b"acsp") + _fixed(PCS_WHITE)
    return header.ljust(HEADER_BYTES, b"\0") + body


def _colorants(space: Space) -> Matrix:
    """Rounded so that the three still add up to white exactly: the largest of each row takes up the slack."""
    steps = np.rint(np.linalg.solve(PCS_TO_D50, space.to_xyz) * 65536)
    steps[range(3), steps.argmax(1)] += PCS_WHITE * 65536 - steps.sum(1)
    return np.asarray(steps / 65536)


def _tag_table(tags: dict[bytes, bytes]) -> bytes:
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
    return bytes(np.rint(np.asarray(values) * 65536).astype(">i4").tobytes())


def _numbers(kind: bytes, values: ArrayLike) -> bytes:
    return kind + bytes(4) + _fixed(values)


def _sampled_curve(curve: Curve) -> bytes:
    samples = np.rint(curve.decode(np.linspace(0, 1, 256)) * 65535)  # one for each 8-bit code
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


Decoder = Callable[[NDArray[Any]], Any]

MAX_TAGS = 1000
PARAMETER_COUNTS = (1, 3, 4, 5, 7)


def read_tags(data: bytes) -> dict[bytes, memoryview]:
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
    """Outside 0..1 the curves behave as in Little CMS: formulas carry on, tables stop at their ends."""
    if bytes(tag[:4]) == b"curv":
        (count,) = struct.unpack_from(">I", tag, 8)
        samples = np.frombuffer(tag, ">u2", count, 12)
        if count > 1:
            return partial(np.interp, xp=np.linspace(0, 1, count), fp=samples / 65535)
        return power_curve(int(samples[0]) / 256 if count else 1.0)
    (form,) = struct.unpack_from(">H", tag, 8)
    if bytes(tag[:4]) != b"para" or form >= len(PARAMETER_COUNTS):
        raise ValueError("a curve is of no known type")
    gamma, *rest = (value / 65536 for value in struct.unpack_from(f">{PARAMETER_COUNTS[form]}i", tag, 12))
    if form == 0:
        return power_curve(gamma)
    a, b, c, d, e, f = (*rest, 0.0, 0.0, 0.0, 0.0)[:6]
    if form < 3:  # no linear toe, and c is a lift
        c, d, e = 0.0, -np.inf, c
    return partial(_piecewise, gamma, a, b, c, d, e, f)


def power_curve(gamma: float) -> Decoder:
    if gamma <= 0:
        raise ValueError("a gamma is not positive")
    if abs(gamma - 1) < 1e-4:
        return np.asarray  # linear data keeps its negative values
    return partial(_piecewise, gamma, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def _piecewise(gamma: float, a: float, b: float, c: float, d: float, e: float, f: float, x: NDArray[Any]) -> Any:
    return np.where(x >= d, np.maximum(a * x + b, 0) ** gamma + e, c * x + f)
