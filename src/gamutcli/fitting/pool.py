"""The samples as every back end reads them: one float16 row each, in raster order.

With o the network's outputs, a row's error is  e = coarse * o[:3] + fine * o[3:] - target,  and with F the form that
it names, its loss is  weight * (|error_matrix e|^2 + sqrt(1 + e F e) - 1).
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.fitting.objectives import NO_FORMS, Objective
from gamutcli.fitting.sampling import Samples, SampleSplit, TrainingImage
from gamutcli.model.features import LINEAR
from gamutcli.model.network import Floats
from gamutcli.native.pixels import FORM, POOL_TAIL, WEIGHT, describe
from gamutcli.threads import ordered_map

LEAST_ROWS, TYPICAL_ROWS = 64, 8192
LEAST_SCALE = 1e-3
CLAMPED_WORTH = 0.5  # of a pixel as a conversion to RGB leaves it, beside the same as the file has it


@dataclass(frozen=True)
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
    enough = rows if len(rows) >= LEAST_ROWS else rows.repeat(LEAST_ROWS, 0)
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
    return float(np.float32(max(np.sqrt(sum(ordered_map(squares, split.fit, threads)) / max(count, 1)), LEAST_SCALE)))
