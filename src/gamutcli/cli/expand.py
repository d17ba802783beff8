"""gamut expand"""

from typing import Annotated, Literal

from typer import Option

from gamutcli.cli import options
from gamutcli.cli.amounts import parse_max_pixels

EXAMPLES = """\b
Examples:
  gamut expand photo.jpg restored.tif
  gamut expand photo.jpg restored.png --space rec2020
  gamut expand exports/ --out-dir restored/ --recursive --fallback
"""


def expand(
    paths: options.Paths,
    space: Annotated[
        Literal["prophoto", "rec2020", "p3", "adobergb"], Option(help="The colour space to write.")
    ] = "prophoto",
    compression: Annotated[Literal["none", "zip"], Option(help="How to compress a TIFF.")] = "zip",
    fallback: Annotated[bool, Option("--fallback", help="With no usable model, convert plainly and warn.")] = False,
    out_dir: options.OutDir = None,
    format: Annotated[
        Literal["tif", "png"] | None, Option(help="What to write into --out-dir; tif by default.")
    ] = None,
    recursive: options.Recursive = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = options.DEFAULT_MAX_PIXELS,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> int:
    """Restore the colour, into a 16-bit wide-gamut file.

    IN is a file that 'gamut reduce' wrote. OUT ends in .tif, .tiff or .png.
    With --out-dir, each IN is a file or a folder.
    """
    from gamutcli.cli.convert import Many, convert
    from gamutcli.cli.report import Report
    from gamutcli.operations.options import ExpandOptions

    chosen = ExpandOptions(
        space=space,
        compression=compression,
        fallback=fallback,
        max_pixels=parse_max_pixels(max_pixels),
        format=format,
        overwrite=overwrite,
        threads=threads,
    )
    return convert(chosen, paths, Many(out_dir, recursive, jobs, scheduler), Report(json, quiet))
