"""The error of a finished model, beside that of plain conversion."""

from functools import cache

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.difference import Array, ciede2000, to_lab
from gamutcli.colour.spaces import PROPHOTO, SRGB, Space
from gamutcli.fitting.samples import Samples, TrainingImage, storable
from gamutcli.model.decoder import correction
from gamutcli.model.features import LINEAR, Description, Positions
from gamutcli.model.model import Model
from gamutcli.native.pixels import FEATURES, GAINS, POOL_TAIL, describe
from gamutcli.results import Quality
from gamutcli.threads import ordered_map

BEST_PSNR = 120.0  # beyond what 16 bits hold
BATCH = 4096


def measure(
    image: TrainingImage, model: Model, check: list[Samples], threads: int = 1, of_master: bool = False
) -> Quality:
    """Of the file as it is written: for the sYCC kind, with its YCbCr.

    Models are chosen on the colours that an output can hold. `of_master` counts the rest too, as `compare` does.
    """
    positions = np.concatenate([samples.positions for samples in check])
    outside = np.concatenate([samples.outside for samples in check])
    original = np.concatenate([samples.original for samples in check])
    original = original @ _to_prophoto(SRGB) if of_master else storable(original)

    def errors_from(start: int) -> Floats:
        part = slice(start, start + BATCH)
        plain, restored = LINEAR.take(image.shown(positions[part])), _restored(image, model, positions[part])
        found = [plain @ _to_prophoto(SRGB), restored @ _to_prophoto(model.kind.space)]
        return np.asarray(np.square(np.clip(found, 0, 1) - original[part]) @ np.full(3, 1 / 3, np.float32))

    overall, clipped = [], []
    for errors in np.hstack(list(ordered_map(errors_from, range(0, len(positions), BATCH), threads))):
        means = [float(errors[part].mean(dtype=np.float64)) if part.any() else 0 for part in (outside, ~outside)]
        overall.append(_psnr(image.share_outside * means[0] + (1 - image.share_outside) * means[1]))
        clipped.append(_psnr(means[0]))
    return Quality(*overall, *clipped)


def delta_e_outside(image: TrainingImage, model: Model, check: list[Samples]) -> tuple[float, float]:
    """Return the mean CIEDE2000 of the pixels outside sRGB: as viewers show them, and as restored."""
    positions = np.concatenate([samples.positions[samples.outside] for samples in check])
    original = np.concatenate([samples.original[samples.outside] for samples in check])
    every = len(positions) // BATCH + 1  # So few are enough for two digits, and CIEDE2000 is slow.
    positions, wanted = positions[::every].copy(), to_lab(original[::every], SRGB)
    plain = restored = LINEAR.take(image.shown(positions)) @ _to_prophoto(SRGB)
    if model.kind is image.kind:  # Otherwise no model is stored, and the file is converted plainly.
        restored = _restored(image, model, positions) @ _to_prophoto(model.kind.space)
    before, after = (ciede2000(wanted, to_lab(each.clip(0, 1), PROPHOTO)).mean() for each in (plain, restored))
    return round(float(before), 3), round(float(after), 3)


def exceeds_outputs(check: list[Samples]) -> bool:
    """Whether the master has colours that no output holds, such as a float file's highlights."""
    original = np.concatenate([samples.original for samples in check])
    return bool(np.abs(original @ _to_prophoto(SRGB) - storable(original)).max(initial=0) > 1e-4)


def rounding_helps(image: TrainingImage, check: list[Samples]) -> bool:
    """Whether, within sRGB, an sYCC picture is nearer to the original with its RGB rounded.

    Usually that only adds noise. But the near-greys of a phone's JPEG or HEIC were rounded the same way.
    """
    positions, original = _within_srgb(check)
    codes = image.pixels.reshape(-1, 3).take(positions, 0)
    unrounded, rounded = (
        ciede2000(original, to_lab(image.kind.base_colours(codes, choice), SRGB)).sum() for choice in (False, True)
    )
    return bool(rounded < unrounded)


def harm_within_srgb(image: TrainingImage, model: Model, check: list[Samples]) -> float:
    """By how much the mean CIEDE2000 there exceeds plain conversion's. Usually it is lower."""
    positions, original = _within_srgb(check)
    if not len(positions):
        return 0
    restored, plain = (
        ciede2000(original, to_lab(storable(colours), PROPHOTO)).mean(dtype=np.float64)
        for colours in (_restored(image, model, positions), LINEAR.take(image.shown(positions)))
    )
    return float(restored - plain)


def _within_srgb(check: list[Samples]) -> tuple[Positions, Array]:
    """Where those pixels are, and their original colours in CIELAB."""
    positions = np.concatenate([samples.positions[~samples.outside] for samples in check])
    return positions, to_lab(np.concatenate([samples.original[~samples.outside] for samples in check]), SRGB)


def _restored(image: TrainingImage, model: Model, positions: Positions) -> Floats:
    codes = image.pixels.reshape(-1, 3).take(positions, 0)
    base = model.kind.base_colours(codes, model.rounded)
    if not model.layers:
        return base
    rows = np.zeros((len(positions), model.kind.features + POOL_TAIL), np.float16)
    describe(model, image.pixels, positions, np.zeros(len(positions), bool), base, rows)
    features, gains = rows[:, FEATURES].astype(np.float32), rows[:, GAINS].astype(np.float32) * model.scale
    return base + correction(model, image.pixels, positions, Description(features, gains, base))


@cache
def _to_prophoto(space: Space) -> Floats:
    return space.matrix_to(PROPHOTO).T.astype(np.float32)


def _psnr(error: float) -> float:
    return round(min(-10 * float(np.log10(error + 1e-30)), BEST_PSNR), 2)
