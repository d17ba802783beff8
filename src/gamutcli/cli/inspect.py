"""gamut inspect"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import gamutcli
from gamutcli.cli import options
from gamutcli.defaults import MAX_PIXELS

EXAMPLES = """\b
Examples:
  gamut inspect photo.jpg
  gamut inspect exports/ --recursive --quiet
  gamut inspect exports/*.jpg --json
"""

QUIET = typer.Option("--quiet", "-q", help="Name only the files that fail the check.")


def inspect(
    files: Annotated[list[Path], options.argument("FILE|FOLDER...")],
    recursive: options.Recursive = False,
    exclude: options.Exclude = None,
    input_profile: options.InputProfile = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    json: options.Json = False,
    quiet: Annotated[bool, QUIET] = False,
) -> int:
    """Say whether each file's colours can still be brought back: whether it has a model, whether its pixels
    are still those that the model was made for, and whether its picture data is intact. A folder gets a summary too.
    No file is changed.

    Exits with 1 if a file cannot be read, and otherwise with 3 if one has no usable model.
    """
    from gamutcli.cli.audit import audit
    from gamutcli.cli.report import Report

    inspect_one = partial(gamutcli.inspect, input_profile=input_profile, max_pixels=max_pixels)
    return audit(files, inspect_one, recursive, exclude or [], Report(json, quiet))
