"""The training objective of each kind of model: how many pixels it learns from, and what an error costs.

Every back end computes the same loss. With o the network's outputs, the error of a row of the training set is

    e = coarse_gain * o[:3] + fine_gain * o[3:] - target

and its loss is

    weight * (|error_matrix e|^2 + sqrt(1 + e F e) - 1)

The first term is squared error. The second stands for CIEDE2000, which near any one colour is the square root of a
quadratic form: F is that *form*, which the row picks from a table. Only the sYCC kind has it; for the others F is zero.

An `Objective` supplies the weights, the error matrix and the forms. "Outside" and "clipped" both mean outside sRGB.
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

SampleRows = NDArray[np.float16]  # Rows of a training set.
SampleCounts = tuple[int, int, float]  # The pixels to draw outside sRGB, those inside it, and an inside pixel's weight.

MIN_INSIDE = 60_000  # However few pixels were clipped, the network must learn to leave the others alone.
GREY_WEIGHT = 0.65  # An error along the grey axis shows less than one of the same size in colour.
SHADOW = 0.04  # Errors weigh more the darker the pixel, as they do to the eye, down to about this level.
INSIDE_SHADOW = 0.008  # It is lower within sRGB, or the fit would harm the shadows there to restore highlights.
NO_FORMS = np.zeros((1, 3, 3), np.float32)

# The rest are for the sYCC kind.
TABLE_SIDE = 29  # The table of forms has this many cells along each channel of ProPhoto, evenly spaced in its root.
BLACK_OFFSET = 0.002  # Added to each cell's colour, as hue means nothing at black.
FINITE_DIFFERENCE = 1e-6  # The change of colour with which a form is measured.
# The weight of 1% of CIEDE2000 relative to 1% of RMS error, interpolated by the photo's number of clipped pixels.
# In a small photo the latents can correct the worst pixels one by one, which only squared error rewards.
CLIPPED_COUNTS, CIEDE2000_WEIGHTS = (300_000, 700_000), (0.5, 1.2)
SOFTNESS = 0.2  # Below this share of the typical CIEDE2000, that term is quadratic, and so smooth at zero.
# In units of the fine gain, which is two codes. A larger error is clipping, which the fit will mostly undo.
MAX_NOISE = 1.5
SYCC_ROW_WEIGHT = 0.003  # Makes the loss about as large as that of the other kinds.


class Objective:
    """Weighted squared error, tuned for clipped pixels that went through JPEG. Subclasses adapt it to other kinds."""

    nodes_per_byte = 3.0  # In the finest latent grid, over the clipped part of the picture.
    max_samples_stretch = 1.0  # The limit on samples may rise by this factor, if that gives every pixel a latent.
    scale: float | None = None  # The unit of the network's outputs. None stands for the error of plain conversion.
    clamped_every: int | None = None  # One pixel in so many is learnt a second time, as a conversion to RGB leaves it.

    def sample_counts(self, config: TrainConfig, outside: int, changeable: int, pixels: int) -> SampleCounts:
        """Decide how many pixels to draw. `changeable` counts those within sRGB that the model may change."""
        total_weight = self._total_inside_weight(outside, changeable, pixels)
        drawn_inside = min(changeable, max(round(min(outside, config.max_samples) * total_weight), MIN_INSIDE))
        # A few clipped pixels are drawn many times over, so that they fill their share of each batch.
        drawn_outside = max(min(outside, config.max_samples), drawn_inside)
        return drawn_outside, drawn_inside, total_weight * drawn_outside / max(drawn_inside, 1)

    def within_reach(self, inside: Positions, codes: Codes, margin: int) -> Positions:
        """Return those of the `inside` pixels that the network can change. They are indices into `codes`."""
        return inside

    def weights(self, prophoto: Floats, outside: Mask, base_weights: Floats) -> Floats:
        """Return each sample's weight in the loss, from its original colour and the weight of its side of sRGB."""
        shadow = np.where(outside, np.float32(SHADOW), np.float32(INSIDE_SHADOW))
        brightness = prophoto @ np.full(3, 1 / 3, np.float32)
        return np.asarray(base_weights * SHADOW / (brightness + shadow))

    def form_indices(self, prophoto: Floats) -> NDArray[np.uint16]:
        """Return each sample's index into the table of forms."""
        return np.zeros(len(prophoto), np.uint16)

    def loss_terms(
        self, rows: SampleRows, clipped_rows: SampleRows, outside: int, to_prophoto: Floats
    ) -> tuple[Floats, Floats]:
        """Return the error matrix and the table of forms for a training set."""
        return to_prophoto - (1 - GREY_WEIGHT) * to_prophoto.mean(0), NO_FORMS

    def _total_inside_weight(self, outside: int, changeable: int, pixels: int) -> float:
        """Return the weight of all the pixels within sRGB together, relative to that of all the clipped ones."""
        return min(max(1 / 20 * changeable / outside, 0.08), 0.2)


class _PngObjective(Objective):
    """The same loss for a PNG, where the only changeable pixels within sRGB are those with a channel at 0 or 255."""

    nodes_per_byte = 5.0

    def _total_inside_weight(self, outside: int, changeable: int, pixels: int) -> float:
        # This floor matters in a dark and vivid photo, where most of the few pixels within sRGB are at a limit.
        floor = (outside / pixels) ** 2 * changeable / max(pixels - outside, 1)
        return max(min(1 / 3 * changeable / outside, 0.5), floor)


class _PaperObjective(Objective):
    """Unweighted squared error in linear ProPhoto, as in the GamutMLP paper."""

    scale = 0.5  # The paper's residual is on a scale of -1..1.
    rates = (0.2, 0.02)  # The shares of the clipped pixels, and of the others, that it draws.
    min_pixels = 6e6  # The size of its smallest photos. On smaller ones its rates would leave too few samples.

    def sample_counts(self, config: TrainConfig, outside: int, changeable: int, pixels: int) -> SampleCounts:
        factor = min(max(1, self.min_pixels / pixels), 1 / self.rates[0])
        outside_rate, inside_rate = (min(1, rate * factor) for rate in self.rates)
        return max(1, round(outside * outside_rate)), round(changeable * inside_rate), 1

    def weights(self, prophoto: Floats, outside: Mask, base_weights: Floats) -> Floats:
        return base_weights

    def loss_terms(
        self, rows: SampleRows, clipped_rows: SampleRows, outside: int, to_prophoto: Floats
    ) -> tuple[Floats, Floats]:
        return to_prophoto, NO_FORMS


class _SyccObjective(Objective):
    """Squared error plus CIEDE2000, for a JPEG whose YCbCr holds most of its colour."""

    max_samples_stretch, clamped_every = 1.6, 3
    max_inside = 100_000

    def sample_counts(self, config: TrainConfig, outside: int, changeable: int, pixels: int) -> SampleCounts:
        return min(max(outside, MIN_INSIDE), config.max_samples), min(changeable, self.max_inside), config.inside_weight

    def within_reach(self, inside: Positions, codes: Codes, margin: int) -> Positions:
        return np.asarray(inside[gate(sycc.unclamped_rgb(codes.take(inside, 0)), margin) > 0])

    def weights(self, prophoto: Floats, outside: Mask, base_weights: Floats) -> Floats:
        return base_weights * np.float32(SYCC_ROW_WEIGHT)

    def form_indices(self, prophoto: Floats) -> NDArray[np.uint16]:
        return table_cells(prophoto)

    def loss_terms(
        self, rows: SampleRows, clipped_rows: SampleRows, outside: int, to_prophoto: Floats
    ) -> tuple[Floats, Floats]:
        return balanced_loss_terms(rows, clipped_rows, outside)


OBJECTIVES: dict[Kind, Objective] = {
    kinds.PNG: _PngObjective(),
    kinds.JPEG: Objective(),
    kinds.PAPER: _PaperObjective(),
    kinds.SYCC: _SyccObjective(),
}


def balanced_loss_terms(rows: SampleRows, typical: SampleRows, clipped: int) -> tuple[Floats, Floats]:
    """Return the error matrix and the forms for `rows`, each divided by the size of its term on the `typical` rows.

    The balance of squared error and CIEDE2000 then depends on the number of `clipped` pixels, not on the photo's noise.
    """
    forms, cells = ciede2000_forms(rows.view(np.uint16)[:, FORM]), typical.view(np.uint16)[:, FORM]
    to_prophoto = SRGB.matrix_to(PROPHOTO).astype(np.float32)
    # Whole rows are not converted: their integer columns can look like signalling NaNs, which ARM warns of.
    gains, targets = (typical[:, columns].astype(np.float32) for columns in (GAINS, TARGET))
    errors = targets.clip(-MAX_NOISE * gains[:, 3:], MAX_NOISE * gains[:, 3:])
    squares = np.square(errors @ to_prophoto.T).sum(1)
    delta_es = np.sqrt(np.abs(np.einsum("ni,nij,nj->n", errors, forms[cells], errors)))
    mean_square, mean_delta_e = (max(float(each.sum()) / max(len(each), 1), 1e-8) for each in (squares, delta_es))
    weight = float(np.interp(clipped, CLIPPED_COUNTS, CIEDE2000_WEIGHTS))
    return to_prophoto / (2 * weight * SOFTNESS * mean_square) ** 0.5, forms / (SOFTNESS * mean_delta_e) ** 2


def table_cells(prophoto: Floats) -> NDArray[np.uint16]:
    """Return the indices into the table of forms for (N, 3) linear colours in 0..1."""
    steps = np.rint(np.sqrt(prophoto) * np.float32(TABLE_SIDE - 1))
    return np.asarray(steps @ np.array([TABLE_SIDE**2, TABLE_SIDE, 1], np.float32), np.uint16)


def ciede2000_forms(cells: NDArray[np.uint16]) -> Floats:
    """Return the table of (3, 3) forms F, such that a small error e in linear sRGB has a CIEDE2000 of sqrt(e F e).

    Only the entries in `cells` are filled, as a photo uses few of them.
    """
    used = np.flatnonzero(np.bincount(cells))
    colours = np.square(np.column_stack(np.unravel_index(used, (TABLE_SIDE,) * 3)) / (TABLE_SIDE - 1)) + BLACK_OFFSET
    axes, lab = SRGB.matrix_to(PROPHOTO).T, to_lab(colours, PROPHOTO)
    # A step along axes i and j together measures F[i, i] + 2 F[i, j] + F[j, j], from which F follows.
    sums = np.empty((len(used), 3, 3))
    for i, j in zip(*np.triu_indices(3), strict=True):
        moved = to_lab(colours + FINITE_DIFFERENCE * (axes[i] + axes[j]), PROPHOTO)
        sums[:, i, j] = sums[:, j, i] = np.square(ciede2000(lab, moved) / FINITE_DIFFERENCE)
    diagonal = sums.diagonal(axis1=1, axis2=2) / 4
    forms = np.zeros((TABLE_SIDE**3, 3, 3), np.float32)
    forms[used] = (sums - diagonal[:, :, None] - diagonal[:, None, :]) / 2
    return forms
