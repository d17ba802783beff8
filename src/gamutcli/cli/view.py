"""gamut view"""

from pathlib import Path

import click

from gamutcli.cli import options, terminal
from gamutcli.errors import GamutError

EXAMPLES = """\b
Examples:
  gamut view photo.jpg
  gamut view photo.jpg --output photo.html
  gamut view
"""


@click.command(epilog=EXAMPLES, short_help="See a file's restored colours in your browser.")
@click.argument("file", required=False, type=options.PATH, metavar="[FILE]")
@click.option(
    "--output",
    "-o",
    type=options.PATH,
    metavar="PAGE.html",
    help="Save the page instead of opening it. It holds the whole photo, with its metadata.",
)
@options.max_pixels
@options.overwrite
@options.quiet
def view(file: Path | None, output: Path | None, max_pixels: int, overwrite: bool, quiet: bool) -> int:
    """Show a JPEG or PNG from 'gamut reduce' in your browser, with a slider between the ordinary picture and its
    restored colours, and an overlay of where colour was lost.

    The page works offline, and uploads nothing. Drop another file on it to see that one. With no FILE, it opens empty.
    """
    from gamutcli.operations.view import save_page, temporary_page

    if output:
        warnings = save_page(file, output, overwrite=overwrite, max_pixels=max_pixels)
        done = f"{output}: saved; it opens in any browser, with no other file"
    else:
        page, warnings = temporary_page(file, max_pixels=max_pixels)
        _open_in_browser(page)
        done = f"{page}: opened in your browser"
    for warning in warnings:
        terminal.warning(f"{file or output}: {warning}")
    if not quiet:
        terminal.result(done)
    return 0


def _open_in_browser(page: Path) -> None:
    import webbrowser

    if not webbrowser.open(page.as_uri()):
        raise GamutError("no browser could be started; open this page yourself, or save one with --output", page)
