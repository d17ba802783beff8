"""Loads the compiled extension as `kernel`, which is None where it does not load."""

from typing import TYPE_CHECKING

from gamutcli.notices import Notice

if TYPE_CHECKING:
    from gamutcli.native import _kernel as kernel
else:
    try:
        from gamutcli.native import _kernel as kernel
    except ImportError:
        kernel = None

__all__ = ["kernel", "kernel_name", "missing_warning"]


def missing_warning(substitute: str) -> Notice:
    """Return the warning that the work runs on `substitute` because the kernel does not load."""
    text = f"the native kernel does not load, so this runs on {substitute}, which is slow; reinstall gamutcli"
    return Notice("no-kernel", text, substitute)


def kernel_name() -> str:
    """Return the variant that this processor runs, such as "avx2 kernel", for `gamut --version`."""
    return "no native kernel" if kernel is None else f"{kernel.variants()[0]} kernel"
