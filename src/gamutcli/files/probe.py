"""Answer questions about an existing file without decoding its pixels, quickly enough to scan a whole archive.

The file may be an export from `reduce`, a picture restored by `expand`, or someone else's photo.
"""

from pathlib import Path

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import SPACES
from gamutcli.errors import InputError
from gamutcli.files import stamp
from gamutcli.files.containers import jpeg, mpf, png
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.metadata import in_jpeg, in_png
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.exif_tags import TIFF_ICC
from gamutcli.files.reading.formats import IMAGE_SUFFIXES, SNIFF_BYTES, format_of, is_picture

# The PNG chunks and the JPEG metadata segments that `has_only_export_parts` accepts.
EXPORT_CHUNKS = {b"IHDR", b"sRGB", b"pHYs", b"eXIf", b"tEXt", b"zTXt", b"iTXt", b"IDAT"}
EXPORT_SEGMENTS = {jpeg.APP0, jpeg.APP1, jpeg.APP2, jpeg.APP13, jpeg.COM}

MIN_DAMAGED_PHOTO_BYTES = 1000  # A file of this size with a photo's suffix may be a photo with a damaged header.
ENDING_BYTES = 64  # The seal of a restored picture lies within this many bytes of the end.
PAGE_MARK, PAGE_HEAD_BYTES = b"<title>gamut</title>", 4096
PLOT_MARK = b"tEXtSoftware\0gamut compare"


def headers_of(path: Path) -> Collector:
    """Collect the metadata and payloads of a JPEG, PNG or TIFF. For any other file, the result is empty."""
    found = Collector()
    try:
        source = ByteSource(path)
        name = format_of(_first_bytes(source))
        if name == "jpeg":
            in_jpeg.collect(list(jpeg.segments(source.mapped(), until_scan=True)), found)
        elif name == "png":
            in_png.collect(list(png.chunks(source.mapped())), found)
        elif name == "tiff":
            found.add_directory(Directory.first(source))
    except (OSError, InputError):
        return Collector()
    return found


def long_side_of(export: Path) -> int:
    """Return the longer side of a JPEG or PNG in pixels, or 0 if its headers do not say."""
    try:
        source = ByteSource(export)
        if format_of(start := _first_bytes(source)) == "png":
            header = png.parse_header(start)
            return max(header.width, header.height)
        frame = jpeg.first_frame(jpeg.segments(source.mapped(), until_scan=True))
        return max(frame.width, frame.height)
    except (OSError, InputError):
        return 0


def space_of(restored: Path) -> str | None:
    """Return the name of the colour space that `expand` wrote this file in, or None if that cannot be told."""
    try:
        source = ByteSource(restored)
        if format_of(start := _first_bytes(source)) == "png":
            return next((name for name, space in SPACES.items() if b"iCCP" + space.title.encode() in start), None)
        profile = Directory.first(source).raw(TIFF_ICC)
    except (OSError, InputError):
        return None
    return next((name for name, space in SPACES.items() if icc_bytes(space) == profile), None)


def has_gain_map(export: Path) -> bool:
    """Whether an export has a gain map. In a JPEG that gamut wrote, a second picture can be nothing else."""
    try:
        opening = list(jpeg.segments(ByteSource(export).mapped(), until_scan=True))
    except (OSError, InputError):
        return False
    return bool(in_jpeg.bodies(opening, jpeg.APP2, mpf.PREFIX))


def has_only_export_parts(export: Path) -> bool:
    """Whether the file has only the kinds of chunk or segment that gamut writes, and nothing after them.

    An editor usually leaves traces of its own.
    """
    data = ByteSource(export).mapped()
    if data[: len(png.SIGNATURE)] == png.SIGNATURE:
        return {chunk.kind for chunk in png.chunks(data)} <= EXPORT_CHUNKS and data[-len(png.END) :] == png.END
    found = list(jpeg.segments(data, until_scan=True))
    is_known = all(segment.marker in EXPORT_SEGMENTS for segment in found if segment.is_metadata)
    return is_known and data[-2:] == jpeg.END_OF_IMAGE


def is_16_bit_png(path: Path) -> bool:
    """Whether this is a PNG with more than 8 bits per sample."""
    try:
        start = _first_bytes(ByteSource(path))
        return format_of(start) == "png" and png.parse_header(start).bits > 8
    except (OSError, InputError):
        return False


def is_packed_jpeg(path: Path) -> bool:
    """Whether it is a JPEG XL file that holds a JPEG, and so may hold an export."""
    from gamutcli.files.containers import jxl

    try:
        return path.suffix.lower() == ".jxl" and jxl.holds_jpeg(ByteSource(path).mapped())
    except (OSError, InputError):
        return False


def may_be_photo(path: Path) -> bool:
    """Whether this is a picture of any kind, or may be what is left of one."""
    try:
        if not path.is_file():
            return False
        source = ByteSource(path)
        return is_picture(_first_bytes(source)) or (
            source.size >= MIN_DAMAGED_PHOTO_BYTES and path.suffix.lower() in IMAGE_SUFFIXES
        )
    except (OSError, InputError):
        return True


def is_restored(file: Path | bytes) -> bool:
    """Whether `expand` wrote this file, and nothing has changed it since. That means reading all of it."""
    try:
        return stamp.is_sealed(ByteSource(file))
    except (OSError, InputError):
        return False


def seal_of(path: Path) -> bytes | None:
    """Return the last bytes of a file if they hold the seal that `expand` writes.

    This is quick, but the checksum is not verified, so the file may have changed. `is_restored` does verify it.
    """
    try:
        source = ByteSource(path)
        ending = source.read(max(source.size - ENDING_BYTES, 0), min(source.size, ENDING_BYTES))
    except (OSError, InputError):
        return None
    return ending if stamp.SEAL_LABEL in ending else None


def is_export(path: Path) -> bool:
    """Whether this is a JPEG or PNG that carries a payload, usable or not."""
    try:
        return format_of(_first_bytes(ByteSource(path))) in ("jpeg", "png") and bool(headers_of(path).parts)
    except (OSError, InputError):
        return False


def is_plot_or_page(path: Path) -> bool:
    """Whether this is a sheet that `compare` drew, with its mark as the first chunk, or a page that `view` saved."""
    try:
        with path.open("rb") as file:
            start = file.read(PAGE_HEAD_BYTES)
    except OSError:
        return False
    return start.startswith(PLOT_MARK, png.HEADER_BYTES + 4) or (start.startswith(b"<") and PAGE_MARK in start)


def _first_bytes(source: ByteSource) -> bytes:
    return source.read(0, min(source.size, SNIFF_BYTES))
