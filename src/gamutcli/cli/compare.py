"""gamut compare"""

from functools import partial
from pathlib import Path

import click

import gamutcli
from gamutcli.cli import options, terminal
from gamutcli.errors import NoModelError

EXAMPLES = """\b
Examples:
  gamut compare photo.tif photo.jpg
  gamut compare photo.tif restored.tif --json
  gamut compare photo.tif photo.jpg --plot sheet.png
"""


@click.command(epilog=EXAMPLES, short_help="Measure how much of a master's colour comes back.")
@click.argument("original", type=options.PATH)
@click.argument("other", type=options.PATH)
@click.option("--plot", type=options.PATH, metavar="FILE.png", help="Also draw where colour was lost and restored.")
@options.input_profile
@options.max_pixels
@options.overwrite
@options.json
@options.quiet
def compare(
    original: Path,
    other: Path,
    plot: Path | None,
    input_profile: str | None,
    max_pixels: int,
    overwrite: bool,
    json: bool,
    quiet: bool,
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
