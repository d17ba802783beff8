"""The frame's thumbnail, laid over a picture in some way, and how well the two then agree."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.locating.areas import AreaMeans, Doubles
from gamutcli.restoring.placement import Border, Mask
from gamutcli.restoring.turns import Turn

TABLE_SIDE, SKIMMED_SIDE, SHARES_SIDE = 640, 400, 128
OVERHANG = 0.004  # of a cell's side: it still counts as whole
BLEED = 2  # pixels
NEAR_LIMIT = 8  # a channel this near to 0 or 255 may have been pushed off that limit by noise


class Canvas:
    """A picture, made ready to be compared with a frame. Cells that hold any `hidden` pixel are left out."""

    def __init__(self, fingerprint: Fingerprint, pixels: Codes, border: Border, hidden: Mask | None) -> None:
        self.fingerprint, self.side = fingerprint, len(fingerprint.thumbnail)
        self.pixels, self.border = border.removed_from(pixels), border
        self.size = np.array(self.pixels.shape[:2], float)
        self.means, self.hidden = AreaMeans(self.pixels, TABLE_SIDE), None
        if hidden is not None:
            self.hidden = AreaMeans(border.removed_from(hidden).view(np.uint8)[..., None], TABLE_SIDE)

    @cached_property
    def near_limits(self) -> tuple[AreaMeans, Doubles]:
        """Which channels are near 0, then which are near 255, in a skimmed copy; and that copy's relative size."""
        every = min(self.pixels.shape[:2]) // SKIMMED_SIDE | 1  # odd, so that it meets every place in a JPEG block
        skimmed = np.ascontiguousarray(self.pixels[::every, ::every])
        near = np.dstack([skimmed < NEAR_LIMIT, skimmed > 255 - NEAR_LIMIT]).view(np.uint8)
        return AreaMeans(near, SHARES_SIDE), skimmed.shape[:2] / self.size

    def frame(self, turn: Turn) -> Doubles:
        """Its height and width, the picture's way up."""
        height, width = self.fingerprint.height, self.fingerprint.width
        return np.array((width, height) if turn.transpose else (height, width), float)

    def visible(self, rows: Doubles, columns: Doubles, reach: int = 1) -> Mask | np.bool_:
        return np.True_ if self.hidden is None else self.hidden.between(rows, columns, reach)[..., 0] < 1e-6


@dataclass(frozen=True, eq=False)
class Overlay:
    """All is the picture's way up, and in its pixels. Pairs are for rows, then columns."""

    canvas: Canvas
    turn: Turn
    origin: Doubles  # where the frame begins; negative in a crop
    extent: Doubles  # the frame's size

    @property
    def cell(self) -> Doubles:
        return self.extent / self.canvas.side

    @property
    def gaps(self) -> Doubles:
        """(2, 2): how far the picture reaches beyond the frame's start, and beyond its end."""
        return np.stack([self.origin, self.canvas.size - self.origin - self.extent], 1)

    @cached_property
    def lines(self) -> Doubles:
        """(2, side + 1): between the cells."""
        return self.origin[:, None] + self.cell[:, None] * np.arange(self.canvas.side + 1)

    @cached_property
    def whole(self) -> Mask:
        """The cells that lie in the picture, and clear of any border, which bleeds when it is scaled or compressed."""
        bordered = (self.gaps > 1) | np.reshape(self.canvas.border, (2, 2)).astype(bool)
        clear = np.where(bordered & (self.canvas.side >= 8), self.gaps.clip(0) + BLEED, -OVERHANG * self.cell[:, None])
        inside = (self.lines[:, :-1] >= clear[:, :1]) & (self.lines[:, 1:] <= self.canvas.size[:, None] - clear[:, 1:])
        return np.asarray(np.outer(*inside) & self.canvas.visible(*self.lines))

    @property
    def count(self) -> int:
        return int(self.whole.sum())

    @cached_property
    def expected(self) -> Doubles:
        return self.turn.undo(self.canvas.fingerprint.thumbnail).astype(float)

    @cached_property
    def found(self) -> Doubles:
        return self.canvas.means.between(*self.lines)

    @cached_property
    def unexplained(self) -> Doubles:
        """(whole cells, 3): the errors, less what noise can do at a limit, where half of it is cut off."""
        table, scale = self.canvas.near_limits
        low, high = np.split(table.between(*self.lines * scale[:, None])[self.whole], 2, 1)
        errors = (self.found - self.expected)[self.whole]
        return np.asarray(errors - errors.clip(-NEAR_LIMIT * high, NEAR_LIMIT * low))

    def misfit(self, cells: Mask | None = None) -> float:
        """The RMS error in codes, apart from its mean: programs that round down darken a whole picture."""
        errors = (self.found - self.expected)[self.whole if cells is None else cells]
        return spread(errors) if len(errors) > 1 else np.inf

    @property
    def contrast(self) -> float:
        return spread(self.expected[self.whole]) if self.count else 0

    def moved(self, shift: Doubles | float, zoom: Doubles | float = 1) -> "Overlay":
        """Zoomed about the picture's centre, then shifted by so many cells."""
        centre = self.canvas.size / 2
        return replace(
            self, origin=centre + (self.origin - centre) * zoom + shift * self.cell, extent=self.extent * zoom
        )

    def distance(self, other: "Overlay") -> float:
        """In cells: how far apart the two put the picture's corners, at most."""
        if self.turn != other.turn:
            return np.inf
        return float(np.abs(self._corners - other._corners).max())

    @cached_property
    def _corners(self) -> Doubles:
        return np.asarray((np.outer((0, 1), self.canvas.size) - self.origin) / self.cell)


def whole_frame(canvas: Canvas, turn: Turn) -> Overlay:
    return Overlay(canvas, turn, np.zeros(2), canvas.size)


def spread(cells: Doubles) -> float:
    """The RMS of (cells, 3) about each channel's mean."""
    return rms(cells - cells.mean(0))


def rms(values: Doubles) -> float:
    return float(np.sqrt(np.square(values).mean()))
