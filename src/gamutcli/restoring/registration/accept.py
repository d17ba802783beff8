"""The one place where a picture lies in its frame, if that is certain.

When an overlay counts as proved. The limits were set on the training photos; bench/placing.py tries them.

Plain borders that were added around a picture.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Doubles, Mask
from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.geometry import ORIENTATIONS, Axis, Border, Placement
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

SCALERS_SHIFT = 0.75  # pixels by which a program may move a picture that it scales
MIN_MOVE = 0.01  # cells


class Registration(NamedTuple):
    placement: Placement | None  # None unless it is certain
    alignments: list[Alignment]  # that placement's; without one, the likeliest as a whole frame, then as a part


def find_placement(
    fingerprint: Fingerprint, pixels: Codes, hidden: Mask | None = None, harmless: bool = False
) -> Registration:
    """`harmless` says that there is no network, so that a picture which might be the whole frame can pass for it."""
    margins = list(dict.fromkeys([plain_border(pixels), Border()]))
    if same_size := sorted(pixels.shape[:2]) == sorted((fingerprint.height, fingerprint.width)):
        margins.reverse()  # the export had that border already
    wholes, parts = [], []
    for border in margins:
        wholes.append(whole := _likeliest_whole(Target(fingerprint, pixels, border, hidden)))
        if _is_whole_frame(whole, harmless):
            return Registration(_placement(whole), [whole])
    for whole in wholes:
        found = [*search(whole.target, has_plain_edge(whole.target.pixels)), _in_proportion(whole)]
        parts.append(best := max(found, key=_score))
        if part := _certain_part(best, found):
            part = _with_margin(part, wholes)
            if placement := _placement(part):
                return Registration(placement, [part])
    return Registration(None, [wholes[0] if same_size else max(wholes, key=_score), max(parts, key=_score)])


def has_frames_proportions(whole: Alignment) -> bool:
    """Give or take a pixel of rounding."""
    frame = whole.target.frame(whole.orientation)
    return bool(np.ptp(whole.extent / frame) <= (1 / frame).sum())


def _score(alignment: Alignment) -> float:
    if alignment.count < MIN_CELLS:
        return -np.inf
    return float(np.log((alignment.contrast + 1e-3) / max(alignment.rms_residual(), ROUNDING)) * alignment.count**0.25)


def _likeliest_whole(target: Target) -> Alignment:
    """Of those that fit about as well, as in a symmetric picture, the least handled."""
    wholes = [whole_frame(target, orientation) for orientation in ORIENTATIONS]
    minimum = min(whole.rms_residual() for whole in wholes)
    return max((whole for whole in wholes if whole.rms_residual() <= minimum * 1.1 + 0.02), key=has_frames_proportions)


def _in_proportion(whole: Alignment) -> Alignment:
    """The best overlay near this one that does not stretch the frame."""
    factors = whole.extent / whole.target.frame(whole.orientation)
    return refine(whole.moved(0, factors.max() / factors))


def _is_whole_frame(whole: Alignment, harmless: bool) -> bool:
    if whole.count < min(MIN_CELLS, whole.whole.size) or not is_only_noise(whole):
        return False
    free, frame = _in_proportion(whole), whole.target.frame(whole.orientation)
    if is_worse(whole, free) and whole.distance(free) > max(SCALERS_SHIFT / whole.cell.min(), MIN_MOVE):
        return False
    if (whole.extent == frame).all():
        return True
    if not is_worse(_unscaled(free), whole) and not (harmless and (whole.extent != frame).all()):
        return False  # a few pixels were cropped off, or added
    in_proportion = has_frames_proportions(whole)
    return (harmless and in_proportion) or is_no_crop(whole, in_proportion)


def _unscaled(alignment: Alignment) -> Alignment:
    """The nearest one that moves the frame by whole pixels, and does no more."""
    frame = alignment.target.frame(alignment.orientation)
    spare = alignment.target.size - frame
    origin = refine(alignment.moved(0, frame / alignment.extent), zoom=False).origin
    return replace(alignment, origin=np.rint(origin).clip(np.minimum(spare, 0), np.maximum(spare, 0)), extent=frame)


def _certain_part(best: Alignment, others: list[Alignment]) -> Alignment | None:
    if best.count < MIN_CELLS or not is_only_noise(best) or not is_firm(best):
        return None
    if is_small_subject(best) or hides_gain(best) or contradicts_cut_cells(best):
        return None
    if any(is_rival(other, best) for other in [*others, *repeats(best)]):
        return None
    unscaled = _unscaled(best)
    if unscaled.distance(best) < SAME_PLACE and not is_worse(unscaled, best):
        return unscaled
    return _flush(best)


def _with_margin(part: Alignment, wholes: list[Alignment]) -> Alignment:
    """A crop's plain margin may be more of the scene, such as the dark beside a window, and no added border."""
    border, target = part.target.border, next(whole.target for whole in wholes if not any(whole.target.border))
    wider = replace(part, target=target, origin=part.origin + np.array([border.top, border.left]))
    if not any(border) or (wider.gaps > SCALERS_SHIFT).any() or not is_only_noise(wider):
        return part
    # Where no further cell can tell, only margins on opposite sides count as a border.
    framed = (border.top and border.bottom) or (border.left and border.right)
    return part if framed and not _has_cell_in_margin(wider, border) else _flush(wider)


def _has_cell_in_margin(alignment: Alignment, border: Border) -> bool:
    """Whether a whole cell reaches well into the margin, so that the wrong colour there would have shown."""
    starts, ends = alignment.lines[:, :-1], alignment.target.size[:, None] - alignment.lines[:, 1:]
    depths = np.reshape(border, (2, 2)) - alignment.cell[:, None] / 4
    rows, columns = (starts < depths[:, :1]) | (ends < depths[:, 1:])
    return bool((alignment.whole & (rows[:, None] | columns)).any())


def _flush(alignment: Alignment) -> Alignment:
    """With the frame's edges on the picture's, where they are too near to be told apart."""
    near = np.maximum(SCALERS_SHIFT, max(2 * position_sigma(alignment), MIN_MOVE) * alignment.cell)
    gaps = np.where(np.abs(alignment.gaps) <= near[:, None], 0, alignment.gaps)
    return replace(alignment, origin=gaps[:, 0], extent=alignment.target.size - gaps.sum(1))


def _placement(alignment: Alignment) -> Placement | None:
    """None if the picture shows something beyond the frame, as another shot of the same scene would."""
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


def _axis(fitted: float, present: float, cuts: Doubles) -> Axis:
    """`cuts` are what the picture lacks of the frame at each end, in its own pixels."""
    step = float(fitted / (present + cuts.sum()))
    return Axis(int(fitted), int(present), float(cuts[0]) * step, step)


# In 8-bit codes.
ROUNDING = 0.29  # the RMS error of the thumbnail itself
NOISE = {"rms": 0.9, "max": 6.0}
BACKDROP = 3  # cells within this of the median are a plain ground
CUT_CELL_SLACK = 16  # noise, and a place that is out by MOST_DOUBT
MIN_CONTRAST = 10  # times the misfit
MAX_GAIN = 0.025
GAINS_WITH_MOVE = (-MAX_GAIN, 0.015)  # blur lowers the contrast of small cells, and nothing innocent raises it much
# In cells.
MAX_SIGMA = 0.02  # one standard deviation, at the picture's corner
SAME_PLACE = 0.08
TRIAL_ZOOM = 1.04
MIN_SUBJECT = 16


def is_only_noise(alignment: Alignment) -> bool:
    """Whether scaling and recompression could have moved the cells' means by this much."""
    if not alignment.count:
        return False
    errors, slack = (
        alignment.unexplained,
        min(1 + 4 / alignment.cell.min(), 2),
    )  # small cells leak into their neighbours
    return (
        rms(errors) <= NOISE["rms"] * slack and np.abs(errors).max() <= NOISE["max"] * slack and not _is_gain(alignment)
    )


def is_worse(alignment: Alignment, than: Alignment) -> bool:
    """By more than chance, on the cells that both have."""
    cells = alignment.whole & than.whole
    if alignment.orientation != than.orientation or cells.sum() < 4:
        return True
    noise = max(than.rms_residual(cells), ROUNDING) ** 2
    return bool(alignment.rms_residual(cells) ** 2 - than.rms_residual(cells) ** 2 > noise * max(0.25, 6 / cells.sum()))


def is_no_crop(whole: Alignment, in_proportion: bool) -> bool:
    """Whether a slight crop of the frame would have looked different. In a flat picture it would not."""
    zooms = [(TRIAL_ZOOM, TRIAL_ZOOM)] if in_proportion else [(TRIAL_ZOOM, 1), (1, TRIAL_ZOOM)]
    for zoom, anchor in product(np.array(zooms), product((-0.5, 0, 0.5), repeat=2)):
        if not is_worse(whole.moved(anchor * (1 - 1 / zoom) * zoom * whole.target.side, zoom), whole):
            return False
    return True


def position_sigma(alignment: Alignment, noise: float | None = None) -> float:
    """The standard deviation of its corners' places, in cells, if the brightness may have changed too."""
    effects = _errors_and_effects(alignment)[1]
    # A cell's three channels err together, so they count as one.
    variance = 3 * max(noise or alignment.rms_residual(), ROUNDING) ** 2
    covariance = np.linalg.inv(effects.T @ effects + 1e-6 * np.eye(4)) * variance
    corners = np.array([(1, 0, 1, 0), (1, 0, -1, 0), (0, 1, 1, 0), (0, 1, -1, 0)])
    return float(np.sqrt(((corners @ covariance) * corners).sum(1).max()))


def is_firm(alignment: Alignment) -> bool:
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
    cells = alignment.expected[alignment.whole]
    subject = int((np.abs(cells - np.median(cells, 0)).max(1) > BACKDROP).sum())
    return subject < min(MIN_SUBJECT, len(cells) / 2)


def contradicts_cut_cells(alignment: Alignment) -> bool:
    """Whether a cell that the picture's edge cuts could not have had its mean, whatever lay beyond that edge."""
    share = np.outer(*np.diff(alignment.lines.clip(0, alignment.target.size[:, None])) / alignment.cell[:, None])
    minimum, unseen = share[..., None] * alignment.found, (1 - share[..., None]) * 255
    errors = np.abs(alignment.expected - alignment.expected.clip(minimum, minimum + unseen))
    return bool(
        errors[(share < 1 - OVERHANG) & alignment.target.visible(*alignment.lines)].max(initial=0) > CUT_CELL_SLACK
    )


def is_rival(other: Alignment, best: Alignment) -> bool:
    return (
        other.count >= 4
        and other.distance(best) > SAME_PLACE
        and other.rms_residual() < 2 * max(best.rms_residual(), ROUNDING)
    )


def _errors_and_effects(alignment: Alignment) -> tuple[Doubles, Doubles]:
    """The effects are those of each move, and last that of a gain."""
    (errors, slopes), cells = errors_and_slopes(alignment, 0.05), alignment.expected[alignment.whole]
    return errors, np.column_stack([slopes, (cells - cells.mean(0)).ravel()])


def _is_gain(alignment: Alignment) -> bool:
    """Whether it was brightened or darkened, which in a dark picture moves no cell far."""
    errors, cells = alignment.unexplained, alignment.expected[alignment.whole]
    errors = errors - np.clip(errors.mean(), -0.6, 0)  # what rounding down does
    gain = (errors * cells).sum() / (np.square(cells).sum() + 1)
    return bool(abs(gain) > MAX_GAIN and rms(gain * cells) > ROUNDING)


Lines = NDArray[np.int16]

SAMPLES = 64  # along each line
FLAT, NOISY, STEP = 2, 6, 12  # in codes: a line of one colour; one that was also compressed; the picture's edge
BLUR = 3  # lines over which scaling and compression spread that edge
RINGING = 16  # lines over which a JPEG rings beside it


def plain_border(pixels: Codes) -> Border:
    """The lines of one colour on each side, where they end in a sharp edge."""
    return Border(*(_depth(side) for side in _from_each_side(pixels)))


def has_plain_edge(pixels: Codes) -> bool:
    return any(_unevenness(side[:1]) <= NOISY for side in _from_each_side(pixels))


def is_plain(pixels: Codes, border: Border) -> bool:
    """Whether these margins are an added border, which may hold a caption, and not more of the scene."""
    return all(
        _unevenness(side[: depth : -(-depth // SAMPLES)]) <= FLAT if depth > RINGING else _unevenness(side[:1]) <= STEP
        for side, depth in zip(_from_each_side(pixels), border, strict=True)
        if depth
    )


def _from_each_side(pixels: Codes) -> list[Codes]:
    """Views whose rows run inwards from the top, the bottom, the left and the right."""
    sideways = pixels.swapaxes(0, 1)
    return [pixels, pixels[::-1], sideways, sideways[::-1]]


def _depth(side: Codes) -> int:
    outer = _sampled(side[:1])
    colour = _middle(outer)
    if (np.abs(outer - colour).max(2) > FLAT).mean() > 0.1:
        return 0
    lines = _sampled(side[: len(side) * 9 // 20 + 1])
    departures = _departure(lines, colour)
    if not (departures > STEP).any():
        return 0
    edge = int((departures > STEP).argmax())
    inside = departures[edge : edge + BLUR].max()
    edge += int((departures[edge:] > inside / 2).argmax())
    # The background of a photo ends bit by bit, and a border all at once.
    before = np.abs(lines[max(edge - BLUR, 0)] - colour).max(1)
    return edge if (before > max(inside / 3, STEP)).mean() < 0.1 else 0


def _unevenness(side: Codes) -> int:
    """How far most of most lines is from that line's own colour."""
    lines = _sampled(side)
    return int(_middle(_departure(lines, _middle(lines)[:, None])[None])[0])


def _sampled(side: Codes) -> Lines:
    return side[:, :: -(-side.shape[1] // SAMPLES)].astype(np.int16)


def _departure(lines: Lines, colours: Lines) -> Lines:
    return _middle(np.abs(lines - colours).max(2))


def _middle(lines: Lines) -> Lines:
    """The median along each line."""
    return np.sort(lines, 1)[:, lines.shape[1] // 2]
