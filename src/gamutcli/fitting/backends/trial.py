"""Compares one training step on a GPU with the same on the CPU, as some drivers multiply wrongly and raise nothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.fitting.backends import torch_trainer
from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.fitting.backends.torch_trainer import Network, PlainNetwork, Weights
from gamutcli.fitting.backends.trainer import STEP, Setup, Trainer
from gamutcli.native import extension
from gamutcli.native.pixels import from_kernel_layout

# These are relative distances, which rounding errors stay well within.
FLOAT32_TOLERANCE, FLOAT16_TOLERANCE = 0.02, 0.1
# An optimiser's first step follows only the signs of the gradients, and rounding flips those that are near zero.
UPDATE_TOLERANCE = 0.5


@dataclass(frozen=True)
class _StepResult:
    """What is compared after the step."""

    loss: float
    gradients: list[Floats]  # Of the layers.
    descent: float  # How much the change to the weights should lower the loss.
    latent_changes: Floats


def agrees_with_cpu(setup: Setup, device: str, network: Callable[[Weights], Network]) -> bool:
    """Whether a step of `network` on `device` gives the CPU's results. Raises DeviceError if it fails outright."""
    found = _torch_step(_trial_setup(setup), device, network)
    trial = _trial_setup(setup)
    expected = _torch_step(trial, "cpu", PlainNetwork) if extension.kernel is None else _native_step(trial)
    tolerance = FLOAT32_TOLERANCE if network is PlainNetwork else FLOAT16_TOLERANCE
    return (
        _close(found.loss, expected.loss, tolerance)
        and all(_close(a, b, tolerance) for a, b in zip(found.gradients, expected.gradients, strict=True))
        and _close(found.descent, expected.descent, UPDATE_TOLERANCE)
        and _close(found.latent_changes, expected.latent_changes, UPDATE_TOLERANCE)
    )


def _trial_setup(setup: Setup) -> Setup:
    """Return a setup with the fit's own shapes, since faults depend on them.

    Its samples are exactly one batch, so their order does not matter. Its weights are random, as a fit may start from
    zeros, which would hide a wrong product.
    """
    random, rows = np.random.default_rng(0), setup.training_set.rows
    batch = rows[np.arange(setup.batch) * len(rows) // setup.batch]
    layers = [random.normal(0, layer.shape[1] ** -0.5, layer.shape).astype(np.float32) for layer in setup.layers]
    return replace(setup, training_set=replace(setup.training_set, rows=batch), layers=layers, latent_period=1)


def _native_step(setup: Setup) -> _StepResult:
    trainer = NativeTrainer(setup)
    return _step(trainer, setup, lambda: from_kernel_layout(trainer.weight_gradients.sum(0), len(setup.layers[-1])))


def _torch_step(setup: Setup, device: str, network: Callable[[Weights], Network]) -> _StepResult:
    seen: list[Weights] = []

    def watched(weights: Weights) -> Network:
        seen.append(weights)
        return network(weights)

    trainer = torch_trainer.TorchTrainer(setup, device, watched)
    return _step(trainer, setup, lambda: [gradient.cpu().numpy() for gradient in seen[0].layer_gradients])


def _step(trainer: Trainer, setup: Setup, read_gradients: Callable[[], list[Floats]]) -> _StepResult:
    latents = np.random.default_rng(1).normal(0, 1, len(trainer.latents())).astype(np.float32)
    trainer.fix_latents(0, latents)
    step: NDArray[np.void] = np.zeros(1, STEP)
    step["weight_rate"], step["latent_rate"], step["live_grids"] = 0.01, 0.1, len(setup.grids)
    loss, layers, gradients = trainer.run(step), trainer.layers(), read_gradients()
    descent = sum(np.vdot(g, before - after) for g, before, after in zip(gradients, setup.layers, layers, strict=True))
    return _StepResult(loss, gradients, float(descent), trainer.latents() - latents)


def _close(found: Floats | float, expected: Floats | float, tolerance: float) -> bool:
    return bool(np.linalg.norm(np.subtract(found, expected)) <= tolerance * np.linalg.norm(expected))
