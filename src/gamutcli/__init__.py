"""Export wide-gamut photos to ordinary sRGB files, and get the colour back later.

The names in `__all__` are the public API. They load on first use, so that `gamut --help` need not import NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gamutcli.errors import DeviceError, GamutError, InputError, NoModelError, OutputError, UsageError

if TYPE_CHECKING:
    from gamutcli.operations.compare import compare
    from gamutcli.operations.expand import expand
    from gamutcli.operations.inspect import inspect
    from gamutcli.operations.reduce import reduce
    from gamutcli.reports import CompareResult, Difference, InspectResult, Part
    from gamutcli.results import ExpandResult, Quality, ReduceResult

__version__ = "2.1.0"
__all__ = [
    "CompareResult",
    "DeviceError",
    "Difference",
    "ExpandResult",
    "GamutError",
    "InputError",
    "InspectResult",
    "NoModelError",
    "OutputError",
    "Part",
    "Quality",
    "ReduceResult",
    "UsageError",
    "compare",
    "expand",
    "inspect",
    "reduce",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gamutcli' has no attribute {name!r}")
    if name.islower():
        return getattr(import_module(f"gamutcli.operations.{name}"), name)
    return getattr(import_module("gamutcli.results"), name, None) or getattr(import_module("gamutcli.reports"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
