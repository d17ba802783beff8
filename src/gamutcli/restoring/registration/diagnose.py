"""Say what probably happened to a picture that cannot be registered in its frame."""

import numpy as np

from gamutcli.arrays import Doubles
from gamutcli.errors import NoModelError
from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.geometry import EDIT_AFTERWARDS, ORIENTATIONS, Orientation
from gamutcli.restoring.registration.accept import (
    MAX_SIGMA,
    ROUNDING,
    has_frame_proportions,
    is_only_noise,
    position_sigma,
)
from gamutcli.restoring.registration.search import Alignment, rms, spread, whole_frame

MIN_CELLS_TO_EXPLAIN = 16  # Fewer can be explained in too many ways.
MIN_CROP = 0.15  # A picture that lacks so many cells of the frame counts as cropped.
UNTOUCHED_SHARE, UNTOUCHED_ERROR = 0.8, 1.6  # A local edit leaves this share of the cells within so many codes.

# These are for the loose tests at the end of the file. They choose a status, and never allow a model to be applied.
SAME_SCENE = 0.75  # Colour edits keep `likeness` above this, and other photos rarely reach it.
CROP_FIT = 0.3  # The error that the best crop may leave, over the picture's own contrast.
CROP_SIDE = 4  # Crops are compared at this many cells each way.


def diagnose(whole: Alignment, part: Alignment) -> NoModelError:
    """Make the error, from the likeliest alignments as the whole frame and as a part of it."""
    fingerprint = whole.target.fingerprint
    frame = f"{fingerprint.width} x {fingerprint.height}"
    is_crop = (part.gaps / part.cell[:, None]).min() < -MIN_CROP
    if is_crop and (edit := _explain_edit(part)) and position_sigma(part, noise=2 * ROUNDING) <= MAX_SIGMA:
        message = f"it was cropped from {frame} after export, and {edit}, so its model no longer fits"
        return NoModelError(f"{message}; {EDIT_AFTERWARDS}", reason="cropped")
    for orientation in ORIENTATIONS:
        if has_frame_proportions(turned := whole_frame(whole.target, orientation)) and (edit := _explain_edit(turned)):
            return NoModelError(f"{edit} after export, so its model no longer fits; {EDIT_AFTERWARDS}", reason="edited")
    place = "" if _has_frame_size(whole) else f", which was made for {frame} pixels"
    message = f"the picture no longer matches its model{place}; export it again from the master"
    return NoModelError(message, reason=_likeliest_status(whole, is_crop and is_only_noise(part)))


def _has_frame_size(whole: Alignment) -> bool:
    return sorted(whole.extent) == sorted(whole.target.frame(whole.orientation))


def _likeliest_status(whole: Alignment, fits_as_crop: bool) -> str:
    """Guess at a status. Scripts need one, even where the message claims nothing."""
    target, fingerprint = whole.target, whole.target.fingerprint
    same_scene = likeness(fingerprint, whole.found) >= SAME_SCENE
    if _has_frame_size(whole) or (same_scene and has_frame_proportions(whole) and not fits_as_crop):
        return "edited" if same_scene else "foreign"
    is_smaller = np.less(sorted(target.size), sorted(target.frame(whole.orientation))).any()
    if is_smaller and (fits_as_crop or same_scene or is_part(fingerprint, target.pixels, whole.found)):
        return "cropped"
    return "edited" if same_scene else "foreign"


def _explain_edit(alignment: Alignment) -> str | None:
    """Name the edit that explains the residuals, if one does."""
    if alignment.count < MIN_CELLS_TO_EXPLAIN or is_only_noise(alignment):
        return None
    if _is_local(alignment):
        return "a part of it was changed (a watermark or a retouch, say)"
    return "its colours were edited" if _is_recoloured(alignment) else None


def _is_local(alignment: Alignment) -> bool:
    """Whether a few cells changed a lot, and the rest, which have contrast enough to tell, not at all."""
    errors = alignment.unexplained
    untouched = np.abs(errors).max(1) <= UNTOUCHED_ERROR
    if untouched.mean() < UNTOUCHED_SHARE:
        return False
    noise = max(spread(errors[untouched]), ROUNDING)
    return bool(
        np.abs(errors).max() > 12 * noise and spread(alignment.expected[alignment.complete][untouched]) > 10 * noise
    )


def _is_recoloured(alignment: Alignment) -> bool:
    """Whether one smooth map takes the old colours to the new."""
    old, new = alignment.expected[alignment.complete], alignment.found[alignment.complete]
    terms = np.column_stack([np.ones(len(old)), old, np.sqrt(old)])
    residual = rms(new - terms @ np.linalg.lstsq(terms, new)[0]) * np.sqrt(len(old) / (len(old) - terms.shape[1]))
    change = rms(new - old)
    # Sharpening shifts the cells with their texture, which goes with their colour, but less closely than this.
    return bool(residual <= np.clip(0.5, 0.2 * change, 0.35 * change) and residual <= 0.1 * spread(new))


def likeness(fingerprint: Fingerprint, cells: Doubles) -> float:
    """Rate how alike the frame's thumbnail and `cells`, the picture's own, are in the best orientation."""
    return max(_likeness(orientation.apply(cells), fingerprint.thumbnail) for orientation in ORIENTATIONS)


def _likeness(cells: Doubles, thumbnail: Codes) -> float:
    """Rate from 0 to 1 how well the new steps in brightness between cells follow from the old steps in colour."""
    old, new = (np.vstack([np.diff(each, axis=a).reshape(-1, 3) for a in (0, 1)]) for each in (thumbnail * 1.0, cells))
    steps = new.mean(1)
    return float(np.linalg.norm(old @ np.linalg.lstsq(old, steps)[0]) / (np.linalg.norm(steps) + 1e-9))


def is_part(fingerprint: Fingerprint, pixels: Codes, cells: Doubles) -> bool:
    """Whether some rectangle of the old thumbnail looks like the whole new one."""
    small = _parts(cells, 1, 1, 1).reshape(CROP_SIDE, CROP_SIDE, 3)
    allowed = small.size * (CROP_FIT**2 * small.var((0, 1)).mean() + 4)
    for transpose in (False, True):
        turned = np.stack(
            [orientation.apply(small).ravel() for orientation in ORIENTATIONS if orientation.transpose == transpose]
        )
        height, width = np.divide(
            Orientation(transpose).apply(pixels).shape[:2], (fingerprint.height, fingerprint.width)
        )
        largest = 1 / max(height, width)
        for zoom in {1.0, *(largest * np.linspace(0.3, 1, 15))}:
            if zoom > largest * 1.001:
                continue
            parts = _parts(fingerprint.thumbnail.astype(float), height * zoom, width * zoom, 2 * len(cells) + 1)
            errors = np.square(parts).sum(1)[:, None] - 2 * parts @ turned.T + np.square(small).sum()
            if errors.min() < allowed:
                return True
    return False


def _parts(cells: Doubles, height: float, width: float, places: int) -> Doubles:
    """Return a row for each of `places` x `places` rectangles of this relative size, shrunk to CROP_SIDE each way."""
    side = len(cells)
    bands = (_areas(side, height, places) @ cells.reshape(side, -1)).reshape(-1, side, 3)
    parts = (_areas(side, width, places) @ bands).reshape(places, CROP_SIDE, places, CROP_SIDE * 3)
    return parts.swapaxes(1, 2).reshape(places**2, -1)


def _areas(side: int, extent: float, places: int) -> Doubles:
    """Return the weight of each cell in each equal part of a range, as the range slides: (places x CROP_SIDE, side)."""
    edges = (np.linspace(0, 1 - extent, places)[:, None] + extent * np.linspace(0, 1, CROP_SIDE + 1)) * side
    overlaps = np.diff(np.clip(edges[..., None] - np.arange(side), 0, 1), axis=1).reshape(-1, side)
    return np.asarray(overlaps / (overlaps.sum(1, keepdims=True) + 1e-12))
