"""A copy of what a build reads, so that it takes in no leftovers and leaves none, and others can run beside it."""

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
