"""Usage: python -m tools.platforms [NAME ...] [-- PYTEST_ARGUMENT ...]. The arguments replace the usual tests."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tools.platforms.install import install
from tools.platforms.pythons import Python
from tools.platforms.suites import SUITES
from tools.running import ROOT, TIME_LIMIT

PYTEST = ("-m", "pytest", "-q", "-rfE", "--tb=short", "-p", "no:cacheprovider")
STOP_AT_A_HANG = ("-o", "faulthandler_timeout=900", "-o", "faulthandler_exit_on_timeout=true")


def run_suite(name: str, arguments: list[str]) -> bool:
    """Install the wheel in the suite's Python, run its tests, and return whether they passed."""
    start, suite = time.monotonic(), SUITES[name]
    python = suite.python()
    install(python)
    tests = arguments or [*suite.tests, *(f"--ignore={file}" for file in suite.leave_out)]
    # The streams are pipes, because wine cannot hand Python every kind of terminal or file.
    done = subprocess.run(
        [*python.command, *PYTEST, *STOP_AT_A_HANG, *tests],
        input=b"",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=ROOT,
        env=_environment(python),
        timeout=TIME_LIMIT,
    )
    # The HEIC encoder complains of wine for every picture.
    lines = (line for line in done.stdout.decode(errors="replace").splitlines() if not line.startswith("x265 ["))
    print("\n".join([f"== {name}, {time.monotonic() - start:.0f} s", *lines]), flush=True)
    return done.returncode == 0


def _environment(python: Python) -> dict[str, str]:
    """Return the tests' environment. CI is unset, so that tests skip what is missing, such as exiftool under wine."""
    inherited = {name: value for name, value in os.environ.items() if name != "CI" and not name.startswith("PYTHON")}
    # OpenBLAS's idle threads would spin on the core that another suite needs.
    overrides = {"GAMUT_EXPECTED_VARIANT": _widest_variant(python), "OPENBLAS_NUM_THREADS": "1"}
    return inherited | python.environment | overrides


def _widest_variant(python: Python) -> str:
    """Return the variant that the kernel should pick, from /proc/cpuinfo and not from the kernel's own detection."""
    flags = set() if python.platform.startswith("aarch64") else set(Path("/proc/cpuinfo").read_text().split())
    if {"avx512f", "avx512bw", "avx512dq", "avx512vl"} <= flags:
        return "avx512"
    return "avx2" if {"avx2", "fma", "f16c", "bmi1", "bmi2"} <= flags else "portable"


def main() -> None:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    names = words[:split] or list(SUITES)
    if unknown := set(names) - set(SUITES):
        raise SystemExit(f"there is no platform {unknown.pop()}; use {', '.join(SUITES)}")
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        passed = list(threads.map(partial(run_suite, arguments=words[split + 1 :]), names))
    if not all(passed):
        raise SystemExit(f"tests failed on: {', '.join(n for n, ok in zip(names, passed, strict=True) if not ok)}")


if __name__ == "__main__":
    main()
