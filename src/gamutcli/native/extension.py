"""The compiled extension, or None where it does not load."""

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
    text = f"the native kernel does not load, so this runs on {substitute}, which is slow; reinstall gamutcli"
    return Notice("no-kernel", text, substitute)


def kernel_name() -> str:
    """For `gamut --version`: the variant that this processor runs, such as "avx2 kernel"."""
    return "no native kernel" if kernel is None else f"{kernel.variants()[0]} kernel"
