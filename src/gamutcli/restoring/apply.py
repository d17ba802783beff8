"""Apply a file's model to its pixels, whatever has happened to them since the export.

Pixels that were scaled or recompressed are new to the network, so they need care. The sYCC kind has learnt from JPEG
noise, and changes only vivid pixels, so it is used as it is. Any other kind is shown the nearest pixels that it knows,
and only the part of its correction that is sure to help is kept: a push outwards, on channels that still reach 0 or
255. In both cases the deepest shadows are left alone.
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

CORRECTION_SHARE = 0.85  # How much of the network's correction is applied to resampled pixels.
MAX_LATENT_GAIN = 16
SHADOWS = (8, 24)  # A pixel whose brightest code is up to the first is left alone, and from the second restored.
# For each code, from 0 to 1, how likely it is that the channel was clipped before it was resampled.
_ALL_CODES = np.arange(256)
_NEAR_BLACK = np.clip((16 - _ALL_CODES) / 12, 0, 1).astype(np.float32)
_NEAR_WHITE = np.clip((_ALL_CODES - 243) / 9, 0, 1).astype(np.float32)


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
    samples = contiguous(placement.to_frame(stored))
    rows = _model_rows(match, for_placement(match.model, placement), samples, space)
    if placement.orientation != Orientation():
        upright = Picture(samples.shape[1], len(samples), rows, profile_of(space))
        rows = Picture.of(placement.from_frame(upright.whole(threads)), upright.profile).rows
    if any(placement.border):
        return _with_border(placement.border, rows, _plain_rows(match.shown.rows(0, len(stored)), space), len(stored))
    return rows


def _model_rows(match: Match, model: Model, samples: Codes, space: Space) -> Rows:
    """Choose how to apply the model. `samples` are in the frame's orientation, and so is the result."""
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
    """Apply the sYCC kind to RGB that did not come from whole YCbCr codes.

    Rounding to such codes would add noise, so only the network's change is taken, and added to the plain conversion.
    """
    restored, rounded = (restorer(each, samples, space) for each in (model, replace(model, layers=(), grids=())))
    plain = _plain_rows(samples, space)

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        change = restored(top, bottom).astype(np.int32) - rounded(top, bottom)
        return np.asarray((plain(top, bottom) + change).clip(0, 65535), np.uint16)

    return rows


def _limited_rows(model: Model, samples: Codes, space: Space) -> Rows:
    """Apply a kind that reads RGB to resampled pixels, keeping only the safe part of its correction."""
    predicted, prophoto = (
        restorer(without_detail_inputs(model), model.kind.snap(samples), PROPHOTO),
        profile_of(PROPHOTO),
    )
    return lambda top, bottom: _encode(
        limit_correction(samples, top, prophoto.to_linear_srgb(predicted(top, bottom))), space
    )


def _with_border(border: Border, inner: Rows, outer: Rows, height: int) -> Rows:
    """Return the rows of `outer`, with `inner` in the place of all that lies within the border."""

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
    """Convert linear sRGB to 16-bit codes in `space`."""
    linear = linear_srgb.reshape(-1, 3) @ SRGB.matrix_to(space).T.astype(np.float32)
    return np.asarray(np.rint(space.curve.encode(linear) * 65535), np.uint16).reshape(linear_srgb.shape)


def for_placement(model: Model, placement: Placement) -> Model:
    """Adapt the model to the part of its frame that a file shows.

    A latent grid with more nodes than the scaled picture has pixels is averaged down first. Otherwise each pixel would
    read some nodes and miss the rest.
    """
    if not model.layers:
        return model
    first, *rest = model.layers
    ranges, grids = first.ranges.copy(), list(model.grids)
    max_shape = [max(round(axis.frame_length / axis.step), 2) for axis in (placement.rows, placement.columns)]
    for index, grid in enumerate(grids):
        if grid.shape[0] > max_shape[0] or grid.shape[1] > max_shape[1]:
            # Means of small whole numbers would round to nothing, so they are magnified and their weights shrunk.
            factor = min(MAX_LATENT_GAIN, 127 // max(int(np.abs(grid).max()), 1))
            grids[index] = np.rint(_shrunk(grid, max_shape) * factor).astype(np.int8)
            ranges[index] /= factor
    return replace(model, layers=(replace(first, ranges=ranges), *rest), grids=tuple(grids), rulers=placement.rulers)


def without_detail_inputs(model: Model) -> Model:
    """Zero the weights of the local-contrast inputs, which mislead once the pixels have been resampled."""
    first, *rest = model.layers
    ranges = first.ranges.copy()
    ranges[model.kind.contrasts] = 0
    return replace(model, layers=(replace(first, ranges=ranges), *rest))


def limit_correction(pixels: Codes, top: int, restored: Floats) -> Floats:
    """Keep only the part of a correction that pushes a clipped channel outwards. Returns linear sRGB.

    `pixels` is the whole picture, and `restored` is what the model made of its rows from `top` on.
    """
    around = pixels[np.arange(top - 1, top + len(restored) + 1).clip(0, len(pixels) - 1)]
    codes = around[1:-1]
    below = np.minimum(restored, 0) * _NEAR_BLACK[codes] * _dilate(around == 0)
    above = np.maximum(restored - 1, 0) * _NEAR_WHITE[codes] * _dilate(around == 255)
    return np.asarray(LINEAR[codes] + CORRECTION_SHARE * (below + above), np.float32)


def spare_shadows(codes: Codes, plain: NDArray[np.uint16], restored: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """Fade `restored` back to `plain` near black, in place.

    What left sRGB there was grain. Once resampling has smoothed that away, putting it back only tints the shadows.
    """
    brightest = np.maximum(np.maximum(codes[..., 0], codes[..., 1]), codes[..., 2]).ravel()
    dark, flat = np.flatnonzero(brightest < SHADOWS[1]), restored.reshape(-1, 3)
    share = np.interp(_ALL_CODES, SHADOWS, (0, 1)).astype(np.float32)[brightest[dark], None]
    flat[dark] = np.rint(flat.take(dark, 0) * share + plain.reshape(-1, 3).take(dark, 0) * (1 - share))
    return restored


def _dilate(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Grow a mask by one pixel each way, and drop its first and last row.

    Noise moves most of a clipped area's pixels off the limit, but leaves some of their neighbours there.
    """
    columns = marks[:-2] | marks[1:-1] | marks[2:]
    beside = columns.copy()
    beside[:, 1:] |= columns[:, :-1]
    beside[:, :-1] |= columns[:, 1:]
    return beside


def _shrunk(grid: Grid, max_shape: list[int]) -> Floats:
    """Average a latent grid down to at most this shape."""
    from PIL import Image

    rows, columns = np.minimum(grid.shape, max_shape).tolist()
    return np.asarray(Image.fromarray(grid.astype(np.float32)).resize((columns, rows), Image.Resampling.BOX))
