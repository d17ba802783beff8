"""Which back end runs a fit."""

from collections.abc import Callable
from typing import TypeVar

from gamutcli.errors import DeviceError
from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.fitting.backends.trainer import Setup, Trainer

Result = TypeVar("Result")


def check_device(device: str) -> None:
    """Fail before any work if `device` cannot be used."""
    if device not in ("auto", "cpu"):
        raise DeviceError(f"there is no {device} device; use --device cpu")


def train_on(device: str, setup: Setup, drive: Callable[[Trainer], Result], warnings: list[str]) -> tuple[Result, str]:
    """What `drive` makes of a trainer on `device`, and the back end's name."""
    return drive(NativeTrainer(setup)), "native"
