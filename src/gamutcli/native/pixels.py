"""The passes over pixels. `variant` names an instruction set, or "numpy" for the reference."""

from collections.abc import Sequence
from dataclasses import astuple
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats, Rows
from gamutcli.colour import sycc
from gamutcli.colour.profiles import MatrixProfile, Profile
from gamutcli.colour.spaces import GAMUT_LIMITS, SRGB_CURVE, Matrix, Space, out_of_gamut
from gamutcli.model import decoder, features
from gamutcli.model.features import Codes
from gamutcli.model.model import Model, join_grids
from gamutcli.native import extension

REFERENCE = "numpy"
INSIDE, AT_LIMIT, OUTSIDE = range(3)  # AT_LIMIT: in gamut, with a channel at 0 or 255, and not black or white
POOL_TAIL = 13  # columns after the features
# The columns of a pool row, which fitting/pool.py explains.
FEATURES, GAINS, TARGET, WEIGHT = slice(-POOL_TAIL), slice(-13, -7), slice(-7, -4), -4
FORM, ACROSS, DOWN = -3, -2, -1  # uint16: an index, and fractions of the picture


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
    srgb, classes = np.empty(pixels.shape, np.uint8), np.empty(pixels.shape[:-1], np.uint8)
    extension.kernel.clip(variant, original_argument(pixels, profile, adapt), srgb, classes)
    return srgb, classes


def ycbcr_to_rgb(ycbcr: Codes, variant: str | None = None) -> Codes:
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return sycc.to_rgb(ycbcr)
    rgb = np.empty(ycbcr.shape, np.uint8)
    extension.kernel.show_ycbcr(variant, np.ascontiguousarray(ycbcr), rgb)
    return rgb


def describe(
    model: Model,
    pixels: Codes,
    positions: features.Positions,
    clamped: NDArray[np.bool_],
    wanted: Floats,
    rows: NDArray[np.float16],
    variant: str | None = None,
) -> None:
    """Fills in each position's pool row, but for its weight and form. `wanted` is the original, in the kind's space.

    For the sYCC kind, `pixels` are YCbCr, and `clamped` says which positions are shown only what RGB would keep.
    """
    variant, kind = variant or variants()[0], model.kind
    if variant != REFERENCE:
        picture = _picture(model, pixels, kind.reads_ycbcr)
        extension.kernel.describe(variant, picture, positions, clamped, as_floats(wanted), rows)
        return
    for case in map(bool, np.unique(clamped)):
        chosen = clamped == case
        described = kind.describe(model, pixels, positions[chosen], clamped=case, rgb=False)
        scaled = np.hstack([described.gains, wanted[chosen] - described.base]) / model.scale
        rows[chosen, :WEIGHT] = np.hstack([described.features, scaled])
    for column, index, count in zip((DOWN, ACROSS), np.divmod(positions, pixels.shape[1]), pixels.shape, strict=False):
        rows.view(np.uint16)[:, column] = np.rint(features.fraction(index, count) * 65535)


def restorer(model: Model, pixels: Codes, space: Space, variant: str | None = None, *, ycbcr: bool = False) -> Rows:
    """A thread-safe function from (top, bottom) to those rows, restored, as 16-bit RGB in `space`.

    `pixels` are RGB. With `ycbcr`, which is for the sYCC kind, they are the file's own YCbCr.
    """
    chosen, kind = variant or variants()[0], model.kind
    if chosen == REFERENCE:
        return lambda top, bottom: decoder.restore(model, pixels, top, bottom, space, ycbcr)
    (latents, shapes), network = join_grids(model.grids), None
    if model.layers:
        weights = to_kernel_layout([layer.matrix for layer in model.layers])
        network = len(shapes) + kind.features, weights.shape[1], kind.outputs, weights, np.array(shapes, np.int32)
    picture, to_output = _picture(model, pixels, ycbcr), as_floats(kind.space.matrix_to(space))
    rulers, curve = model.rulers or features.whole_frame(pixels), astuple(space.curve)

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        wide = np.empty((bottom - top, pixels.shape[1], 3), np.uint16)
        extension.kernel.restore(chosen, picture, rulers, network, latents, to_output, curve, top, bottom, wide)
        return wide

    return rows


def to_kernel_layout(matrices: Sequence[Floats]) -> Floats:
    """(inputs + width + outputs, width), so that every row is whole vectors."""
    first, second, last = matrices
    return as_floats(np.vstack([first.T, second.T, last]))


def from_kernel_layout(weights: Floats, outputs: int) -> list[Floats]:
    first, second, last = np.split(weights, [-outputs - weights.shape[1], -outputs])
    return [first.T.copy(), second.T.copy(), last.copy()]


def original_argument(
    pixels: NDArray[Any], profile: Profile, adapt: Matrix
) -> tuple[NDArray[Any], int, Floats, Floats, tuple[float, float]]:
    """The kernel converts integers under a matrix profile itself, and takes anything else as linear sRGB."""
    if isinstance(profile, MatrixProfile) and pixels.dtype.kind == "u":
        tables, adapt = _distinct_tables(profile, 256**pixels.itemsize), adapt @ profile.to_srgb
    else:
        tables, pixels = np.empty(0, np.float32), profile.to_linear_srgb(pixels)
    return np.require(pixels, requirements=["C", "A"]), pixels.itemsize, tables, as_floats(adapt), GAMUT_LIMITS


@lru_cache(4)
def _distinct_tables(profile: MatrixProfile, levels: int) -> Floats:
    """One table in place of three that are alike, so that it stays in the cache."""
    tables = profile.tables(levels)
    return tables[0] if (tables == tables[0]).all() else tables


def as_floats(values: NDArray[Any]) -> Floats:
    return np.ascontiguousarray(values, np.float32)


def _picture(model: Model, pixels: Codes, ycbcr: bool) -> tuple[Codes, int, int, bool, int, float, float, bool, Floats]:
    height, width, _ = pixels.shape
    to_model = as_floats(model.kind.from_srgb)
    return pixels, height, width, ycbcr, model.kind.code, model.scale, model.margin, model.rounded, to_model
