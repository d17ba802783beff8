"""Overlays that might be right: a scan of every turn, scale and offset, and Gauss-Newton steps from the best."""

from collections.abc import Iterator
from heapq import nlargest
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gamutcli.restoring.locating.areas import Doubles
from gamutcli.restoring.locating.overlay import Canvas, Overlay, rms
from gamutcli.restoring.turns import TURNS, Turn

LEAST_CELLS = 9
# The picture's size over the frame's, along the axis where that is larger.
CROP_SPANS, BORDER_SPANS = np.linspace(0.3, 1, 22), np.geomspace(1.04, 2, 18)
PHASES, FINE_PHASES = 4, 14  # offsets that are tried within one cell
STARTS, FINE_STARTS, KEPT_PER_SCAN = 14, 5, 12
STEPS, LONGEST_STEP, SETTLED = 10, 0.4, 0.001  # the last two in cells
LEAST_PROGRESS = 0.03  # of the misfit, in one step


class Start(NamedTuple):
    promise: float
    overlay: Overlay


def search(canvas: Canvas, with_borders: bool) -> list[Overlay]:
    spans = [*CROP_SPANS, *(BORDER_SPANS if with_borders else ())]
    starts: list[Start] = []
    for transpose in (False, True):
        turns = [turn for turn in TURNS if turn.transpose == transpose]
        frame = canvas.frame(turns[0])
        longer = (canvas.size / frame).max()
        for span in [*spans, longer] if spans[0] <= longer <= spans[-1] else spans:
            starts += _scan(canvas, turns, frame * longer / span, PHASES, KEPT_PER_SCAN)
    return [refine(overlay) for overlay in _distinct(starts, [], STARTS, apart=0.5)]


def repeats(overlay: Overlay) -> list[Overlay]:
    """Other offsets at this turn and scale. The first scan is too coarse for a pattern that repeats within a cell."""
    starts = list(_scan(overlay.canvas, [overlay.turn], overlay.extent, FINE_PHASES, 20 * FINE_STARTS))
    return [refine(each) for each in _distinct(starts, [overlay], FINE_STARTS, apart=0.12)]


def refine(overlay: Overlay, zoom: bool = True) -> Overlay:
    reach, misfit, free = 0.1, np.inf, 3 if zoom else 2
    for _ in range(STEPS):
        if overlay.count < 4:
            break
        errors, effects = errors_and_slopes(overlay, reach)
        if rms(errors) > misfit * (1 - LEAST_PROGRESS) and misfit > 1:  # it has settled in a wrong place
            break
        misfit, effects, step = rms(errors), effects[:, :free], np.zeros(3)
        step[:free] = -np.linalg.solve(effects.T @ effects + np.eye(free) * errors.size, effects.T @ errors)
        length = np.abs(step).max()
        overlay = _stepped(overlay, step * LONGEST_STEP / max(length, LONGEST_STEP))
        if length < SETTLED:
            break
        reach = min(max(length, 0.02), 0.1)
    return overlay


def errors_and_slopes(overlay: Overlay, reach: float) -> tuple[Doubles, Doubles]:
    """Of the whole cells' channels, apart from their mean. The slopes have a column for each move of `_stepped`."""
    shifted, zoomed = (_stepped(overlay, np.array(step)).lines for step in ((reach, reach, 0), (0, 0, reach)))
    means = overlay.canvas.means.between(*np.hstack([overlay.lines, shifted, zoomed]))  # one call is much faster
    side = overlay.canvas.side
    here, aside, larger = (slice(start, start + side) for start in range(0, 3 * side + 1, side + 1))
    moved = [means[aside, here], means[here, aside], means[larger, larger]]
    columns = [means[here, here] - overlay.expected, *((each - means[here, here]) / reach for each in moved)]
    table = np.stack(columns, -1)[overlay.whole]
    table = (table - table.mean(0)).reshape(-1, 4)
    return table[:, 0], table[:, 1:]


def _stepped(overlay: Overlay, step: Doubles) -> Overlay:
    """In cells: down, across, and outwards at the picture's edge."""
    return overlay.moved(step[:2], 1 + 2 * step[2] / (overlay.canvas.size / overlay.cell).max())


def _scan(canvas: Canvas, turns: list[Turn], extent: Doubles, phases: int, kept: int) -> Iterator[Start]:
    """The best offsets at this size of frame. Along each axis, one of the frame and the picture holds the other."""
    side, pitch = canvas.side, extent / canvas.side / phases
    lengths = np.floor(canvas.size / pitch + 1e-6).astype(int)
    if np.prod(lengths // phases) < LEAST_CELLS:
        return
    spare = lengths - side * phases
    first, last = np.minimum(spare, 0), np.maximum(spare, 0)
    rows, columns = [np.arange(length + 1) * each for length, each in zip(lengths, pitch, strict=True)]
    means = canvas.means.between(rows, columns, phases).astype(np.float32)
    known = np.broadcast_to(canvas.visible(rows, columns, phases), means.shape[:2])[..., None]
    planes = np.dstack([means, np.square(means).sum(2), np.ones_like(known)]) * known
    padded = np.pad(np.moveaxis(planes, 2, 0), [(0, 0), *((-each, -each) for each in first)])
    window = ((side - 1) * phases + 1,) * 2
    cells = sliding_window_view(padded, window, (1, 2))[..., ::phases, ::phases]
    offsets = tuple(last - first + 1)
    cells = np.ascontiguousarray(cells[:, : offsets[0], : offsets[1]]).reshape(5, -1, side * side)

    expected = np.stack([turn.undo(canvas.fingerprint.thumbnail).reshape(-1, 3).T for turn in turns], -1)
    expected, (*_, squares, whole) = expected.astype(np.float32), cells
    counts = whole.sum(1, keepdims=True)
    energy, sums, shares = whole @ np.square(expected).sum(0), whole @ expected, 1 / np.maximum(counts, 1)
    errors = (squares.sum(1, keepdims=True) - 2 * (cells[:3] @ expected).sum(0) + energy) * shares
    variance = (energy - np.square(sums).sum(0) * shares) * shares
    # A few flat cells agree with much, so agreement counts beside contrast, and for more in many cells.
    promise = np.log((variance.clip(0) + 3) / (errors.clip(0) + 3)) * counts**0.25
    promise = np.where(counts >= LEAST_CELLS, promise, 0).ravel()
    for index in np.argsort(-promise)[:kept]:
        if promise[index] > 0:
            place, turn = divmod(int(index), len(turns))
            yield Start(
                promise[index], Overlay(canvas, turns[turn], (first + divmod(place, offsets[1])) * pitch, extent)
            )


def _distinct(starts: list[Start], taken: list[Overlay], count: int, apart: float) -> list[Overlay]:
    chosen: list[Overlay] = []
    for _, overlay in nlargest(20 * count, starts, key=lambda start: start.promise):
        if all(overlay.distance(other) > apart for other in taken + chosen):
            chosen.append(overlay)
        if len(chosen) == count:
            break
    return chosen
