"""gamut expand"""

from typing import Any

import click

from gamutcli.cli import options
from gamutcli.operations.options import Compression, ExpandOptions, WideFormat, WideSpace

EXAMPLES = """\b
Examples:
  gamut expand photo.jpg restored.tif
  gamut expand photo.jpg restored.png --space rec2020
  gamut expand exports/ --out-dir restored/ --recursive --fallback
  gamut expand - - --format tif < photo.jpg > restored.tif
"""


@click.command(epilog=EXAMPLES, short_help="Bring the colours back, into a 16-bit wide-gamut file.")
@options.paths
@click.option(
    "--space",
    type=options.one_of(WideSpace),
    default="prophoto",
    show_default=True,
    help="The colour space to write. ProPhoto RGB is the widest; the others clip what they cannot hold.",
)
@click.option(
    "--compression",
    type=options.one_of(Compression),
    default="zip",
    show_default=True,
    help="How to compress a TIFF. Both are lossless; none is quicker, and the file is larger.",
)
@click.option(
    "--fallback",
    is_flag=True,
    help="If a file has no usable model, warn instead of failing. A JPEG from gamut that was not compressed again "
    "still gets most of its colour back; other files are converted as they are.",
)
@options.input_profile_option("The colour space of a file with no usable model, if it gives none or a wrong one")
@click.option(
    "--format", type=options.one_of(WideFormat), help="What to write with --out-dir, or when OUT is -; tif by default."
)
@options.converting
def expand(**values: Any) -> int:
    """Bring back the colours that 'gamut reduce' kept, into a 16-bit wide-gamut file for editing or printing.

    IN is a file that 'gamut reduce' wrote. OUT ends in .tif, .tiff or .png.
    Either may be -, for standard input or output. With --out-dir, each IN is a file or a folder.
    """
    from gamutcli.cli.convert import convert

    return convert(ExpandOptions, **values)
