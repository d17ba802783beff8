"""Restoring pixels that were scaled or recompressed after the fit.

The network has never seen such pixels, so it is shown the nearest ones that it knows, and only the part of its
answer that is sure to help is kept: a push outwards, on channels that are still near a limit. The
exception is the sYCC kind on pixels that were only recompressed: it has learnt from JPEG noise, and is used whole.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.model.features import LINEAR
from gamutcli.model.model import Codes, Grid, Kind, Model
from gamutcli.model.network import Floats

# The inputs that describe fine detail, which is what scaling and recompression change.
CONTRASTS = {Kind.LOSSLESS: slice(-13, -1), Kind.LOSSY: slice(-13, -1), Kind.SYCC: slice(-11, -2)}
SNAP = (8, 251)  # codes up to and from these are taken to have been clipped
RECOMPRESSED_MARGIN = 48
TRUST = 0.75
NOISE_FLOOR = 0.004  # in linear light: a push smaller than this is lost in the noise of recompression
FAINT_PSNR = 45.0  # clipping that cost less than this drowns in a second JPEG compression
_CODES = np.arange(256)
_NEAR_BLACK = np.clip((16 - _CODES) / 12, 0, 1).astype(np.float32)
_NEAR_WHITE = np.clip((_CODES - 243) / 9, 0, 1).astype(np.float32)
_SNAPPED = np.where(SNAP[0] >= _CODES, 0, np.where(SNAP[1] <= _CODES, 255, _CODES)).astype(np.uint8)


def for_recompressed(model: Model) -> Model:
    """The sYCC kind, reaching as far inside sRGB as a second compression carries clipped pixels."""
    return replace(model, margin=max(model.margin, RECOMPRESSED_MARGIN))


def soften(model: Model, height: int, width: int) -> Model:
    """The model for a picture of this size, blind to fine detail."""
    if model.kind in (Kind.PLAIN, Kind.PAPER):
        return model
    first, *rest = model.layers
    ranges = first.ranges.copy()
    ranges[CONTRASTS[model.kind]] = 0
    grids = tuple(_shrunk(grid, height, width) for grid in model.grids)
    return replace(model, layers=(replace(first, ranges=ranges), *rest), grids=grids)


def snap(model: Model, pixels: Codes) -> Codes:
    return np.ascontiguousarray(pixels if model.kind in (Kind.LOSSY, Kind.SYCC) else _SNAPPED[pixels])


def temper(codes: Codes, restored: Floats) -> Floats:
    """Linear sRGB, from the pixels as they are and from what the softened model made of them."""
    below, above = np.minimum(restored + NOISE_FLOOR, 0), np.maximum(restored - 1 - NOISE_FLOOR, 0)
    return np.asarray(LINEAR[codes] + TRUST * (below * _NEAR_BLACK[codes] + above * _NEAR_WHITE[codes]), np.float32)


def _shrunk(grid: Grid, height: int, width: int) -> Grid:
    """With no more nodes than there are pixels, which would pick some nodes and miss the rest."""
    values: NDArray[np.float64] = grid.astype(float)
    for axis, most in enumerate((max(height, 2), max(width, 2))):
        if values.shape[axis] > most:
            starts = np.arange(most + 1) * values.shape[axis] // most
            values = np.add.reduceat(values, starts[:-1], axis) / np.expand_dims(np.diff(starts), 1 - axis)
    return np.rint(values).astype(np.int8)
