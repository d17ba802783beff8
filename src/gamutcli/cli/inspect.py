"""gamut inspect"""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument

import gamutcli
from gamutcli.cli import options, terminal
from gamutcli.cli.amounts import parse_max_pixels
from gamutcli.errors import InputError, NoModelError

EXAMPLES = """\b
Examples:
  gamut inspect photo.jpg
  gamut inspect exports/*.jpg --quiet
  gamut inspect exports/*.jpg --json
"""


def inspect(
    files: Annotated[list[Path], Argument(metavar="FILE...", readable=False, hidden=True)],
    max_pixels: options.MaxPixels = options.DEFAULT_MAX_PIXELS,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> int:
    """Say whether each file's colour can still be restored.

    Exits with 1 if a file cannot be read, and otherwise with 3 if one has no usable model.
    """
    from gamutcli.cli.report import Report
    from gamutcli.operations.outcome import attempt

    report, unreadable, unusable = Report(json, quiet), False, False
    for path in files:
        outcome = attempt(path, None, partial(_inspect_file, path, parse_max_pixels(max_pixels)))
        report.outcome(outcome)
        if not isinstance(outcome.result, gamutcli.InspectResult):
            unreadable = True
        elif not outcome.result.usable:
            unusable = True
            if quiet and not json:
                terminal.warning(f"{path}: {outcome.result.problem}")
    return InputError.exit_code if unreadable else NoModelError.exit_code if unusable else 0


def _inspect_file(path: Path, max_pixels: int) -> "gamutcli.InspectResult":
    if os.path.isdir(path):  # noqa: PTH112 - it never raises
        raise InputError(f"this is a folder; name its files, as in {path / '*.jpg'}", path)
    return gamutcli.inspect(path, max_pixels=max_pixels)
