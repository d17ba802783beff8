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
SYSTEM = ("tests/cli", "tests/batch", "tests/files/test_output.py", "tests/files/test_source.py")
LIBRARIES = (
    "tests/colour",
    "tests/files/test_bad_input.py",
    "tests/files/test_jpeg_samples.py",
    "tests/files/test_unusual_files.py",
    "tests/files/test_writing.py",
    "tests/test_api.py",
    "tests/test_compare.py",
)


@dataclass(frozen=True)
class Suite:
    python: Callable[[], pythons.Python]
    tests: tuple[str, ...]
    leave_out: tuple[str, ...] = ()  # files among them


CLUSTER = ("tests/batch/test_cluster.py",)  # slow, and under wine it hangs

# The slowest first, since they run side by side.
SUITES = {
    "windows": Suite(pythons.windows, (*EVERYWHERE, *KERNEL, *SYSTEM, *LIBRARIES), CLUSTER),
    "arm": Suite(pythons.arm, (*EVERYWHERE, *KERNEL)),
    "lowest": Suite(pythons.lowest, (*EVERYWHERE, *SYSTEM, *LIBRARIES)),
    "newest": Suite(pythons.newest, (*EVERYWHERE, *KERNEL, *SYSTEM, *LIBRARIES), CLUSTER),
}
