"""A file's restored colours, whatever has happened to it since its export.

Restoring pixels that were scaled or recompressed after the fit, which the network has never seen.

The sYCC kind has learnt from JPEG noise, and its margin keeps it off all but vivid pixels, so it is used as it is.
Another kind is shown the nearest pixels that it knows, and only the part of its answer that is sure to help is kept:
a push outwards, on channels that still reach a limit. Neither touches the deepest shadows.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats, Rows
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB, Space
from gamutcli.model.features import LINEAR, Codes, Grid
from gamutcli.model.kinds import NO_MODEL, SYCC_ALONE
from gamutcli.model.model import Model
from gamutcli.native.pixels import restorer
from gamutcli.pixels.picture import Picture, contiguous
from gamutcli.restoring.geometry import Border, Orientation, Placement
from gamutcli.restoring.match import Match


def restore(match: Match, space: Space, threads: int) -> Picture:
    """Return 16-bit pixels in `space`, with as much colour as can be had: by the model, by sYCC alone, or plainly."""
    file = match.file
    if match.samples is not None and match.placement:
        rows = _placed_rows(match, match.samples, match.placement, space, threads)
    elif match.samples is not None:
        rows = restorer(SYCC_ALONE, match.samples, space, ycbcr=True)
    elif file.is_8_bit_srgb:
        rows = _plain_rows(file.pixels(), space)
    else:

        def rows(top: int, bottom: int) -> NDArray[np.uint16]:
            return _encode(file.profile.to_linear_srgb(file.rows(top, bottom)), space)

    return replace(file.picture, rows=rows, profile=profile_of(space))


def _placed_rows(match: Match, stored: Codes, placement: Placement, space: Space, threads: int) -> Rows:
    """Apply the model in the frame's orientation, then put the file's own orientation and border back."""
    if not match.holds_colour:
        return _plain_rows(stored, space)
    samples = contiguous(placement.to_fitted(stored))
    rows = _model_rows(match, for_placement(match.model, placement), samples, space)
    if placement.orientation != Orientation():
        upright = Picture(samples.shape[1], len(samples), rows, profile_of(space))
        rows = Picture.of(placement.to_present(upright.whole(threads)), upright.profile).rows
    if any(placement.border):
        return _within(placement.border, rows, _plain_rows(match.shown.rows(0, len(stored)), space), len(stored))
    return rows


def _model_rows(match: Match, model: Model, samples: Codes, space: Space) -> Rows:
    """`samples` are in the frame's orientation, and so is the result."""
    if match.values_unchanged or match.has_sycc:
        return restorer(model, samples, space, ycbcr=match.has_sycc)
    if not model.kind.reads_ycbcr:
        rows = _limited_rows(model, samples, space)
    elif match.file.format == "jpeg":
        rows = restorer(model, samples, space)
    else:
        rows = _unrounded_rows(model, samples, space)
    plain = _plain_rows(samples, space)
    return lambda top, bottom: spare_shadows(samples[top:bottom], plain(top, bottom), rows(top, bottom))


def _unrounded_rows(model: Model, samples: Codes, space: Space) -> Rows:
    """For RGB that did not come from whole YCbCr codes, and must not be rounded to them."""
    restored, rounded = (restorer(each, samples, space) for each in (model, replace(model, layers=(), grids=())))
    plain = _plain_rows(samples, space)

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        change = restored(top, bottom).astype(np.int32) - rounded(top, bottom)
        return np.asarray((plain(top, bottom) + change).clip(0, 65535), np.uint16)

    return rows


def _limited_rows(model: Model, samples: Codes, space: Space) -> Rows:
    guesses, prophoto = restorer(without_detail_inputs(model), model.kind.snap(samples), PROPHOTO), profile_of(PROPHOTO)
    return lambda top, bottom: _encode(
        limit_correction(samples, top, prophoto.to_linear_srgb(guesses(top, bottom))), space
    )


def _within(border: Border, inner: Rows, outer: Rows, height: int) -> Rows:
    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        wide, first, end = outer(top, bottom), max(top, border.top), min(bottom, height - border.bottom)
        if first < end:
            columns = slice(border.left, wide.shape[1] - border.right)
            wide[first - top : end - top, columns] = inner(first - border.top, end - border.top)
        return wide

    return rows


def _plain_rows(codes: Codes, space: Space) -> Rows:
    return restorer(NO_MODEL, codes, space)


def _encode(linear_srgb: Floats, space: Space) -> NDArray[np.uint16]:
    linear = linear_srgb.reshape(-1, 3) @ SRGB.matrix_to(space).T.astype(np.float32)
    return np.asarray(np.rint(space.curve.encode(linear) * 65535), np.uint16).reshape(linear_srgb.shape)


TRUST = 0.85
MAX_MAGNIFIED = 16
SHADOWS = (8, 24)  # of a pixel's brightest channel: up to the first it is left alone, and from the second restored
_ALL_CODES = np.arange(256)
_NEAR_BLACK = np.clip((16 - _ALL_CODES) / 12, 0, 1).astype(np.float32)
_NEAR_WHITE = np.clip((_ALL_CODES - 243) / 9, 0, 1).astype(np.float32)


def for_placement(model: Model, placement: Placement) -> Model:
    """The model for this part of its frame, with no more nodes than pixels, which would pick some and miss the rest."""
    if not model.layers:
        return model
    first, *rest = model.layers
    ranges, grids = first.ranges.copy(), list(model.grids)
    maximum = [max(round(axis.fitted / axis.step), 2) for axis in (placement.rows, placement.columns)]
    for index, grid in enumerate(grids):
        if grid.shape[0] > maximum[0] or grid.shape[1] > maximum[1]:
            # Means of small whole numbers would round to nothing, so they are magnified and their weights shrunk.
            factor = min(MAX_MAGNIFIED, 127 // max(int(np.abs(grid).max()), 1))
            grids[index] = np.rint(_shrunk(grid, maximum) * factor).astype(np.int8)
            ranges[index] /= factor
    return replace(model, layers=(replace(first, ranges=ranges), *rest), grids=tuple(grids), rulers=placement.rulers)


def without_detail_inputs(model: Model) -> Model:
    """To fine detail."""
    first, *rest = model.layers
    ranges = first.ranges.copy()
    ranges[model.kind.contrasts] = 0
    return replace(model, layers=(replace(first, ranges=ranges), *rest))


def limit_correction(pixels: Codes, top: int, restored: Floats) -> Floats:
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
    share = np.interp(_ALL_CODES, SHADOWS, (0, 1)).astype(np.float32)[brightest[dark], None]
    flat[dark] = np.rint(flat.take(dark, 0) * share + plain.reshape(-1, 3).take(dark, 0) * (1 - share))
    return restored


def _is_beside(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Within 3 x 3, for all but the first and last row. Noise leaves some of a clipped area's pixels at the limit."""
    columns = marks[:-2] | marks[1:-1] | marks[2:]
    beside = columns.copy()
    beside[:, 1:] |= columns[:, :-1]
    beside[:, :-1] |= columns[:, 1:]
    return beside


def _shrunk(grid: Grid, maximum: list[int]) -> Floats:
    from PIL import Image

    rows, columns = np.minimum(grid.shape, maximum).tolist()
    return np.asarray(Image.fromarray(grid.astype(np.float32)).resize((columns, rows), Image.Resampling.BOX))
