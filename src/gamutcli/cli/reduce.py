"""gamut reduce"""

from typing import Annotated, Literal

from typer import Option

from gamutcli.cli import options
from gamutcli.cli.amounts import parse_budget, parse_max_pixels

EXAMPLES = """\b
Examples:
  gamut reduce photo.tif photo.jpg
  gamut reduce photo.tif photo.png --preset best --budget 50KB
  gamut reduce photo.tif photo.jpg --embed both --strip
  gamut reduce masters/ --out-dir exports/ --recursive
"""


def reduce(
    paths: options.Paths,
    preset: Annotated[
        Literal["fast", "default", "best", "paper"],
        Option(help="How long to fit; 'paper' is GamutMLP as published. Other options override it."),
    ] = "default",
    quality: Annotated[
        int | None, Option(metavar="N", min=1, max=100, help="JPEG quality, 95 by default; always 4:4:4.")
    ] = None,
    budget: Annotated[str, Option(metavar="SIZE", help="The most that one copy of the model may add.")] = "23KB",
    embed: Annotated[Literal["comment", "exif", "both"], Option(help="The field that holds the model.")] = "comment",
    device: Annotated[Literal["auto", "cpu", "cuda", "mps"], Option(help="Where to fit the model.")] = "auto",
    input_profile: options.InputProfile = None,
    strip: Annotated[bool, Option("--strip", help="Copy no camera metadata.")] = False,
    steps: Annotated[int | None, Option(metavar="N", help="Steps of fitting.")] = None,
    width: Annotated[int | None, Option(metavar="N", help="Width of the network: 16, 32, 48, 64 or 128.")] = None,
    init: Annotated[
        Literal["meta", "random"] | None, Option(help="Start from the bundled weights, or from random ones.")
    ] = None,
    out_dir: options.OutDir = None,
    format: Annotated[
        Literal["jpg", "png"] | None, Option(help="What to write into --out-dir; jpg by default.")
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
    """Export to sRGB, with a model of the clipped colour.

    IN is a TIFF, PNG, JPEG, AVIF, JPEG XL or HEIC file. OUT ends in .jpg, .jpeg or .png.
    With --out-dir, each IN is a file or a folder.
    """
    from gamutcli.cli.convert import Many, convert
    from gamutcli.cli.report import Report
    from gamutcli.operations.options import ReduceOptions

    chosen = ReduceOptions(
        preset=preset,
        quality=quality,
        budget=parse_budget(budget),
        embed=embed,
        device=device,
        input_profile=input_profile,
        metadata="none" if strip else "all",
        steps=steps,
        width=width,
        init=init,
        max_pixels=parse_max_pixels(max_pixels),
        format=format,
        overwrite=overwrite,
        threads=threads,
    )
    return convert(chosen, paths, Many(out_dir, recursive, jobs, scheduler), Report(json, quiet))
