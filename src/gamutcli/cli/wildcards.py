"""Wildcards, which the shells of Windows leave to the program."""

import glob
import os
from collections.abc import Iterable


def expand_wildcards(arguments: Iterable[str]) -> list[str]:
    """As in other shells, matches are sorted, hidden names are left out, and a pattern with no match stays."""
    return [name for argument in arguments for name in _matches(argument) or [argument]]


def _matches(argument: str) -> list[str]:
    drive, rest = os.path.splitdrive(argument)  # a long path begins with \\?\
    if argument.startswith("-") or not {"*", "?"} & set(rest):
        return []
    # Brackets are common in names, such as "trip [2024]", and are no wildcards on Windows.
    found = sorted(glob.glob(drive + rest.replace("[", "[[]"), recursive=True))  # noqa: PTH207 - it may be absolute
    return [f".{os.sep}{name}" if name.startswith("-") else name for name in found]
