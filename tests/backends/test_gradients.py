"""Every hand-written backward pass against torch's autograd."""

import numpy as np
import pytest

from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.fitting.backends.torch_trainer import TorchTrainer
from gamutcli.model import kinds
from gamutcli.model.network import WIDTHS
from gamutcli.native.pixels import REFERENCE, from_kernel_layout, variants
from tests.backends.problems import autograd, distance, plan, problem, some_latents

BACKENDS = [*(variant for variant in variants() if variant != REFERENCE), "torch"]
TOLERANCE = 1e-4


def gradients(backend, setup, latents, steps):
    trainer = TorchTrainer(setup, "cpu") if backend == "torch" else NativeTrainer(setup, backend)
    trainer.fix_latents(0, latents)
    loss = trainer.run(steps)
    if backend == "torch":
        return loss, trainer._weights.layer_gradients, trainer._latents.gradients[: len(latents)].numpy()
    layers = from_kernel_layout(trainer.weight_gradients.sum(0), len(setup.layers[-1]))
    return loss, layers, trainer.latent_gradients.sum(0)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("kind", [kinds.JPEG, kinds.PAPER], ids=["jpeg", "paper"])
def test_loss_and_gradients_match_autograd(kind, width, backend):
    setup = problem(kind, width)
    latents = some_latents(setup)
    true_loss, true_layers, true_latents = autograd(setup, latents)
    loss, of_layers, of_latents = gradients(backend, setup, latents, plan(setup))
    assert loss == pytest.approx(true_loss, rel=TOLERANCE)
    for found, expected in zip([*of_layers, of_latents], [*true_layers, true_latents], strict=True):
        assert distance(found, expected) < TOLERANCE


@pytest.mark.parametrize("backend", BACKENDS)
def test_only_live_grids_get_gradients(backend):
    setup = problem(kinds.JPEG)
    latents, live = some_latents(setup), np.prod(setup.grids[:2], 1).sum()
    expected = autograd(setup, latents)[2]
    expected[live:] = 0
    assert distance(gradients(backend, setup, latents, plan(setup, live_grids=2))[2], expected) < TOLERANCE
