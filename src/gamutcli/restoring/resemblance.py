"""Loose tests of whether a picture comes from a frame. They choose a status, and never allow a model."""

import numpy as np
from numpy.typing import NDArray

from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.turns import TURNS, Turn

Cells = NDArray[np.float64]

SAME_SCENE = 0.75  # a likeness; colour edits keep it, and other photos rarely reach it
CROP_FIT = 0.3  # error left by the best crop, over the picture's own contrast
CROP_SIDE = 4


def likeness(fingerprint: Fingerprint, cells: Cells) -> float:
    """Under the best turn. `cells` is the picture's own thumbnail."""
    return max(_likeness(turn.apply(cells), fingerprint.thumbnail) for turn in TURNS)


def _likeness(cells: Cells, thumbnail: Codes) -> float:
    """How well the steps in brightness from cell to cell follow from the old steps in colour, 0..1."""
    old, new = (np.vstack([np.diff(each, axis=a).reshape(-1, 3) for a in (0, 1)]) for each in (thumbnail * 1.0, cells))
    steps = new.mean(1)
    return float(np.linalg.norm(old @ np.linalg.lstsq(old, steps)[0]) / (np.linalg.norm(steps) + 1e-9))


def is_part(fingerprint: Fingerprint, pixels: Codes, cells: Cells) -> bool:
    """Whether some rectangle of the old thumbnail looks like the whole new one."""
    small = _parts(cells, 1, 1, 1).reshape(CROP_SIDE, CROP_SIDE, 3)
    allowed = small.size * (CROP_FIT**2 * small.var((0, 1)).mean() + 4)
    for transpose in (False, True):
        turned = np.stack([turn.apply(small).ravel() for turn in TURNS if turn.transpose == transpose])
        height, width = np.divide(Turn(transpose).apply(pixels).shape[:2], (fingerprint.height, fingerprint.width))
        largest = 1 / max(height, width)
        for zoom in {1.0, *(largest * np.linspace(0.3, 1, 15))}:
            if zoom > largest * 1.001:
                continue
            parts = _parts(fingerprint.thumbnail.astype(float), height * zoom, width * zoom, 2 * len(cells) + 1)
            errors = np.square(parts).sum(1)[:, None] - 2 * parts @ turned.T + np.square(small).sum()
            if errors.min() < allowed:
                return True
    return False


def _parts(cells: Cells, height: float, width: float, places: int) -> Cells:
    """One row for each of `places` x `places` rectangles of this relative size, shrunk to CROP_SIDE x CROP_SIDE."""
    side = len(cells)
    bands = (_areas(side, height, places) @ cells.reshape(side, -1)).reshape(-1, side, 3)
    parts = (_areas(side, width, places) @ bands).reshape(places, CROP_SIDE, places, CROP_SIDE * 3)
    return parts.swapaxes(1, 2).reshape(places**2, -1)


def _areas(side: int, extent: float, places: int) -> Cells:
    """(places x CROP_SIDE, side): how much each cell gives to each of the equal parts of a range, as it slides."""
    edges = (np.linspace(0, 1 - extent, places)[:, None] + extent * np.linspace(0, 1, CROP_SIDE + 1)) * side
    overlaps = np.diff(np.clip(edges[..., None] - np.arange(side), 0, 1), axis=1).reshape(-1, side)
    return np.asarray(overlaps / (overlaps.sum(1, keepdims=True) + 1e-12))
