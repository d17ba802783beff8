"""Wildcards, which the shells of Windows leave to the program."""

import glob
import os
from collections.abc import Sequence
from itertools import pairwise


def expand_wildcards(arguments: Sequence[str]) -> list[str]:
    """As in other shells, matches are sorted, hidden names are left out, and a pattern with no match stays."""
    expanded = []
    for before, argument in pairwise(["", *arguments]):
        is_our_own = before == "--exclude"  # cmd.exe takes quotation marks away, so they cannot protect a pattern
        expanded += [argument] if is_our_own else _matches(argument) or [argument]
    return expanded


def _matches(argument: str) -> list[str]:
    drive, rest = os.path.splitdrive(argument)  # a long path begins with \\?\
    if argument.startswith("-") or not {"*", "?"} & set(rest):
        return []
    # Brackets are common in names, such as "trip [2024]", and are no wildcards on Windows.
    found = sorted(glob.glob(drive + rest.replace("[", "[[]"), recursive=True))  # noqa: PTH207 - it may be absolute
    return [f".{os.sep}{name}" if name.startswith("-") else name for name in found]
