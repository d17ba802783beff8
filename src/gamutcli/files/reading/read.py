"""Read a photo: tell its format, check its size, decode it, apply its orientation and choose its profile."""

from importlib import import_module
from pathlib import Path
from typing import cast

from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import GamutError
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.framing import join_parts
from gamutcli.files.gain_maps.find import Host, find_gain_map
from gamutcli.files.image_file import ImageFile, RowsOnDisk, Undecoded
from gamutcli.files.limits import check_enough_data, check_size_limit
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.geometry import orient_metadata
from gamutcli.files.reading.colour import choose_profile, resolve_profile
from gamutcli.files.reading.decoded import Reader
from gamutcli.files.reading.formats import SNIFF_BYTES, format_of
from gamutcli.files.reading.guard import guarded
from gamutcli.files.samples import Pixels, upright
from gamutcli.pixels.picture import contiguous


def read_image(
    source: Path | bytes, *, input_profile: str | Path | None = None, max_pixels: int = MAX_PIXELS, threads: int = 1
) -> ImageFile:
    """Read a photo in any supported format, with its metadata, payloads and gain map."""
    override = None if input_profile is None else resolve_profile(input_profile)
    with guarded(None if isinstance(source, bytes) else source):
        opened = ByteSource(source)
        name, reader = _reader_of(opened)
        size = reader.size(opened)
        check_size_limit(*size, max_pixels)
        if name in ("avif", "heic", "jxl", "webp"):  # The other readers check this against their own codecs' bounds.
            check_enough_data(*size, opened.size)
        found = Collector()
        if packed := _packed_jpeg(opened, found) if name == "jxl" else None:
            opened = ByteSource(packed)
            name, reader = _reader_of(opened)  # The JPEG has the size that was checked above.
        decoded = reader.decode(opened, found, threads)
        profile = choose_profile(decoded, found, override)
        orientation = decoded.orientation
        alpha = None if decoded.alpha is None else upright(decoded.alpha, orientation)
        photo = ImageFile(
            _upright(decoded.colour, orientation), profile, alpha, decoded.unbounded, decoded.may_be_scaled
        )
    photo.format, photo.orientation, photo.packed_jpeg = name, found.orientation, packed
    photo.metadata = orient_metadata(found.metadata(), found.orientation, (photo.width, photo.height))
    photo.payloads = join_parts(found.parts)
    photo.warnings += found.warnings
    photo.jpeg_data = decoded.jpeg_data if orientation == 1 else None
    photo.jpeg_tables = decoded.jpeg_tables
    if ycbcr := decoded.ycbcr:
        photo.ycbcr = lambda: contiguous(upright(ycbcr(), orientation))
    host = Host(name, opened, photo.picture.size, orientation, photo.metadata, decoded.jpeg_data, threads)
    photo.gain_map = find_gain_map(host)
    return photo


def _packed_jpeg(source: ByteSource, found: Collector) -> bytes | None:
    from gamutcli.files.reading import jxl  # Importing it loads the codecs.

    return jxl.packed_jpeg(source, found)


def _upright(colour: Pixels | RowsOnDisk | Undecoded, orientation: int) -> Pixels | RowsOnDisk | Undecoded:
    if isinstance(colour, RowsOnDisk):  # Only upright pictures are left on the disk.
        return colour
    if isinstance(colour, Undecoded):
        height, width, channels = colour.shape
        shape = (width, height, channels) if orientation >= 5 else colour.shape
        return Undecoded(shape, colour.dtype, lambda: upright(colour.decode(), orientation))
    return upright(colour, orientation)


def peek_pixels(path: Path) -> int | None:
    """Return width times height from the headers alone, or None if they cannot be read."""
    try:
        with guarded(path):
            source = ByteSource(path)
            width, height = _reader_of(source)[1].size(source)
    except GamutError:
        return None
    return width * height


def _reader_of(source: ByteSource) -> tuple[str, Reader]:
    name = format_of(source.read(0, min(source.size, SNIFF_BYTES)))
    return name, cast(Reader, import_module(f"gamutcli.files.reading.{name}"))
