"""The tinycudann adapter, on a float16 stand-in."""

import numpy as np
import pytest
import torch

from gamutcli.errors import DeviceError
from gamutcli.fitting.backends.fused_network import WIDTHS, FusedNetwork
from gamutcli.fitting.backends.torch_trainer import PlainNetwork, TorchTrainer, Weights
from gamutcli.model import kinds
from tests.backends.problems import distance, plan, problem

pytestmark = pytest.mark.usefixtures("tinycudann")


def passes(network, setup, inputs, output_gradients):
    weights = Weights(setup.layers, torch.device("cpu"))
    made = network(weights)
    outputs = made.forward(inputs)
    return [each.numpy() for each in (outputs, made.backward(output_gradients, 4), *weights.layer_gradients)]


def uniform(*shape):
    return torch.rand(shape, generator=torch.Generator().manual_seed(0)) * 2 - 1


def assert_as_plain(setup, inputs, output_gradients):
    found, expected = (passes(each, setup, inputs, output_gradients) for each in (FusedNetwork, PlainNetwork))
    assert distance(found[0], expected[0]) < 0.002
    assert all(distance(*pair) < 0.05 for pair in zip(found, expected, strict=True))  # rounding flips a few ReLUs


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("kind", [kinds.JPEG, kinds.PAPER], ids=["jpeg", "paper"])
def test_it_computes_what_plain_torch_does(kind, width):
    setup = problem(kind, width)
    assert_as_plain(setup, uniform(1000, setup.layers[0].shape[1]), uniform(1000, kind.outputs) / 1000)


def test_the_papers_network_has_the_published_size():
    assert FusedNetwork(Weights(problem(kinds.PAPER).layers, torch.device("cpu")))._module.params.numel() == 5632


def test_the_padding_never_becomes_a_bias():
    setup = problem(kinds.JPEG)
    trainer = TorchTrainer(setup, "cpu", FusedNetwork)
    trainer.run(plan(setup, 5, weight_rate=0.01))
    module = trainer._network._module
    first = module.matrices(module.params.detach())[0].numpy()
    assert first.shape == (32, 32)
    assert distance(first[:, :31], setup.layers[0]) > 0.01
    assert not first[:, 31:].any()


def test_small_errors_need_the_loss_scaling():
    setup, inputs = problem(kinds.PAPER), uniform(4096, 121)
    gradients = uniform(4096, 3) * 0.002 * 2 / (65_536 * 3)  # of a mean over the paper's batch
    module = FusedNetwork(Weights(setup.layers, torch.device("cpu")))._module
    module(inputs).float().backward(gradients)
    assert not module.params.grad.any()
    assert_as_plain(setup, inputs, gradients)


def test_large_errors_do_not_overflow():
    setup, inputs, gradients = problem(kinds.JPEG), uniform(4096, 31), torch.full((4096, 6), 2 / 4096)
    module = FusedNetwork(Weights(setup.layers, torch.device("cpu")))._module
    module(inputs).float().backward(gradients * 1024)  # a fixed scale that would cure the small errors
    assert not module.params.grad.isfinite().all()
    assert_as_plain(setup, inputs, gradients)


def test_no_error_gives_no_gradient():
    found = passes(FusedNetwork, problem(kinds.JPEG), uniform(256, 31), torch.zeros(256, 6))
    assert not any(np.any(gradient) for gradient in found[1:])


def test_another_layout_is_noticed(tinycudann, monkeypatch):
    row_major = tinycudann.Network.matrices
    monkeypatch.setattr(
        tinycudann.Network, "matrices", lambda *given: [m.reshape(m.shape[::-1]).T for m in row_major(*given)]
    )
    with pytest.raises(DeviceError, match="does not compute what ours does"):
        TorchTrainer(problem(kinds.JPEG), "cpu", FusedNetwork)
