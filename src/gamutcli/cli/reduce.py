"""gamut reduce"""

from typing import Any

from gamutcli.cli import options
from gamutcli.operations.folder_options import FolderOptions
from gamutcli.operations.options import ReduceOptions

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
  gamut reduce float.tif photo.jpg --hdr
  gamut reduce masters/ --out-dir exports/ --recursive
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
    """
    from gamutcli.cli.convert import convert

    return convert(ReduceOptions, paths, values, json, quiet)
