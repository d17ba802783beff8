"""The five commands. Their docstrings and epilogs are their help."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import gamutcli
from gamutcli.cli import options, terminal
from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import NoModelError
from gamutcli.operations.options import ExpandOptions, FolderOptions, ReduceOptions

REDUCE_EPILOG = """\b
Presets:
  fast     the quickest; a little less colour comes back
  default  a few seconds for a large photo
  best     several times as long, for a little more colour
  paper    the GamutMLP paper's method, to compare: much slower, less colour

\b
Examples:
  gamut reduce photo.tif photo.jpg
  gamut reduce photo.tif web.jpg --max-size 2048 --metadata no-location
  gamut reduce masters/ --out-dir exports/ --recursive
  gamut reduce photo.tif photo.png --preset best --budget 50KB
  gamut reduce float.tif photo.jpg --hdr
  gamut reduce - - --format png < photo.tif > photo.png
"""


@options.flags_of(ReduceOptions, FolderOptions)
def reduce(paths: options.Paths, json: options.Json = False, quiet: options.Quiet = False, **values: Any) -> int:
    """Export a photo as an ordinary sRGB file that any program shows. Inside it goes a model: a small neural
    network, trained on this photo, with which 'gamut expand' brings back the colours that sRGB cannot hold. A JPEG
    also keeps most of them in its own data, where other programs ignore them. An HDR master gives a JPEG with a gain
    map, which HDR screens show in HDR.

    IN is a TIFF, PNG, PSD, JPEG, WebP, AVIF, JPEG XL, HEIC or OpenEXR file. OUT ends in .jpg, .jpeg or .png.
    Either may be -, for standard input or output. With --out-dir, each IN is a file or a folder.

    Each export prints how far its vivid colours, those beyond sRGB, are from the master's: first as ordinary programs
    show them, then after 'gamut expand'. The unit is Delta E (CIEDE2000), of which about 1 is just visible.
    """
    from gamutcli.cli.convert import convert

    return convert(ReduceOptions, paths, values, json, quiet)


EXPAND_EPILOG = """\b
Examples:
  gamut expand photo.jpg restored.tif
  gamut expand photo.jpg restored.png --space rec2020
  gamut expand photo.jpg restored.tif --hdr
  gamut expand exports/ --out-dir restored/ --recursive --fallback
  gamut expand - - --format tif < photo.jpg > restored.tif
"""


@options.flags_of(ExpandOptions, FolderOptions)
def expand(paths: options.Paths, json: options.Json = False, quiet: options.Quiet = False, **values: Any) -> int:
    """Bring back the colours that 'gamut reduce' kept, into a 16-bit wide-gamut file for editing or printing.

    IN is a file that 'gamut reduce' wrote. OUT ends in .tif, .tiff or .png.
    Either may be -, for standard input or output. With --out-dir, each IN is a file or a folder.
    """
    from gamutcli.cli.convert import convert

    return convert(ExpandOptions, paths, values, json, quiet)


INSPECT_EPILOG = """\b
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


COMPARE_EPILOG = """\b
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

    from gamutcli.cli.comparison import comparison_lines
    from gamutcli.cli.report import Report
    from gamutcli.operations.run import attempt

    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It would print a note on its font cache.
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
    if isinstance(outcome.result, gamutcli.CompareResult):
        report.say(*comparison_lines(outcome.result))
        if outcome.result.problem:
            terminal.warning(f"{other}: {outcome.result.problem}")
            return NoModelError.exit_code
    return outcome.exit_code


VIEW_EPILOG = """\b
Examples:
  gamut view photo.jpg
  gamut view photo.jpg --output photo.html
  gamut view
"""

OUTPUT = typer.Option(
    "--output",
    "-o",
    metavar="PAGE.html",
    help="Save the page instead of opening it. It holds the whole photo, with its metadata.",
    readable=False,
    rich_help_panel="Export",
)


def view(
    file: Annotated[Path | None, options.argument("[FILE]")] = None,
    output: Annotated[Path | None, OUTPUT] = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> int:
    """Show a JPEG or PNG from 'gamut reduce' in your browser, with a slider between the ordinary picture and its
    restored colours, and an overlay of where colour was lost.

    The page works offline, and uploads nothing. Drop another file on it to see that one. With no FILE, it opens empty.
    """
    from gamutcli.operations.view import open_page, save_page

    if output:
        warnings = save_page(file, output, overwrite=overwrite, max_pixels=max_pixels)
        done = f"{output}: saved; it opens in any browser, with no other file"
    else:
        warnings = open_page(file, max_pixels=max_pixels)
        done = f"{file}: opened in your browser" if file else "an empty page is open in your browser; drop a file on it"
    for warning in warnings:
        terminal.warning(f"{file or output}: {warning}")
    if not quiet:
        terminal.result(done)
    return 0
