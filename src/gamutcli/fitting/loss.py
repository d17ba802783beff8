"""The sYCC kind's loss: squared error, and CIEDE2000.

Near any one colour CIEDE2000 is the root of a quadratic form, so a table of forms can stand for it.

What a fit is asked to do for each kind of model: which pixels it learns from, and what an error costs.
"""

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats, Mask
from gamutcli.colour import sycc
from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.fitting.presets import TrainConfig
from gamutcli.model import kinds
from gamutcli.model.features import Codes, Positions
from gamutcli.model.model import Kind
from gamutcli.model.sycc_features import gate
from gamutcli.native.pixels import FORM, GAINS, TARGET

SIDE = 29  # cells along each channel of ProPhoto, evenly spaced in its square root
DARKEST = 0.002  # added to each cell's colour, as hue means nothing at black
NUDGE = 1e-6
PAIRS = np.triu_indices(3)
# What 1% of CIEDE2000 is worth beside 1% of RMS error, in photos with this many clipped pixels.
# In a small photo the latents can mend the worst pixels one by one, which only squared error asks for.
CLIPPED, WORTH = (300_000, 700_000), (0.5, 1.2)
SOFTNESS = 0.2  # below this share of the typical CIEDE2000, the loss is smooth
NOISE = 1.5  # times the fine gain, which is two codes: a larger error is clipping, which the fit will mostly undo
UNIT = 0.003  # a row's weight, which makes this loss about as large as the other kinds'


def balanced_terms(rows: NDArray[np.float16], typical: NDArray[np.float16], clipped: int) -> tuple[Floats, Floats]:
    """A pool's error matrix and forms, each in proportion to the error of its `typical` rows."""
    forms, cells = difference_forms(rows.view(np.uint16)[:, FORM]), typical.view(np.uint16)[:, FORM]
    to_prophoto = SRGB.matrix_to(PROPHOTO).astype(np.float32)
    # Not whole rows: their integer columns can look like signalling NaNs, which ARM warns of.
    gains, targets = (typical[:, columns].astype(np.float32) for columns in (GAINS, TARGET))
    errors = targets.clip(-NOISE * gains[:, 3:], NOISE * gains[:, 3:])
    squares = np.square(errors @ to_prophoto.T).sum(1)
    differences = np.sqrt(np.abs(np.einsum("ni,nij,nj->n", errors, forms[cells], errors)))
    square, difference = (max(float(each.sum()) / max(len(each), 1), 1e-8) for each in (squares, differences))
    worth = float(np.interp(clipped, CLIPPED, WORTH))
    return to_prophoto / (2 * worth * SOFTNESS * square) ** 0.5, forms / (SOFTNESS * difference) ** 2


def cells_of(prophoto: Floats) -> NDArray[np.uint16]:
    """The rows of the table for (N, 3) linear colours in 0..1."""
    steps = np.rint(np.sqrt(prophoto) * np.float32(SIDE - 1))
    return np.asarray(steps @ np.array([SIDE**2, SIDE, 1], np.float32), np.uint16)


def difference_forms(cells: NDArray[np.uint16]) -> Floats:
    """A (3, 3) form F for each row: a small error e in linear sRGB has a CIEDE2000 of the root of e F e.

    Only the rows in `cells` are filled, as a photo has few of them.
    """
    used = np.flatnonzero(np.bincount(cells))
    colours = np.square(np.column_stack(np.unravel_index(used, (SIDE,) * 3)) / (SIDE - 1)) + DARKEST
    axes, lab = SRGB.matrix_to(PROPHOTO).T, to_lab(colours, PROPHOTO)
    sums = np.empty((len(used), 3, 3))
    for first, second in zip(*PAIRS, strict=True):
        nudged = to_lab(colours + NUDGE * (axes[first] + axes[second]), PROPHOTO)
        sums[:, first, second] = sums[:, second, first] = np.square(ciede2000(lab, nudged) / NUDGE)
    diagonal = sums.diagonal(axis1=1, axis2=2) / 4
    forms = np.zeros((SIDE**3, 3, 3), np.float32)
    forms[used] = (sums - diagonal[:, :, None] - diagonal[:, None, :]) / 2
    return forms


SampleRows = NDArray[np.float16]  # of a pool
SampleCounts = tuple[int, int, float]  # how many clipped and other pixels to draw, and the weight of one of the latter

MIN_INSIDE = 60_000  # however few pixels were clipped, the network must learn to leave the others alone
GREY_WORTH = 0.65  # an error along the grey axis shows less than one of the same size in colour
SHADOW = 0.04  # errors weigh more the darker the pixel, as they do to the eye, down to about this level
INSIDE_SHADOW = 0.008  # lower where nothing was clipped, or the fit would harm such shadows to mend highlights
NO_FORMS = np.zeros((1, 3, 3), np.float32)


class Objective:
    """Weighted squared error. As it stands, it suits clipped pixels that went through JPEG."""

    nodes_per_byte = 3.0  # in the finest grid, over the clipped part of the picture
    pool_stretch = 1.0  # the pool may grow by this much if that gives every pixel a latent
    scale: float | None = None  # the unit of the outputs, unless it is the photo's typical error
    clamped_every: int | None = None  # one pixel in so many is also learnt as a conversion to RGB leaves it

    def sample_counts(self, config: TrainConfig, outside: int, changeable: int, pixels: int) -> SampleCounts:
        worth = self._inside_worth(outside, changeable, pixels)
        drawn_inside = min(changeable, max(round(min(outside, config.pool) * worth), MIN_INSIDE))
        # A few clipped pixels are drawn many times over, so that they fill their share of each batch.
        drawn_outside = max(min(outside, config.pool), drawn_inside)
        return drawn_outside, drawn_inside, worth * drawn_outside / max(drawn_inside, 1)

    def within_reach(self, inside: Positions, codes: Codes, margin: int) -> Positions:
        """Those of these pixels within sRGB that the network can change."""
        return inside

    def weights(self, prophoto: Floats, outside: Mask, worth: Floats) -> Floats:
        shadow = np.where(outside, np.float32(SHADOW), np.float32(INSIDE_SHADOW))
        return np.asarray(worth * SHADOW / (prophoto @ np.full(3, 1 / 3, np.float32) + shadow))

    def form_indices(self, prophoto: Floats) -> NDArray[np.uint16]:
        return np.zeros(len(prophoto), np.uint16)

    def terms(
        self, rows: SampleRows, clipped_rows: SampleRows, outside: int, to_prophoto: Floats
    ) -> tuple[Floats, Floats]:
        """The pool's error matrix and forms."""
        return to_prophoto - (1 - GREY_WORTH) * to_prophoto.mean(0), NO_FORMS

    def _inside_worth(self, outside: int, changeable: int, pixels: int) -> float:
        """What all the pixels within sRGB count for, beside all the clipped ones."""
        return min(max(1 / 20 * changeable / outside, 0.08), 0.2)


class _PngObjective(Objective):
    nodes_per_byte = 5.0

    def _inside_worth(self, outside: int, changeable: int, pixels: int) -> float:
        at_limit = (outside / pixels) ** 2 * changeable / max(pixels - outside, 1)  # most, in a dark and vivid photo
        return max(min(1 / 3 * changeable / outside, 0.5), at_limit)


class _PaperObjective(Objective):
    scale = 0.5  # its residual is on a scale of -1..1
    rates = (0.2, 0.02)  # the shares of the clipped and of the other pixels that it draws
    min_pixels = 6e6  # the paper's smallest photos; on smaller ones its rates would leave too few samples

    def sample_counts(self, config: TrainConfig, outside: int, changeable: int, pixels: int) -> SampleCounts:
        denser = min(max(1, self.min_pixels / pixels), 1 / self.rates[0])
        outside_rate, inside_rate = (min(1, rate * denser) for rate in self.rates)
        return max(1, round(outside * outside_rate)), round(changeable * inside_rate), 1

    def weights(self, prophoto: Floats, outside: Mask, worth: Floats) -> Floats:
        return worth

    def terms(
        self, rows: SampleRows, clipped_rows: SampleRows, outside: int, to_prophoto: Floats
    ) -> tuple[Floats, Floats]:
        return to_prophoto, NO_FORMS


class _SyccObjective(Objective):
    """Squared error and CIEDE2000."""

    pool_stretch, clamped_every = 1.6, 3
    max_inside = 100_000

    def sample_counts(self, config: TrainConfig, outside: int, changeable: int, pixels: int) -> SampleCounts:
        return min(max(outside, MIN_INSIDE), config.pool), min(changeable, self.max_inside), config.inside_worth

    def within_reach(self, inside: Positions, codes: Codes, margin: int) -> Positions:
        return np.asarray(inside[gate(sycc.unclamped_rgb(codes.take(inside, 0)), margin) > 0])

    def weights(self, prophoto: Floats, outside: Mask, worth: Floats) -> Floats:
        return worth * np.float32(UNIT)

    def form_indices(self, prophoto: Floats) -> NDArray[np.uint16]:
        return cells_of(prophoto)

    def terms(
        self, rows: SampleRows, clipped_rows: SampleRows, outside: int, to_prophoto: Floats
    ) -> tuple[Floats, Floats]:
        return balanced_terms(rows, clipped_rows, outside)


OBJECTIVES: dict[Kind, Objective] = {
    kinds.PNG: _PngObjective(),
    kinds.JPEG: Objective(),
    kinds.PAPER: _PaperObjective(),
    kinds.SYCC: _SyccObjective(),
}
