"""Builds the kernel for Windows with the Clang and the linker inside zig, straight against the system's DLLs.

`zig cc` would first compile MinGW's whole runtime, which takes minutes, and the kernel needs none of it. Its cache
also fails under wine, where an install could then not be tested.
"""

from collections.abc import Sequence
from pathlib import Path

from tools.building import stable_abi
from tools.building.programs import run

# The functions that the kernel may call. The linker imports those that are used, and reports any that is not listed.
SYSTEM_LIBRARIES = {
    "kernel32.dll": ("SwitchToThread", "__chkstk"),
    "ucrtbase.dll": (
        *("calloc", "free", "malloc", "memcmp", "memcpy", "memmove", "memset", "strcmp"),
        *(name + suffix for name in ("ceil", "exp", "floor", "log", "log2", "pow", "rint") for suffix in ("", "f")),
    ),
}
MACHINES = {"x86_64": "i386:x86-64", "aarch64": "arm64"}  # The processors, as dlltool names them.


def clang_flags(zig: str, processor: str) -> list[str]:
    library = Path(zig).with_name("lib")
    headers = (f"-isystem{library / folder}" for folder in ("include", "libc/include/any-windows-any"))
    return [f"--target={processor}-w64-windows-gnu", "-nostdinc", *headers, "-D_UCRT"]


def link(zig: str, processor: str, objects: Sequence[Path], output: Path) -> None:
    """Link the objects into a DLL, against import libraries that are generated for the purpose."""
    python = [name if is_function else f"{name} DATA" for name, is_function in stable_abi.symbols().items()]
    libraries = []
    for dll, exports in {**SYSTEM_LIBRARIES, "python3.dll": python}.items():
        definition, library = (output.with_name(dll).with_suffix(suffix) for suffix in (".def", ".lib"))
        definition.write_text("\n".join([f"LIBRARY {dll}", "EXPORTS", *exports, ""]), "ascii")
        run([zig, "dlltool", "-m", MACHINES[processor], "-d", definition, "-l", library])
        libraries.append(library)
    stack_probe = "-alternatename:___chkstk_ms=__chkstk"  # This maps MinGW's name for the function to Windows'.
    options = ("-lldmingw", "-dll", "-noentry", "-nodefaultlib", "-Brepro", stack_probe)
    run([zig, "lld-link", *options, f"-out:{output}", *objects, *libraries])
