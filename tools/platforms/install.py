"""Installs gamut's wheel in another Python, with what it and its tests need."""

import shutil
import sys
import tomllib
from pathlib import Path

from tools.platforms.pythons import Python
from tools.running import DIST, ROOT, run

EXTRAS = ("cluster", "exr", "heic", "plot", "test")
UV_INSTALL = (sys.executable, "-m", "uv", "pip", "install", "--python", sys.executable, "--only-binary=:all:")


def install(python: Python) -> None:
    shutil.rmtree(python.site, ignore_errors=True)
    install_packages(python, *_requirements(), *python.install_options)
    install_packages(python, "--no-deps", "--reinstall", wheel_for(python))


def install_packages(python: Python, *arguments: str | Path) -> None:
    """Install packages for another Python. This uses uv, as pip would evaluate markers for the current one."""
    where = ("--target", python.site, "--python-version", python.version, "--python-platform", python.platform)
    run(*UV_INSTALL, *where, *arguments)


def wheel_for(python: Python) -> Path:
    if wheel := next(DIST.glob(f"gamutcli-*{python.wheel_tag}.whl"), None):
        return wheel
    raise SystemExit(f"dist/ has no wheel for {python.platform}; run: make wheels")


def _requirements() -> list[str]:
    """Return the dependencies and the extras' by name, since uv picks the lowest versions only of named packages."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    optional = [need for extra in EXTRAS for need in project["optional-dependencies"][extra]]
    return [need for need in (*project["dependencies"], *optional) if not need.startswith("gamutcli")]
