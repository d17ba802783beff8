"""When an overlay counts as proved. The limits were set on the training photos; bench/placing.py tries them."""

from itertools import product

import numpy as np

from gamutcli.restoring.locating.areas import Doubles
from gamutcli.restoring.locating.overlay import OVERHANG, Overlay, rms
from gamutcli.restoring.locating.search import errors_and_slopes

# In 8-bit codes.
ROUNDING = 0.29  # the RMS error of the thumbnail itself
NOISE = {"rms": 0.9, "most": 6.0}
BACKDROP = 3  # cells within this of the median are a plain ground
CUT_CELL_SLACK = 16  # noise, and a place that is out by MOST_DOUBT
LEAST_CONTRAST = 10  # times the misfit
MOST_GAIN = 0.025
GAINS_WITH_MOVE = (-MOST_GAIN, 0.015)  # blur lowers the contrast of small cells, and nothing innocent raises it much
# In cells.
MOST_DOUBT = 0.02  # one standard deviation, at the picture's corner
SAME_PLACE = 0.08
TRIAL_ZOOM = 1.04
LEAST_SUBJECT = 16


def is_only_noise(overlay: Overlay) -> bool:
    """Whether scaling and recompression could have moved the cells' means by this much."""
    if not overlay.count:
        return False
    errors, slack = overlay.unexplained, min(1 + 4 / overlay.cell.min(), 2)  # small cells leak into their neighbours
    return (
        rms(errors) <= NOISE["rms"] * slack and np.abs(errors).max() <= NOISE["most"] * slack and not _is_gain(overlay)
    )


def is_worse(overlay: Overlay, than: Overlay) -> bool:
    """By more than chance, on the cells that both have."""
    cells = overlay.whole & than.whole
    if overlay.turn != than.turn or cells.sum() < 4:
        return True
    noise = max(than.misfit(cells), ROUNDING) ** 2
    return bool(overlay.misfit(cells) ** 2 - than.misfit(cells) ** 2 > noise * max(0.25, 6 / cells.sum()))


def is_no_crop(whole: Overlay, in_proportion: bool) -> bool:
    """Whether a slight crop of the frame would have looked different. In a flat picture it would not."""
    zooms = [(TRIAL_ZOOM, TRIAL_ZOOM)] if in_proportion else [(TRIAL_ZOOM, 1), (1, TRIAL_ZOOM)]
    for zoom, anchor in product(np.array(zooms), product((-0.5, 0, 0.5), repeat=2)):
        if not is_worse(whole.moved(anchor * (1 - 1 / zoom) * zoom * whole.canvas.side, zoom), whole):
            return False
    return True


def doubt(overlay: Overlay, noise: float | None = None) -> float:
    """The standard deviation of its corners' places, in cells, if the brightness may have changed too."""
    effects = _errors_and_effects(overlay)[1]
    # A cell's three channels err together, so they count as one.
    variance = 3 * max(noise or overlay.misfit(), ROUNDING) ** 2
    covariance = np.linalg.inv(effects.T @ effects + 1e-6 * np.eye(4)) * variance
    corners = np.array([(1, 0, 1, 0), (1, 0, -1, 0), (0, 1, 1, 0), (0, 1, -1, 0)])
    return float(np.sqrt(((corners @ covariance) * corners).sum(1).max()))


def is_firm(overlay: Overlay) -> bool:
    return overlay.contrast >= LEAST_CONTRAST * max(overlay.misfit(), ROUNDING) and doubt(overlay) <= MOST_DOUBT


def hides_gain(overlay: Overlay) -> bool:
    """Whether a slight move is making up for a change of brightness, as it can where only a few cells are lit."""
    errors, effects = _errors_and_effects(overlay)
    return not GAINS_WITH_MOVE[0] <= np.linalg.lstsq(effects, errors)[0][-1] <= GAINS_WITH_MOVE[1]


def is_small_subject(overlay: Overlay) -> bool:
    """Whether it shows a few cells on a plain ground, as of the moon. Brighter and larger then look the same."""
    cells = overlay.expected[overlay.whole]
    subject = int((np.abs(cells - np.median(cells, 0)).max(1) > BACKDROP).sum())
    return subject < min(LEAST_SUBJECT, len(cells) / 2)


def contradicts_cut_cells(overlay: Overlay) -> bool:
    """Whether a cell that the picture's edge cuts could not have had its mean, whatever lay beyond that edge."""
    share = np.outer(*np.diff(overlay.lines.clip(0, overlay.canvas.size[:, None])) / overlay.cell[:, None])
    least, unseen = share[..., None] * overlay.found, (1 - share[..., None]) * 255
    errors = np.abs(overlay.expected - overlay.expected.clip(least, least + unseen))
    return bool(errors[(share < 1 - OVERHANG) & overlay.canvas.visible(*overlay.lines)].max(initial=0) > CUT_CELL_SLACK)


def is_rival(other: Overlay, best: Overlay) -> bool:
    return other.count >= 4 and other.distance(best) > SAME_PLACE and other.misfit() < 2 * max(best.misfit(), ROUNDING)


def _errors_and_effects(overlay: Overlay) -> tuple[Doubles, Doubles]:
    """The effects are those of each move, and last that of a gain."""
    (errors, slopes), cells = errors_and_slopes(overlay, 0.05), overlay.expected[overlay.whole]
    return errors, np.column_stack([slopes, (cells - cells.mean(0)).ravel()])


def _is_gain(overlay: Overlay) -> bool:
    """Whether it was brightened or darkened, which in a dark picture moves no cell far."""
    errors, cells = overlay.unexplained, overlay.expected[overlay.whole]
    errors = errors - np.clip(errors.mean(), -0.6, 0)  # what rounding down does
    gain = (errors * cells).sum() / (np.square(cells).sum() + 1)
    return bool(abs(gain) > MOST_GAIN and rms(gain * cells) > ROUNDING)
