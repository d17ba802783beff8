"""A GPU that computes wrongly, and raises nothing, never fits a model."""

import pytest

import gamutcli
from gamutcli.fitting.backends import select, torch_trainer
from gamutcli.fitting.backends.fused_network import FusedNetwork
from gamutcli.fitting.backends.torch_trainer import Latents, PlainNetwork, Soap
from gamutcli.fitting.backends.trial import agrees_with_cpu
from gamutcli.model import kinds
from gamutcli.native import extension
from tests.backends.problems import problem
from tests.support.pictures import vivid

pytestmark = pytest.mark.usefixtures("pretend_gpu")


def dropping_half_the_batch(backward):
    """Return a faulty `backward`, like one whose matrix product stops short along its long side."""

    def faulty(network, output_gradients, live_inputs):
        inputs = backward(network, output_gradients, live_inputs)
        output_gradients[len(output_gradients) // 2 :] = 0
        network.forward(network._activations[0] if isinstance(network, PlainNetwork) else network._inputs)
        backward(network, output_gradients, live_inputs)
        return inputs

    return faulty


FAULTS = {
    "weight gradients": (PlainNetwork, "backward", dropping_half_the_batch),
    "loss": (torch_trainer.TorchTrainer, "run", lambda run: lambda *given: 1.1 * run(*given)),
    "optimiser": (Soap, "_direction", lambda direction: lambda *given: direction(*given).mT),
    "latents": (Latents, "add_gradients", lambda add: lambda self, batch, found: add(self, batch, found.roll(1, 0))),
}


def spoil(monkeypatch, owner, name, fault):
    monkeypatch.setattr(owner, name, fault(getattr(owner, name)))


def reduce(device):
    return gamutcli.reduce(vivid(32, 48), input_profile="prophoto", steps=8, device=device, threads=1)


@pytest.mark.parametrize("network", [PlainNetwork, FusedNetwork])
@pytest.mark.parametrize("kind", [kinds.JPEG, kinds.PAPER], ids=["jpeg", "paper"])
def test_a_sound_device_agrees(kind, network, tinycudann):
    assert agrees_with_cpu(problem(kind), "cuda", network)


@pytest.mark.parametrize("fault", FAULTS)
def test_each_part_of_a_step_is_compared(fault, monkeypatch):
    spoil(monkeypatch, *FAULTS[fault])
    assert not agrees_with_cpu(problem(kinds.JPEG), "cuda", PlainNetwork)


def test_without_the_kernel_torch_on_the_cpu_is_the_reference(monkeypatch):
    class Faulty(PlainNetwork):
        backward = dropping_half_the_batch(PlainNetwork.backward)

    monkeypatch.setattr(extension, "kernel", None)
    assert agrees_with_cpu(problem(kinds.JPEG), "mps", PlainNetwork)
    assert not agrees_with_cpu(problem(kinds.JPEG), "mps", Faulty)


@pytest.mark.parametrize(("device", "gpu"), [("auto", "cuda"), ("cuda", "cuda"), ("mps", "mps")])
def test_a_wrong_gpu_gives_way_even_if_it_was_asked_for(device, gpu, monkeypatch):
    spoil(monkeypatch, *FAULTS["weight gradients"])
    monkeypatch.setattr(select, "LONG_FIT", 0)  # Or auto would not try the GPU.
    fallen = reduce(device)
    assert fallen.warnings[0].startswith(f"a trial step on {gpu} gave wrong results")
    assert (fallen.backend, fallen.data) == ("native", reduce("cpu").data)


def test_a_wrong_tinycudann_gives_way_to_plain_torch(tinycudann, monkeypatch):
    assert reduce("cuda").backend == "tinycudann"
    spoil(monkeypatch, FusedNetwork, "backward", dropping_half_the_batch)
    fallen = reduce("cuda")
    assert fallen.backend == "torch-cuda" and "tinycudann gave wrong results" in fallen.warnings[0]
