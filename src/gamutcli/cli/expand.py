"""gamut expand"""

from typing import Any

from gamutcli.cli import options
from gamutcli.operations.folder_options import FolderOptions
from gamutcli.operations.options import ExpandOptions

EXAMPLES = """\b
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
