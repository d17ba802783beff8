"""Trains and quantises a model for one photo, and decides whether the file is better off with it."""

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
from gamutcli.fitting.samples import Samples, TrainingImage, TrainingSet
from gamutcli.fitting.schedule import run_annealed, run_constant
from gamutcli.fitting.validation import harm_within_srgb, has_unstorable_colours, measure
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

MAX_EPOCHS, MIN_STEPS = 1000, 128  # A thumbnail is learnt in far fewer steps than a photo.
MAX_HARM = 0.001  # The rise in mean CIEDE2000 within sRGB that is tolerated.
REFIT_INSIDE_FACTOR = 3  # After more harm than that, a second fit weights the pixels within sRGB this much more.
CALIBRATION_PIXELS = 4096  # The weights are quantised to suit at most this many training samples.
DAMPING = 1e-3  # The share of its diagonal that is added to a covariance, so that it can be inverted.


@record
class Fitted:
    """A finished model, and how well it restores the photo."""

    model: Model
    quality: Quality
    held_out: bool  # Whether the validation set was kept out of training.
    backend: str
    validation: list[Samples]  # The pixels that `quality` was measured on.


def best_model(
    image: TrainingImage,
    config: TrainConfig,
    byte_budget: ByteBudget,
    device: str,
    threads: int,
    progress: Progress,
    warnings: list[Notice],
) -> Fitted:
    """Return the model to store. It has no network if the fit did not beat the file without one.

    An sYCC model that harms the colours within sRGB is fitted a second time, and the less harmful of the two is kept.
    """
    fitted = fit(image, config, byte_budget, device, threads, stage(progress, 0, 0.95), warnings)
    # In a very dark photo, the network can blur the shadows within sRGB to restore those outside it.
    if image.kind.reads_ycbcr and (harm := harm_within_srgb(image, fitted.model, fitted.validation)) > MAX_HARM:
        careful = replace(config, inside_weight=REFIT_INSIDE_FACTOR * config.inside_weight)
        second = fit(image, careful, byte_budget, device, threads, stage(progress, 0.95, 1), [])
        fitted = second if harm_within_srgb(image, second.model, second.validation) < harm else fitted
    fitted = _keep_if_better(image, fitted, threads, warnings)
    if has_unstorable_colours(fitted.validation):
        return replace(fitted, quality=measure(image, fitted.model, fitted.validation, threads, against_master=True))
    return fitted


def fit(
    image: TrainingImage,
    config: TrainConfig,
    byte_budget: ByteBudget,
    device: str,
    threads: int,
    progress: Progress,
    warnings: list[Notice],
) -> Fitted:
    """Train one model, quantise it, and measure it on the validation set."""
    problem = make_problem(image, config, byte_budget.latent_bytes, threads)
    image, config, training_set, shapes = problem.image, problem.config, problem.training_set, problem.grids
    row_count = len(training_set.rows)
    calibration = training_set.rows[:: row_count // CALIBRATION_PIXELS + 1].copy()  # A back end may reorder the rows.
    use_meta = config.meta and byte_budget.width == META_WIDTH
    start = meta_layers(problem) if use_meta else random_layers(image.kind, len(shapes), byte_budget.width)
    steps = min(config.steps, max(MAX_EPOCHS * row_count // config.batch, MIN_STEPS))
    if config.steps_given and steps < config.steps and not config.paper:
        warnings.append(
            Notice("steps-cut", f"--steps {config.steps} is cut to {steps}, as the photo has few pixels to learn from")
        )
    setup = make_setup(config, training_set, start, shapes, steps, threads)

    def drive(trainer: Trainer) -> tuple[list[Floats], Grid]:
        if config.paper:
            run_constant(trainer, setup, config.steps, config.rate, progress)
            return trainer.layers(), np.empty(0, np.int8)
        latents = run_annealed(trainer, setup, replace(config, steps=steps), byte_budget.latent_bytes, progress)
        return trainer.layers(), latents

    (matrices, latents), backend = train_on(device, setup, drive, warnings)

    grids = split_grids(latents, shapes)
    across, down = calibration.view(np.uint16)[:, [ACROSS, DOWN]].T / np.float32(65535)
    latent_inputs = [read_grid(grid, across, down) for grid in grids]
    inputs = np.column_stack([*latent_inputs, calibration[:, FEATURES].astype(np.float32)])
    layers = quantise(matrices, inputs, byte_budget.bits)
    model = replace(image.blank_model, scale=training_set.scale, layers=layers, grids=grids)
    quality = measure(image, model, problem.validation, threads)
    return Fitted(model, quality, problem.held_out, backend, problem.validation)


def make_setup(
    config: TrainConfig, training_set: TrainingSet, start: list[Floats], shapes: list[Shape], steps: int, threads: int
) -> Setup:
    """Return what a back end needs to train for `steps` from the weights `start`, with latent grids of `shapes`."""
    optimiser = config.optimiser
    latent_period = int(np.clip(math.ceil(steps / optimiser.latent_updates), *optimiser.latent_periods))
    return Setup(
        training_set,
        layers=start,
        grids=shapes,
        batch=config.batch,
        soap=not config.paper,
        betas=optimiser.betas,
        latent_period=latent_period,
        threads=threads,
        basis_period=optimiser.basis_period,
    )


def quantise(matrices: list[Floats], inputs: Floats, bits: int) -> tuple[Layer, ...]:
    """Round the weights so that their errors cancel on `inputs`, the network's inputs for some typical pixels.

    This follows Frantar et al., "GPTQ", ICLR 2023.
    """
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
    compensation = np.linalg.cholesky(np.linalg.inv(covariance)).T
    levels, ranges = np.empty(weights.shape, np.int16), np.empty(weights.shape[1], np.float16)
    for k in range(weights.shape[1]):
        ranges[k] = np.clip(np.abs(weights[:, k]).max(), 1e-4, MAX_RANGE)
        step = float(ranges[k]) / top
        levels[:, k] = np.rint(weights[:, k] / step).clip(-top, top)
        error = weights[:, k] - levels[:, k] * step
        weights[:, k:] -= np.outer(error, compensation[k, k:] / compensation[k, k])
    return Layer(levels, ranges, bits)


def _keep_if_better(image: TrainingImage, fitted: Fitted, threads: int, warnings: list[Notice]) -> Fitted:
    """Return the fitted model if it beats the file without a network, and otherwise a model with no network."""

    def measured(model: Model) -> Fitted:
        return replace(fitted, model=model, quality=measure(image, model, fitted.validation, threads))

    plain = replace(fitted.quality, psnr=fitted.quality.plain_psnr, psnr_og=fitted.quality.plain_psnr_og)
    baseline, name = replace(fitted, model=NO_MODEL, quality=plain), "plain conversion"
    if image.kind.reads_ycbcr and _is_better((ycbcr_alone := measured(Model(image.kind))).quality, plain):
        baseline, name = ycbcr_alone, "the colour that the JPEG holds itself"
    # Where little is clipped, what the network does to the colours just within sRGB can outweigh what it restores.
    # So it is tried with ever narrower margins, which change fewer of those colours.
    while not _is_better(fitted.quality, baseline.quality):
        if fitted.model.margin == 1:
            warnings.append(Notice("no-model-stored", f"the model did no better than {name}, so none is stored", name))
            return baseline
        fitted = measured(replace(fitted.model, margin=max(fitted.model.margin // 3, 1)))
    return fitted


def _is_better(quality: Quality, other: Quality) -> bool:
    """Whether `quality` is higher outside sRGB, and no lower overall."""
    return quality.psnr >= other.psnr and quality.psnr_og > other.psnr_og
