"""Image files: reading any photo, writing 16-bit and float files, and carrying metadata and payloads between them.

Start at `read_image` in reading/read.py, and at `write_wide` in writing/wide.py. To this package, a payload is text.

containers/    byte layouts: JPEG segments and MPF, PNG chunks, TIFF directories, ISO boxes, and codecs' headers
gain_maps/     finding an HDR photo's gain map in each container, and writing gamut's own
metadata/      EXIF, XMP, IPTC and comments, and where each container keeps them
reading/       one reader per format, each imported only when its format turns up
writing/       PNG and TIFF encoders that work strip by strip

deflate.py     deflate and CRC-32 for the writers
framing.py     the frame that marks a payload in a text field
image_file.py  `ImageFile`, the result of reading a photo
limits.py      limits on the sizes that a file may claim
probe.py       questions about an existing file that need no decoding
samples.py     bit depth, alpha, orientation and the range of floats
sidecar.py     the XMP file beside a master
stamp.py       the checksums that show whether a file has changed since gamut wrote it
"""

from gamutcli.files.deflate import EncodedStrip
from gamutcli.files.framing import Embedded
from gamutcli.files.image_file import ImageFile
from gamutcli.files.limits import MAX_PAYLOAD_TEXT
from gamutcli.files.metadata.geometry import scale_metadata
from gamutcli.files.metadata.levels import filter_metadata
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.reading.colour import resolve_profile
from gamutcli.files.reading.formats import EXPORT_SUFFIXES, IMAGE_SUFFIXES
from gamutcli.files.reading.read import peek_pixels, read_image
from gamutcli.files.sidecar import metadata_with_sidecar

__all__ = [
    "EXPORT_SUFFIXES",
    "IMAGE_SUFFIXES",
    "MAX_PAYLOAD_TEXT",
    "Embedded",
    "EncodedStrip",
    "ImageFile",
    "Metadata",
    "filter_metadata",
    "metadata_with_sidecar",
    "peek_pixels",
    "read_image",
    "resolve_profile",
    "scale_metadata",
]
