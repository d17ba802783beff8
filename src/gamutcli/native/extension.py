"""The compiled extension, or None where it could not be built."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gamutcli.native import _kernel as kernel
else:
    try:
        from gamutcli.native import _kernel as kernel
    except ImportError:
        kernel = None

__all__ = ["kernel"]

MISSING = "the native kernel is not built, so this runs on {}, which is slow; reinstall gamutcli with GCC or Clang"
