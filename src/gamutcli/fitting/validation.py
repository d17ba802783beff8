"""Measures a finished model on the validation set, and compares it with plain conversion."""

from functools import cache

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.difference import Array, ciede2000, to_lab
from gamutcli.colour.spaces import PROPHOTO, SRGB, Space
from gamutcli.fitting.samples import Samples, TrainingImage, storable
from gamutcli.model.decoder import correction
from gamutcli.model.features import LINEAR, PixelFeatures, Positions
from gamutcli.model.model import Model
from gamutcli.native.pixels import FEATURES, GAINS, SAMPLE_TAIL, fill_samples
from gamutcli.results import Quality
from gamutcli.threads import ordered_map

MAX_PSNR = 120.0  # This is beyond what 16 bits hold.
BATCH = 4096


def measure(
    image: TrainingImage, model: Model, validation: list[Samples], threads: int = 1, against_master: bool = False
) -> Quality:
    """Return the PSNRs of plain conversion and of the file as it is written, which in sYCC includes its YCbCr.

    Models are chosen on the colours that an output can hold. `against_master` counts the rest too, as `compare` does.
    """
    positions = np.concatenate([samples.positions for samples in validation])
    outside = np.concatenate([samples.outside for samples in validation])
    original = np.concatenate([samples.original for samples in validation])
    original = original @ _to_prophoto(SRGB) if against_master else storable(original)

    def batch_errors(start: int) -> Floats:
        """Return the mean squared errors of a batch as (2, pixels): of plain conversion, then of the model."""
        part = slice(start, start + BATCH)
        plain, restored = LINEAR.take(image.shown(positions[part])), _restored(image, model, positions[part])
        found = [plain @ _to_prophoto(SRGB), restored @ _to_prophoto(model.kind.space)]
        return np.asarray(np.square(np.clip(found, 0, 1) - original[part]) @ np.full(3, 1 / 3, np.float32))

    overall, clipped = [], []
    for errors in np.hstack(list(ordered_map(batch_errors, range(0, len(positions), BATCH), threads))):
        outside_mean, inside_mean = (
            float(errors[part].mean(dtype=np.float64)) if part.any() else 0 for part in (outside, ~outside)
        )
        # The validation set has its own share of clipped pixels, so the two means are mixed by the photo's.
        overall.append(_psnr(image.share_outside * outside_mean + (1 - image.share_outside) * inside_mean))
        clipped.append(_psnr(outside_mean))
    return Quality(*overall, *clipped)


def delta_e_outside(image: TrainingImage, model: Model, validation: list[Samples]) -> tuple[float, float]:
    """Return the mean CIEDE2000 of the pixels outside sRGB: as viewers show them, and as restored."""
    positions, original = select_pixels(validation, outside=True)
    every = len(positions) // BATCH + 1  # One batch is enough for two digits, and CIEDE2000 is slow.
    positions, wanted = positions[::every].copy(), to_lab(original[::every], SRGB)
    plain = restored = LINEAR.take(image.shown(positions)) @ _to_prophoto(SRGB)
    if model.kind is image.kind:  # Otherwise no model is stored, and the file is converted plainly.
        restored = _restored(image, model, positions) @ _to_prophoto(model.kind.space)
    before, after = (ciede2000(wanted, to_lab(each.clip(0, 1), PROPHOTO)).mean() for each in (plain, restored))
    return round(float(before), 3), round(float(after), 3)


def has_unstorable_colours(validation: list[Samples]) -> bool:
    """Whether the master has colours that no output holds, such as a float file's highlights."""
    original = np.concatenate([samples.original for samples in validation])
    return bool(np.abs(original @ _to_prophoto(SRGB) - storable(original)).max(initial=0) > 1e-4)


def rounding_helps(image: TrainingImage, validation: list[Samples]) -> bool:
    """Whether, within sRGB, an sYCC picture is nearer to the original with its RGB rounded.

    Usually rounding only adds noise. But the near-greys of a phone's JPEG or HEIC were rounded the same way.
    """
    positions, original = _within_srgb(validation)
    codes = image.pixels.reshape(-1, 3).take(positions, 0)
    unrounded, rounded = (
        ciede2000(original, to_lab(image.kind.base_colours(codes, choice), SRGB)).sum() for choice in (False, True)
    )
    return bool(rounded < unrounded)


def harm_within_srgb(image: TrainingImage, model: Model, validation: list[Samples]) -> float:
    """Return by how much the model's mean CIEDE2000 within sRGB exceeds plain conversion's. It is usually negative."""
    positions, original = _within_srgb(validation)
    if not len(positions):
        return 0
    restored, plain = (
        ciede2000(original, to_lab(storable(colours), PROPHOTO)).mean(dtype=np.float64)
        for colours in (_restored(image, model, positions), LINEAR.take(image.shown(positions)))
    )
    return float(restored - plain)


def select_pixels(validation: list[Samples], outside: bool) -> tuple[Positions, Floats]:
    """Return the positions and the original colours of the pixels outside sRGB, or of those within it."""
    positions = np.concatenate([samples.positions[samples.outside == outside] for samples in validation])
    return positions, np.concatenate([samples.original[samples.outside == outside] for samples in validation])


def _within_srgb(validation: list[Samples]) -> tuple[Positions, Array]:
    """Return the positions of the pixels within sRGB, and their original colours in CIELAB."""
    positions, original = select_pixels(validation, outside=False)
    return positions, to_lab(original, SRGB)


def _restored(image: TrainingImage, model: Model, positions: Positions) -> Floats:
    """Return the colours that the model gives at these positions, in its kind's linear space."""
    codes = image.pixels.reshape(-1, 3).take(positions, 0)
    base = model.kind.base_colours(codes, model.rounded)
    if not model.layers:
        return base
    rows = np.zeros((len(positions), model.kind.features + SAMPLE_TAIL), np.float16)
    fill_samples(model, image.pixels, positions, np.zeros(len(positions), bool), base, rows)
    features, gains = rows[:, FEATURES].astype(np.float32), rows[:, GAINS].astype(np.float32) * model.scale
    return base + correction(model, image.pixels, positions, PixelFeatures(features, gains, base))


@cache
def _to_prophoto(space: Space) -> Floats:
    return space.matrix_to(PROPHOTO).T.astype(np.float32)


def _psnr(error: float) -> float:
    return round(min(-10 * float(np.log10(error + 1e-30)), MAX_PSNR), 2)
