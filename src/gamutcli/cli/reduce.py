"""gamut reduce"""

from typing import Any

import click

from gamutcli.cli import options
from gamutcli.cli.amounts import parse_budget
from gamutcli.defaults import DEFAULT_BUDGET, DEFAULT_QUALITY, MetadataLevel
from gamutcli.operations.options import (
    Device,
    Embed,
    Init,
    Preset,
    ReduceOptions,
    SrgbFormat,
    metadata_level,
)

EPILOG = """\b
Presets:
  fast     the quickest; a little less colour comes back
  default  a few seconds for a large photo
  best     several times as long, for a little more colour
  paper    the GamutMLP paper's method, to compare: much slower, less colour

\b
Examples:
  gamut reduce photo.tif photo.jpg
  gamut reduce photo.tif web.jpg --max-size 2048 --metadata no-location
  gamut reduce photo.tif photo.png --preset best --budget 50KB
  gamut reduce masters/ --out-dir exports/ --recursive
  gamut reduce - - --format png < photo.tif > photo.png
"""


# Options that would force a reduced input to be fitted again have no default here, so that "not given" shows.
@click.command(epilog=EPILOG, short_help="Export a photo to sRGB, keeping its wider colours inside the file.")
@options.paths
@click.option("--preset", type=options.one_of(Preset), help="How long to train the model; see Presets below.")
@click.option(
    "--quality",
    type=options.Count(most=100),
    metavar="N",
    help=f"JPEG quality, 1 to 100; {DEFAULT_QUALITY} by default. Colour is stored at full resolution (4:4:4).",
)
@click.option(
    "--max-size",
    type=options.Count(),
    metavar="N",
    help="Scale down so that the long side is at most N pixels. A smaller photo stays as it is.",
)
@click.option(
    "--metadata",
    type=options.one_of(MetadataLevel),
    help="What to copy: all (the default); no-location, which leaves out GPS and place names; "
    "credit, which is only creator, copyright and licence; or none. The model is always kept.",
)
@click.option("--strip", is_flag=True, help="The same as --metadata none. It removes the copyright too.")
@click.option(
    "--format", type=options.one_of(SrgbFormat), help="What to write with --out-dir, or when OUT is -; jpg by default."
)
@click.option(
    "--budget",
    metavar="SIZE",
    callback=options.parsed_by(parse_budget),
    help=f"The most that one copy of the model may add to the file: 1KB to 1MB, {DEFAULT_BUDGET / 1000:g}KB by "
    "default. A larger model keeps more colour, and takes longer.",
)
@click.option(
    "--embed",
    type=options.one_of(Embed),
    default="comment",
    show_default=True,
    help="Where in the file the model goes. Some programs keep only comments, others only EXIF; "
    "'both' stores two copies.",
)
@click.option(
    "--no-sycc",
    "sycc",
    flag_value=False,
    default=True,
    help="Write a JPEG that gamut 1.0 can expand too. Its wide colour is then in the model alone: less comes back, "
    "and none if the metadata is stripped.",
)
@options.input_profile
@click.option(
    "--device",
    type=options.one_of(Device),
    default="auto",
    show_default=True,
    help="What trains the model: the processor, or an NVIDIA (cuda) or Apple (mps) GPU.",
)
@click.option("--steps", type=int, metavar="N", help="Training steps, in place of the preset's.")
@click.option("--width", type=int, metavar="N", help="Neurons in each layer of the model: 16, 32, 48, 64 or 128.")
@click.option(
    "--init",
    type=options.one_of(Init),
    help="Start training from the pre-trained weights that come with gamut (meta), or from random ones.",
)
@options.converting
def reduce(metadata: MetadataLevel | None, strip: bool, **values: Any) -> int:
    """Export a photo as an ordinary sRGB file that any program shows. Inside it goes a model: a small neural
    network, trained on this photo, with which 'gamut expand' brings back the colours that sRGB cannot hold. A JPEG
    also keeps most of them in its own data, where other programs ignore them.

    IN is a TIFF, PNG, JPEG, AVIF, JPEG XL or HEIC file. OUT ends in .jpg, .jpeg or .png.
    Either may be -, for standard input or output. With --out-dir, each IN is a file or a folder.
    """
    from gamutcli.cli.convert import convert

    return convert(ReduceOptions, metadata=metadata_level(metadata, strip), **values)
