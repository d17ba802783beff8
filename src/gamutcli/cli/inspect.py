"""gamut inspect"""

import os
from functools import partial
from pathlib import Path

import click

import gamutcli
from gamutcli.cli import options, terminal
from gamutcli.errors import InputError, NoModelError

EXAMPLES = """\b
Examples:
  gamut inspect photo.jpg
  gamut inspect exports/*.jpg --quiet
  gamut inspect exports/*.jpg --json
"""


@click.command(epilog=EXAMPLES, short_help="Say whether a file's colours can still be brought back.")
@click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="FILE...")
@options.input_profile_option("The colour space of a file that another program converted, if it is missing or wrong")
@options.max_pixels
@options.json
@click.option("--quiet", "-q", is_flag=True, help="Name only the files that fail the check.")
def inspect(files: tuple[Path, ...], input_profile: str | None, max_pixels: int, json: bool, quiet: bool) -> int:
    """Say whether each file's colours can still be brought back: whether it has a model, and whether its pixels
    are still those that the model was made for. No file is changed.

    Exits with 1 if a file cannot be read, and otherwise with 3 if one has no usable model.
    """
    from gamutcli.cli.report import Report
    from gamutcli.operations.outcome import attempt

    report, unreadable, unusable = Report(json, quiet), False, False
    for path in files:
        outcome = attempt(path, None, partial(_inspect_file, path, input_profile, max_pixels))
        report.outcome(outcome)
        if not isinstance(outcome.result, gamutcli.InspectResult):
            unreadable = True
        elif not outcome.result.usable:
            unusable = True
            if quiet and not json:
                terminal.warning(f"{path}: {outcome.result.problem}")
    return InputError.exit_code if unreadable else NoModelError.exit_code if unusable else 0


def _inspect_file(path: Path, input_profile: str | None, max_pixels: int) -> "gamutcli.InspectResult":
    if os.path.isdir(path):  # noqa: PTH112 - it never raises
        raise InputError(f"this is a folder; name its files, as in {path / '*.jpg'}", path)
    return gamutcli.inspect(path, input_profile=input_profile, max_pixels=max_pixels)
