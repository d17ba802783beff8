"""A file's restored colours, whatever has happened to it since its export."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB, Space
from gamutcli.model.features import Codes
from gamutcli.model.kinds import NO_MODEL, SYCC_ALONE
from gamutcli.model.model import Model
from gamutcli.model.network import Floats
from gamutcli.native import extension
from gamutcli.native.pixels import Rows, restorer
from gamutcli.pixels.picture import Picture, contiguous
from gamutcli.restoring import cautious
from gamutcli.restoring.examined import ALL_COLOUR_LOST, Matched, Unmatched
from gamutcli.restoring.placement import Border
from gamutcli.restoring.turns import Turn


def restore(examined: Matched | Unmatched, space: Space, threads: int, warnings: list[str]) -> Picture:
    """16 bits in `space`, with as much of the colour as can be had: by the model, by sYCC alone, or plainly."""
    file = examined.file
    if matched := examined if isinstance(examined, Matched) else examined.crop:
        warnings += _warnings(matched)
        rows = _placed_rows(matched, space, threads)
    elif isinstance(examined, Unmatched) and examined.ycbcr is not None:
        rows = restorer(SYCC_ALONE, examined.ycbcr, space, ycbcr=True)
    elif file.is_8_bit_srgb:
        rows = _plain_rows(file.pixels(), space)
    else:

        def rows(top: int, bottom: int) -> NDArray[np.uint16]:
            return _encode(file.profile.to_linear_srgb(file.rows(top, bottom)), space)

    return replace(file.picture, rows=rows, profile=profile_of(space))


def _warnings(matched: Matched) -> list[str]:
    warnings = [extension.MISSING.format("NumPy")] if extension.kernel is None else []
    if matched.lost_all_colour:
        warnings.append(f"{ALL_COLOUR_LOST}; converted plainly")
    elif not matched.holds_colour and matched.payload.out_of_gamut > 0:
        warnings.append("no model beat plain conversion at export, so its clipped colours stay clipped")
    elif matched.holds_colour and matched.change and not matched.match.is_cropped:
        warnings.append(f"{matched.change}; {matched.outlook}")
    return warnings


def _placed_rows(matched: Matched, space: Space, threads: int) -> Rows:
    placement = matched.match.placement
    if not matched.holds_colour:
        return _plain_rows(matched.samples, space)
    samples = contiguous(placement.to_fitted(matched.samples))
    rows = _model_rows(matched, samples, space)
    if placement.turn != Turn():
        upright = Picture(samples.shape[1], len(samples), rows, profile_of(space))
        rows = Picture.of(placement.to_present(upright.whole(threads)), upright.profile).rows
    if any(placement.border):
        return _within(placement.border, rows, _plain_rows(matched.pixels, space), len(matched.samples))
    return rows


def _model_rows(matched: Matched, samples: Codes, space: Space) -> Rows:
    """`samples` are the frame's way up, and so is the result."""
    model = cautious.placed(matched.payload.model, matched.match.placement)
    if matched.match.intact or matched.has_sycc:
        return restorer(model, samples, space, ycbcr=matched.has_sycc)
    if not model.kind.reads_ycbcr:
        rows = _tempered_rows(model, samples, space)
    elif matched.file.format == "jpeg":
        rows = restorer(model, samples, space)
    else:
        rows = _unrounded_rows(model, samples, space)
    plain = _plain_rows(samples, space)
    return lambda top, bottom: cautious.spare_shadows(samples[top:bottom], plain(top, bottom), rows(top, bottom))


def _unrounded_rows(model: Model, samples: Codes, space: Space) -> Rows:
    """For RGB that did not come from whole YCbCr codes, and must not be rounded to them."""
    restored, rounded = (restorer(each, samples, space) for each in (model, replace(model, layers=(), grids=())))
    plain = _plain_rows(samples, space)

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        change = restored(top, bottom).astype(np.int32) - rounded(top, bottom)
        return np.asarray((plain(top, bottom) + change).clip(0, 65535), np.uint16)

    return rows


def _tempered_rows(model: Model, samples: Codes, space: Space) -> Rows:
    guesses, prophoto = restorer(cautious.blind(model), model.kind.snap(samples), PROPHOTO), profile_of(PROPHOTO)
    return lambda top, bottom: _encode(
        cautious.temper(samples, top, prophoto.to_linear_srgb(guesses(top, bottom))), space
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
