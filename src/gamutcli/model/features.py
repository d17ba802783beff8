"""The network's inputs for each pixel: its colour, its position, its neighbourhood and the latents under it.

The *frame* is the picture as it was exported, to which the model was fitted. sycc_features.py has the sYCC kind's
inputs, and docs/format.md lists them all in order.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour.spaces import SRGB_CURVE

Codes = NDArray[np.uint8]  # (..., 3): 8-bit sRGB, or its YCbCr.
Grid = NDArray[np.int8]  # (rows, columns) of latents, stretched so that its corner nodes lie on the corner pixels.
Shape = tuple[int, int]  # Rows, columns.
Positions = NDArray[np.int64]  # Pixels, each as y * width + x.

RADIUS = 4  # The widest neighbourhood is 9 x 9 pixels.
FREQUENCIES = 12  # Octaves in the paper's positional encoding.

_ENCODED = np.arange(256) / 255
LINEAR = SRGB_CURVE.decode(_ENCODED).astype(np.float32)  # The linear value of each 8-bit code.
_SLOPES = np.where(
    SRGB_CURVE.knee > _ENCODED, SRGB_CURVE.slope, SRGB_CURVE.gamma * LINEAR / (_ENCODED + SRGB_CURVE.offset)
)
STEP = (_SLOPES / 255).astype(np.float32)  # The distance in linear light from each code to the next.


class PixelFeatures(NamedTuple):
    """The features of n pixels, and what is needed to turn the network's outputs into their colours."""

    features: Floats  # (n, kind.features): the network's inputs, without the latents.
    gains: Floats  # (n, 6): what each output is multiplied by. Coarse for R, G and B, then fine.
    base: Floats  # (n, 3): the linear colours that the correction is added to.


class Ruler(NamedTuple):
    """Where the rows, or the columns, of a cropped or scaled picture lie in the frame, in the frame's pixels."""

    first: float  # The position of the picture's first pixel.
    step: float  # The distance from one of its pixels to the next.
    last: float  # The position of the frame's own last pixel, but at least 1.

    def fractions(self, index: NDArray[Any]) -> Floats:
        """Return the positions of these rows or columns as fractions of the frame, from 0 to 1."""
        first, step, last = np.array(self, np.float32)
        return np.asarray(((first + index.astype(np.float32) * step) / last).clip(0, 1))


Rulers = tuple[Ruler, Ruler]  # For the rows, then the columns.


def context_features(nearness: Floats, pixels: Codes, positions: Positions, rulers: Rulers | None) -> Floats:
    """Return the (n, 27) features of the PNG and JPEG kinds: colour, position, neighbourhood and a constant 1.

    `nearness` is a table of how near each of the 256 codes is to being clipped: -1 at code 0, and 1 at code 255.
    """
    y, x = np.divmod(positions, pixels.shape[1])
    codes = pixels[y, x]
    across, down = frame_coordinates(pixels, positions, rulers)
    columns: list[NDArray[Any]] = [codes / np.float32(127.5) - 1, LINEAR[codes] * 2 - 1, across * 2 - 1, down * 2 - 1]
    columns += _neighbourhood_features(nearness, pixels, y, x)
    return np.column_stack([*columns, np.ones_like(down)]).astype(np.float32)


def whole_frame(pixels: Codes) -> Rulers:
    """Return the rulers of a picture that is the whole frame at its own size."""
    height, width, _ = pixels.shape
    return Ruler(0, 1, max(height - 1, 1)), Ruler(0, 1, max(width - 1, 1))


def frame_coordinates(pixels: Codes, positions: Positions, rulers: Rulers | None) -> tuple[Floats, Floats]:
    """Return how far across and how far down the frame each pixel lies, from 0 to 1."""
    rows, columns = rulers or whole_frame(pixels)
    y, x = np.divmod(positions, pixels.shape[1])
    return columns.fractions(x), rows.fractions(y)


def fraction(index: NDArray[Any], count: int) -> Floats:
    """Scale indices from 0..count - 1 to 0..1."""
    return index.astype(np.float32) / np.float32(max(count - 1, 1))


def frequencies(values: Floats) -> Floats:
    """Return the paper's positional encoding, (n, 24 d), of (n, d) values.

    The order is tiny-cuda-nn's: by value, then by frequency, then sine before cosine.
    """
    angles = values[:, :, None] * np.float32(2) ** np.arange(FREQUENCIES, dtype=np.float32) % 2 * np.float32(np.pi)
    return np.stack([np.sin(angles), np.cos(angles)], -1).reshape(len(values), -1)


def read_grid(grid: Grid, across: Floats, down: Floats) -> Floats:
    """Interpolate the grid bilinearly, at these fractions of the frame's width and height."""
    rows, columns = grid.shape
    u, v = across * (columns - 1), down * (rows - 1)
    left, top = np.minimum(np.floor(u), columns - 2), np.minimum(np.floor(v), rows - 2)
    corner = top.astype(np.intp) * columns + left.astype(np.intp)
    upper, lower = (
        grid.take(at) * (left + 1 - u) + grid.take(at + 1) * (u - left) for at in (corner, corner + columns)
    )
    return np.asarray(upper + (v - top) * (lower - upper), np.float32)


def _neighbourhood_features(nearness: Floats, pixels: Codes, y: Positions, x: Positions) -> list[Floats]:
    """Return six (n, 3) arrays: the nearness to clipping, alone and over 3 x 3 pixels, and four local contrasts."""
    top, bottom = int(y.min()), int(y.max()) + 1
    rows = np.arange(top - RADIUS, bottom + RADIUS).clip(0, len(pixels) - 1)
    band = np.pad(pixels[rows], ((0, 0), (RADIUS, RADIUS), (0, 0)), "edge")
    y, x = y - top, x + RADIUS

    def mean(values: Floats, y_radius: int, x_radius: int) -> Floats:
        """Return the mean over the box around each pixel."""
        strip = sum(values[RADIUS + dy : len(values) - RADIUS + dy] for dy in range(-y_radius, y_radius + 1))
        flat, at = np.reshape(strip, (-1, 3)), y * values.shape[1] + x
        total = sum(flat.take(at + dx, 0) for dx in range(-x_radius, x_radius + 1))
        return np.asarray(total / (2 * y_radius + 1) / (2 * x_radius + 1))

    codes, near = band.astype(np.float32), nearness[band]
    centre = mean(codes, 0, 0)
    cross = (3 * mean(codes, 1, 0) + 3 * mean(codes, 0, 1) - 2 * centre) / 4  # The mean of the four nearest pixels.
    contrasts = [around - centre for around in (cross, mean(codes, 1, 1), mean(codes, 2, 2), mean(codes, 4, 4))]
    # Contrasts are compressed, so that noise of a code or two stays visible beside an edge of a hundred.
    return [mean(near, 0, 0), mean(near, 1, 1), *(2 * d / (16 + np.abs(d)) for d in contrasts)]
