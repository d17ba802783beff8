"""Which pixels a model learns from, and which it is checked on.

The samples as every back end reads them: one float16 row each, in raster order.

With o the network's outputs, a row's error is  e = coarse * o[:3] + fine * o[3:] - target,  and with F the form that
it names, its loss is  weight * (|error_matrix e|^2 + sqrt(1 + e F e) - 1).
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
from gamutcli.native.pixels import FORM, POOL_TAIL, WEIGHT, describe, ycbcr_to_rgb
from gamutcli.records import record
from gamutcli.threads import ordered_map

CHECK_PIXELS = (32_768, 8192)  # clipped ones, whose errors vary most, and others
SKIM = 11  # odd, so that it meets every place in a JPEG block


class StripMasks:
    """Which pixels of one strip are outside sRGB, and in a PNG which others touch a limit, in a bit each."""

    def __init__(self, top: int, outside: Mask, at_limit: Mask | None = None) -> None:
        self.top, self.bottom, self.size = top, top + len(outside), outside.size
        self.outside, self._outside = int(np.count_nonzero(outside)), np.packbits(outside)
        self._at_limit = None if at_limit is None else np.packbits(at_limit)
        self.changeable = self.size - self.outside if at_limit is None else int(np.count_nonzero(at_limit))

    def unpack(self) -> tuple[Mask, Mask]:
        """Those outside, and the others that a model can change."""
        outside = np.unpackbits(self._outside, count=self.size).view(bool)
        if self._at_limit is None:
            return outside, ~outside
        return outside, np.unpackbits(self._at_limit, count=self.size).view(bool)


@record
class TrainingImage:
    """A photo to fit."""

    kind: Kind
    pixels: Codes  # as a reader of the file will decode them: YCbCr for the sYCC kind, else RGB
    masks: list[StripMasks]
    original: Callable[[int, int, Positions], Floats]  # (top, bottom, offsets into those rows) -> linear sRGB
    margin: int = 1  # this and `rounded` are as in Model
    rounded: bool = False

    @property
    def blank(self) -> Model:
        """Its model, before anything is fitted."""
        return Model(self.kind, margin=self.margin, rounded=self.rounded)

    @property
    def outside(self) -> int:
        return sum(strip.outside for strip in self.masks)

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.kind]

    def to_rgb(self, codes: Codes) -> Codes:
        return ycbcr_to_rgb(codes) if self.kind.reads_ycbcr else codes

    def shown(self, positions: Positions) -> Codes:
        """The RGB that viewers show there."""
        return self.to_rgb(self.pixels.reshape(-1, 3).take(positions, 0))

    @property
    def share_outside(self) -> float:
        return self.outside / (self.pixels.size // 3)


class Samples(NamedTuple):
    """Some pixels of one strip, in raster order."""

    positions: Positions
    outside: Mask
    original: Floats


class SampleSplit(NamedTuple):
    fit: list[Samples]
    check: list[Samples]
    inside_weight: float  # in the loss, beside 1 for a clipped pixel


def draw_samples(image: TrainingImage, config: TrainConfig, hold_out: bool, threads: int) -> SampleSplit:
    """With `hold_out`, no pixel of the check is also fitted."""
    outside = [strip.outside for strip in image.masks]
    inside = [strip.size - strip.outside for strip in image.masks]
    changeable = [strip.changeable for strip in image.masks]
    fit_outside, fit_inside, inside_weight = image.objective.sample_counts(
        config, image.outside, sum(changeable), image.pixels.size // 3
    )
    populations = zip(CHECK_PIXELS, (sum(outside), sum(inside)), strict=True)
    check_sizes = [min(maximum, count // 32 if hold_out else count) for maximum, count in populations]
    wanted = zip((outside, inside, outside, changeable), (*check_sizes, fit_outside, fit_inside), strict=True)
    quotas = np.column_stack([_share_out(counts, total) for counts, total in wanted])

    def draw_strip(index: int) -> tuple[Samples, Samples]:
        strip, quota, random = image.masks[index], quotas[index], np.random.default_rng(index)
        clipped, others = strip.unpack()
        check = np.concatenate([_spread(clipped, quota[0], random), _spread(~clipped, quota[1], random)])
        candidates = clipped.copy(), others
        if hold_out:
            candidates[0][check] = candidates[1][check] = False
        chosen, spared = _spread(candidates[0], quota[2], random), _spread(candidates[1], quota[3], random)
        codes = image.pixels[strip.top : strip.bottom].reshape(-1, 3)
        fit = np.concatenate([chosen, image.objective.within_reach(spared, codes, image.margin)])
        offsets = np.concatenate([np.sort(fit, kind="stable"), np.sort(check)])
        columns = offsets + strip.top * image.pixels.shape[1], clipped[offsets]
        original = image.original(strip.top, strip.bottom, offsets)
        first, second = slice(len(fit)), slice(len(fit), None)
        return (
            Samples(columns[0][first], columns[1][first], original[first]),
            # Copies, as views would keep the whole draw in memory throughout the fit.
            Samples(columns[0][second].copy(), columns[1][second].copy(), original[second].copy()),
        )

    busy = [int(index) for index in np.flatnonzero(quotas.any(1))]
    drawn = list(ordered_map(draw_strip, busy, threads))
    return SampleSplit([fit for fit, _ in drawn], [check for _, check in drawn], inside_weight)


def _share_out(counts: list[int], total: int) -> NDArray[np.int64]:
    return np.diff(np.cumsum([0, *counts], dtype=np.int64) * total // max(sum(counts), 1))


def _spread(mask: Mask, count: int, random: np.random.Generator) -> Positions:
    """One at random from each of `count` equal runs of the pixels in `mask`."""
    if count and np.count_nonzero(mask) > 4 * SKIM * count:  # listing every candidate would be most of the work
        first = random.integers(SKIM)
        if (skimmed := _spread(mask[first::SKIM].copy(), count, random)).size:
            return skimmed * SKIM + first
    candidates = np.flatnonzero(mask) if count else np.empty(0, np.int64)
    if not len(candidates):
        return candidates
    edges = np.arange(count + 1) * len(candidates) // count
    return np.asarray(candidates[edges[:-1] + (random.random(count) * np.diff(edges)).astype(np.int64)])


MIN_ROWS, TYPICAL_ROWS = 64, 8192
MIN_SCALE = 1e-3
CLAMPED_WORTH = 0.5  # of a pixel as a conversion to RGB leaves it, beside the same as the file has it


@record
class Pool:
    rows: NDArray[np.float16]
    error_matrix: Floats  # to the space in which errors are weighed
    scale: float  # targets and gains are in units of this
    forms: Floats = field(default_factory=NO_FORMS.copy)
    # A sample of the rows of clipped pixels, as the file has them.
    clipped_rows: NDArray[np.float16] = field(default_factory=lambda: np.zeros((0, 0), np.float16))


def build_pool(image: TrainingImage, split: SampleSplit, threads: int) -> Pool:
    kind, objective = image.kind, image.objective
    to_prophoto = kind.space.matrix_to(PROPHOTO).astype(np.float32)
    model = replace(image.blank, scale=objective.scale or _typical_loss(image, split, threads))
    copies = [_copies(objective, len(samples.positions)) for samples in split.fit]
    starts = np.cumsum([0, *(each.sum() for each in copies)])
    rows = np.empty((starts[-1], kind.features + POOL_TAIL), np.float16)
    outside = np.empty(len(rows), bool)  # and not clamped

    def fill(index: int) -> None:
        part, samples = rows[starts[index] : starts[index + 1]], split.fit[index]
        prophoto, order = storable(samples.original), np.arange(len(samples.positions)).repeat(copies[index])
        wanted, clamped = prophoto @ np.linalg.inv(to_prophoto).T, np.diff(order, prepend=-1) == 0
        describe(model, image.pixels, samples.positions[order], clamped, wanted.take(order, 0), part)
        worth = np.where(samples.outside, np.float32(1), np.float32(split.inside_weight))
        weights = objective.weights(prophoto, samples.outside, worth)
        part[:, WEIGHT] = weights[order] * np.where(clamped, np.float32(CLAMPED_WORTH), np.float32(1))
        part.view(np.uint16)[:, FORM] = objective.form_indices(prophoto)[order]
        outside[starts[index] : starts[index + 1]] = samples.outside[order] & ~clamped

    list(ordered_map(fill, range(len(split.fit)), threads))
    enough = rows if len(rows) >= MIN_ROWS else rows.repeat(MIN_ROWS, 0)
    chosen = np.flatnonzero(outside)
    clipped_rows = rows[chosen[:: len(chosen) // TYPICAL_ROWS + 1]]
    error_matrix, forms = objective.terms(rows, clipped_rows, image.outside, to_prophoto)
    return Pool(enough, error_matrix, model.scale, forms, clipped_rows)


def storable(linear_srgb: Floats) -> Floats:
    """The original colours in linear ProPhoto, less whatever no output file could hold."""
    return np.clip(linear_srgb @ SRGB.matrix_to(PROPHOTO).T.astype(np.float32), 0, 1)


def _copies(objective: Objective, count: int) -> NDArray[np.int64]:
    copies = np.ones(count, np.int64)
    if objective.clamped_every:
        copies[:: objective.clamped_every] = 2
    return copies


def _typical_loss(image: TrainingImage, split: SampleSplit, threads: int) -> float:
    """The RMS error of plain conversion outside sRGB, as the payload will store it."""
    to_srgb = PROPHOTO.matrix_to(SRGB).T.astype(np.float32)

    def squares(samples: Samples) -> float:
        errors = storable(samples.original) @ to_srgb - LINEAR.take(image.shown(samples.positions))
        return float(np.square(errors.compress(samples.outside, 0)).sum(dtype=np.float64))

    count = 3 * sum(np.count_nonzero(samples.outside) for samples in split.fit)
    return float(np.float32(max(np.sqrt(sum(ordered_map(squares, split.fit, threads)) / max(count, 1)), MIN_SCALE)))
