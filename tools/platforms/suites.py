"""Which tests run in which Python. Each gets those that could tell it from the others, as far as time allows."""

from collections.abc import Callable
from dataclasses import dataclass

from tools.platforms import pythons

EVERYWHERE = (
    "tests/test_installed.py",
    "tests/format/test_frozen_files.py",
    "tests/files/test_reading.py",
    "tests/files/test_modern_formats.py",
    "tests/files/test_jpeg_xl.py",
)
KERNEL = ("tests/native/test_against_numpy.py", "tests/native/test_argument_checks.py")
LIBRARIES = ("tests/cli", "tests/colour", "tests/files", "tests/test_api.py", "tests/test_compare.py")


@dataclass(frozen=True)
class Suite:
    python: Callable[[], pythons.Python]
    tests: tuple[str, ...]
    leave_out: str = "fuzz"  # as for pytest's -k


SUITES = {
    "windows": Suite(pythons.windows, (*EVERYWHERE, *KERNEL, *LIBRARIES, "tests/batch")),
    "arm": Suite(pythons.arm, (*EVERYWHERE, *KERNEL)),
    "lowest": Suite(pythons.lowest, (*EVERYWHERE, *LIBRARIES, "tests/batch")),
    "newest": Suite(pythons.newest, (*EVERYWHERE, *KERNEL, *LIBRARIES, "tests/batch")),
}
