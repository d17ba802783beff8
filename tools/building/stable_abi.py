"""Reads include/Python.h, this project's own declarations of Python's stable ABI."""

import re
from pathlib import Path

INCLUDE = Path(__file__).parent / "include"


def symbols() -> dict[str, bool]:
    """Return the names that the kernel may import from Python, each with whether it is a function."""
    header = (INCLUDE / "Python.h").read_text("utf-8")
    return {name: after == "(" for name, after in re.findall(r"^IMPORTED\(.*?\) (\w+)([(;])", header, re.MULTILINE)}
