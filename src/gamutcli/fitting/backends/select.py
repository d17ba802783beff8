"""Which GPU is usable. Importing torch takes over a second, so everything cheaper is asked first.

Which back end runs a fit, and which takes over when one fails.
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

# What a driver leaves in the file system: NVIDIA's, NVIDIA's on Jetson, WSL's, and AMD's, which torch also calls cuda.
DRIVER_FILES = ("/dev/nvidiactl", "/dev/nvgpu", "/dev/dxg", "/dev/kfd")
# In samples. Reasoned, not measured: below this, loading torch and thousands of small launches would probably cost more
# than a GPU saves. The paper's fit draws 79 million, and the longest of the other presets 49 million.
LONG_FIT = 60_000_000


def device_for(device: str, config: TrainConfig) -> str:
    """`auto` stays open only for a long fit, or where there is no kernel to take a short one."""
    is_short = config.steps * config.batch < LONG_FIT
    return "cpu" if device == "auto" and is_short and extension.kernel is not None else device


def resolve(device: str) -> str:
    """The device that a fit starts on: "cpu", "cuda" or "mps". Imports torch only where a GPU is likely."""
    return (find_gpu() or "cpu") if device == "auto" else device


def find_gpu() -> str | None:
    """The device that `auto` stands for, if not the CPU."""
    if sys.platform == "darwin":
        # A fit is some 100,000 small operations, which suits the kernel better than MPS.
        device = "mps"
        likely = extension.kernel is None and platform.machine() == "arm64" and _torch_folder() is not None
    else:
        device, likely = "cuda", _has_driver() and _torch_has_cuda()
    return device if likely and obstacle(device) is None else None


@cache
def obstacle(device: str) -> str | None:
    """Why torch cannot run on `device`, with the remedy; None if it can."""
    try:
        import torch
    except Exception as error:  # a broken installation raises OSError, among others
        if isinstance(error, ModuleNotFoundError) and error.name == "torch":
            return f"torch is not installed; run `{install_command('gpu')}`"
        return "torch does not load; reinstall it"
    if device == "cpu":
        return None
    if not (torch.backends.cuda if device == "cuda" else torch.backends.mps).is_built():
        return f"this torch was built without {device}; install one that has it"
    with warnings.catch_warnings(action="ignore"):  # torch would print its complaints about the driver
        available = torch.cuda.is_available() if device == "cuda" else torch.backends.mps.is_available()
    return None if available else f"torch finds no {device} device; check the driver"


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
    """By the text of torch/version.py. If that is not as expected, torch itself gets asked."""
    if (folder := _torch_folder()) is None:
        return False
    try:
        text = (folder / "version.py").read_text(errors="replace")
    except OSError:
        return True
    return not all(re.search(rf"^{name}\b.*= None$", text, re.MULTILINE) for name in ("cuda", "hip"))


Result = TypeVar("Result")

GPUS = ("cuda", "mps")
DEVICES = ("auto", "cpu", *GPUS)


def check_device(device: str) -> None:
    """Fail before any work if `device` cannot be used."""
    if device not in DEVICES:
        raise UsageError(f"there is no device {device!r}; use one of {', '.join(DEVICES)}")
    if device in GPUS and (cause := obstacle(device)):
        raise DeviceError(f"cannot fit on {device}: {cause}, or use --device cpu")


def train_on(
    device: str, setup: Setup, drive: Callable[[Trainer], Result], warnings: list[Notice]
) -> tuple[Result, str]:
    """What `drive` makes of a trainer on `device`, and the back end's name. After a failure, `drive` starts again."""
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


def _train_on_gpu(
    gpu: str, setup: Setup, drive: Callable[[Trainer], Result], warnings: list[Notice]
) -> tuple[Result, str] | None:
    """None if the GPU does not compute what the CPU does."""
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
    except Exception as error:  # OSError, when it has no build for this GPU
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
