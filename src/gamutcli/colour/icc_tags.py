"""Read the tags of an ICC profile (ICC.1:2010). Anything malformed raises ValueError or struct.error."""

import struct
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.icc import HEADER_BYTES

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
