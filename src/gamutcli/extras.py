"""The command that adds an optional library to this installation.

It names the library, not `gamutcli[extra]`: gamutcli is not on PyPI, so an installer would not find it there.
"""

import os
import shlex
import sys
from pathlib import Path
from typing import Literal

Extra = Literal["cluster", "exr", "gpu", "heic", "plot"]

LIBRARIES: dict[Extra, str] = {
    "cluster": "distributed",
    "exr": "OpenEXR",
    "gpu": "torch",
    "heic": "pillow-heif",
    "plot": "matplotlib",
}


def install_command(extra: Extra) -> str:
    """Return the command for the installer that made this environment. A bare `pip` may belong to another Python."""
    library, environment = LIBRARIES[extra], Path(sys.prefix)
    if (environment / "pipx_metadata.json").exists():
        return f"pipx inject {_quoted(environment.name)} {library}"
    if _made_by_uv(environment):
        return f"uv pip install --python {_quoted(sys.executable)} {library}"
    return f"{_quoted(sys.executable)} -m pip install {library}"


def _made_by_uv(environment: Path) -> bool:
    settings = environment / "pyvenv.cfg"
    return settings.exists() and b"\nuv = " in settings.read_bytes()


def _quoted(word: str) -> str:
    if os.name == "nt":
        return f'"{word}"' if " " in word else word
    return shlex.quote(word)
