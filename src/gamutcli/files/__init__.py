"""Image files: reading any photo, writing 16-bit files, and carrying metadata and payloads between them.

containers/  the byte layouts: JPEG segments, PNG chunks, TIFF directories, ISO boxes
metadata/    EXIF, XMP, IPTC and comments, and where each container keeps them
reading/     one reader per format, each imported only when its format turns up
writing/     encoders that work strip by strip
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
