"""The error of a finished model, beside that of plain conversion."""

import numpy as np

from gamutcli.colour.spaces import PROPHOTO
from gamutcli.fitting.pool import FEATURES, GAINS, storable
from gamutcli.fitting.sampling import Samples, Subject
from gamutcli.model.decoder import correction
from gamutcli.model.features import Description, Positions, base_colours
from gamutcli.model.model import Kind, Model
from gamutcli.native.pixels import POOL_TAIL, describe
from gamutcli.results import Quality

BEST_PSNR = 120.0  # beyond what 16 bits hold


def measure(subject: Subject, model: Model, check: list[Samples]) -> Quality:
    positions = np.concatenate([samples.positions for samples in check])
    outside = np.concatenate([samples.outside for samples in check])
    original = np.concatenate([storable(samples) for samples in check])
    codes = subject.pixels.reshape(-1, 3).take(positions, 0)
    described = describe_strips(subject, model.scale, [samples.positions for samples in check])
    restored = base_colours(model.kind, codes) + correction(model, subject.pixels, positions, described)

    overall, clipped = [], []
    for kind, colours in ((Kind.PLAIN, base_colours(Kind.PLAIN, codes)), (model.kind, restored)):
        errors = np.square((colours @ kind.space.matrix_to(PROPHOTO).T).clip(0, 1) - original).mean(1)
        means = [float(errors[part].mean()) if part.any() else 0 for part in (outside, ~outside)]
        overall.append(_psnr(subject.share_outside * means[0] + (1 - subject.share_outside) * means[1]))
        clipped.append(_psnr(means[0]))
    return Quality(*overall, *clipped)


def describe_strips(subject: Subject, scale: float, strips: list[Positions]) -> Description:
    parts = [np.empty((len(positions), subject.kind.features + POOL_TAIL), np.float16) for positions in strips]
    for positions, part in zip(strips, parts, strict=True):
        describe(subject.kind, scale, subject.pixels, positions, part)
    rows = np.concatenate(parts)
    return Description(rows[:, FEATURES].astype(np.float32), rows[:, GAINS].astype(np.float32) * np.float32(scale))


def _psnr(error: float) -> float:
    return round(min(-10 * float(np.log10(error + 1e-30)), BEST_PSNR), 2)
