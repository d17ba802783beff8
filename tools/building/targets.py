"""The platforms that the kernel is built for."""

import os
import platform
import sys
import sysconfig
from dataclasses import dataclass

TARGET_VARIABLE = "GAMUT_TARGET"  # `make wheels` sets it to a key of RELEASED.
OLDEST_MACOS = "11.0"


@dataclass(frozen=True)
class Target:
    """An operating system and a processor, with the platform tag of their wheel."""

    system: str  # "linux", "macos" or "windows". Any other is treated as Linux is.
    processor: str
    wheel_tag: str
    musl: bool = False

    @property
    def zig_triple(self) -> str:
        versions = {"linux": "-musl" if self.musl else "-gnu.2.17", "macos": f".{OLDEST_MACOS}"}
        return f"{self.processor}-{self.system}{versions.get(self.system, '')}"

    @property
    def extension_suffix(self) -> str:
        return ".pyd" if self.system == "windows" else ".abi3.so"


RELEASED = {
    "linux-x86_64": Target("linux", "x86_64", "manylinux_2_17_x86_64.manylinux2014_x86_64"),
    "linux-aarch64": Target("linux", "aarch64", "manylinux_2_17_aarch64.manylinux2014_aarch64"),
    "windows-x86_64": Target("windows", "x86_64", "win_amd64"),
    "macos-arm64": Target("macos", "aarch64", "macosx_11_0_arm64"),
    "macos-x86_64": Target("macos", "x86_64", "macosx_11_0_x86_64"),
}


def requested() -> Target | None:
    """Return the target that GAMUT_TARGET names for a wheel, or None in an install for this Python."""
    name = os.environ.get(TARGET_VARIABLE)
    if name and name not in RELEASED:
        raise SystemExit(f"{TARGET_VARIABLE}={name} names no target; use one of {', '.join(RELEASED)}")
    return RELEASED[name] if name else None


def host() -> Target:
    """Return this Python's platform, which under Rosetta or Windows' emulation is not the machine's."""
    if sys.platform == "darwin":  # There, sysconfig would say universal2.
        return RELEASED[f"macos-{platform.machine()}"]
    tag = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if sys.platform == "win32":
        return Target("windows", {"win_amd64": "x86_64", "win_arm64": "aarch64"}.get(tag, "x86"), tag)
    musl = "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or "")
    return Target(platform.system().lower(), platform.machine(), tag, musl)
