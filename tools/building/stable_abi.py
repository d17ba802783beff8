"""Our own declarations of Python's stable ABI, in include/Python.h."""

import re
from pathlib import Path

INCLUDE = Path(__file__).parent / "include"


def symbols() -> dict[str, bool]:
    """What the kernel may import from Python, and for each whether it is a function."""
    header = (INCLUDE / "Python.h").read_text("utf-8")
    return {name: after == "(" for name, after in re.findall(r"^IMPORTED\(.*?\) (\w+)([(;])", header, re.MULTILINE)}
