"""Search for alignments of the frame's thumbnail with a picture.

A coarse scan tries every orientation, scale and offset, and Gauss-Newton steps refine the best candidates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from heapq import nlargest
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gamutcli.arrays import Doubles, Mask
from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.geometry import ORIENTATIONS, Border, Orientation

# The longest sides of the summed-area table, of the picture's subsampled copy, and of that copy's table.
TABLE_SIDE, SKIMMED_SIDE, SHARES_SIDE = 640, 400, 128
OVERHANG = 0.004  # A cell still counts as complete if this share of its side lies outside the picture.
BLEED = 2  # The pixels by which scaling and compression smear a border into the picture.
NEAR_LIMIT = 8  # A channel this near to 0 or 255 may have been pushed off that limit by noise.

MIN_CELLS = 9  # An alignment that covers fewer proves nothing.
# The scales that are scanned, as the picture's size over the frame's, along the axis where that is larger.
CROP_SPANS, BORDER_SPANS = np.linspace(0.3, 1, 22), np.geomspace(1.04, 2, 18)
PHASES, FINE_PHASES = 4, 14  # The offsets that are tried within one cell.
STARTS, FINE_STARTS, KEPT_PER_SCAN = 14, 5, 12  # How many candidates are refined, and how many each scan offers.
STEPS, LONGEST_STEP, SETTLED = 10, 0.4, 0.001  # These limit the refinement. The last two are in cells.
MIN_PROGRESS = 0.03  # Each step must remove this share of the residual.


class AreaMeans:
    """The mean of any rectangle of a picture, from a summed-area table (Crow, SIGGRAPH 1984).

    The table is of blocks of pixels, at most `side` each way. Within a block it is interpolated.
    """

    def __init__(self, values: NDArray[np.uint8], side: int) -> None:
        tall, wide = (-(-length // side) for length in values.shape[:2])
        blocks = _add_runs(_add_runs(values, tall, 255).swapaxes(0, 1), wide, 255 * tall).swapaxes(0, 1)
        self._edges = [np.append(np.arange(0, n, run), n) for n, run in zip(values.shape, (tall, wide), strict=False)]
        self._table = np.zeros((len(blocks) + 1, blocks.shape[1] + 1, values.shape[2]))
        self._table[1:, 1:] = blocks
        for axis in (0, 1):
            self._table.cumsum(axis, out=self._table)

    def sums(self, rows: Doubles, columns: Doubles) -> Doubles:
        """Sum all that lies above and to the left of each crossing of these lines, as (rows, columns, channels)."""
        (top, down), (left, across) = _split(rows, self._edges[0]), _split(columns, self._edges[1])
        flat, stride = self._table.reshape(-1, self._table.shape[2]), self._table.shape[1]
        corner, across = top[:, None] * stride + left, across[:, None]
        upper, lower = (
            flat.take(at, 0) * (1 - across) + flat.take(at + 1, 0) * across for at in (corner, corner + stride)
        )
        return np.asarray(upper + down[:, None, None] * (lower - upper))

    def between(self, rows: Doubles, columns: Doubles, reach: int = 1) -> Doubles:
        """Average the rectangles from each line to the one `reach` further on, as far as the picture goes."""
        rows, columns = rows.clip(0, self._edges[0][-1]), columns.clip(0, self._edges[1][-1])
        sums = self.sums(rows, columns)
        bands = sums[reach:] - sums[:-reach]
        areas = np.outer(rows[reach:] - rows[:-reach], columns[reach:] - columns[:-reach])
        return np.asarray((bands[:, reach:] - bands[:, :-reach]) / np.maximum(areas, 1e-3)[..., None])


def _add_runs(values: NDArray[Any], run: int, largest: int) -> NDArray[Any]:
    """Sum each `run` rows, in the narrowest type that holds the result, because that is fastest."""
    total = values[::run].astype(np.min_scalar_type(largest * run))
    for first in range(1, run):
        part = values[first::run]
        total[: len(part)] += part
    return total


def _split(lines: Doubles, edges: NDArray[np.int64]) -> tuple[NDArray[np.intp], Doubles]:
    """Return each line's block, and how far through that block the line lies."""
    place = np.interp(lines, edges, np.arange(len(edges)))
    block = np.minimum(place.astype(np.intp), len(edges) - 2)
    return block, place - block


class Target:
    """The picture that is to be registered, without its border. Cells that hold a `hidden` pixel are left out."""

    def __init__(self, fingerprint: Fingerprint, pixels: Codes, border: Border, hidden: Mask | None) -> None:
        self.fingerprint, self.side = fingerprint, len(fingerprint.thumbnail)
        self.pixels, self.border = border.removed_from(pixels), border
        self.size = np.array(self.pixels.shape[:2], float)
        self.means, self.hidden = AreaMeans(self.pixels, TABLE_SIDE), None
        if hidden is not None:
            self.hidden = AreaMeans(border.removed_from(hidden).view(np.uint8)[..., None], TABLE_SIDE)

    @cached_property
    def near_limits(self) -> tuple[AreaMeans, Doubles]:
        """A table of the channels near 0 and near 255 in a subsampled copy, and that copy's relative size."""
        every = min(self.pixels.shape[:2]) // SKIMMED_SIDE | 1  # Odd, to meet every position in a JPEG block.
        skimmed = np.ascontiguousarray(self.pixels[::every, ::every])
        near = np.dstack([skimmed < NEAR_LIMIT, skimmed > 255 - NEAR_LIMIT]).view(np.uint8)
        return AreaMeans(near, SHARES_SIDE), skimmed.shape[:2] / self.size

    def frame(self, orientation: Orientation) -> Doubles:
        """Return the frame's height and width, in the picture's orientation."""
        height, width = self.fingerprint.height, self.fingerprint.width
        return np.array((width, height) if orientation.transpose else (height, width), float)

    def visible(self, rows: Doubles, columns: Doubles, reach: int = 1) -> Mask | np.bool_:
        """Return which of the rectangles between these lines hold no hidden pixel."""
        return np.True_ if self.hidden is None else self.hidden.between(rows, columns, reach)[..., 0] < 1e-6


@dataclass(frozen=True, eq=False)
class Alignment:
    """One way to lay the frame's grid of cells over the picture.

    Everything is in the picture's orientation and pixels. A pair holds the value for rows, and then that for columns.
    """

    target: Target
    orientation: Orientation
    origin: Doubles  # Where the frame begins. In a crop it is negative.
    extent: Doubles  # The frame's size.

    @property
    def cell(self) -> Doubles:
        """A cell's height and width."""
        return self.extent / self.target.side

    @property
    def gaps(self) -> Doubles:
        """How far the picture reaches beyond the frame's start and beyond its end, as (2, 2)."""
        return np.stack([self.origin, self.target.size - self.origin - self.extent], 1)

    @cached_property
    def lines(self) -> Doubles:
        """The positions of the lines between the cells, as (2, side + 1)."""
        return self.origin[:, None] + self.cell[:, None] * np.arange(self.target.side + 1)

    @cached_property
    def complete(self) -> Mask:
        """The cells that lie in the picture, and clear of any border, which bleeds when it is scaled or compressed."""
        bordered = (self.gaps > 1) | np.reshape(self.target.border, (2, 2)).astype(bool)
        clear = np.where(bordered & (self.target.side >= 8), self.gaps.clip(0) + BLEED, -OVERHANG * self.cell[:, None])
        inside = (self.lines[:, :-1] >= clear[:, :1]) & (self.lines[:, 1:] <= self.target.size[:, None] - clear[:, 1:])
        return np.asarray(np.outer(*inside) & self.target.visible(*self.lines))

    @property
    def count(self) -> int:
        """The number of complete cells."""
        return int(self.complete.sum())

    @cached_property
    def expected(self) -> Doubles:
        """The cell means that the thumbnail recorded."""
        return self.orientation.undo(self.target.fingerprint.thumbnail).astype(float)

    @cached_property
    def found(self) -> Doubles:
        """The cell means that the picture has."""
        return self.target.means.between(*self.lines)

    @cached_property
    def unexplained(self) -> Doubles:
        """The residuals of the complete cells, as (cells, 3), less the bias that noise has near 0 and 255.

        At a limit half of the noise is cut off, so what is left does not average out.
        """
        table, scale = self.target.near_limits
        low, high = np.split(table.between(*self.lines * scale[:, None])[self.complete], 2, 1)
        errors = (self.found - self.expected)[self.complete]
        return np.asarray(errors - errors.clip(-NEAR_LIMIT * high, NEAR_LIMIT * low))

    def rms_residual(self, cells: Mask | None = None) -> float:
        """Return the RMS error in codes, without its mean: programs that round down darken a whole picture."""
        errors = (self.found - self.expected)[self.complete if cells is None else cells]
        return spread(errors) if len(errors) > 1 else np.inf

    @property
    def contrast(self) -> float:
        return spread(self.expected[self.complete]) if self.count else 0

    def moved(self, shift: Doubles | float, zoom: Doubles | float = 1) -> "Alignment":
        """Zoom about the picture's centre, and then shift by so many cells."""
        centre = self.target.size / 2
        return replace(
            self, origin=centre + (self.origin - centre) * zoom + shift * self.cell, extent=self.extent * zoom
        )

    def distance(self, other: "Alignment") -> float:
        """Return the most that the two alignments disagree about a corner of the picture, in cells."""
        if self.orientation != other.orientation:
            return np.inf
        return float(np.abs(self._corners - other._corners).max())

    @cached_property
    def _corners(self) -> Doubles:
        return np.asarray((np.outer((0, 1), self.target.size) - self.origin) / self.cell)


def whole_frame(target: Target, orientation: Orientation) -> Alignment:
    """Return the alignment that stretches the whole frame over the whole picture."""
    return Alignment(target, orientation, np.zeros(2), target.size)


def spread(cells: Doubles) -> float:
    """Return the RMS of (cells, 3) about each channel's mean."""
    return rms(cells - cells.mean(0))


def rms(values: Doubles) -> float:
    return float(np.sqrt(np.square(values).mean()))


class Candidate(NamedTuple):
    score: float
    alignment: Alignment


def search(target: Target, with_borders: bool) -> list[Alignment]:
    """Return the best distinct alignments, refined. `with_borders` also tries pictures larger than their frame."""
    spans = [*CROP_SPANS, *(BORDER_SPANS if with_borders else ())]
    starts: list[Candidate] = []
    for transpose in (False, True):
        orientations = [orientation for orientation in ORIENTATIONS if orientation.transpose == transpose]
        frame = target.frame(orientations[0])
        longer = (target.size / frame).max()
        for span in [*spans, longer] if spans[0] <= longer <= spans[-1] else spans:
            starts += _scan(target, orientations, frame * longer / span, PHASES, KEPT_PER_SCAN)
    return [refine(alignment) for alignment in _distinct(starts, [], STARTS, apart=0.5)]


def repeats(alignment: Alignment) -> list[Alignment]:
    """Return other good offsets at this orientation and scale.

    The first scan is too coarse to notice a pattern that repeats within a cell.
    """
    starts = list(_scan(alignment.target, [alignment.orientation], alignment.extent, FINE_PHASES, 20 * FINE_STARTS))
    return [refine(each) for each in _distinct(starts, [alignment], FINE_STARTS, apart=0.12)]


def refine(alignment: Alignment, zoom: bool = True) -> Alignment:
    """Improve the shift, and the scale if `zoom`, by damped Gauss-Newton steps."""
    reach, rms_residual, free = 0.1, np.inf, 3 if zoom else 2
    for _ in range(STEPS):
        if alignment.count < 4:
            break
        errors, effects = errors_and_slopes(alignment, reach)
        if rms(errors) > rms_residual * (1 - MIN_PROGRESS) and rms_residual > 1:  # It has settled in a wrong place.
            break
        rms_residual, effects, step = rms(errors), effects[:, :free], np.zeros(3)
        step[:free] = -np.linalg.solve(effects.T @ effects + np.eye(free) * errors.size, effects.T @ errors)
        length = np.abs(step).max()
        alignment = _stepped(alignment, step * LONGEST_STEP / max(length, LONGEST_STEP))
        if length < SETTLED:
            break
        reach = min(max(length, 0.02), 0.1)
    return alignment


def errors_and_slopes(alignment: Alignment, reach: float) -> tuple[Doubles, Doubles]:
    """Return the complete cells' residuals without their mean, and their slopes by finite differences.

    The slopes have a column for each of the three moves of `_stepped`.
    """
    shifted, zoomed = (_stepped(alignment, np.array(step)).lines for step in ((reach, reach, 0), (0, 0, reach)))
    # One call for all three grids is much faster than three calls.
    means = alignment.target.means.between(*np.hstack([alignment.lines, shifted, zoomed]))
    side = alignment.target.side
    here, aside, larger = (slice(start, start + side) for start in range(0, 3 * side + 1, side + 1))
    moved = [means[aside, here], means[here, aside], means[larger, larger]]
    columns = [means[here, here] - alignment.expected, *((each - means[here, here]) / reach for each in moved)]
    table = np.stack(columns, -1)[alignment.complete]
    table = (table - table.mean(0)).reshape(-1, 4)
    return table[:, 0], table[:, 1:]


def _stepped(alignment: Alignment, step: Doubles) -> Alignment:
    """Move by so many cells: down, across, and outwards at the picture's edge."""
    return alignment.moved(step[:2], 1 + 2 * step[2] / (alignment.target.size / alignment.cell).max())


def _scan(
    target: Target, orientations: list[Orientation], extent: Doubles, phases: int, kept: int
) -> Iterator[Candidate]:
    """Yield the best offsets for a frame of this size. Along each axis, frame or picture must hold the other."""
    side, pitch = target.side, extent / target.side / phases
    lengths = np.floor(target.size / pitch + 1e-6).astype(int)
    if np.prod(lengths // phases) < MIN_CELLS:
        return
    spare = lengths - side * phases
    first, last = np.minimum(spare, 0), np.maximum(spare, 0)
    rows, columns = [np.arange(length + 1) * each for length, each in zip(lengths, pitch, strict=True)]
    means = target.means.between(rows, columns, phases).astype(np.float32)
    known = np.broadcast_to(target.visible(rows, columns, phases), means.shape[:2])[..., None]
    # Each offset's squared error is a matrix product of five planes: three channels, their squares and a count.
    planes = np.dstack([means, np.square(means).sum(2), np.ones_like(known)]) * known
    padded = np.pad(np.moveaxis(planes, 2, 0), [(0, 0), *((-each, -each) for each in first)])
    window = ((side - 1) * phases + 1,) * 2
    cells = sliding_window_view(padded, window, (1, 2))[..., ::phases, ::phases]
    offsets = tuple(last - first + 1)
    cells = np.ascontiguousarray(cells[:, : offsets[0], : offsets[1]]).reshape(5, -1, side * side)

    expected = np.stack(
        [orientation.undo(target.fingerprint.thumbnail).reshape(-1, 3).T for orientation in orientations], -1
    )
    expected, (*_, squares, complete) = expected.astype(np.float32), cells
    counts = complete.sum(1, keepdims=True)
    energy, sums, shares = complete @ np.square(expected).sum(0), complete @ expected, 1 / np.maximum(counts, 1)
    errors = (squares.sum(1, keepdims=True) - 2 * (cells[:3] @ expected).sum(0) + energy) * shares
    variance = (energy - np.square(sums).sum(0) * shares) * shares
    # A few flat cells agree with much, so agreement counts beside contrast, and for more in many cells.
    score = np.log((variance.clip(0) + 3) / (errors.clip(0) + 3)) * counts**0.25
    score = np.where(counts >= MIN_CELLS, score, 0).ravel()
    for index in np.argsort(-score)[:kept]:
        if score[index] > 0:
            place, orientation = divmod(int(index), len(orientations))
            yield Candidate(
                score[index],
                Alignment(target, orientations[orientation], (first + divmod(place, offsets[1])) * pitch, extent),
            )


def _distinct(starts: list[Candidate], taken: list[Alignment], count: int, apart: float) -> list[Alignment]:
    """Choose the best candidates that lie at least `apart` cells from each other, and from those `taken`."""
    chosen: list[Alignment] = []
    for _, alignment in nlargest(20 * count, starts, key=lambda start: start.score):
        if all(alignment.distance(other) > apart for other in taken + chosen):
            chosen.append(alignment)
        if len(chosen) == count:
            break
    return chosen
