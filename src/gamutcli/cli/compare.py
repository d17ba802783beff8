"""gamut compare"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gamutcli
from gamutcli.cli import options, terminal
from gamutcli.cli.amounts import parse_max_pixels
from gamutcli.errors import NoModelError

EXAMPLES = """\b
Examples:
  gamut compare photo.tif photo.jpg
  gamut compare photo.tif restored.tif --json
  gamut compare photo.tif photo.jpg --plot sheet.png
"""


def compare(
    original: Annotated[Path, Argument(metavar="ORIGINAL", readable=False, hidden=True)],
    other: Annotated[Path, Argument(metavar="OTHER", readable=False, hidden=True)],
    plot: Annotated[
        Path | None, Option(metavar="FILE.png", readable=False, help="Draw error maps and chromaticity diagrams.")
    ] = None,
    input_profile: options.InputProfile = None,
    max_pixels: options.MaxPixels = options.DEFAULT_MAX_PIXELS,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> int:
    """Measure how much of the original's colour comes back.

    OTHER is a file that 'gamut reduce' or 'gamut expand' wrote. Prints RMSE, PSNR and CIEDE2000 for plain
    clipping and for the recovery. If OTHER is sRGB with no usable model, prints the former and exits with 3.
    """
    import logging

    from gamutcli.cli.report import Report
    from gamutcli.operations.outcome import attempt

    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it comments on its font cache
    report = Report(json, quiet)
    work = partial(
        gamutcli.compare,
        original,
        other,
        plot=plot,
        input_profile=input_profile,
        overwrite=overwrite,
        max_pixels=parse_max_pixels(max_pixels),
    )
    with report.progress(other.name) as bar:
        outcome = attempt(other, plot, partial(work, progress=bar.show))
    report.outcome(outcome)
    if isinstance(outcome.result, gamutcli.CompareResult) and outcome.result.problem:
        terminal.warning(f"{other}: {outcome.result.problem}")
        return NoModelError.exit_code
    return outcome.exit_code
