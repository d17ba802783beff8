"""Everything that a fit needs of one photo, before any weights are chosen."""

from dataclasses import replace

from gamutcli.fitting.byte_budget import plan_grids
from gamutcli.fitting.presets import TrainConfig
from gamutcli.fitting.samples import Pool, Samples, TrainingImage, build_pool, draw_samples
from gamutcli.fitting.validation import rounding_helps
from gamutcli.model.features import Shape
from gamutcli.records import record

# With fewer clipped pixels than this the latents store them nearly one by one, so a pixel held out would be a pixel
# left unrestored. None is held out then, and the error over a fair sample is the file's true error.
MIN_TO_HOLD_OUT = 500_000


@record
class FitProblem:
    image: TrainingImage
    config: TrainConfig  # as adapted to this photo
    pool: Pool
    grids: list[Shape]
    latent_bytes: int
    check: list[Samples]
    held_out: bool  # whether the pool is without the pixels of `check`


def make_problem(image: TrainingImage, config: TrainConfig, latent_bytes: int, threads: int) -> FitProblem:
    kind, (height, width, _) = image.kind, image.pixels.shape
    held_out = image.outside >= MIN_TO_HOLD_OUT
    all_fitted = not held_out and image.outside <= config.pool * image.objective.pool_stretch
    grids = plan_grids(kind, height, width, image.outside, latent_bytes, all_fitted)
    per_pixel = (height, width) in grids
    if per_pixel and all_fitted:
        config = replace(config, pool=max(config.pool, image.outside))
    split = draw_samples(image, config, held_out, threads)
    image = replace(image, rounded=kind.reads_ycbcr and rounding_helps(image, split.check))
    pool = build_pool(image, split, threads)
    if per_pixel:
        config = config.for_latent_per_pixel(len(pool.rows))
    return FitProblem(image, config, pool, grids, latent_bytes, split.check, held_out)
