"""From a photo to a quantised, measured model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gamutcli.fitting.backends.choice import train_on
from gamutcli.fitting.backends.trainer import Setup, Trainer
from gamutcli.fitting.check import measure
from gamutcli.fitting.layout import Layout
from gamutcli.fitting.pool import Pool
from gamutcli.fitting.problem import make_problem
from gamutcli.fitting.quantise import quantise
from gamutcli.fitting.recipe import META_WIDTH, Recipe
from gamutcli.fitting.sampling import Samples, TrainingImage
from gamutcli.fitting.schedule import run_annealed, run_constant
from gamutcli.fitting.start import meta_layers, random_layers
from gamutcli.model.features import Grid, Shape, read_grid
from gamutcli.model.model import Model, split_grids
from gamutcli.model.network import Floats
from gamutcli.native.pixels import ACROSS, DOWN, FEATURES
from gamutcli.progress import Progress
from gamutcli.results import Quality

TYPICAL_PIXELS = 4096
MOST_EPOCHS, LEAST_STEPS = 1000, 128  # a thumbnail is learnt long before a photo's steps are up


@dataclass(frozen=True)
class Fitted:
    model: Model
    quality: Quality
    held_out: bool
    backend: str
    check: list[Samples]  # the pixels that `quality` was measured on


def fit(
    image: TrainingImage,
    recipe: Recipe,
    layout: Layout,
    device: str,
    threads: int,
    progress: Progress,
    warnings: list[str],
) -> Fitted:
    problem = make_problem(image, recipe, layout.latent_bytes, threads)
    kind, image, recipe, pool, shapes = image.kind, problem.image, problem.recipe, problem.pool, problem.grids
    typical = pool.rows[:: len(pool.rows) // TYPICAL_PIXELS + 1].copy()
    meta = recipe.meta and layout.width == META_WIDTH
    start = meta_layers(problem) if meta else random_layers(kind, len(shapes), layout.width)
    steps = min(recipe.steps, max(MOST_EPOCHS * len(pool.rows) // recipe.batch, LEAST_STEPS))
    if recipe.steps_given and steps < recipe.steps and not recipe.paper:
        warnings.append(f"--steps {recipe.steps} is cut to {steps}, as the photo has few pixels to learn from")
    setup = make_setup(recipe, pool, start, shapes, steps, threads)

    def drive(trainer: Trainer) -> tuple[list[Floats], Grid]:
        if recipe.paper:
            run_constant(trainer, setup, recipe.steps, recipe.rate, progress)
            return trainer.layers(), np.empty(0, np.int8)
        latents = run_annealed(trainer, setup, replace(recipe, steps=steps), layout.latent_bytes, progress)
        return trainer.layers(), latents

    (matrices, latents), backend = train_on(device, setup, drive, warnings)
    grids, places = split_grids(latents, shapes), typical.view(np.uint16)[:, [ACROSS, DOWN]].T / np.float32(65535)
    inputs = np.column_stack([*(read_grid(grid, *places) for grid in grids), typical[:, FEATURES].astype(np.float32)])
    model = replace(image.blank, scale=pool.scale, layers=quantise(matrices, inputs, layout.bits), grids=grids)
    return Fitted(model, measure(image, model, problem.check, threads), problem.held_out, backend, problem.check)


def make_setup(recipe: Recipe, pool: Pool, start: list[Floats], shapes: list[Shape], steps: int, threads: int) -> Setup:
    optimiser = recipe.optimiser
    period = int(np.clip(math.ceil(steps / optimiser.latent_updates), *optimiser.latent_periods))
    return Setup(
        pool, start, shapes, recipe.batch, not recipe.paper, optimiser.betas, period, threads, optimiser.basis_period
    )
