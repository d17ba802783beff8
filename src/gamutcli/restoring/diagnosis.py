"""Says what happened to a picture that cannot be placed in its frame, as far as that is known."""

import numpy as np

from gamutcli.errors import NoModelError
from gamutcli.restoring.locating.certainty import MOST_DOUBT, ROUNDING, doubt, is_only_noise
from gamutcli.restoring.locating.locate import has_frames_proportions
from gamutcli.restoring.locating.overlay import Overlay, rms, spread, whole_frame
from gamutcli.restoring.reporting import ADVICE
from gamutcli.restoring.resemblance import SAME_SCENE, is_part, likeness
from gamutcli.restoring.turns import TURNS

LEAST_CELLS = 16  # fewer can be explained in too many ways
LEAST_CROP = 0.15  # in cells
UNTOUCHED_SHARE, UNTOUCHED_ERROR = 0.8, 1.6  # of the cells, and in codes


def diagnose(whole: Overlay, part: Overlay) -> NoModelError:
    """From the likeliest overlays as the whole frame and as a part of it."""
    fingerprint = whole.canvas.fingerprint
    frame = f"{fingerprint.width} x {fingerprint.height}"
    is_crop = (part.gaps / part.cell[:, None]).min() < -LEAST_CROP
    if is_crop and (edit := _edit(part)) and doubt(part, noise=2 * ROUNDING) <= MOST_DOUBT:
        message = f"it was cropped from {frame} after export, and {edit}, so its model no longer fits"
        return NoModelError(f"{message}; {ADVICE}", reason="cropped")
    for turn in TURNS:
        if has_frames_proportions(turned := whole_frame(whole.canvas, turn)) and (edit := _edit(turned)):
            return NoModelError(f"{edit} after export, so its model no longer fits; {ADVICE}", reason="edited")
    place = "" if _has_frames_size(whole) else f", which was made for {frame} pixels"
    message = f"the picture no longer matches its model{place}; export it again from the master"
    return NoModelError(message, reason=_likeliest_status(whole, is_crop and is_only_noise(part)))


def _has_frames_size(whole: Overlay) -> bool:
    return sorted(whole.extent) == sorted(whole.canvas.frame(whole.turn))


def _likeliest_status(whole: Overlay, fits_as_crop: bool) -> str:
    """Scripts need one, though the message claims nothing."""
    canvas, fingerprint = whole.canvas, whole.canvas.fingerprint
    same_scene = likeness(fingerprint, whole.found) >= SAME_SCENE
    if _has_frames_size(whole) or (same_scene and has_frames_proportions(whole) and not fits_as_crop):
        return "edited" if same_scene else "foreign"
    is_smaller = np.less(sorted(canvas.size), sorted(canvas.frame(whole.turn))).any()
    if is_smaller and (fits_as_crop or same_scene or is_part(fingerprint, canvas.pixels, whole.found)):
        return "cropped"
    return "edited" if same_scene else "foreign"


def _edit(overlay: Overlay) -> str | None:
    """What explains the differences, if one thing does."""
    if overlay.count < LEAST_CELLS or is_only_noise(overlay):
        return None
    if _is_local(overlay):
        return "a part of it was changed (a watermark or a retouch, say)"
    return "its colours were edited" if _is_recoloured(overlay) else None


def _is_local(overlay: Overlay) -> bool:
    """Whether a few cells changed a lot, and the rest, which have contrast enough to tell, not at all."""
    errors = overlay.unexplained
    untouched = np.abs(errors).max(1) <= UNTOUCHED_ERROR
    if untouched.mean() < UNTOUCHED_SHARE:
        return False
    noise = max(spread(errors[untouched]), ROUNDING)
    return bool(np.abs(errors).max() > 12 * noise and spread(overlay.expected[overlay.whole][untouched]) > 10 * noise)


def _is_recoloured(overlay: Overlay) -> bool:
    """Whether one smooth map takes the old colours to the new."""
    old, new = overlay.expected[overlay.whole], overlay.found[overlay.whole]
    terms = np.column_stack([np.ones(len(old)), old, np.sqrt(old)])
    left = rms(new - terms @ np.linalg.lstsq(terms, new)[0]) * np.sqrt(len(old) / (len(old) - terms.shape[1]))
    change = rms(new - old)
    # Sharpening shifts the cells with their texture, which goes with their colour, but less closely than this.
    return bool(left <= np.clip(0.5, 0.2 * change, 0.35 * change) and left <= 0.1 * spread(new))
