"""Meta-learning by Reptile (Nichol et al. 2018).

A *task* is the fit of one photo. After each task, the starting weights move part of the way to the fitted ones.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.fitting.backends.select import train_on
from gamutcli.fitting.backends.trainer import Trainer
from gamutcli.fitting.fit import make_setup
from gamutcli.fitting.meta_init import Conditioning, MetaInit, traits_of
from gamutcli.fitting.problem import FitProblem
from gamutcli.fitting.schedule import run_annealed, run_constant

# The outer learning rate, which is how far the starting weights move: after the first task, and after the last.
RATES, CONDITIONAL_RATES = (0.5, 0.05), (0.55, 0.02)
SHIFT_RATE = 0.14  # The share of that rate at which each trait's shift is learnt.
SHIFT_DECAY = 0.02
RIDGE = 0.3  # Slows the learning of what the traits of so few photos can barely tell apart.
MIN_DEVIATION = 0.01


def reptile(
    start: list[Floats],
    problems: Sequence[FitProblem],
    device: str,
    threads: int,
    centring: NDArray[np.float16] | None = None,
) -> MetaInit:
    """Learn starting weights from these tasks, in order.

    For tasks that are fitted with Adam, `centring` holds the features of some typical pixels, on which the first
    layer's units are kept centred. Without it, each layer keeps the norm that it has in `start`.
    """
    guess = start
    if centring is not None:
        _centre_units(start[0], centring)
    for problem, rate in zip(problems, np.linspace(*RATES, len(problems), dtype=np.float32), strict=True):
        fitted = _fitted_layers(start, problem, device, threads)
        start = [old + rate * (new - old) for old, new in zip(start, fitted, strict=True)]
        if centring is None:
            start = _with_norms_of(guess, start)
        else:
            _centre_units(start[0], centring)
    return MetaInit(start)


def conditional_reptile(
    guess: list[Floats],
    typical_traits: Floats,
    problems: Iterable[FitProblem | None],
    count: int,
    device: str,
    threads: int,
) -> MetaInit:
    """Learn starting weights from `count` tasks, and also how they should shift with each of a photo's traits.

    `typical_traits` has a row for each of some typical tasks. A task that is None is skipped.
    """
    shifts = [np.zeros((typical_traits.shape[1], *layer.shape), np.float32) for layer in guess]
    deviation = np.maximum(typical_traits.std(0), MIN_DEVIATION)
    conditioning, layers = Conditioning(typical_traits.mean(0), deviation, shifts), guess
    standard = conditioning.standardised(typical_traits)
    decorrelating = np.linalg.inv(standard.T @ standard / len(standard) + RIDGE * np.eye(standard.shape[1]))
    for problem, rate in zip(problems, np.linspace(*CONDITIONAL_RATES, count, dtype=np.float32), strict=True):
        if problem is None:
            continue
        start = MetaInit(layers, conditioning).layers_for(problem)
        fitted = _with_norms_of(guess, _fitted_layers(start, problem, device, threads))
        moves = [new - old for old, new in zip(start, fitted, strict=True)]
        layers = _with_norms_of(guess, [layer + rate * move for layer, move in zip(layers, moves, strict=True)])
        shares = decorrelating @ conditioning.standardised(traits_of(problem))
        for shift, move in zip(shifts, moves, strict=True):
            shift += rate * SHIFT_RATE * (shares[:, None, None] * move - SHIFT_DECAY * shift)
    return MetaInit(layers, conditioning)


def _with_norms_of(references: list[Floats], layers: list[Floats]) -> list[Floats]:
    """Scale each layer to the norm of its reference.

    SOAP's steps ignore the weights' size, so they would grow without end, and large weights learn worse.
    """
    norms = map(np.linalg.norm, references)
    return [layer * np.float32(norm / np.linalg.norm(layer)) for layer, norm in zip(layers, norms, strict=True)]


def _centre_units(first: Floats, features: NDArray[np.float16]) -> None:
    """Shift each bias of the `first` layer, in place, so that its unit is active for half of the pixels.

    Otherwise Adam switches units off for good, task after task.
    """
    first[:, -1] -= np.median(features.astype(np.float32) @ first.T, axis=0)


def _fitted_layers(start: list[Floats], problem: FitProblem, device: str, threads: int) -> list[Floats]:
    """Run one task from `start`, and return the weights that it ends with."""
    config = problem.config
    training_set = replace(problem.training_set, rows=problem.training_set.rows.copy())  # A back end may reorder them.
    setup = make_setup(config, training_set, start, problem.grids, config.steps, threads)

    def drive(trainer: Trainer) -> list[Floats]:
        if config.paper:
            run_constant(trainer, setup, config.steps, config.rate, lambda _: None)
        else:
            run_annealed(trainer, setup, config, problem.latent_bytes, lambda _: None)
        return trainer.layers()

    return train_on(device, setup, drive, [])[0]
