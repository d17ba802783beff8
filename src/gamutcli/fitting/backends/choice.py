"""Which back end runs a fit, and which takes over when one fails."""

from collections.abc import Callable
from importlib import import_module
from typing import TypeVar

from gamutcli.errors import DeviceError, UsageError
from gamutcli.fitting.backends import devices
from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.fitting.backends.trainer import Setup, Trainer
from gamutcli.native import extension

Result = TypeVar("Result")

GPUS = ("cuda", "mps")
DEVICES = ("auto", "cpu", *GPUS)


def check_device(device: str) -> None:
    """Fail before any work if `device` cannot be used."""
    if device not in DEVICES:
        raise UsageError(f"there is no device {device!r}; use one of {', '.join(DEVICES)}")
    if device in GPUS and (obstacle := devices.obstacle(device)):
        raise DeviceError(f"cannot fit on {device}: {obstacle}, or use --device cpu")


def train_on(device: str, setup: Setup, drive: Callable[[Trainer], Result], warnings: list[str]) -> tuple[Result, str]:
    """What `drive` makes of a trainer on `device`, and the back end's name. After a failure, `drive` starts again."""
    check_device(device)
    gpu = devices.resolve(device)
    if gpu in GPUS:
        try:
            if trained := _train_on_gpu(gpu, setup, drive, warnings):
                return trained
            warnings.append(f"a trial step on {gpu} gave wrong results, so the fit ran on the CPU; update torch")
        except DeviceError as error:
            if device != "auto":
                raise DeviceError(f"the fit on {gpu} failed ({error}); use --device cpu") from error
            warnings.append(f"the fit on {gpu} failed ({error}), so it ran on the CPU")
    if extension.kernel is not None:
        return drive(NativeTrainer(setup)), "native"
    return _train_without_kernel(setup, drive, warnings)


def _train_on_gpu(
    gpu: str, setup: Setup, drive: Callable[[Trainer], Result], warnings: list[str]
) -> tuple[Result, str] | None:
    """None if the GPU does not compute what the CPU does."""
    from gamutcli.fitting.backends.fused_network import WIDTHS, FusedNetwork
    from gamutcli.fitting.backends.torch_network import PlainNetwork
    from gamutcli.fitting.backends.torch_trainer import TorchTrainer
    from gamutcli.fitting.backends.trial import agrees_with_cpu

    if gpu == "cuda" and len(setup.layers[0]) in WIDTHS and _tinycudann_loads(warnings):
        try:
            if agrees_with_cpu(setup, gpu, FusedNetwork):
                return drive(TorchTrainer(setup, gpu, FusedNetwork)), "tinycudann"
            warnings.append("a trial step in tinycudann gave wrong results, so plain torch took over")
        except DeviceError as error:
            warnings.append(f"tinycudann failed ({error}), so plain torch took over")
    if not agrees_with_cpu(setup, gpu, PlainNetwork):
        return None
    return drive(TorchTrainer(setup, gpu)), f"torch-{gpu}"


def _tinycudann_loads(warnings: list[str]) -> bool:
    try:
        import_module("tinycudann")
    except Exception as error:  # OSError, when it has no build for this GPU
        if not (isinstance(error, ModuleNotFoundError) and error.name == "tinycudann"):
            warnings.append("tinycudann is installed but does not load, so plain torch took over")
        return False
    return True


def _train_without_kernel(setup: Setup, drive: Callable[[Trainer], Result], warnings: list[str]) -> tuple[Result, str]:
    remedy = "reinstall gamutcli"
    if obstacle := devices.obstacle("cpu"):
        raise DeviceError(f"cannot fit a model: the native kernel does not load, and {obstacle}, or {remedy}")
    from gamutcli.fitting.backends.torch_trainer import TorchTrainer

    warnings.append(extension.MISSING.format("torch"))
    try:
        return drive(TorchTrainer(setup, "cpu")), "torch-cpu"
    except DeviceError as error:
        raise DeviceError(f"the fit in torch failed ({error}); {remedy}") from error
