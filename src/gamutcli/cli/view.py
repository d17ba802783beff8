"""gamut view"""

from pathlib import Path
from typing import Annotated

import typer

from gamutcli.cli import options, terminal
from gamutcli.defaults import MAX_PIXELS

EXAMPLES = """\b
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
