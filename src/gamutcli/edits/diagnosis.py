"""Names what happened to pixels that no longer match their model."""

import numpy as np
from numpy.typing import NDArray

from gamutcli.edits.turns import TURNS, Turn
from gamutcli.errors import NoModelError
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.model.model import Codes

Cells = NDArray[np.float64]

SAME_SCENE = 0.75  # a correlation; colour edits keep it, and other photos rarely reach it
SAME_FRAME = 0.95  # only the slightest crop keeps this much
CROP_FIT = 0.3  # error left by the best crop, over the picture's own contrast
CROP_SIDE = 4
ADVICE = "expand the file as it was exported, then edit the result"


def diagnose(mark: Fingerprint, pixels: Codes, cells: Cells, shaped: list[Turn]) -> NoModelError:
    """`cells` is the present thumbnail; under the turns in `shaped`, the picture has its old proportions."""
    same_size = sorted(pixels.shape[:2]) == sorted((mark.height, mark.width))
    likeness, turn = max(((_likeness(t.apply(cells), mark.thumbnail), t) for t in TURNS), key=lambda pair: pair[0])
    if likeness >= SAME_SCENE and turn in shaped:
        cropped = not same_size and looks_cropped(mark.thumbnail, turn.apply(cells) - mark.thumbnail, pixels)
        if not cropped and (same_size or likeness >= SAME_FRAME or not _is_part(mark, pixels, cells, most=0.9)):
            message = "its colours were edited after export, so its model no longer fits"
            return NoModelError(f"{message}; {ADVICE}", reason="edited")
    if not same_size and (likeness >= SAME_SCENE or _is_part(mark, pixels, cells)):
        message = f"it was cropped from {mark.width} x {mark.height} after export, so its model no longer fits"
        return NoModelError(f"{message}; {ADVICE}", reason="cropped")
    doubt = "" if same_size else f", or to a {mark.width} x {mark.height} frame that this was cropped from"
    return NoModelError(f"its model belongs to another photo{doubt}; export it again from the master", reason="foreign")


def looks_cropped(thumbnail: Codes, errors: Cells, pixels: Codes) -> bool:
    """Whether the differences between two thumbnails are those of a frame whose edges have moved a little."""
    down, across = np.gradient(thumbnail.astype(float), axis=(0, 1))
    ramp = np.linspace(0, 1, len(thumbnail))[:, None]
    edges = [down * ramp[:, None], down * (1 - ramp[:, None]), across * ramp, across * (1 - ramp)]
    # Programs that round down darken the whole picture a little, which on a ramp is just what a move does.
    effects, errors = (each - each.mean((0, 1)) for each in (np.stack(edges, -1), errors))
    effects, errors = effects.reshape(-1, 4), errors.ravel()
    moves = np.linalg.lstsq(effects, errors)[0]  # in cells
    explained = np.square(effects @ moves).sum() / (np.square(errors).sum() + 1e-9)
    one_pixel = len(thumbnail) / min(pixels.shape[:2])  # a scaler may move the picture by as much
    return bool(np.abs(moves).max() > max(one_pixel, 0.03) and explained > 0.2)


def _likeness(cells: Cells, thumbnail: Codes) -> float:
    """How well the steps in brightness from cell to cell follow from the old steps in colour, 0..1."""
    old, new = (np.vstack([np.diff(each, axis=a).reshape(-1, 3) for a in (0, 1)]) for each in (thumbnail * 1.0, cells))
    steps = new.mean(1)
    return float(np.linalg.norm(old @ np.linalg.lstsq(old, steps)[0]) / (np.linalg.norm(steps) + 1e-9))


def _is_part(mark: Fingerprint, pixels: Codes, cells: Cells, most: float = 1.0) -> bool:
    """Whether some rectangle of the old thumbnail, up to `most` of its size, looks like the whole new one."""
    small = _parts(cells, 1, 1, 1).reshape(CROP_SIDE, CROP_SIDE, 3)
    allowed = small.size * (CROP_FIT**2 * small.var((0, 1)).mean() + 4)
    for transpose in (False, True):
        turned = np.stack([turn.apply(small).ravel() for turn in TURNS if turn.transpose == transpose])
        height, width = np.divide(Turn(transpose).apply(pixels).shape[:2], (mark.height, mark.width))
        largest = 1 / max(height, width)
        for zoom in {1.0, *(largest * np.linspace(0.3, 1, 15))}:
            if zoom > largest * most * 1.001:
                continue
            parts = _parts(mark.thumbnail.astype(float), height * zoom, width * zoom, 2 * len(cells) + 1)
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
