"""gamut compare"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import gamutcli
from gamutcli.cli import options, terminal
from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import NoModelError

EXAMPLES = """\b
Examples:
  gamut compare photo.tif photo.jpg
  gamut compare photo.tif restored.tif --json
  gamut compare photo.tif photo.jpg --plot sheet.png
"""

PLOT = typer.Option(
    metavar="FILE.png", help="Also draw where colour was lost and restored.", readable=False, rich_help_panel="Export"
)
WHITE = typer.Option(metavar="NITS", help="SDR white in PQ and HLG files; the export's, or 203.", rich_help_panel="HDR")


def compare(
    original: Annotated[Path, options.argument("ORIGINAL")],
    other: Annotated[Path, options.argument("OTHER")],
    plot: Annotated[Path | None, PLOT] = None,
    input_profile: options.InputProfile = None,
    white: Annotated[float | None, WHITE] = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> int:
    """Measure how much of the original's colour comes back.

    ORIGINAL is your master. OTHER is what 'gamut reduce' or 'gamut expand' made of it, at full size or scaled down.

    Prints how far two pictures are from the master: 'clipped', as an ordinary sRGB export, and 'restored', with the
    colour brought back. A higher PSNR is better, and so are a lower RMSE and CIEDE2000, of which about 1 is just
    visible. If OTHER has no usable model, exits with 3, and 'restored' is what 'gamut expand --fallback' would bring
    back, if anything.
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
        white=white,
        overwrite=overwrite,
        max_pixels=max_pixels,
    )
    with report.progress(other.name) as bar:
        outcome = attempt(other, plot, partial(work, progress=bar.show))
    report.outcome(outcome)
    if isinstance(outcome.result, gamutcli.CompareResult) and outcome.result.problem:
        terminal.warning(f"{other}: {outcome.result.problem}")
        return NoModelError.exit_code
    return outcome.exit_code
