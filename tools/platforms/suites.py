"""Which tests run in which Python. Each gets those that could behave differently there, as far as time allows."""

from collections.abc import Callable
from dataclasses import dataclass

from tools.platforms import pythons

EVERYWHERE = (
    "tests/test_installed.py",
    "tests/format/test_frozen_files.py",
    "tests/hdr/test_frozen_files.py",
    "tests/files/test_reading.py",
    "tests/files/test_modern_formats.py",
    "tests/files/test_jpeg_xl.py",
)
KERNEL = tuple(f"tests/native/test_{name}.py" for name in ("against_numpy", "argument_checks", "hdr_passes", "scaling"))
SYSTEM = ("tests/cli", "tests/batch", "tests/saving", "tests/files/test_source.py")
LIBRARIES = (
    "tests/colour",
    "tests/exporting/test_stamp.py",
    *(f"tests/files/test_{name}.py" for name in ("psd", "webp", "tiff_bands", "colour_stated_elsewhere", "deflate")),
    "tests/hdr/test_masters.py",
    "tests/hdr/test_round_trip.py",
    "tests/files/test_bad_input.py",
    "tests/files/test_jpeg_samples.py",
    "tests/files/test_unusual_files.py",
    "tests/files/test_writing.py",
    "tests/test_api.py",
    "tests/test_compare.py",
)


@dataclass(frozen=True)
class Suite:
    """The tests to run in one Python."""

    python: Callable[[], pythons.Python]
    tests: tuple[str, ...]
    leave_out: tuple[str, ...] = ()  # Files among `tests` to ignore.


CLUSTER = ("tests/batch/test_cluster.py",)  # It is slow, and under wine it hangs.

# The slowest first, since they run side by side.
SUITES = {
    "windows": Suite(pythons.windows, (*EVERYWHERE, *KERNEL, *SYSTEM, *LIBRARIES), CLUSTER),
    "arm": Suite(pythons.arm, (*EVERYWHERE, *KERNEL)),
    "lowest": Suite(pythons.lowest, (*EVERYWHERE, *SYSTEM, *LIBRARIES)),
    "newest": Suite(pythons.newest, (*EVERYWHERE, *KERNEL, *SYSTEM, *LIBRARIES), CLUSTER),
}
