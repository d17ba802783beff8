"""Says what happened to a picture that cannot be placed in its frame, as far as that is known.

Loose tests of whether a picture comes from a frame. They choose a status, and never allow a model.
"""

import numpy as np

from gamutcli.arrays import Doubles
from gamutcli.errors import NoModelError
from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.geometry import ORIENTATIONS, Orientation
from gamutcli.restoring.registration.accept import (
    MAX_SIGMA,
    ROUNDING,
    has_frames_proportions,
    is_only_noise,
    position_sigma,
)
from gamutcli.restoring.registration.search import Alignment, rms, spread, whole_frame
from gamutcli.restoring.verify import ADVICE

MIN_CELLS_TO_EXPLAIN = 16  # fewer can be explained in too many ways
MIN_CROP = 0.15  # in cells
UNTOUCHED_SHARE, UNTOUCHED_ERROR = 0.8, 1.6  # of the cells, and in codes


def diagnose(whole: Alignment, part: Alignment) -> NoModelError:
    """From the likeliest overlays as the whole frame and as a part of it."""
    fingerprint = whole.target.fingerprint
    frame = f"{fingerprint.width} x {fingerprint.height}"
    is_crop = (part.gaps / part.cell[:, None]).min() < -MIN_CROP
    if is_crop and (edit := _edit(part)) and position_sigma(part, noise=2 * ROUNDING) <= MAX_SIGMA:
        message = f"it was cropped from {frame} after export, and {edit}, so its model no longer fits"
        return NoModelError(f"{message}; {ADVICE}", reason="cropped")
    for orientation in ORIENTATIONS:
        if has_frames_proportions(turned := whole_frame(whole.target, orientation)) and (edit := _edit(turned)):
            return NoModelError(f"{edit} after export, so its model no longer fits; {ADVICE}", reason="edited")
    place = "" if _has_frames_size(whole) else f", which was made for {frame} pixels"
    message = f"the picture no longer matches its model{place}; export it again from the master"
    return NoModelError(message, reason=_likeliest_status(whole, is_crop and is_only_noise(part)))


def _has_frames_size(whole: Alignment) -> bool:
    return sorted(whole.extent) == sorted(whole.target.frame(whole.orientation))


def _likeliest_status(whole: Alignment, fits_as_crop: bool) -> str:
    """Scripts need one, though the message claims nothing."""
    target, fingerprint = whole.target, whole.target.fingerprint
    same_scene = likeness(fingerprint, whole.found) >= SAME_SCENE
    if _has_frames_size(whole) or (same_scene and has_frames_proportions(whole) and not fits_as_crop):
        return "edited" if same_scene else "foreign"
    is_smaller = np.less(sorted(target.size), sorted(target.frame(whole.orientation))).any()
    if is_smaller and (fits_as_crop or same_scene or is_part(fingerprint, target.pixels, whole.found)):
        return "cropped"
    return "edited" if same_scene else "foreign"


def _edit(alignment: Alignment) -> str | None:
    """What explains the differences, if one thing does."""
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
        np.abs(errors).max() > 12 * noise and spread(alignment.expected[alignment.whole][untouched]) > 10 * noise
    )


def _is_recoloured(alignment: Alignment) -> bool:
    """Whether one smooth map takes the old colours to the new."""
    old, new = alignment.expected[alignment.whole], alignment.found[alignment.whole]
    terms = np.column_stack([np.ones(len(old)), old, np.sqrt(old)])
    left = rms(new - terms @ np.linalg.lstsq(terms, new)[0]) * np.sqrt(len(old) / (len(old) - terms.shape[1]))
    change = rms(new - old)
    # Sharpening shifts the cells with their texture, which goes with their colour, but less closely than this.
    return bool(left <= np.clip(0.5, 0.2 * change, 0.35 * change) and left <= 0.1 * spread(new))


SAME_SCENE = 0.75  # a likeness; colour edits keep it, and other photos rarely reach it
CROP_FIT = 0.3  # error left by the best crop, over the picture's own contrast
CROP_SIDE = 4


def likeness(fingerprint: Fingerprint, cells: Doubles) -> float:
    """Under the best turn. `cells` is the picture's own thumbnail."""
    return max(_likeness(orientation.apply(cells), fingerprint.thumbnail) for orientation in ORIENTATIONS)


def _likeness(cells: Doubles, thumbnail: Codes) -> float:
    """How well the steps in brightness from cell to cell follow from the old steps in colour, 0..1."""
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
    """One row for each of `places` x `places` rectangles of this relative size, shrunk to CROP_SIDE x CROP_SIDE."""
    side = len(cells)
    bands = (_areas(side, height, places) @ cells.reshape(side, -1)).reshape(-1, side, 3)
    parts = (_areas(side, width, places) @ bands).reshape(places, CROP_SIDE, places, CROP_SIDE * 3)
    return parts.swapaxes(1, 2).reshape(places**2, -1)


def _areas(side: int, extent: float, places: int) -> Doubles:
    """(places x CROP_SIDE, side): how much each cell gives to each of the equal parts of a range, as it slides."""
    edges = (np.linspace(0, 1 - extent, places)[:, None] + extent * np.linspace(0, 1, CROP_SIDE + 1)) * side
    overlaps = np.diff(np.clip(edges[..., None] - np.arange(side), 0, 1), axis=1).reshape(-1, side)
    return np.asarray(overlaps / (overlaps.sum(1, keepdims=True) + 1e-12))
