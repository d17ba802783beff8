"""Which compiler builds the kernel: the system's GCC or Clang if it can, and otherwise the Clang inside zig."""

import os
import shlex
import shutil
import sys
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.building import kernel, stable_abi, targets, windows
from tools.building.kernel import Compiler
from tools.building.programs import BuildError, run
from tools.building.targets import Target

ZIG_REQUIREMENT = "ziglang>=0.17,<0.18"  # Its command line changes between minor versions.


def choose() -> Compiler:
    """Return the compiler to build with: zig for a requested target, and otherwise the system's if it has one."""
    if target := targets.requested():
        return zig(target)
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        raise BuildError("a free-threaded Python cannot load it; install with an ordinary one")
    if sys.maxsize < 2**32 and targets.host().system == "windows":
        raise BuildError("this Python is a 32-bit one; install with a 64-bit one")
    return system_compiler() or zig(targets.host())


def needs_zig() -> bool:
    return targets.requested() is not None or system_compiler() is None


@cache
def system_compiler() -> Compiler | None:
    """Return the compiler that CC names, or else the first on PATH, provided that it can build the kernel."""
    target = targets.host()
    if target.system == "windows":
        return None  # MSVC has no vector types, and MinGW's GCC misaligns AVX registers on the stack (GCC bug 54412).
    names = [os.environ["CC"]] if os.environ.get("CC") else ["cc", "gcc", "clang"]
    candidates = (installed(shlex.split(name), target) for name in names)
    return next((each for each in candidates if _is_installed(each) and _can_build_kernel(each)), None)


def installed(program: list[str], target: Target) -> Compiler:
    """Return the settings for a GCC or Clang that is installed on this machine."""
    headers = Path(sysconfig.get_path("include"))
    flags = shlex.split(os.environ.get("CFLAGS", ""))
    if target.system == "macos":
        flags += ["-arch", target.processor.replace("aarch64", "arm64"), f"-mmacosx-version-min={targets.OLDEST_MACOS}"]
    include = headers if (headers / "Python.h").exists() else stable_abi.INCLUDE
    return Compiler(target, program, include, flags, shlex.split(os.environ.get("LDFLAGS", "")))


def zig(target: Target) -> Compiler:
    """Return the settings for the Clang inside the ziglang package."""
    package = find_spec("ziglang")
    if package is None or package.origin is None:
        raise BuildError(f"no GCC or Clang here can build it; install one, or run: pip install '{ZIG_REQUIREMENT}'")
    program = str(Path(package.origin).with_name("zig.exe" if os.name == "nt" else "zig"))
    if target.system == "windows":
        return Compiler(target, [program, "clang"], stable_abi.INCLUDE, windows.clang_flags(program, target.processor))
    # Without a target, zig would use all the instructions of the processor that it runs on.
    flags = ["-target", target.zig_triple, "-g0", "-fomit-frame-pointer"]
    return Compiler(target, [program, "cc"], stable_abi.INCLUDE, flags, ["-s"])


def _is_installed(compiler: Compiler) -> bool:
    """Whether the compiler is on PATH and is not a stub.

    Without the command line tools, macOS' /usr/bin/cc is a stub that opens a dialogue, so it must not be run.
    """
    path = shutil.which(compiler.program[0])
    if path and compiler.target.system == "macos" and path.startswith("/usr/bin/"):
        try:
            run(["/usr/bin/xcode-select", "--print-path"])
        except BuildError:
            return False
    return path is not None


def _can_build_kernel(compiler: Compiler) -> bool:
    """Whether a trial build works. The compiler may be too old, or lack an assembler, a linker or the C library."""
    with TemporaryDirectory() as folder:
        trial = Path(folder, "trial.c")
        trial.write_text("int trial(void) { return 0; }\n", "ascii")
        try:
            kernel.build(compiler, trial.with_suffix(".so"), [trial])
            run([*kernel.compile_command(compiler), "-fsyntax-only", *kernel.sources()])
        except (BuildError, FileNotFoundError):
            return False
    return True
