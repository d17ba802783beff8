"""Draws a photo's training and validation pixels, and turns the former into the rows that the back ends read.

A row is float16. It holds a pixel's features, the gains of the network's outputs, the target, the weight, the index of
a form, and the position. native/pixels.py names the columns, and loss.py defines the loss in terms of them.
"""

from collections.abc import Callable
from dataclasses import field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats, Mask
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.fitting.loss import NO_FORMS, OBJECTIVES, Objective
from gamutcli.fitting.presets import TrainConfig
from gamutcli.model.features import LINEAR, Codes, Positions
from gamutcli.model.model import Kind, Model
from gamutcli.native.pixels import FORM, SAMPLE_TAIL, WEIGHT, fill_samples, ycbcr_to_rgb
from gamutcli.records import record
from gamutcli.threads import ordered_map

VALIDATION_PIXELS = (32_768, 8192)  # At most: clipped ones, whose errors vary most, and others.
SKIM_STRIDE = 11  # It is odd, so that it meets every position in a JPEG block.
MIN_ROWS = 64  # A smaller training set is repeated.
MAX_CLIPPED_ROWS = 8192
MIN_SCALE = 1e-3
CLAMPED_WEIGHT = 0.5  # Of a pixel as a conversion to RGB leaves it, relative to the same pixel as the file has it.


class StripMasks:
    """Which pixels of one strip are outside sRGB, and which others a model may change, packed as one bit a pixel.

    In a PNG, a model changes only pixels with a channel at 0 or 255, which `at_limit` marks. The attributes `outside`
    and `changeable` are counts.
    """

    def __init__(self, top: int, outside: Mask, at_limit: Mask | None = None) -> None:
        self.top, self.bottom, self.size = top, top + len(outside), outside.size
        self.outside, self._outside = int(np.count_nonzero(outside)), np.packbits(outside)
        self._at_limit = None if at_limit is None else np.packbits(at_limit)
        self.changeable = self.size - self.outside if at_limit is None else int(np.count_nonzero(at_limit))

    def unpack(self) -> tuple[Mask, Mask]:
        """Return flat masks of the pixels outside sRGB, and of the changeable ones within it."""
        outside = np.unpackbits(self._outside, count=self.size).view(bool)
        if self._at_limit is None:
            return outside, ~outside
        return outside, np.unpackbits(self._at_limit, count=self.size).view(bool)


@record
class TrainingImage:
    """A photo to fit: the exported pixels, and a way to look up their original colours."""

    kind: Kind
    pixels: Codes  # As a reader of the file will decode them: YCbCr for the sYCC kind, and otherwise RGB.
    masks: list[StripMasks]
    original: Callable[[int, int, Positions], Floats]  # (top, bottom, offsets into those rows) -> linear sRGB
    margin: int = 1  # This and `rounded` are as in `Model`.
    rounded: bool = False

    @property
    def blank_model(self) -> Model:
        """The photo's model before anything is fitted."""
        return Model(self.kind, margin=self.margin, rounded=self.rounded)

    @property
    def outside(self) -> int:
        """The number of pixels outside sRGB."""
        return sum(strip.outside for strip in self.masks)

    @property
    def share_outside(self) -> float:
        return self.outside / (self.pixels.size // 3)

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.kind]

    def to_rgb(self, codes: Codes) -> Codes:
        return ycbcr_to_rgb(codes) if self.kind.reads_ycbcr else codes

    def shown(self, positions: Positions) -> Codes:
        """Return the RGB that viewers show at these positions."""
        return self.to_rgb(self.pixels.reshape(-1, 3).take(positions, 0))


class Samples(NamedTuple):
    """Some pixels of one strip, in raster order."""

    positions: Positions  # In the whole picture.
    outside: Mask
    original: Floats  # In linear sRGB.


class SampleSplit(NamedTuple):
    """The pixels that were drawn for training and for validation, strip by strip."""

    training: list[Samples]
    validation: list[Samples]
    inside_weight: float  # The weight in the loss of a pixel within sRGB. A clipped pixel's is 1.


@record
class TrainingSet:
    """The samples as every back end reads them, with the terms of their loss."""

    rows: NDArray[np.float16]  # One for each sample, in raster order.
    error_matrix: Floats  # Takes an error to the space in which it is squared.
    scale: float  # Targets and gains are in units of this.
    forms: Floats = field(default_factory=NO_FORMS.copy)
    # An even selection of the rows of clipped pixels, without their clamped copies.
    clipped_rows: NDArray[np.float16] = field(default_factory=lambda: np.zeros((0, 0), np.float16))


def draw_samples(image: TrainingImage, config: TrainConfig, hold_out: bool, threads: int) -> SampleSplit:
    """Choose pixels for training and for validation, evenly over the photo. With `hold_out`, none is in both."""
    outside = [strip.outside for strip in image.masks]
    inside = [strip.size - strip.outside for strip in image.masks]
    changeable = [strip.changeable for strip in image.masks]
    training_outside, training_inside, inside_weight = image.objective.sample_counts(
        config, image.outside, sum(changeable), image.pixels.size // 3
    )
    validation_outside, validation_inside = (
        min(maximum, count // 32 if hold_out else count)
        for maximum, count in zip(VALIDATION_PIXELS, (sum(outside), sum(inside)), strict=True)
    )
    quotas = np.column_stack(  # A row for each strip.
        [
            _share_out(outside, validation_outside),
            _share_out(inside, validation_inside),
            _share_out(outside, training_outside),
            _share_out(changeable, training_inside),
        ]
    )

    def draw_strip(index: int) -> tuple[Samples, Samples]:
        strip, quota, random = image.masks[index], quotas[index], np.random.default_rng(index)
        clipped, inside_candidates = strip.unpack()
        validation = np.concatenate([_stratified(clipped, quota[0], random), _stratified(~clipped, quota[1], random)])
        outside_candidates = clipped.copy()
        if hold_out:
            outside_candidates[validation] = inside_candidates[validation] = False
        drawn_outside = _stratified(outside_candidates, quota[2], random)
        drawn_inside = _stratified(inside_candidates, quota[3], random)
        codes = image.pixels[strip.top : strip.bottom].reshape(-1, 3)
        training = np.concatenate([drawn_outside, image.objective.within_reach(drawn_inside, codes, image.margin)])

        # The two sets are looked up together, so that the original's strip is read only once.
        offsets = np.concatenate([np.sort(training, kind="stable"), np.sort(validation)])
        positions, is_outside = offsets + strip.top * image.pixels.shape[1], clipped[offsets]
        original = image.original(strip.top, strip.bottom, offsets)
        end = len(training)
        return (
            Samples(positions[:end], is_outside[:end], original[:end]),
            # These are copies, as views would keep the whole draw in memory throughout the fit.
            Samples(positions[end:].copy(), is_outside[end:].copy(), original[end:].copy()),
        )

    sampled_strips = [int(index) for index in np.flatnonzero(quotas.any(1))]
    drawn = list(ordered_map(draw_strip, sampled_strips, threads))
    return SampleSplit([training for training, _ in drawn], [validation for _, validation in drawn], inside_weight)


def build_training_set(image: TrainingImage, split: SampleSplit, threads: int) -> TrainingSet:
    """Compute the features, targets and weights of the pixels that were drawn for training."""
    kind, objective = image.kind, image.objective
    to_prophoto = kind.space.matrix_to(PROPHOTO).astype(np.float32)
    model = replace(image.blank_model, scale=objective.scale or _plain_conversion_error(image, split, threads))
    copies = [_rows_per_sample(objective, len(samples.positions)) for samples in split.training]
    starts = np.cumsum([0, *(each.sum() for each in copies)])
    rows = np.empty((starts[-1], kind.features + SAMPLE_TAIL), np.float16)
    is_clipped_row = np.empty(len(rows), bool)

    def fill_strip(index: int) -> None:
        part, samples = rows[starts[index] : starts[index + 1]], split.training[index]
        sample_of_row = np.arange(len(samples.positions)).repeat(copies[index])
        clamped = np.diff(sample_of_row, prepend=-1) == 0  # A sample's second row is its clamped copy.
        prophoto = storable(samples.original)
        wanted = prophoto @ np.linalg.inv(to_prophoto).T
        fill_samples(
            model, image.pixels, samples.positions[sample_of_row], clamped, wanted.take(sample_of_row, 0), part
        )
        base_weights = np.where(samples.outside, np.float32(1), np.float32(split.inside_weight))
        weights = objective.weights(prophoto, samples.outside, base_weights)
        part[:, WEIGHT] = weights[sample_of_row] * np.where(clamped, np.float32(CLAMPED_WEIGHT), np.float32(1))
        part.view(np.uint16)[:, FORM] = objective.form_indices(prophoto)[sample_of_row]
        is_clipped_row[starts[index] : starts[index + 1]] = samples.outside[sample_of_row] & ~clamped

    list(ordered_map(fill_strip, range(len(split.training)), threads))
    enough_rows = rows if len(rows) >= MIN_ROWS else rows.repeat(MIN_ROWS, 0)
    clipped = np.flatnonzero(is_clipped_row)
    clipped_rows = rows[clipped[:: len(clipped) // MAX_CLIPPED_ROWS + 1]]
    error_matrix, forms = objective.loss_terms(rows, clipped_rows, image.outside, to_prophoto)
    return TrainingSet(enough_rows, error_matrix, model.scale, forms, clipped_rows)


def storable(linear_srgb: Floats) -> Floats:
    """Convert colours to linear ProPhoto, and clip them to what an output file can hold."""
    return np.clip(linear_srgb @ SRGB.matrix_to(PROPHOTO).T.astype(np.float32), 0, 1)


def _share_out(counts: list[int], total: int) -> NDArray[np.int64]:
    """Split `total` into whole numbers in proportion to `counts`."""
    return np.diff(np.cumsum([0, *counts], dtype=np.int64) * total // max(sum(counts), 1))


def _stratified(mask: Mask, count: int, random: np.random.Generator) -> Positions:
    """Cut the pixels in `mask` into `count` equal runs, and draw one at random from each. Too few pixels repeat."""
    # Listing every candidate would be most of the work, so where there are plenty, only some of the mask is read.
    if count and np.count_nonzero(mask) > 4 * SKIM_STRIDE * count:
        first = random.integers(SKIM_STRIDE)
        if (skimmed := _stratified(mask[first::SKIM_STRIDE].copy(), count, random)).size:
            return skimmed * SKIM_STRIDE + first
    candidates = np.flatnonzero(mask) if count else np.empty(0, np.int64)
    if not len(candidates):
        return candidates
    edges = np.arange(count + 1) * len(candidates) // count
    return np.asarray(candidates[edges[:-1] + (random.random(count) * np.diff(edges)).astype(np.int64)])


def _rows_per_sample(objective: Objective, count: int) -> NDArray[np.int64]:
    """Return 2 for each sample that is also learnt as a conversion to RGB leaves it, and 1 for the others."""
    copies = np.ones(count, np.int64)
    if objective.clamped_every:
        copies[:: objective.clamped_every] = 2
    return copies


def _plain_conversion_error(image: TrainingImage, split: SampleSplit, threads: int) -> float:
    """Return the RMS error of plain conversion outside sRGB, rounded to float32 as the payload will store it."""
    to_srgb = PROPHOTO.matrix_to(SRGB).T.astype(np.float32)

    def sum_of_squares(samples: Samples) -> float:
        errors = storable(samples.original) @ to_srgb - LINEAR.take(image.shown(samples.positions))
        return float(np.square(errors.compress(samples.outside, 0)).sum(dtype=np.float64))

    count = 3 * sum(np.count_nonzero(samples.outside) for samples in split.training)
    rms = np.sqrt(sum(ordered_map(sum_of_squares, split.training, threads)) / max(count, 1))
    return float(np.float32(max(rms, MIN_SCALE)))
