"""Prepares one photo for fitting: its latent grids, its training set and its validation set."""

from dataclasses import replace

from gamutcli.fitting.byte_budget import plan_grids
from gamutcli.fitting.presets import TrainConfig
from gamutcli.fitting.samples import Samples, TrainingImage, TrainingSet, build_training_set, draw_samples
from gamutcli.fitting.validation import rounding_helps
from gamutcli.model.features import Shape
from gamutcli.records import record

# With fewer clipped pixels than this the latents store them nearly one by one, so a pixel held out would be a pixel
# left unrestored. None is held out then, and the error over a fair sample is the file's true error.
MIN_TO_HOLD_OUT = 500_000


@record
class FitProblem:
    """Everything that a fit needs of one photo, before any weights are chosen."""

    image: TrainingImage
    config: TrainConfig  # As adapted to this photo.
    training_set: TrainingSet
    grids: list[Shape]
    latent_bytes: int
    validation: list[Samples]
    held_out: bool  # Whether the validation set's pixels are left out of the training set.


def make_problem(image: TrainingImage, config: TrainConfig, latent_bytes: int, threads: int) -> FitProblem:
    kind, (height, width, _) = image.kind, image.pixels.shape
    held_out = image.outside >= MIN_TO_HOLD_OUT
    all_fitted = not held_out and image.outside <= config.max_samples * image.objective.max_samples_stretch
    grids = plan_grids(kind, height, width, image.outside, latent_bytes, all_fitted)
    per_pixel = (height, width) in grids  # Each pixel has its own latent.
    if per_pixel and all_fitted:
        config = replace(config, max_samples=max(config.max_samples, image.outside))
    split = draw_samples(image, config, held_out, threads)
    image = replace(image, rounded=kind.reads_ycbcr and rounding_helps(image, split.validation))
    training_set = build_training_set(image, split, threads)
    if per_pixel:
        config = config.for_latent_per_pixel(len(training_set.rows))
    return FitProblem(image, config, training_set, grids, latent_bytes, split.validation, held_out)
