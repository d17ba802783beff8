"""From a photo to a quantised, measured model.

The model to store: one that does no harm within sRGB and beats the file without it, or else none.

Rounds the weights so that the errors cancel on real inputs, after Frantar et al., "GPTQ", ICLR 2023.
"""

import math
from dataclasses import replace

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.fitting.backends.select import train_on
from gamutcli.fitting.backends.trainer import Setup, Trainer
from gamutcli.fitting.byte_budget import ByteBudget
from gamutcli.fitting.meta_init import meta_layers, random_layers
from gamutcli.fitting.presets import META_WIDTH, TrainConfig
from gamutcli.fitting.problem import make_problem
from gamutcli.fitting.samples import Pool, Samples, TrainingImage
from gamutcli.fitting.schedule import run_annealed, run_constant
from gamutcli.fitting.validation import exceeds_outputs, harm_within_srgb, measure
from gamutcli.model.features import Grid, Shape, read_grid
from gamutcli.model.kinds import NO_MODEL
from gamutcli.model.model import Model, split_grids
from gamutcli.model.network import Layer, top_level
from gamutcli.model.payload import MAX_RANGE
from gamutcli.native.pixels import ACROSS, DOWN, FEATURES
from gamutcli.notices import Notice
from gamutcli.progress import Progress, stage
from gamutcli.records import record
from gamutcli.results import Quality

TYPICAL_PIXELS = 4096
MAX_EPOCHS, MIN_STEPS = 1000, 128  # a thumbnail is learnt long before a photo's steps are up


@record
class Fitted:
    model: Model
    quality: Quality
    held_out: bool
    backend: str
    check: list[Samples]  # the pixels that `quality` was measured on


def fit(
    image: TrainingImage,
    config: TrainConfig,
    byte_budget: ByteBudget,
    device: str,
    threads: int,
    progress: Progress,
    warnings: list[Notice],
) -> Fitted:
    problem = make_problem(image, config, byte_budget.latent_bytes, threads)
    kind, image, config, pool, shapes = image.kind, problem.image, problem.config, problem.pool, problem.grids
    typical = pool.rows[:: len(pool.rows) // TYPICAL_PIXELS + 1].copy()
    meta = config.meta and byte_budget.width == META_WIDTH
    start = meta_layers(problem) if meta else random_layers(kind, len(shapes), byte_budget.width)
    steps = min(config.steps, max(MAX_EPOCHS * len(pool.rows) // config.batch, MIN_STEPS))
    if config.steps_given and steps < config.steps and not config.paper:
        warnings.append(
            Notice("steps-cut", f"--steps {config.steps} is cut to {steps}, as the photo has few pixels to learn from")
        )
    setup = make_setup(config, pool, start, shapes, steps, threads)

    def drive(trainer: Trainer) -> tuple[list[Floats], Grid]:
        if config.paper:
            run_constant(trainer, setup, config.steps, config.rate, progress)
            return trainer.layers(), np.empty(0, np.int8)
        latents = run_annealed(trainer, setup, replace(config, steps=steps), byte_budget.latent_bytes, progress)
        return trainer.layers(), latents

    (matrices, latents), backend = train_on(device, setup, drive, warnings)
    grids, places = split_grids(latents, shapes), typical.view(np.uint16)[:, [ACROSS, DOWN]].T / np.float32(65535)
    inputs = np.column_stack([*(read_grid(grid, *places) for grid in grids), typical[:, FEATURES].astype(np.float32)])
    model = replace(image.blank, scale=pool.scale, layers=quantise(matrices, inputs, byte_budget.bits), grids=grids)
    return Fitted(model, measure(image, model, problem.check, threads), problem.held_out, backend, problem.check)


def make_setup(
    config: TrainConfig, pool: Pool, start: list[Floats], shapes: list[Shape], steps: int, threads: int
) -> Setup:
    optimiser = config.optimiser
    period = int(np.clip(math.ceil(steps / optimiser.latent_updates), *optimiser.latent_periods))
    return Setup(
        pool, start, shapes, config.batch, not config.paper, optimiser.betas, period, threads, optimiser.basis_period
    )


NO_HARM = 0.001  # in mean CIEDE2000
MORE_CARE = 3  # times the usual worth of a pixel within sRGB


def best_model(
    image: TrainingImage,
    config: TrainConfig,
    byte_budget: ByteBudget,
    device: str,
    threads: int,
    progress: Progress,
    warnings: list[Notice],
) -> Fitted:
    fitted = fit(image, config, byte_budget, device, threads, stage(progress, 0, 0.95), warnings)
    # In a very dark photo, the network can blur the shadows within sRGB to mend those outside it.
    if image.kind.reads_ycbcr and (harm := harm_within_srgb(image, fitted.model, fitted.check)) > NO_HARM:
        careful = replace(config, inside_worth=MORE_CARE * config.inside_worth)
        second = fit(image, careful, byte_budget, device, threads, stage(progress, 0.95, 1), [])
        fitted = second if harm_within_srgb(image, second.model, second.check) < harm else fitted
    fitted = _worth_storing(image, fitted, threads, warnings)
    if exceeds_outputs(fitted.check):
        return replace(fitted, quality=measure(image, fitted.model, fitted.check, threads, of_master=True))
    return fitted


def _worth_storing(image: TrainingImage, fitted: Fitted, threads: int, warnings: list[Notice]) -> Fitted:
    """The fitted model, if it beats what the file gives without one, both out of gamut and overall."""

    def measured(model: Model) -> Fitted:
        return replace(fitted, model=model, quality=measure(image, model, fitted.check, threads))

    plain = replace(fitted.quality, psnr=fitted.quality.plain_psnr, psnr_og=fitted.quality.plain_psnr_og)
    bare, rival = replace(fitted, model=NO_MODEL, quality=plain), "plain conversion"
    if image.kind.reads_ycbcr and _is_better((alone := measured(Model(image.kind))).quality, plain):
        bare, rival = alone, "the colour that the JPEG holds itself"
    # Where little is clipped, what the network does to the colours just within sRGB can outweigh what it restores.
    while not _is_better(fitted.quality, bare.quality):
        if fitted.model.margin == 1:
            warnings.append(
                Notice("no-model-stored", f"the model did no better than {rival}, so none is stored", rival)
            )
            return bare
        fitted = measured(replace(fitted.model, margin=max(fitted.model.margin // 3, 1)))
    return fitted


def _is_better(quality: Quality, other: Quality) -> bool:
    return quality.psnr >= other.psnr and quality.psnr_og > other.psnr_og


DAMPING = 1e-3


def quantise(matrices: list[Floats], inputs: Floats, bits: int) -> tuple[Layer, ...]:
    """`inputs` are what the network sees for some typical pixels."""
    layers = []
    for matrix in matrices:
        layers.append(_quantise_layer(np.nan_to_num(matrix), inputs, bits))
        inputs = np.maximum(inputs @ layers[-1].matrix.T, 0)
    return tuple(layers)


def _quantise_layer(matrix: Floats, inputs: Floats, bits: int) -> Layer:
    weights, top = matrix.astype(np.float64), top_level(bits)
    covariance = inputs.T.astype(np.float64) @ inputs / len(inputs)
    covariance += np.diag(DAMPING * np.diag(covariance) + 1e-6)
    # Row k says how the columns after k can best make up for an error in column k.
    remedies = np.linalg.cholesky(np.linalg.inv(covariance)).T
    levels, ranges = np.empty(weights.shape, np.int16), np.empty(weights.shape[1], np.float16)
    for k in range(weights.shape[1]):
        ranges[k] = np.clip(np.abs(weights[:, k]).max(), 1e-4, MAX_RANGE)
        step = float(ranges[k]) / top
        levels[:, k] = np.rint(weights[:, k] / step).clip(-top, top)
        weights[:, k:] -= np.outer(weights[:, k] - levels[:, k] * step, remedies[k, k:] / remedies[k, k])
    return Layer(levels, ranges, bits)
