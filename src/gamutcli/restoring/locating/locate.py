"""The one place where a picture lies in its frame, if that is certain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.locating import borders, certainty
from gamutcli.restoring.locating.areas import Doubles
from gamutcli.restoring.locating.overlay import Canvas, Overlay, whole_frame
from gamutcli.restoring.locating.search import LEAST_CELLS, refine, repeats, search
from gamutcli.restoring.placement import Axis, Border, Mask, Placement
from gamutcli.restoring.turns import TURNS

SCALERS_SHIFT = 0.75  # pixels by which a program may move a picture that it scales
LEAST_MOVE = 0.01  # cells


class Located(NamedTuple):
    placement: Placement | None  # None unless it is certain
    overlays: list[Overlay]  # that placement's; without one, the likeliest as a whole frame, then as a part


def locate(fingerprint: Fingerprint, pixels: Codes, hidden: Mask | None = None, harmless: bool = False) -> Located:
    """`harmless` says that there is no network, so that a picture which might be the whole frame can pass for it."""
    margins = list(dict.fromkeys([borders.plain_border(pixels), Border()]))
    if same_size := sorted(pixels.shape[:2]) == sorted((fingerprint.height, fingerprint.width)):
        margins.reverse()  # the export had that border already
    wholes, parts = [], []
    for border in margins:
        wholes.append(whole := _likeliest_whole(Canvas(fingerprint, pixels, border, hidden)))
        if _is_whole_frame(whole, harmless):
            return Located(_placement(whole), [whole])
    for whole in wholes:
        found = [*search(whole.canvas, borders.has_plain_edge(whole.canvas.pixels)), _in_proportion(whole)]
        parts.append(best := max(found, key=_merit))
        if part := _certain_part(best, found):
            part = _with_margin(part, wholes)
            if placement := _placement(part):
                return Located(placement, [part])
    return Located(None, [wholes[0] if same_size else max(wholes, key=_merit), max(parts, key=_merit)])


def has_frames_proportions(whole: Overlay) -> bool:
    """Give or take a pixel of rounding."""
    frame = whole.canvas.frame(whole.turn)
    return bool(np.ptp(whole.extent / frame) <= (1 / frame).sum())


def _merit(overlay: Overlay) -> float:
    if overlay.count < LEAST_CELLS:
        return -np.inf
    return float(np.log((overlay.contrast + 1e-3) / max(overlay.misfit(), certainty.ROUNDING)) * overlay.count**0.25)


def _likeliest_whole(canvas: Canvas) -> Overlay:
    """Of those that fit about as well, as in a symmetric picture, the least handled."""
    wholes = [whole_frame(canvas, turn) for turn in TURNS]
    least = min(whole.misfit() for whole in wholes)
    return max((whole for whole in wholes if whole.misfit() <= least * 1.1 + 0.02), key=has_frames_proportions)


def _in_proportion(whole: Overlay) -> Overlay:
    """The best overlay near this one that does not stretch the frame."""
    factors = whole.extent / whole.canvas.frame(whole.turn)
    return refine(whole.moved(0, factors.max() / factors))


def _is_whole_frame(whole: Overlay, harmless: bool) -> bool:
    if whole.count < min(LEAST_CELLS, whole.whole.size) or not certainty.is_only_noise(whole):
        return False
    free, frame = _in_proportion(whole), whole.canvas.frame(whole.turn)
    if certainty.is_worse(whole, free) and whole.distance(free) > max(SCALERS_SHIFT / whole.cell.min(), LEAST_MOVE):
        return False
    if (whole.extent == frame).all():
        return True
    if not certainty.is_worse(_unscaled(free), whole) and not (harmless and (whole.extent != frame).all()):
        return False  # a few pixels were cropped off, or added
    in_proportion = has_frames_proportions(whole)
    return (harmless and in_proportion) or certainty.is_no_crop(whole, in_proportion)


def _unscaled(overlay: Overlay) -> Overlay:
    """The nearest one that moves the frame by whole pixels, and does no more."""
    frame = overlay.canvas.frame(overlay.turn)
    spare = overlay.canvas.size - frame
    origin = refine(overlay.moved(0, frame / overlay.extent), zoom=False).origin
    return replace(overlay, origin=np.rint(origin).clip(np.minimum(spare, 0), np.maximum(spare, 0)), extent=frame)


def _certain_part(best: Overlay, others: list[Overlay]) -> Overlay | None:
    if best.count < LEAST_CELLS or not certainty.is_only_noise(best) or not certainty.is_firm(best):
        return None
    if certainty.is_small_subject(best) or certainty.hides_gain(best) or certainty.contradicts_cut_cells(best):
        return None
    if any(certainty.is_rival(other, best) for other in [*others, *repeats(best)]):
        return None
    unscaled = _unscaled(best)
    if unscaled.distance(best) < certainty.SAME_PLACE and not certainty.is_worse(unscaled, best):
        return unscaled
    return _flush(best)


def _with_margin(part: Overlay, wholes: list[Overlay]) -> Overlay:
    """A crop's plain margin may be more of the scene, such as the dark beside a window, and no added border."""
    border, canvas = part.canvas.border, next(whole.canvas for whole in wholes if not any(whole.canvas.border))
    wider = replace(part, canvas=canvas, origin=part.origin + np.array([border.top, border.left]))
    if not any(border) or (wider.gaps > SCALERS_SHIFT).any() or not certainty.is_only_noise(wider):
        return part
    # Where no further cell can tell, only margins on opposite sides count as a border.
    framed = (border.top and border.bottom) or (border.left and border.right)
    return part if framed and not _has_cell_in_margin(wider, border) else _flush(wider)


def _has_cell_in_margin(overlay: Overlay, border: Border) -> bool:
    """Whether a whole cell reaches well into the margin, so that the wrong colour there would have shown."""
    starts, ends = overlay.lines[:, :-1], overlay.canvas.size[:, None] - overlay.lines[:, 1:]
    depths = np.reshape(border, (2, 2)) - overlay.cell[:, None] / 4
    rows, columns = (starts < depths[:, :1]) | (ends < depths[:, 1:])
    return bool((overlay.whole & (rows[:, None] | columns)).any())


def _flush(overlay: Overlay) -> Overlay:
    """With the frame's edges on the picture's, where they are too near to be told apart."""
    near = np.maximum(SCALERS_SHIFT, max(2 * certainty.doubt(overlay), LEAST_MOVE) * overlay.cell)
    gaps = np.where(np.abs(overlay.gaps) <= near[:, None], 0, overlay.gaps)
    return replace(overlay, origin=gaps[:, 0], extent=overlay.canvas.size - gaps.sum(1))


def _placement(overlay: Overlay) -> Placement | None:
    """None if the picture shows something beyond the frame, as another shot of the same scene would."""
    gaps, turn = overlay.gaps.round(6), overlay.turn
    beyond = np.rint(gaps).clip(0).astype(int)
    if (gaps.prod(1) < 0).any() or not borders.is_plain(overlay.canvas.pixels, Border(*beyond.ravel())):
        return None
    frame, cuts = overlay.canvas.frame(turn), np.where(gaps < 0, -gaps, 0)
    lengths = overlay.canvas.size - beyond.sum(1)
    down, across = (1, 0) if turn.transpose else (0, 1)
    rows, columns = (
        _axis(frame[axis], lengths[axis], cuts[axis, ::-1] if mirrored else cuts[axis])
        for axis, mirrored in ((down, turn.mirror_rows), (across, turn.mirror_columns))
    )
    return Placement(turn, rows, columns, Border(*np.add(overlay.canvas.border, beyond.ravel()).tolist()))


def _axis(fitted: float, present: float, cuts: Doubles) -> Axis:
    """`cuts` are what the picture lacks of the frame at each end, in its own pixels."""
    step = float(fitted / (present + cuts.sum()))
    return Axis(int(fitted), int(present), float(cuts[0]) * step, step)
