"""Which GPU is usable. Importing torch takes over a second, so everything cheaper is asked first."""

import os
import platform
import re
import sys
import warnings
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from gamutcli.extras import install_command
from gamutcli.fitting.recipe import Recipe
from gamutcli.native import extension

# What a driver leaves in the file system: NVIDIA's, NVIDIA's on Jetson, WSL's, and AMD's, which torch also calls cuda.
DRIVER_FILES = ("/dev/nvidiactl", "/dev/nvgpu", "/dev/dxg", "/dev/kfd")
# In samples. Reasoned, not measured: below this, loading torch and thousands of small launches would probably cost more
# than a GPU saves. The paper's fit draws 79 million, and the longest of the other presets 49 million.
LONG_FIT = 60_000_000


def device_for(device: str, recipe: Recipe) -> str:
    """`auto` stays open only for a long fit, or where there is no kernel to take a short one."""
    is_short = recipe.steps * recipe.batch < LONG_FIT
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
