import sys

import pytest

from gamutcli.fitting.backends import select, torch_trainer
from tests.backends import fake_tinycudann


@pytest.fixture
def tinycudann(monkeypatch):
    monkeypatch.setitem(sys.modules, "tinycudann", fake_tinycudann)
    return fake_tinycudann


@pytest.fixture
def pretend_gpu(monkeypatch):
    """A machine with CUDA and without tinycudann, whose "GPU" is torch's CPU device."""

    class OnCpu(torch_trainer.TorchTrainer):
        def __init__(self, setup, device, *network):
            super().__init__(setup, "cpu", *network)

    monkeypatch.setattr(torch_trainer, "TorchTrainer", OnCpu)
    monkeypatch.setattr(select, "find_gpu", lambda: "cuda")
    monkeypatch.setattr(select, "obstacle", lambda device: None)
    monkeypatch.setitem(sys.modules, "tinycudann", None)
