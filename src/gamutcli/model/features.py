"""What the network is told about each pixel."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour.spaces import SRGB_CURVE

Codes = NDArray[np.uint8]  # 8-bit sRGB, or its YCbCr
Grid = NDArray[np.int8]  # (rows, columns), stretched so that its corner nodes lie on the corner pixels
Shape = tuple[int, int]
Positions = NDArray[np.int64]  # y * width + x

RADIUS = 4
FREQUENCIES = 12

_LEVELS = np.arange(256) / 255
LINEAR = SRGB_CURVE.decode(_LEVELS).astype(np.float32)
# The distance in linear light from one code to the next: the curve's slope there.
_SLOPES = np.where(
    SRGB_CURVE.knee > _LEVELS, SRGB_CURVE.slope, SRGB_CURVE.gamma * LINEAR / (_LEVELS + SRGB_CURVE.offset)
)
STEP = (_SLOPES / 255).astype(np.float32)


class Description(NamedTuple):
    """Of some pixels, one row each."""

    features: Floats  # (n, kind.features)
    gains: Floats  # (n, 6): coarse for R, G and B, then fine
    base: Floats  # (n, 3): what the correction is added to


class Ruler(NamedTuple):
    """Where a picture's rows, or its columns, lie in the frame that the model was fitted to. In that frame's pixels."""

    first: float
    step: float
    last: float  # the frame's own last pixel, at least 1

    def fractions(self, index: NDArray[Any]) -> Floats:
        first, step, last = np.array(self, np.float32)
        return np.asarray(((first + index.astype(np.float32) * step) / last).clip(0, 1))


Rulers = tuple[Ruler, Ruler]  # for the rows, then the columns


def whole_frame(pixels: Codes) -> Rulers:
    height, width, _ = pixels.shape
    return Ruler(0, 1, max(height - 1, 1)), Ruler(0, 1, max(width - 1, 1))


def with_context(nearness: Floats, pixels: Codes, positions: Positions, rulers: Rulers | None) -> Floats:
    """Colour, place and surroundings. `nearness` says how near each code is to a limit."""
    y, x = np.divmod(positions, pixels.shape[1])
    codes, (across, down) = pixels[y, x], places(pixels, positions, rulers)
    columns: list[NDArray[Any]] = [codes / np.float32(127.5) - 1, LINEAR[codes] * 2 - 1, across * 2 - 1, down * 2 - 1]
    return np.column_stack([*columns, *_context(nearness, pixels, y, x), np.ones_like(down)]).astype(np.float32)


def places(pixels: Codes, positions: Positions, rulers: Rulers | None) -> tuple[Floats, Floats]:
    """Across and down, as fractions of the frame."""
    (rows, columns), (y, x) = rulers or whole_frame(pixels), np.divmod(positions, pixels.shape[1])
    return columns.fractions(x), rows.fractions(y)


def fraction(index: NDArray[Any], count: int) -> Floats:
    return index.astype(np.float32) / np.float32(max(count - 1, 1))


def frequencies(values: Floats) -> Floats:
    """(n, d) -> (n, 24 d), in tiny-cuda-nn's order: by value, then by frequency, then sine before cosine."""
    angles = values[:, :, None] * np.float32(2) ** np.arange(FREQUENCIES, dtype=np.float32) % 2 * np.float32(np.pi)
    return np.stack([np.sin(angles), np.cos(angles)], -1).reshape(len(values), -1)


def read_grid(grid: Grid, across: Floats, down: Floats) -> Floats:
    """Bilinear, at fractions of the frame's width and height."""
    rows, columns = grid.shape
    u, v = across * (columns - 1), down * (rows - 1)
    left, top = np.minimum(np.floor(u), columns - 2), np.minimum(np.floor(v), rows - 2)
    corner = top.astype(np.intp) * columns + left.astype(np.intp)
    upper, lower = (
        grid.take(at) * (left + 1 - u) + grid.take(at + 1) * (u - left) for at in (corner, corner + columns)
    )
    return np.asarray(upper + (v - top) * (lower - upper), np.float32)


def _context(nearness: Floats, pixels: Codes, y: Positions, x: Positions) -> list[Floats]:
    top, bottom = int(y.min()), int(y.max()) + 1
    rows = np.arange(top - RADIUS, bottom + RADIUS).clip(0, len(pixels) - 1)
    band = np.pad(pixels[rows], ((0, 0), (RADIUS, RADIUS), (0, 0)), "edge")
    y, x = y - top, x + RADIUS

    def mean(values: Floats, high: int, wide: int) -> Floats:
        """Over the box that reaches `high` rows and `wide` columns each way."""
        strip = sum(values[RADIUS + dy : len(values) - RADIUS + dy] for dy in range(-high, high + 1))
        flat, at = np.reshape(strip, (-1, 3)), y * values.shape[1] + x
        return np.asarray(sum(flat.take(at + dx, 0) for dx in range(-wide, wide + 1)) / (2 * high + 1) / (2 * wide + 1))

    codes, near = band.astype(np.float32), nearness[band]
    centre = mean(codes, 0, 0)
    cross = (3 * mean(codes, 1, 0) + 3 * mean(codes, 0, 1) - 2 * centre) / 4
    contrasts = [around - centre for around in (cross, mean(codes, 1, 1), mean(codes, 2, 2), mean(codes, 4, 4))]
    # Softened, so that noise of a code or two stays visible beside an edge of a hundred.
    return [mean(near, 0, 0), mean(near, 1, 1), *(2 * d / (16 + np.abs(d)) for d in contrasts)]
