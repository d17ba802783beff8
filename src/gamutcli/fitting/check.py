"""The error of a finished model, beside that of plain conversion."""

import numpy as np

from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.fitting.pool import storable
from gamutcli.fitting.sampling import Samples, Subject
from gamutcli.model import sycc_features
from gamutcli.model.decoder import correction
from gamutcli.model.features import LINEAR, Description, base_colours
from gamutcli.model.model import Kind, Model
from gamutcli.native.pixels import FEATURES, GAINS, POOL_TAIL, describe
from gamutcli.results import Quality

BEST_PSNR = 120.0  # beyond what 16 bits hold


def measure(subject: Subject, model: Model, check: list[Samples]) -> Quality:
    """Of the file as it is written: for the sYCC kind, with its YCbCr."""
    positions = np.concatenate([samples.positions for samples in check])
    outside = np.concatenate([samples.outside for samples in check])
    original = storable(np.concatenate([samples.original for samples in check]))
    codes, plain = subject.pixels.reshape(-1, 3).take(positions, 0), LINEAR[subject.shown(positions)]
    is_sycc = model.kind is Kind.SYCC
    restored = sycc_features.base_colours(codes, model.rounded) if is_sycc else base_colours(model.kind, codes)
    if model.layers:
        rows = np.empty((len(positions), model.kind.features + POOL_TAIL), np.float16)
        ends = np.cumsum([len(samples.positions) for samples in check])
        for part in map(slice, [0, *ends], ends):  # strip by strip, which bounds the NumPy reference's memory
            describe(model, subject.pixels, positions[part], np.zeros_like(outside[part]), restored[part], rows[part])
        features, gains = rows[:, FEATURES].astype(np.float32), rows[:, GAINS].astype(np.float32) * model.scale
        restored += correction(model, subject.pixels, positions, Description(features, gains, restored))

    overall, clipped = [], []
    for kind, colours in ((Kind.PLAIN, plain), (model.kind, restored)):
        errors = np.square((colours @ kind.space.matrix_to(PROPHOTO).T).clip(0, 1) - original) @ np.full(3, 1 / 3)
        means = [float(errors[part].mean()) if part.any() else 0 for part in (outside, ~outside)]
        overall.append(_psnr(subject.share_outside * means[0] + (1 - subject.share_outside) * means[1]))
        clipped.append(_psnr(means[0]))
    return Quality(*overall, *clipped)


def rounding_helps(subject: Subject, check: list[Samples]) -> bool:
    """Whether, within sRGB, an sYCC picture is nearer to the original with its RGB rounded.

    Usually that only adds noise. But the near-greys of a phone's JPEG or HEIC were rounded the same way.
    """
    positions = np.concatenate([samples.positions[~samples.outside] for samples in check])
    original = to_lab(np.concatenate([samples.original[~samples.outside] for samples in check]), SRGB)
    codes = subject.pixels.reshape(-1, 3).take(positions, 0)
    unrounded, rounded = (
        ciede2000(original, to_lab(sycc_features.base_colours(codes, choice), SRGB)).sum() for choice in (False, True)
    )
    return bool(rounded < unrounded)


def _psnr(error: float) -> float:
    return round(min(-10 * float(np.log10(error + 1e-30)), BEST_PSNR), 2)
