"""Checks dist/ with the ecosystem's tools, and checks that each kernel imports only what its system is sure to have."""

import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import pefile
from macholib import mach_o
from macholib.MachO import MachO
from macholib.SymbolTable import SymbolTable

from tools.building import stable_abi, windows
from tools.building.targets import RELEASED, Target
from tools.running import DIST, run

MACOS_SYSTEM = "/usr/lib/libSystem.B.dylib"
MACOS_PROCESSORS = {"aarch64": "ARM64", "x86_64": "x86_64"}


def check_wheel(wheel: Path, target: Target) -> str:
    """Check the wheel's kernel, and return a line that says what was found."""
    with TemporaryDirectory() as folder, zipfile.ZipFile(wheel) as archive:
        kernel = Path(archive.extract(f"gamutcli/native/_kernel{target.extension_suffix}", folder))
        if target.system == "macos":
            return check_macos(kernel, target)
        return check_windows(kernel) if target.system == "windows" else check_linux(wheel, target)


def check_linux(wheel: Path, target: Target) -> str:
    report = " ".join(run(sys.executable, "-m", "auditwheel", "show", wheel).split())
    tag = target.wheel_tag.partition(".")[0]
    require(f'consistent with the following platform tag: "{tag}"' in report, report)
    return f"auditwheel finds it fit for {tag}"


def check_windows(kernel: Path) -> str:
    image = pefile.PE(data=kernel.read_bytes())
    libraries = sorted(entry.dll.decode() for entry in image.DIRECTORY_ENTRY_IMPORT)
    require(libraries == sorted([*windows.SYSTEM_LIBRARIES, "python3.dll"]), f"{kernel.name} needs {libraries}")
    return f"it imports from {', '.join(libraries)}"


def check_macos(kernel: Path, target: Target) -> str:
    """Check the kernel's processor, libraries, signature and imports.

    On macOS the linker lets any symbol stay undefined, and no Mac runs the result, so a stray one must be caught here.
    """
    image = MachO(str(kernel))
    (part,) = image.headers
    processor = mach_o.CPU_TYPE_NAMES[part.header.cputype]
    require(processor == MACOS_PROCESSORS[target.processor], f"{target.wheel_tag} holds code for {processor}")
    libraries = [name for _, _, name in part.walkRelocatables()]
    require(libraries == [MACOS_SYSTEM], f"{target.wheel_tag} needs {libraries}")
    signed = any(command.cmd == mach_o.LC_CODE_SIGNATURE for command, _, _ in part.commands)
    require(signed or target.processor != "aarch64", "Apple silicon loads no library that is unsigned")
    imports = {
        name.decode().removeprefix("_"): entry.n_desc >> 8 & 0xFF for entry, name in SymbolTable(image).undefsyms
    }
    from_system = {name for name, library in imports.items() if library == 1}
    from_python = imports.keys() - from_system
    require(bool(from_python), f"{target.wheel_tag} imports nothing from Python")
    strays = from_python - stable_abi.symbols().keys()
    require(not strays, f"{target.wheel_tag} imports {sorted(strays)} from nowhere")
    return f"it imports {len(from_python)} symbols from Python, and from libSystem {', '.join(sorted(from_system))}"


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise SystemExit(complaint)


def main() -> None:
    wheels = {name: next(DIST.glob(f"gamutcli-*-{target.wheel_tag}.whl"), None) for name, target in RELEASED.items()}
    for name, wheel in wheels.items():
        if wheel is None:
            raise SystemExit(f"dist/ has no wheel for {name}; run: make wheels")
        print(f"{wheel.name}: {check_wheel(wheel, RELEASED[name])}")
    run(sys.executable, "-m", "abi3audit", "--strict", *DIST.glob("gamutcli-*.whl"))
    run(sys.executable, "-m", "twine", "check", "--strict", *DIST.glob("gamutcli-*"))
    print("abi3audit and twine check pass")


if __name__ == "__main__":
    main()
