"""Chooses the device and the back end for a fit, and falls back to another when one fails.

On a GPU the order is tiny-cuda-nn, plain torch, and then the CPU. On the CPU it is the C kernel, and then torch.
Importing torch takes over a second, so every cheaper test for a GPU comes first.
"""

import os
import platform
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from gamutcli.errors import DeviceError, UsageError
from gamutcli.extras import install_command
from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.fitting.backends.trainer import Setup, Trainer
from gamutcli.fitting.presets import TrainConfig
from gamutcli.native import extension
from gamutcli.notices import Notice

Result = TypeVar("Result")

GPUS = ("cuda", "mps")
DEVICES = ("auto", "cpu", *GPUS)
# What a driver leaves in the file system: NVIDIA's, NVIDIA's on Jetson, WSL's, and AMD's, which torch also calls cuda.
DRIVER_FILES = ("/dev/nvidiactl", "/dev/nvgpu", "/dev/dxg", "/dev/kfd")
# In samples: steps times batch. For a shorter fit, loading torch and thousands of small launches would probably cost
# more than a GPU saves; that is reasoned, not measured. The paper's fit has 79 million, and the longest of the other
# presets has 49 million.
LONG_FIT = 60_000_000


def check_device(device: str) -> None:
    """Fail before any work if `device` cannot be used."""
    if device not in DEVICES:
        raise UsageError(f"there is no device {device!r}; use one of {', '.join(DEVICES)}")
    if device in GPUS and (cause := obstacle(device)):
        raise DeviceError(f"cannot fit on {device}: {cause}, or use --device cpu")


def device_for(device: str, config: TrainConfig) -> str:
    """Turn "auto" into "cpu" if the fit is short and the kernel loads. Return any other choice as it is."""
    is_short = config.steps * config.batch < LONG_FIT
    return "cpu" if device == "auto" and is_short and extension.kernel is not None else device


def resolve(device: str) -> str:
    """Return the device that a fit starts on: "cpu", "cuda" or "mps". Imports torch only where a GPU is likely."""
    return (find_gpu() or "cpu") if device == "auto" else device


def train_on(
    device: str, setup: Setup, drive: Callable[[Trainer], Result], warnings: list[Notice]
) -> tuple[Result, str]:
    """Call `drive` with a trainer on `device`, and return its result and the back end's name.

    If a back end fails and another takes over, `drive` is called again from the start.
    """
    check_device(device)
    gpu = resolve(device)
    if gpu in GPUS:
        try:
            if trained := _train_on_gpu(gpu, setup, drive, warnings):
                return trained
            warnings.append(
                Notice(
                    "gpu-wrong", f"a trial step on {gpu} gave wrong results, so the fit ran on the CPU; update torch"
                )
            )
        except DeviceError as error:
            if device != "auto":
                raise DeviceError(f"the fit on {gpu} failed ({error}); use --device cpu") from error
            warnings.append(Notice("gpu-failed", f"the fit on {gpu} failed ({error}), so it ran on the CPU"))
    if extension.kernel is not None:
        return drive(NativeTrainer(setup)), "native"
    return _train_without_kernel(setup, drive, warnings)


def find_gpu() -> str | None:
    """Return the GPU that "auto" stands for, or None for the CPU."""
    if sys.platform == "darwin":
        # A fit is some 100,000 small operations, which suits the kernel better than MPS.
        device = "mps"
        likely = extension.kernel is None and platform.machine() == "arm64" and _torch_folder() is not None
    else:
        device, likely = "cuda", _has_driver() and _torch_has_cuda()
    return device if likely and obstacle(device) is None else None


@cache
def obstacle(device: str) -> str | None:
    """Return why torch cannot run on `device`, with the remedy, or None if it can."""
    try:
        import torch
    except Exception as error:  # A broken installation raises OSError, among others.
        if isinstance(error, ModuleNotFoundError) and error.name == "torch":
            return f"torch is not installed; run `{install_command('gpu')}`"
        return "torch does not load; reinstall it"
    if device == "cpu":
        return None
    if not (torch.backends.cuda if device == "cuda" else torch.backends.mps).is_built():
        return f"this torch was built without {device}; install one that has it"
    with warnings.catch_warnings(action="ignore"):  # Or torch would print its complaints about the driver.
        available = torch.cuda.is_available() if device == "cuda" else torch.backends.mps.is_available()
    return None if available else f"torch finds no {device} device; check the driver"


def _train_on_gpu(
    gpu: str, setup: Setup, drive: Callable[[Trainer], Result], warnings: list[Notice]
) -> tuple[Result, str] | None:
    """Train with tiny-cuda-nn if it works, or else plain torch. Return None if a trial step gives wrong results."""
    from gamutcli.fitting.backends.fused_network import WIDTHS, FusedNetwork
    from gamutcli.fitting.backends.torch_trainer import PlainNetwork, TorchTrainer
    from gamutcli.fitting.backends.trial import agrees_with_cpu

    if gpu == "cuda" and len(setup.layers[0]) in WIDTHS and _tinycudann_loads(warnings):
        try:
            if agrees_with_cpu(setup, gpu, FusedNetwork):
                return drive(TorchTrainer(setup, gpu, FusedNetwork)), "tinycudann"
            warnings.append(
                Notice("tinycudann-wrong", "a trial step in tinycudann gave wrong results, so plain torch took over")
            )
        except DeviceError as error:
            warnings.append(Notice("tinycudann-failed", f"tinycudann failed ({error}), so plain torch took over"))
    if not agrees_with_cpu(setup, gpu, PlainNetwork):
        return None
    return drive(TorchTrainer(setup, gpu)), f"torch-{gpu}"


def _tinycudann_loads(warnings: list[Notice]) -> bool:
    try:
        import_module("tinycudann")
    except Exception as error:  # It raises OSError when it has no build for this GPU.
        if not (isinstance(error, ModuleNotFoundError) and error.name == "tinycudann"):
            warnings.append(
                Notice("tinycudann-broken", "tinycudann is installed but does not load, so plain torch took over")
            )
        return False
    return True


def _train_without_kernel(
    setup: Setup, drive: Callable[[Trainer], Result], warnings: list[Notice]
) -> tuple[Result, str]:
    remedy = "reinstall gamutcli"
    if cause := obstacle("cpu"):
        raise DeviceError(f"cannot fit a model: the native kernel does not load, and {cause}, or {remedy}")
    from gamutcli.fitting.backends.torch_trainer import TorchTrainer

    warnings.append(extension.missing_warning("torch"))
    try:
        return drive(TorchTrainer(setup, "cpu")), "torch-cpu"
    except DeviceError as error:
        raise DeviceError(f"the fit in torch failed ({error}); {remedy}") from error


def _has_driver() -> bool:
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return False
    if sys.platform == "win32":
        return Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "nvcuda.dll").exists()
    return any(Path(name).exists() for name in DRIVER_FILES)


def _torch_folder() -> Path | None:
    spec = find_spec("torch")
    return Path(spec.origin).parent if spec and spec.origin else None


def _torch_has_cuda() -> bool:
    """Whether torch may be built for CUDA or ROCm, going by the text of torch/version.py.

    If that file is not as expected, the answer is yes, so that torch itself gets asked.
    """
    if (folder := _torch_folder()) is None:
        return False
    try:
        text = (folder / "version.py").read_text(errors="replace")
    except OSError:
        return True
    return not all(re.search(rf"^{name}\b.*= None$", text, re.MULTILINE) for name in ("cuda", "hip"))
