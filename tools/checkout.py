"""Copies the files that a build reads.

A build from the copy picks up no leftovers from the checkout and leaves none, and several can run at once.
"""

import shutil
from pathlib import Path

from tools.running import ROOT

FOLDERS = ("src", "tools", "web", "weights")
FILES = ("LICENSE", "MANIFEST.in", "README.md", "pyproject.toml", "setup.py")
LEFTOVERS = shutil.ignore_patterns("__pycache__", "*.egg-info", "*.so", "*.pyd")


def copy_sources(to: Path) -> Path:
    for name in FOLDERS:
        shutil.copytree(ROOT / name, to / name, ignore=LEFTOVERS)
    for name in FILES:
        shutil.copy(ROOT / name, to)
    return to
