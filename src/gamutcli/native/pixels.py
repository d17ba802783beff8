"""The passes over the pixels of an SDR picture, on the kernel or in NumPy: clipping, features and restoring."""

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

REFERENCE = "numpy"  # The variant that needs no kernel.

# The classes of pixel. AT_LIMIT is inside sRGB with a channel at 0 or 255, but is neither black nor white.
INSIDE, AT_LIMIT, OUTSIDE = range(3)

# A training sample is one float16 row: its features, and then this many columns. fitting/samples.py explains them.
SAMPLE_TAIL = 13
FEATURES, GAINS, TARGET, WEIGHT = slice(-SAMPLE_TAIL), slice(-13, -7), slice(-7, -4), -4
# These three hold uint16: the index of the loss's quadratic form, and the position in 65,535ths of the picture.
FORM, ACROSS, DOWN = -3, -2, -1


def variants() -> tuple[str, ...]:
    """Return the variants that this machine can run, fastest first."""
    return (REFERENCE,) if extension.kernel is None else (*extension.kernel.variants(), REFERENCE)


def clip(pixels: NDArray[Any], profile: Profile, adapt: Matrix, variant: str | None = None) -> tuple[Codes, Codes]:
    """Clip pixels to 8-bit sRGB, and return that with each pixel's class: INSIDE, AT_LIMIT or OUTSIDE.

    `adapt` is applied to the linear sRGB before it is clipped.
    """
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
    """Convert YCbCr to the RGB that a viewer shows."""
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return sycc.to_rgb(ycbcr)
    rgb = np.empty(ycbcr.shape, np.uint8)
    extension.kernel.show_ycbcr(variant, np.ascontiguousarray(ycbcr), rgb)
    return rgb


def fill_samples(
    model: Model,
    pixels: Codes,
    positions: features.Positions,
    clamped: NDArray[np.bool_],
    target: Floats,
    rows: NDArray[np.float16],
    variant: str | None = None,
) -> None:
    """Fill in one training sample in `rows` for each position, except for its WEIGHT and FORM.

    `target` is the master's (n, 3) linear colours, in the kind's space. The gains and the target are stored in units of
    `model.scale`. For the sYCC kind, `pixels` are YCbCr, and `clamped` says which samples see only what survives a
    conversion to RGB.
    """
    variant, kind = variant or variants()[0], model.kind
    if variant != REFERENCE:
        picture = _picture_argument(model, pixels, kind.reads_ycbcr)
        extension.kernel.fill_samples(variant, picture, positions, clamped, as_floats(target), rows)
        return
    for is_clamped in map(bool, np.unique(clamped)):
        chosen = clamped == is_clamped
        batch = kind.compute_features(model, pixels, positions[chosen], clamped=is_clamped, rgb=False)
        scaled = np.hstack([batch.gains, target[chosen] - batch.base]) / model.scale
        rows[chosen, :WEIGHT] = np.hstack([batch.features, scaled])
    height, width, _ = pixels.shape
    y, x = np.divmod(positions, width)
    rows.view(np.uint16)[:, DOWN] = np.rint(features.fraction(y, height) * 65535)
    rows.view(np.uint16)[:, ACROSS] = np.rint(features.fraction(x, width) * 65535)


def restorer(model: Model, pixels: Codes, space: Space, variant: str | None = None, *, ycbcr: bool = False) -> Rows:
    """Return a thread-safe function from (top, bottom) to those rows, restored, as 16-bit RGB in `space`.

    `pixels` are RGB. With `ycbcr`, which is for the sYCC kind, they are the JPEG's own YCbCr.
    """
    chosen, kind = variant or variants()[0], model.kind
    if chosen == REFERENCE:
        return lambda top, bottom: decoder.restore(model, pixels, top, bottom, space, ycbcr)
    latents, shapes = join_grids(model.grids)
    network = None
    if model.layers:
        weights = to_kernel_layout([layer.matrix for layer in model.layers])
        network = len(shapes) + kind.features, weights.shape[1], kind.outputs, weights, np.array(shapes, np.int32)
    picture, to_output = _picture_argument(model, pixels, ycbcr), as_floats(kind.space.matrix_to(space))
    rulers, curve = model.rulers or features.whole_frame(pixels), astuple(space.curve)

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        restored = np.empty((bottom - top, pixels.shape[1], 3), np.uint16)
        extension.kernel.restore(chosen, picture, rulers, network, latents, to_output, curve, top, bottom, restored)
        return restored

    return rows


def to_kernel_layout(matrices: Sequence[Floats]) -> Floats:
    """Stack the three layers as (inputs + width + outputs, width), so that every row is a whole number of vectors."""
    first, second, last = matrices
    return as_floats(np.vstack([first.T, second.T, last]))


def from_kernel_layout(weights: Floats, outputs: int) -> list[Floats]:
    """Undo `to_kernel_layout`, and return each layer as (outputs, inputs)."""
    first, second, last = np.split(weights, [-outputs - weights.shape[1], -outputs])
    return [first.T.copy(), second.T.copy(), last.copy()]


def original_argument(
    pixels: NDArray[Any], profile: Profile, adapt: Matrix
) -> tuple[NDArray[Any], int, Floats, Floats, tuple[float, float]]:
    """Pack the kernel's `Original`, whose matrix gives linear sRGB with `adapt` applied.

    The kernel converts integers under a matrix profile itself. Anything else is converted to linear sRGB here.
    """
    if isinstance(profile, MatrixProfile) and pixels.dtype.kind == "u":
        tables, adapt = _distinct_tables(profile, 256**pixels.itemsize), adapt @ profile.to_srgb
    else:
        tables, pixels = np.empty(0, np.float32), profile.to_linear_srgb(pixels)
    return np.require(pixels, requirements=["C", "A"]), pixels.itemsize, tables, as_floats(adapt), GAMUT_LIMITS


def as_floats(values: NDArray[Any]) -> Floats:
    """Return the values as the kernel needs them: C-contiguous float32."""
    return np.ascontiguousarray(values, np.float32)


@lru_cache(4)
def _distinct_tables(profile: MatrixProfile, levels: int) -> Floats:
    """Return the profile's three tables, or only one if they are equal, so that it stays in the processor's cache."""
    tables = profile.tables(levels)
    return tables[0] if (tables == tables[0]).all() else tables


def _picture_argument(
    model: Model, pixels: Codes, ycbcr: bool
) -> tuple[Codes, int, int, bool, int, float, float, bool, Floats]:
    """Pack the kernel's `Picture`."""
    height, width, _ = pixels.shape
    to_model = as_floats(model.kind.from_srgb)
    return pixels, height, width, ycbcr, model.kind.code, model.scale, model.margin, model.rounded, to_model
