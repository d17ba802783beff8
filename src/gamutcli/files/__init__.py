"""Image files: reading any photo, writing sRGB and 16-bit files, and carrying metadata and payloads between them.

containers/  the byte layouts: JPEG segments, PNG chunks, TIFF directories, ISO boxes
metadata/    EXIF, XMP, IPTC and comments, and where each container keeps them
reading/     one reader per format, each imported only when its format turns up
writing/     encoders that work strip by strip
"""

from gamutcli.defaults import MAX_PIXELS
from gamutcli.files.framing import Embedded
from gamutcli.files.limits import MAX_PAYLOAD_TEXT
from gamutcli.files.metadata.geometry import scale_metadata
from gamutcli.files.metadata.levels import METADATA_LEVELS, MetadataLevel, filter_metadata
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.output import atomic_output, check_output
from gamutcli.files.photo import Photo
from gamutcli.files.provenance import is_export, is_master, is_restored
from gamutcli.files.reading.colour import PROFILE_ASSUMED, resolve_profile
from gamutcli.files.reading.formats import EXPORT_SUFFIXES, IMAGE_SUFFIXES
from gamutcli.files.reading.read import peek_pixels, read_photo
from gamutcli.files.writing.srgb import SrgbWriter
from gamutcli.files.writing.strip import EncodedStrip
from gamutcli.files.writing.wide import write_wide

__all__ = [
    "EXPORT_SUFFIXES",
    "IMAGE_SUFFIXES",
    "MAX_PAYLOAD_TEXT",
    "MAX_PIXELS",
    "METADATA_LEVELS",
    "PROFILE_ASSUMED",
    "Embedded",
    "EncodedStrip",
    "Metadata",
    "MetadataLevel",
    "Photo",
    "SrgbWriter",
    "atomic_output",
    "check_output",
    "filter_metadata",
    "is_export",
    "is_master",
    "is_restored",
    "peek_pixels",
    "read_photo",
    "resolve_profile",
    "scale_metadata",
    "write_wide",
]
