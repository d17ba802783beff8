"""The three passes over pixels. `variant` names an instruction set, or "numpy" for the reference."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import MatrixProfile, Profile
from gamutcli.colour.spaces import GAMUT_LIMITS, SRGB_CURVE, Matrix, Space, out_of_gamut
from gamutcli.model import decoder, features
from gamutcli.model.model import Codes, Kind, Model, join_grids
from gamutcli.model.network import Floats, layer_shapes
from gamutcli.native import extension

REFERENCE = "numpy"
INSIDE, AT_LIMIT, OUTSIDE = range(3)  # AT_LIMIT: in gamut, with a channel at 0 or 255, and not black or white
POOL_TAIL = 12  # columns after the features; fitting/pool.py names them

Rows = Callable[[int, int], NDArray[np.uint16]]


def variants() -> tuple[str, ...]:
    """What this machine can run, fastest first."""
    return (REFERENCE,) if extension.kernel is None else (*extension.kernel.variants(), REFERENCE)


def clip(pixels: NDArray[Any], profile: Profile, adapt: Matrix, variant: str | None = None) -> tuple[Codes, Codes]:
    """8-bit sRGB, and each pixel's class. `adapt` is applied to the linear sRGB before clipping."""
    variant = variant or variants()[0]
    if variant == REFERENCE:
        linear = profile.to_linear_srgb(pixels) @ adapt.T.astype(np.float32)
        srgb = np.rint(SRGB_CURVE.encode(linear) * 255).astype(np.uint8)
        at_limit = ((srgb == 0) | (srgb == 255)).any(-1) & (srgb.sum(-1) % 765 != 0)
        return srgb, np.where(out_of_gamut(linear), OUTSIDE, at_limit).astype(np.uint8)
    if isinstance(profile, MatrixProfile) and pixels.dtype.kind == "u":
        tables, adapt = profile.tables(256**pixels.itemsize), adapt @ profile.to_srgb
    else:
        tables, pixels = np.empty(0, np.float32), profile.to_linear_srgb(pixels)
    srgb, classes = np.empty(pixels.shape, np.uint8), np.empty(pixels.shape[:-1], np.uint8)
    pixels = np.require(pixels, requirements=["C", "A"])
    extension.kernel.clip(variant, pixels, pixels.itemsize, tables, as_floats(adapt), GAMUT_LIMITS, srgb, classes)
    return srgb, classes


def describe(
    kind: Kind,
    scale: float,
    pixels: Codes,
    positions: features.Positions,
    rows: NDArray[np.float16],
    variant: str | None = None,
) -> None:
    """Fills in the features, and the gains over `scale`, of one pool row for each position."""
    variant = variant or variants()[0]
    if variant != REFERENCE:
        extension.kernel.describe(variant, _picture(kind, scale, pixels), positions, rows)
    elif len(positions):
        described = features.describe(kind, scale, pixels, positions)
        rows[:, : kind.features + 6] = np.hstack([described.features, described.gains / scale])


def restorer(model: Model, pixels: Codes, space: Space, variant: str | None = None) -> Rows:
    """A thread-safe function from (top, bottom) to those rows, restored, as 16-bit RGB in `space`."""
    chosen, kind = variant or variants()[0], model.kind
    if chosen == REFERENCE:
        return lambda top, bottom: decoder.restore(model, pixels, top, bottom, space)
    latents, shapes = join_grids(model.grids)
    inputs = len(shapes) + kind.features
    unused = [np.zeros(shape, np.float32) for shape in layer_shapes(inputs, 16, kind.outputs)]
    weights = to_kernel_layout([layer.matrix for layer in model.layers] or unused)
    network = inputs, weights.shape[1], kind.outputs, weights, np.array(shapes, np.int32)
    picture, to_output = _picture(kind, model.scale, pixels), as_floats(kind.space.matrix_to(space))

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        wide = np.empty((bottom - top, pixels.shape[1], 3), np.uint16)
        extension.kernel.restore(chosen, picture, network, latents, to_output, astuple(space.curve), top, bottom, wide)
        return wide

    return rows


def to_kernel_layout(matrices: Sequence[Floats]) -> Floats:
    """(inputs + width + outputs, width), so that every row is whole vectors."""
    first, second, last = matrices
    return as_floats(np.vstack([first.T, second.T, last]))


def from_kernel_layout(weights: Floats, outputs: int) -> list[Floats]:
    first, second, last = np.split(weights, [-outputs - weights.shape[1], -outputs])
    return [first.T.copy(), second.T.copy(), last.copy()]


def as_floats(values: NDArray[Any]) -> Floats:
    return np.ascontiguousarray(values, np.float32)


def _picture(kind: Kind, scale: float, pixels: Codes) -> tuple[Codes, int, int, int, float, Floats]:
    return pixels, pixels.shape[0], pixels.shape[1], kind, scale, as_floats(kind.from_srgb)
