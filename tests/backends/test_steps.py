"""The optimisers' steps: the kernel's against torch's, and torch's without waiting for the device."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from gamutcli.fitting.backends import torch_trainer
from gamutcli.fitting.backends.fused_network import FusedNetwork
from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.fitting.backends.torch_trainer import DeviceSamples, PlainNetwork, TorchTrainer
from gamutcli.model import kinds
from gamutcli.native.pixels import REFERENCE, variants
from tests.backends.problems import autograd, distance, plan, problem, some_latents

native_variants = pytest.mark.parametrize("variant", [variant for variant in variants() if variant != REFERENCE])


def moves(trainer, setup, steps):
    """Return how far `steps` take each layer, and the latents."""
    start = [*setup.layers, some_latents(setup)]
    trainer.fix_latents(0, start[-1])
    for part in np.array_split(steps, 3):  # State must carry over from run to run.
        trainer.run(part)
    return [new - old for new, old in zip([*trainer.layers(), trainer.latents()], start, strict=True)]


def warmed_up_move(trainer, setup):
    """Return how far the weights move once varied gradients have filled SOAP's covariances.

    Until then the weights rest, as rounding errors would pick the eigenvectors.
    """
    random = np.random.default_rng(0)
    for step in range(66):
        trainer.fix_latents(0, random.permutation(some_latents(setup)) * 3)
        trainer.run(plan(setup, weight_rate=0.001 * (step >= 63)))
    return [new - old for new, old in zip(trainer.layers(), setup.layers, strict=True)]


@cache
def torch_move(width, soap, basis_period=16):
    setup = replace(problem(kinds.JPEG, width, soap=soap), basis_period=basis_period)
    return warmed_up_move(TorchTrainer(setup, "cpu"), setup)


@native_variants
def test_adam_is_torch_optim_adam(variant):
    setup = problem(kinds.PAPER)
    layers = [torch.tensor(layer) for layer in setup.layers]
    adam = torch.optim.Adam(layers, 0.002, setup.betas, eps=1e-12)
    for _ in range(6):
        now = replace(setup, layers=[layer.numpy() for layer in layers])
        for layer, gradient in zip(layers, autograd(now, some_latents(setup))[1], strict=True):
            layer.grad = torch.tensor(gradient).float()
        adam.step()
    for make, where in ((TorchTrainer, "cpu"), (NativeTrainer, variant)):  # In turn, as the kernel reorders rows.
        found = moves(make(setup, where), setup, plan(setup, 6, weight_rate=0.002))
        for move, layer, start in zip(found, layers, setup.layers, strict=False):
            assert distance(move, layer.numpy() - start) < 1e-3


@native_variants
@pytest.mark.parametrize("width", [16, 32, 48])
def test_soap_steps_agree(variant, width):
    setup = problem(kinds.JPEG, width)
    found = warmed_up_move(NativeTrainer(setup, variant), setup)
    assert max(map(distance, found, torch_move(width, soap=True))) < 0.02
    assert min(map(distance, found, torch_move(width, soap=False))) > 0.3


@native_variants
def test_the_bases_are_refined_as_often_as_is_asked(variant):
    setup = replace(problem(kinds.JPEG), basis_period=2)
    found = warmed_up_move(NativeTrainer(setup, variant), setup)
    assert max(map(distance, found, torch_move(32, True, basis_period=2))) < 0.02
    assert min(map(distance, found, torch_move(32, True))) > 0.1


@native_variants
@pytest.mark.parametrize("live_grids", [4, 2])
def test_latent_steps_agree(variant, live_grids):
    setup = problem(kinds.JPEG, batch=4096, period=2)
    steps = plan(setup, 9, latent_rate=0.2, penalty=2e-5, hardness=0.4, live_grids=live_grids)
    expected = moves(TorchTrainer(setup, "cpu"), setup, steps)[-1]
    assert np.count_nonzero(expected) == np.prod(setup.grids[:live_grids], 1).sum()
    assert distance(moves(NativeTrainer(setup, variant), setup, steps)[-1], expected) < 0.01


@native_variants
def test_latent_noise_is_equally_strong(variant):
    setup = replace(problem(kinds.JPEG, batch=8192, period=1), grids=[(60, 60), *problem(kinds.JPEG).grids[1:]])
    in_torch, native = TorchTrainer(setup, "cpu"), NativeTrainer(setup, variant)
    for trainer in (in_torch, native):
        moves(trainer, setup, plan(setup, 3, noise=0.8))
    noise = in_torch._latents._seen.numpy() - in_torch.latents()
    assert abs(noise.mean()) < 0.02
    assert noise.std() == pytest.approx(np.std(native._latent_state[1] - native.latents()), rel=0.05)


def test_an_epoch_visits_every_sample_once():
    setup = replace(problem(kinds.PAPER, batch=5120), batch=512)
    samples = DeviceSamples(setup, torch.device("cpu"))
    drawn = torch.cat([batch.features for count in (3, 7) for batch in samples.batches(count)]).numpy()
    assert len(np.unique(drawn, axis=0)) == len(drawn) == 5120


@native_variants
def test_the_back_ends_draw_the_same_batches(variant):
    setup = replace(problem(kinds.PAPER, batch=1237), batch=512)

    def losses(trainer):
        return [trainer.run(plan(setup)) for _ in range(5)]

    expected = losses(TorchTrainer(setup, "cpu"))
    assert losses(NativeTrainer(setup, variant)) == pytest.approx(expected, rel=1e-5)


class Operations(TorchDispatchMode):
    """Records the torch operations that run, and the devices and types of their tensors."""

    def __init__(self):
        super().__init__()
        self.names, self.places = Counter(), set()

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        result = operation(*arguments, **options or {})
        self.names[operation.overloadpacket.__name__] += 1
        self.places |= {(each.device.type, each.dtype) for each in (*arguments, result) if torch.is_tensor(each)}
        return result


@pytest.mark.parametrize("kind", [kinds.JPEG, kinds.PAPER], ids=["jpeg", "paper"])
def test_a_run_reads_from_the_device_once(kind, monkeypatch):
    """The meta device holds no values, so any step that depended on one would raise."""
    downloads = []
    monkeypatch.setattr(torch_trainer, "_download", lambda tensor: downloads.append(tensor) or np.zeros(1))
    setup = problem(kind, width=16, period=2)
    trainer = TorchTrainer(setup, "meta")
    with Operations() as seen:
        trainer.run(plan(setup, 2, weight_rate=0.01, latent_rate=0.1, noise=1))
    assert len(downloads) == 1
    assert {device for device, _ in seen.places} == {"meta"}
    assert torch.float64 not in {dtype for _, dtype in seen.places}


@pytest.mark.parametrize("network", [PlainNetwork, FusedNetwork])
def test_a_run_has_no_operation_that_waits(network, tinycudann):
    setup = problem(kinds.JPEG, period=2)
    trainer = TorchTrainer(setup, "cpu", network)
    with Operations() as seen:
        trainer.run(plan(setup, 2, weight_rate=0.01, latent_rate=0.1, noise=1))
    waiting = ("_local_scalar", "item", "is_nonzero", "nonzero", "masked_select", "lift_fresh", "linalg", "_linalg")
    assert seen.names["scatter_add_"] == 2
    assert not [name for name in seen.names if name.startswith(waiting)]
