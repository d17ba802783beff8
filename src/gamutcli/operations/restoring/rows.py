"""A photo's restored rows, whatever has happened to the file since its export."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB, Space
from gamutcli.edits import cautious
from gamutcli.edits.turns import Turn
from gamutcli.files import Photo
from gamutcli.model.model import PLAIN, SYCC_ALONE, Codes, Kind, Model
from gamutcli.model.network import Floats
from gamutcli.native import extension
from gamutcli.native.pixels import Rows, restorer
from gamutcli.operations.restoring.embedded import ALL_COLOUR_LOST, Found
from gamutcli.threads import fill_strips


def restored_rows(found: Found, space: Space, threads: int, warnings: list[str]) -> Rows:
    model, placement = found.payload.model, found.match.placement
    if extension.kernel is None:
        warnings.append(extension.MISSING.format("NumPy"))
    if model.kind is Kind.PLAIN and found.payload.out_of_gamut > 0:
        warnings.append("no model beat plain conversion at export, so its clipped colours stay clipped")
    if found.lost_all_colour:
        warnings.append(f"{ALL_COLOUR_LOST}; converted plainly")
        model = PLAIN
    if model.kind is Kind.PLAIN or found.match_name == "exact":
        return restorer(model, found.samples, space, ycbcr=found.has_sycc)
    if placement is None:
        altered, quality = "it was recompressed, scaled or retouched after export", found.payload.quality
        if found.in_jpeg and quality and quality.plain_psnr_og > cautious.FAINT_PSNR:
            warnings.append(f"{altered}, which drowned the little colour that it lost; converted plainly")
            return restorer(PLAIN, found.pixels, space)
        warnings.append(f"{altered}, so only part of its colour comes back")
        return _cautious_rows(found, space, threads)
    fitted = placement.to_fitted(found.samples)
    restored = whole(restorer(model, fitted, space, ycbcr=found.has_sycc), len(fitted), fitted.shape[1], threads)
    return Photo(placement.to_present(restored), profile_of(space)).rows


def sycc_rows(ycbcr: Codes, space: Space) -> Rows:
    """The colour that a JPEG holds with no model."""
    return restorer(SYCC_ALONE, ycbcr, space, ycbcr=True)


def plain_rows(photo: Photo, space: Space) -> Rows:
    """An ordinary colour conversion."""
    if photo.is_8_bit_srgb:
        return restorer(PLAIN, photo.pixels(), space)
    return lambda top, bottom: _encode(photo.profile.to_linear_srgb(photo.rows(top, bottom)), space)


def whole(rows: Rows, height: int, width: int, threads: int) -> NDArray[np.uint16]:
    return fill_strips(np.empty((height, width, 3), np.uint16), rows, threads)


def _cautious_rows(found: Found, space: Space, threads: int) -> Rows:
    turn, model, mark = found.match.turn, found.payload.model, found.payload.fingerprint
    shown, prophoto = cautious.snap(model, turn.apply(found.pixels)), profile_of(PROPHOTO)
    height, width, _ = shown.shape

    def applied(model: Model, space: Space) -> Rows:
        rows = restorer(model, shown, space)
        return rows if turn == Turn() else Photo(turn.undo(whole(rows, height, width, threads)), profile_of(space)).rows

    if model.kind is Kind.SYCC and (height, width) == (mark.height, mark.width):
        return applied(cautious.for_recompressed(model), space)
    guesses = applied(cautious.soften(model, height, width), PROPHOTO)

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        return _encode(cautious.temper(found.pixels[top:bottom], prophoto.to_linear_srgb(guesses(top, bottom))), space)

    return rows


def _encode(linear_srgb: Floats, space: Space) -> NDArray[Any]:
    linear = linear_srgb.reshape(-1, 3) @ SRGB.matrix_to(space).T.astype(np.float32)
    return np.asarray(np.rint(space.curve.encode(linear) * 65535), np.uint16).reshape(linear_srgb.shape)
