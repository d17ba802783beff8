"""The samples as every back end reads them: one float16 row each, in raster order.

With o the network's outputs, a row's loss is  weight * |error_matrix (coarse * o[:3] + fine * o[3:] - target)|^2.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.fitting.sampling import Draw, Samples, Subject
from gamutcli.model.features import base_colours, fraction
from gamutcli.model.model import Kind
from gamutcli.model.network import Floats
from gamutcli.native.pixels import POOL_TAIL, describe
from gamutcli.threads import ordered_map

# The columns of a row. ACROSS and DOWN hold uint16 fractions of the picture, not float16.
FEATURES, GAINS, TARGET, WEIGHT, ACROSS, DOWN = slice(-POOL_TAIL), slice(-12, -6), slice(-6, -3), -3, -2, -1

LEAST_ROWS = 64
LEAST_SCALE = 1e-3
PAPER_SCALE = 0.5  # its residual is on a scale of -1..1
GREY_WORTH = 0.65  # an error along the grey axis shows less than one of the same size in colour
SHADOW = 0.04  # errors weigh more the darker the pixel, as they do to the eye, down to about this level
INSIDE_SHADOW = 0.008  # lower where nothing was clipped, or the fit would harm such shadows to mend highlights


@dataclass(frozen=True)
class Pool:
    rows: NDArray[np.float16]
    error_matrix: Floats  # to the space in which errors are weighed
    scale: float  # targets and gains are in units of this


def build_pool(subject: Subject, draw: Draw, threads: int) -> Pool:
    kind, pixels = subject.kind, subject.pixels
    height, width, _ = pixels.shape
    to_prophoto = kind.space.matrix_to(PROPHOTO).astype(np.float32)
    error_matrix = to_prophoto if kind is Kind.PAPER else to_prophoto - (1 - GREY_WORTH) * to_prophoto.mean(0)

    def aim(samples: Samples) -> tuple[Floats, Floats]:
        prophoto = storable(samples)
        clipped = base_colours(kind, pixels.reshape(-1, 3).take(samples.positions, 0))
        target = prophoto @ np.linalg.inv(to_prophoto).T - clipped
        if kind is Kind.PAPER:
            return target, np.ones(len(target), np.float32)
        worth = np.where(samples.outside, np.float32(1), np.float32(draw.inside_weight))
        shadow = np.where(samples.outside, SHADOW, INSIDE_SHADOW).astype(np.float32)
        return target, worth * SHADOW / (prophoto @ np.full(3, 1 / 3, np.float32) + shadow)

    aims = list(ordered_map(aim, draw.fit, threads))
    scale = PAPER_SCALE if kind is Kind.PAPER else _typical_size([target for target, _ in aims], draw.fit)
    starts = np.cumsum([0, *(len(samples.positions) for samples in draw.fit)])
    rows = np.empty((starts[-1], kind.features + POOL_TAIL), np.float16)

    def fill(index: int) -> None:
        part, positions, (target, weight) = (
            rows[starts[index] : starts[index + 1]],
            draw.fit[index].positions,
            aims[index],
        )
        describe(kind, scale, pixels, positions, part)
        part[:, TARGET], part[:, WEIGHT] = target / np.float32(scale), weight
        y, x = np.divmod(positions, width)
        part.view(np.uint16)[:, ACROSS] = np.rint(fraction(x, width) * 65535)
        part.view(np.uint16)[:, DOWN] = np.rint(fraction(y, height) * 65535)

    list(ordered_map(fill, range(len(draw.fit)), threads))
    return Pool(rows if len(rows) >= LEAST_ROWS else rows.repeat(LEAST_ROWS, 0), error_matrix, scale)


def storable(samples: Samples) -> Floats:
    """The original colours in linear ProPhoto, less whatever no output file could hold."""
    return np.clip(samples.original @ SRGB.matrix_to(PROPHOTO).T.astype(np.float32), 0, 1)


def _typical_size(targets: list[Floats], drawn: list[Samples]) -> float:
    """The RMS over the clipped pixels, as the payload will store it."""
    parts = zip(targets, drawn, strict=True)
    squares = sum(np.square(target.compress(samples.outside, 0)).sum(dtype=np.float64) for target, samples in parts)
    count = 3 * sum(np.count_nonzero(samples.outside) for samples in drawn)
    return float(np.float32(max(np.sqrt(squares / max(count, 1)), LEAST_SCALE)))
