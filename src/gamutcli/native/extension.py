"""The compiled extension, or None where it does not load."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gamutcli.native import _kernel as kernel
else:
    try:
        from gamutcli.native import _kernel as kernel
    except ImportError:
        kernel = None

__all__ = ["MISSING", "kernel", "kernel_name"]

MISSING = "the native kernel does not load, so this runs on {}, which is slow; reinstall gamutcli"


def kernel_name() -> str:
    """For `gamut --version`: the variant that this processor runs, such as "avx2 kernel"."""
    return "no native kernel" if kernel is None else f"{kernel.variants()[0]} kernel"
