"""The kernel's sources, and how a compiler turns them into an extension module."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.building import windows
from tools.building.programs import run
from tools.building.targets import Target

SOURCES = Path(__file__).resolve().parents[2] / "src/gamutcli/native/csrc"
# No -ffast-math: rounding by adding a large constant needs additions to stay in order.
FLAGS = ("-std=gnu11", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast", "-fvisibility=hidden")


@dataclass(frozen=True)
class Compiler:
    """A compiler's command, and the flags that it needs for one target."""

    target: Target
    program: Sequence[str]
    include: Path  # The folder that holds Python.h.
    flags: Sequence[str] = ()
    link_flags: Sequence[str] = ()


def sources() -> list[Path]:
    return sorted(SOURCES.rglob("*.c"))


def build(compiler: Compiler, output: Path, files: Sequence[Path], extra_flags: Sequence[str] = ()) -> None:
    """Compile `files` in parallel, and link them. `extra_flags` override the usual ones."""
    with TemporaryDirectory() as folder:
        objects = [Path(folder, f"{index}-{file.stem}.o") for index, file in enumerate(files)]
        commands = [
            [*compile_command(compiler), *extra_flags, "-c", file, "-o", compiled]
            for file, compiled in zip(files, objects, strict=True)
        ]
        with ThreadPoolExecutor(os.cpu_count()) as threads:
            list(threads.map(run, commands))
        linked = Path(folder, output.name)  # Link in the temporary folder, as zig leaves other files beside it.
        _link(compiler, objects, linked)
        output.parent.mkdir(parents=True, exist_ok=True)
        output.unlink(missing_ok=True)  # A running program may have the old one mapped.
        output.write_bytes(linked.read_bytes())
        output.chmod(0o755)


def compile_command(compiler: Compiler) -> list[str | Path]:
    return [*compiler.program, *FLAGS, "-fPIC", *compiler.flags, "-isystem", compiler.include]


def _link(compiler: Compiler, objects: Sequence[Path], output: Path) -> None:
    if compiler.target.system == "windows":
        windows.link(compiler.program[0], compiler.target.processor, objects, output)
        return
    # Python's symbols come from the program that loads the library, which macOS must be told.
    imports = ["-undefined", "dynamic_lookup"] if compiler.target.system == "macos" else ["-lm"]
    run([*compiler.program, *compiler.flags, *compiler.link_flags, "-shared", *objects, *imports, "-o", output])
