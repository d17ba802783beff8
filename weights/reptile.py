"""Meta-learning by Reptile (Nichol et al. 2018): fit a task, then move the start part of the way to the result."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.fitting.backends.select import train_on
from gamutcli.fitting.backends.trainer import Trainer
from gamutcli.fitting.fit import make_setup
from gamutcli.fitting.meta_init import Conditioning, Start, traits_of
from gamutcli.fitting.problem import FitProblem
from gamutcli.fitting.schedule import run_annealed, run_constant

PULLS, CONDITIONAL_PULLS = (0.5, 0.05), (0.55, 0.02)  # how far the start moves after the first task, and after the last
SHIFT_PULL = 0.14  # of that, for the shift of each trait
SHIFT_DECAY = 0.02
RIDGE = 0.3  # slows the learning of what the traits of these few photos can barely tell apart
MIN_SPREAD = 0.01


def reptile(
    start: list[Floats],
    problems: Sequence[FitProblem],
    device: str,
    threads: int,
    centring: NDArray[np.float16] | None = None,
) -> Start:
    """Under Adam, `centring` holds the features of some typical pixels."""
    guess = start
    if centring is not None:
        _centre_units(start[0], centring)
    for problem, pull in zip(problems, np.linspace(*PULLS, len(problems), dtype=np.float32), strict=True):
        fitted = _fitted_layers(start, problem, device, threads)
        start = [old + pull * (new - old) for old, new in zip(start, fitted, strict=True)]
        if centring is None:
            start = _sized_as(guess, start)
        else:
            _centre_units(start[0], centring)
    return Start(start)


def conditional_reptile(
    guess: list[Floats], survey: Floats, problems: Iterable[FitProblem | None], count: int, device: str, threads: int
) -> Start:
    """Also learns how the start should lean for each trait. `survey` has a row of them for some typical tasks."""
    shifts = [np.zeros((survey.shape[1], *layer.shape), np.float32) for layer in guess]
    conditioning, layers = Conditioning(survey.mean(0), np.maximum(survey.std(0), MIN_SPREAD), shifts), guess
    standard = conditioning.standardised(survey)
    decorrelating = np.linalg.inv(standard.T @ standard / len(survey) + RIDGE * np.eye(survey.shape[1]))
    for problem, pull in zip(problems, np.linspace(*CONDITIONAL_PULLS, count, dtype=np.float32), strict=True):
        if problem is None:
            continue
        start = Start(layers, conditioning).layers_for(problem)
        fitted = _sized_as(guess, _fitted_layers(start, problem, device, threads))
        moves = [new - old for old, new in zip(start, fitted, strict=True)]
        layers = _sized_as(guess, [layer + pull * move for layer, move in zip(layers, moves, strict=True)])
        shares = decorrelating @ conditioning.standardised(traits_of(problem))
        for shift, move in zip(shifts, moves, strict=True):
            shift += pull * SHIFT_PULL * (shares[:, None, None] * move - SHIFT_DECAY * shift)
    return Start(layers, conditioning)


def _sized_as(models: list[Floats], layers: list[Floats]) -> list[Floats]:
    """SOAP's steps ignore the weights' size, so they grow without end, and large weights learn worse."""
    sizes = map(np.linalg.norm, models)
    return [layer * np.float32(size / np.linalg.norm(layer)) for layer, size in zip(layers, sizes, strict=True)]


def _centre_units(first: Floats, features: NDArray[np.float16]) -> None:
    """Adam switches units off for good, task after task. Shift each bias until its unit answers half the pixels."""
    first[:, -1] -= np.median(features.astype(np.float32) @ first.T, axis=0)


def _fitted_layers(start: list[Floats], problem: FitProblem, device: str, threads: int) -> list[Floats]:
    config, pool = problem.config, replace(problem.pool, rows=problem.pool.rows.copy())  # a back end may reorder it
    setup = make_setup(config, pool, start, problem.grids, config.steps, threads)

    def drive(trainer: Trainer) -> list[Floats]:
        if config.paper:
            run_constant(trainer, setup, config.steps, config.rate, lambda _: None)
        else:
            run_annealed(trainer, setup, config, problem.latent_bytes, lambda _: None)
        return trainer.layers()

    return train_on(device, setup, drive, [])[0]
