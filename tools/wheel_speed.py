"""Compares the speed of the x86-64 Linux wheel's kernel with the installed one's.

Usage: python -m tools.wheel_speed PHOTO. The two kernels take alternate calls of the same reduce and expand, so that a
busy machine slows them alike.
"""

import importlib.util
import sys
import time
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any
from unittest.mock import patch

import gamutcli
from gamutcli.native import extension
from tools.building.targets import RELEASED
from tools.running import DIST

ROUNDS = 4  # An even number, so that each kernel gets each call equally often.
MAX_RATIO = 1.1


class Alternating:
    """Stands in for the kernel: hands each function's calls to two kernels in turn, and adds up their CPU time."""

    def __init__(self, kernels: tuple[ModuleType, ModuleType]) -> None:
        self._kernels, self._calls, self._first = kernels, Counter[str](), 0
        self.nanoseconds = Counter[str](), Counter[str]()

    def start_round(self, number: int) -> None:
        self._calls.clear()
        self._first = number

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            self._calls[name] += 1
            side, start = (self._first + self._calls[name]) % 2, time.thread_time_ns()
            result = getattr(self._kernels[side], name)(*arguments)
            self.nanoseconds[side][name] += time.thread_time_ns() - start
            return result

        return timed


def load_from_wheel(folder: Path) -> ModuleType:
    with zipfile.ZipFile(next(DIST.glob(f"gamutcli-*-{RELEASED['linux-x86_64'].wheel_tag}.whl"))) as wheel:
        path = wheel.extract("gamutcli/native/_kernel.abi3.so", folder)
    spec = importlib.util.spec_from_file_location("_kernel", path)
    assert spec is not None
    return importlib.util.module_from_spec(spec)


def measure(photo: Path, wheel: ModuleType, variant: str, folder: Path) -> float:
    """Print the times, and return the ratio of the wheel's time to the installed kernel's."""
    kernels = Alternating((extension.kernel, wheel))
    with patch.object(extension, "kernel", kernels), patch.object(kernels, "variants", lambda: (variant,)):
        for number in range(ROUNDS):
            kernels.start_round(number)
            gamutcli.reduce(photo, folder / "export.jpg", device="cpu", threads=1, overwrite=True)
            gamutcli.expand(folder / "export.jpg", threads=1)
    installed, built = kernels.nanoseconds
    rows = [(name, spent, built[name]) for name, spent in installed.most_common()]
    for name, base, other in (*rows, ("all", installed.total(), built.total())):
        print(f"{variant:8} {name:16} installed {base / 1e9:6.2f} s, wheel {other / 1e9:6.2f} s: {other / base:.2f}")
    return built.total() / installed.total()


def main() -> None:
    with TemporaryDirectory() as name:
        wheel, variants = load_from_wheel(Path(name)), extension.kernel.variants()
        if wheel.variants() != variants:
            raise SystemExit(f"the wheel offers {wheel.variants()}, not {variants}")
        ratios = [measure(Path(sys.argv[1]), wheel, variant, Path(name)) for variant in variants[:-1] or variants]
    if max(ratios) > MAX_RATIO:
        raise SystemExit(f"the wheel takes more than {MAX_RATIO} times as long")


if __name__ == "__main__":
    main()
