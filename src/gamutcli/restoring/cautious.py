"""Restoring pixels that were scaled or recompressed after the fit, which the network has never seen.

The sYCC kind has learnt from JPEG noise, and its margin keeps it off all but vivid pixels, so it is used as it is.
Another kind is shown the nearest pixels that it knows, and only the part of its answer that is sure to help is kept:
a push outwards, on channels that still reach a limit. Neither touches the deepest shadows.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.model.features import LINEAR, Codes, Grid
from gamutcli.model.model import Model
from gamutcli.model.network import Floats
from gamutcli.restoring.placement import Placement

TRUST = 0.85
MOST_MAGNIFIED = 16
SHADOWS = (8, 24)  # of a pixel's brightest channel: up to the first it is left alone, and from the second restored
_CODES = np.arange(256)
_NEAR_BLACK = np.clip((16 - _CODES) / 12, 0, 1).astype(np.float32)
_NEAR_WHITE = np.clip((_CODES - 243) / 9, 0, 1).astype(np.float32)


def placed(model: Model, placement: Placement) -> Model:
    """The model for this part of its frame, with no more nodes than pixels, which would pick some and miss the rest."""
    if not model.layers:
        return model
    first, *rest = model.layers
    ranges, grids = first.ranges.copy(), list(model.grids)
    most = [max(round(axis.fitted / axis.step), 2) for axis in (placement.rows, placement.columns)]
    for index, grid in enumerate(grids):
        if grid.shape[0] > most[0] or grid.shape[1] > most[1]:
            # Means of small whole numbers would round to nothing, so they are magnified and their weights shrunk.
            factor = min(MOST_MAGNIFIED, 127 // max(int(np.abs(grid).max()), 1))
            grids[index] = np.rint(_shrunk(grid, most) * factor).astype(np.int8)
            ranges[index] /= factor
    return replace(model, layers=(replace(first, ranges=ranges), *rest), grids=tuple(grids), rulers=placement.rulers)


def blind(model: Model) -> Model:
    """To fine detail."""
    first, *rest = model.layers
    ranges = first.ranges.copy()
    ranges[model.kind.contrasts] = 0
    return replace(model, layers=(replace(first, ranges=ranges), *rest))


def temper(pixels: Codes, top: int, restored: Floats) -> Floats:
    """Linear sRGB, from the pixels as they are and from what the model made of some rows of them."""
    around = pixels[np.arange(top - 1, top + len(restored) + 1).clip(0, len(pixels) - 1)]
    codes = around[1:-1]
    below = np.minimum(restored, 0) * _NEAR_BLACK[codes] * _is_beside(around == 0)
    above = np.maximum(restored - 1, 0) * _NEAR_WHITE[codes] * _is_beside(around == 255)
    return np.asarray(LINEAR[codes] + TRUST * (below + above), np.float32)


def spare_shadows(codes: Codes, plain: NDArray[np.uint16], restored: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """Near black, what left sRGB was grain. Once that is smoothed away, putting it back only tints. In place."""
    brightest = np.maximum(np.maximum(codes[..., 0], codes[..., 1]), codes[..., 2]).ravel()
    dark, flat = np.flatnonzero(brightest < SHADOWS[1]), restored.reshape(-1, 3)
    share = np.interp(_CODES, SHADOWS, (0, 1)).astype(np.float32)[brightest[dark], None]
    flat[dark] = np.rint(flat.take(dark, 0) * share + plain.reshape(-1, 3).take(dark, 0) * (1 - share))
    return restored


def _is_beside(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Within 3 x 3, for all but the first and last row. Noise leaves some of a clipped area's pixels at the limit."""
    columns = marks[:-2] | marks[1:-1] | marks[2:]
    beside = columns.copy()
    beside[:, 1:] |= columns[:, :-1]
    beside[:, :-1] |= columns[:, 1:]
    return beside


def _shrunk(grid: Grid, most: list[int]) -> Floats:
    from PIL import Image

    rows, columns = np.minimum(grid.shape, most).tolist()
    return np.asarray(Image.fromarray(grid.astype(np.float32)).resize((columns, rows), Image.Resampling.BOX))
