"""Compiles the kernel with warnings as errors, by GCC and by Clang, for x86-64 and ARM."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

from tools.building import compilers, kernel, targets
from tools.building.programs import BuildError, run

WARNINGS = ("-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror")
ARM_GCC = "aarch64-linux-gnu-gcc"  # Its package also brings the ARM headers that Clang needs.
# GCC finds some warnings only while it optimises. Those are the same on ARM, so once is enough.
CHECKS = (
    ("gcc", "-O3"),
    ("clang", "-fsyntax-only"),
    (ARM_GCC, "-O0"),
    ("clang", "--target=aarch64-linux-gnu", "-fsyntax-only"),
)


def check(program: str, *flags: str) -> None:
    """Compile every source with this compiler. One that is not installed is skipped, except in CI."""
    name = " ".join([program, *flags])
    if not all(map(shutil.which, [program, ARM_GCC] if "aarch64" in name else [program])):
        if os.environ.get("CI"):
            raise BuildError(f"not installed: {name}")
        print(f"skipped, since it is not installed: {name}")
        return
    command = [*kernel.compile_command(compilers.installed([program], targets.host())), *WARNINGS, *flags]
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        list(threads.map(run, ([*command, "-c", source, "-o", os.devnull] for source in kernel.sources())))
    print(f"no warnings: {name}")


def main() -> None:
    try:
        for words in CHECKS:
            check(*words)
    except BuildError as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()
