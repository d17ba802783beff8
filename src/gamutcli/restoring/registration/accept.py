"""Decide where a picture lies in its frame, but only if that is certain.

A model in the wrong place paints wrong colours, so an alignment is accepted only if noise explains its residual, its
position is well determined, and no other alignment fits about as well.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from gamutcli.arrays import Doubles, Mask
from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.geometry import ORIENTATIONS, Axis, Border, Placement
from gamutcli.restoring.registration.borders import has_plain_edge, is_plain, plain_border
from gamutcli.restoring.registration.search import (
    MIN_CELLS,
    OVERHANG,
    Alignment,
    Target,
    errors_and_slopes,
    refine,
    repeats,
    rms,
    search,
    whole_frame,
)

SCALERS_SHIFT = 0.75  # The pixels by which a program may move a picture that it scales.
MIN_MOVE = 0.01  # A move of fewer cells than this cannot be measured.

# The limits below were set on the training photos, and bench/placing.py tries them. These are in 8-bit codes.
ROUNDING = 0.29  # The RMS error of the thumbnail itself.
NOISE = {"rms": 0.9, "max": 6.0}  # What scaling and recompression can do to the cells' means.
BACKDROP = 3  # Cells within this of the median belong to a plain background.
CUT_CELL_SLACK = 16  # This allows for noise, and for a position that is out by MAX_SIGMA.

# These are ratios.
MIN_CONTRAST = 10  # Of the cells' contrast to the residual.
MAX_GAIN = 0.025  # The change of brightness that still counts as none.
GAINS_WITH_MOVE = (-MAX_GAIN, 0.015)  # Blur lowers the contrast of small cells, and nothing innocent raises it much.
TRIAL_ZOOM = 1.04  # The slight crop that a whole frame must be told apart from.

# These are in cells.
MAX_SIGMA = 0.02  # The standard deviation of the position of the picture's corners.
SAME_PLACE = 0.08  # Two alignments that are nearer than this count as one.
MIN_SUBJECT = 16  # So many cells must stand out from the background.


class Registration(NamedTuple):
    placement: Placement | None  # This is None unless it is certain.
    # The alignment behind that placement. Without one, the likeliest as the whole frame, and then as a part of it.
    alignments: list[Alignment]


def find_placement(
    fingerprint: Fingerprint, pixels: Codes, hidden: Mask | None = None, has_no_network: bool = False
) -> Registration:
    """Try the picture as the whole frame, and then as a part of it, each with and without its border.

    Cells with `hidden` pixels are ignored. With `has_no_network`, a wrong placement can paint nothing, so a picture
    that might be the whole frame is taken for it.
    """
    margins = list(dict.fromkeys([plain_border(pixels), Border()]))
    if same_size := sorted(pixels.shape[:2]) == sorted((fingerprint.height, fingerprint.width)):
        margins.reverse()  # The export had that border already.
    wholes, parts = [], []
    for border in margins:
        wholes.append(whole := _likeliest_whole(Target(fingerprint, pixels, border, hidden)))
        if _is_whole_frame(whole, has_no_network):
            return Registration(_placement(whole), [whole])
    for whole in wholes:
        found = [*search(whole.target, has_plain_edge(whole.target.pixels)), _in_proportion(whole)]
        parts.append(best := max(found, key=_score))
        if part := _certain_part(best, found):
            part = _with_margin(part, wholes)
            if placement := _placement(part):
                return Registration(placement, [part])
    return Registration(None, [wholes[0] if same_size else max(wholes, key=_score), max(parts, key=_score)])


def has_frame_proportions(whole: Alignment) -> bool:
    """Whether the picture has the frame's aspect ratio, give or take a pixel of rounding."""
    frame = whole.target.frame(whole.orientation)
    return bool(np.ptp(whole.extent / frame) <= (1 / frame).sum())


def _score(alignment: Alignment) -> float:
    """Rate an alignment by its contrast over its residual. One that covers more cells counts for more."""
    if alignment.count < MIN_CELLS:
        return -np.inf
    return float(np.log((alignment.contrast + 1e-3) / max(alignment.rms_residual(), ROUNDING)) * alignment.count**0.25)


def _likeliest_whole(target: Target) -> Alignment:
    """Return the orientation in which the whole frame fits best.

    Of several that fit about as well, as in a symmetric picture, it takes the simplest with the right proportions.
    """
    wholes = [whole_frame(target, orientation) for orientation in ORIENTATIONS]
    best = min(whole.rms_residual() for whole in wholes)
    return max((whole for whole in wholes if whole.rms_residual() <= best * 1.1 + 0.02), key=has_frame_proportions)


def _in_proportion(whole: Alignment) -> Alignment:
    """Return the best alignment near this one that does not stretch the frame."""
    factors = whole.extent / whole.target.frame(whole.orientation)
    return refine(whole.moved(0, factors.max() / factors))


def _is_whole_frame(whole: Alignment, has_no_network: bool) -> bool:
    """Whether the picture shows all of the frame, and no slight crop of it."""
    if whole.count < min(MIN_CELLS, whole.complete.size) or not is_only_noise(whole):
        return False
    free, frame = _in_proportion(whole), whole.target.frame(whole.orientation)
    if is_worse(whole, free) and whole.distance(free) > max(SCALERS_SHIFT / whole.cell.min(), MIN_MOVE):
        return False
    if (whole.extent == frame).all():
        return True
    if not is_worse(_unscaled(free), whole) and not (has_no_network and (whole.extent != frame).all()):
        return False  # A few pixels were cropped off, or added.
    in_proportion = has_frame_proportions(whole)
    return (has_no_network and in_proportion) or rules_out_crop(whole, in_proportion)


def _unscaled(alignment: Alignment) -> Alignment:
    """Return the nearest alignment that only shifts the frame, and by whole pixels."""
    frame = alignment.target.frame(alignment.orientation)
    spare = alignment.target.size - frame
    origin = refine(alignment.moved(0, frame / alignment.extent), zoom=False).origin
    return replace(alignment, origin=np.rint(origin).clip(np.minimum(spare, 0), np.maximum(spare, 0)), extent=frame)


def _certain_part(best: Alignment, others: list[Alignment]) -> Alignment | None:
    """Return `best`, tidied, if it passes every test of certainty. Otherwise return None."""
    if best.count < MIN_CELLS or not is_only_noise(best) or not is_well_determined(best):
        return None
    if is_small_subject(best) or hides_gain(best) or contradicts_cut_cells(best):
        return None
    if any(is_rival(other, best) for other in [*others, *repeats(best)]):
        return None
    unscaled = _unscaled(best)
    if unscaled.distance(best) < SAME_PLACE and not is_worse(unscaled, best):
        return unscaled
    return _snap_to_edges(best)


def _with_margin(part: Alignment, wholes: list[Alignment]) -> Alignment:
    """Widen a crop over its plain margin, if that is more of the scene and no added border.

    The dark beside a window is such a margin.
    """
    border, target = part.target.border, next(whole.target for whole in wholes if not any(whole.target.border))
    wider = replace(part, target=target, origin=part.origin + np.array([border.top, border.left]))
    if not any(border) or (wider.gaps > SCALERS_SHIFT).any() or not is_only_noise(wider):
        return part
    # Where no further cell can tell, only margins on opposite sides count as a border.
    framed = (border.top and border.bottom) or (border.left and border.right)
    return part if framed and not _has_cell_in_margin(wider, border) else _snap_to_edges(wider)


def _has_cell_in_margin(alignment: Alignment, border: Border) -> bool:
    """Whether a complete cell reaches well into the margin, so that a wrong colour there would have shown."""
    starts, ends = alignment.lines[:, :-1], alignment.target.size[:, None] - alignment.lines[:, 1:]
    depths = np.reshape(border, (2, 2)) - alignment.cell[:, None] / 4
    rows, columns = (starts < depths[:, :1]) | (ends < depths[:, 1:])
    return bool((alignment.complete & (rows[:, None] | columns)).any())


def _snap_to_edges(alignment: Alignment) -> Alignment:
    """Put the frame's edges on the picture's, where they are too near to be told apart."""
    near = np.maximum(SCALERS_SHIFT, max(2 * position_sigma(alignment), MIN_MOVE) * alignment.cell)
    gaps = np.where(np.abs(alignment.gaps) <= near[:, None], 0, alignment.gaps)
    return replace(alignment, origin=gaps[:, 0], extent=alignment.target.size - gaps.sum(1))


def _placement(alignment: Alignment) -> Placement | None:
    """Turn an alignment into a placement.

    Returns None if the picture shows something beyond the frame, as another shot of the same scene would.
    """
    gaps, orientation = alignment.gaps.round(6), alignment.orientation
    beyond = np.rint(gaps).clip(0).astype(int)
    if (gaps.prod(1) < 0).any() or not is_plain(alignment.target.pixels, Border(*beyond.ravel())):
        return None
    frame, cuts = alignment.target.frame(orientation), np.where(gaps < 0, -gaps, 0)
    lengths = alignment.target.size - beyond.sum(1)
    down, across = (1, 0) if orientation.transpose else (0, 1)
    rows, columns = (
        _axis(frame[axis], lengths[axis], cuts[axis, ::-1] if mirrored else cuts[axis])
        for axis, mirrored in ((down, orientation.mirror_rows), (across, orientation.mirror_columns))
    )
    return Placement(orientation, rows, columns, Border(*np.add(alignment.target.border, beyond.ravel()).tolist()))


def _axis(frame_length: float, length: float, cuts: Doubles) -> Axis:
    """`cuts` are what the picture lacks of the frame at each end, in its own pixels."""
    step = float(frame_length / (length + cuts.sum()))
    return Axis(int(frame_length), int(length), float(cuts[0]) * step, step)


def is_only_noise(alignment: Alignment) -> bool:
    """Whether scaling and recompression could have moved the cells' means by this much."""
    if not alignment.count:
        return False
    errors = alignment.unexplained
    slack = min(1 + 4 / alignment.cell.min(), 2)  # Small cells leak into their neighbours.
    return (
        rms(errors) <= NOISE["rms"] * slack and np.abs(errors).max() <= NOISE["max"] * slack and not _is_gain(alignment)
    )


def is_worse(alignment: Alignment, than: Alignment) -> bool:
    """Whether `alignment` fits worse than the other by more than chance, on the cells that both have."""
    cells = alignment.complete & than.complete
    if alignment.orientation != than.orientation or cells.sum() < 4:
        return True
    noise = max(than.rms_residual(cells), ROUNDING) ** 2
    return bool(alignment.rms_residual(cells) ** 2 - than.rms_residual(cells) ** 2 > noise * max(0.25, 6 / cells.sum()))


def rules_out_crop(whole: Alignment, in_proportion: bool) -> bool:
    """Whether a slight crop of the frame would have looked different. In a flat picture it would not."""
    zooms = [(TRIAL_ZOOM, TRIAL_ZOOM)] if in_proportion else [(TRIAL_ZOOM, 1), (1, TRIAL_ZOOM)]
    for zoom, anchor in product(np.array(zooms), product((-0.5, 0, 0.5), repeat=2)):
        if not is_worse(whole.moved(anchor * (1 - 1 / zoom) * zoom * whole.target.side, zoom), whole):
            return False
    return True


def position_sigma(alignment: Alignment, noise: float | None = None) -> float:
    """Estimate the standard deviation of the corners' positions, in cells, allowing for a change of brightness."""
    effects = _errors_and_effects(alignment)[1]
    # A cell's three channels err together, so they count as one.
    variance = 3 * max(noise or alignment.rms_residual(), ROUNDING) ** 2
    covariance = np.linalg.inv(effects.T @ effects + 1e-6 * np.eye(4)) * variance
    corners = np.array([(1, 0, 1, 0), (1, 0, -1, 0), (0, 1, 1, 0), (0, 1, -1, 0)])
    return float(np.sqrt(((corners @ covariance) * corners).sum(1).max()))


def is_well_determined(alignment: Alignment) -> bool:
    """Whether the picture has enough contrast to fix its position."""
    return (
        alignment.contrast >= MIN_CONTRAST * max(alignment.rms_residual(), ROUNDING)
        and position_sigma(alignment) <= MAX_SIGMA
    )


def hides_gain(alignment: Alignment) -> bool:
    """Whether a slight move is making up for a change of brightness, as it can where only a few cells are lit."""
    errors, effects = _errors_and_effects(alignment)
    return not GAINS_WITH_MOVE[0] <= np.linalg.lstsq(effects, errors)[0][-1] <= GAINS_WITH_MOVE[1]


def is_small_subject(alignment: Alignment) -> bool:
    """Whether it shows a few cells on a plain ground, as of the moon. Brighter and larger then look the same."""
    cells = alignment.expected[alignment.complete]
    subject = int((np.abs(cells - np.median(cells, 0)).max(1) > BACKDROP).sum())
    return subject < min(MIN_SUBJECT, len(cells) / 2)


def contradicts_cut_cells(alignment: Alignment) -> bool:
    """Whether a cell that the picture's edge cuts could not have had its mean, whatever lay beyond that edge."""
    share = np.outer(*np.diff(alignment.lines.clip(0, alignment.target.size[:, None])) / alignment.cell[:, None])
    seen, unseen = share[..., None] * alignment.found, (1 - share[..., None]) * 255
    errors = np.abs(alignment.expected - alignment.expected.clip(seen, seen + unseen))
    return bool(
        errors[(share < 1 - OVERHANG) & alignment.target.visible(*alignment.lines)].max(initial=0) > CUT_CELL_SLACK
    )


def is_rival(other: Alignment, best: Alignment) -> bool:
    """Whether `other` puts the picture somewhere else, and fits nearly as well."""
    return (
        other.count >= 4
        and other.distance(best) > SAME_PLACE
        and other.rms_residual() < 2 * max(best.rms_residual(), ROUNDING)
    )


def _errors_and_effects(alignment: Alignment) -> tuple[Doubles, Doubles]:
    """Return the residuals, and their Jacobian: a column for each kind of move, and one for a change of brightness."""
    (errors, slopes), cells = errors_and_slopes(alignment, 0.05), alignment.expected[alignment.complete]
    return errors, np.column_stack([slopes, (cells - cells.mean(0)).ravel()])


def _is_gain(alignment: Alignment) -> bool:
    """Whether it was brightened or darkened, which in a dark picture moves no cell far."""
    errors, cells = alignment.unexplained, alignment.expected[alignment.complete]
    errors = errors - np.clip(errors.mean(), -0.6, 0)  # Programs that round down darken it by this much.
    gain = (errors * cells).sum() / (np.square(cells).sum() + 1)
    return bool(abs(gain) > MAX_GAIN and rms(gain * cells) > ROUNDING)
