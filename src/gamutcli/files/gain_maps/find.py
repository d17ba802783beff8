"""Look for a gain map in a file that has been read. A fault in the map never makes the picture unreadable."""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple, cast

from gamutcli.errors import InputError
from gamutcli.files.containers import png
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError, damaged_map, unsupported_map
from gamutcli.files.image_file import RowsOnDisk, Undecoded
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.reading.decoded import Reader
from gamutcli.files.samples import Pixels
from gamutcli.pixels.picture import Size

# By format, the module in this package whose `find` looks for the map.
FINDERS = {"jpeg": "in_jpeg", "tiff": "in_tiff", "heic": "in_heif", "avif": "in_heif"}


class Host(NamedTuple):
    """The file that may hold a map."""

    format: str
    source: ByteSource
    size: Size  # Of the upright picture.
    orientation: int  # The one that was applied to its pixels after decoding.
    metadata: Metadata
    jpeg_data: list[memoryview] | None
    threads: int


def find_gain_map(host: Host) -> GainMap | UnusableMapError | None:
    """Return the file's gain map, or the reason why it cannot be used, or None if it has none."""
    if host.format not in FINDERS:
        return unsupported_map() if _has_unsupported_map(host) else None
    find: Callable[[Host], GainMap | None] = import_module(f"{__package__}.{FINDERS[host.format]}").find
    try:
        return find(host)
    except UnusableMapError as error:
        return UnusableMapError(error.fault, error.cause)  # A copy, as the traceback would keep the file open.
    except (InputError, OSError):
        return damaged_map()


def decode_samples(format: str, data: bytes, threads: int) -> Pixels:
    """Decode a gain map that is a complete image file in this format."""
    reader = cast(Reader, import_module(f"gamutcli.files.reading.{format}"))
    samples = reader.decode(ByteSource(data), Collector(), threads).colour
    if isinstance(samples, RowsOnDisk):
        return samples.read(0, samples.shape[0])
    return samples.decode() if isinstance(samples, Undecoded) else samples


def _has_unsupported_map(host: Host) -> bool:
    """Whether a JPEG XL or PNG file has a gain map. gamut cannot read those, but tells the user of the loss."""
    with suppress(InputError, OSError):  # The picture was read, so only what follows it is amiss.
        return _png_has_map(host) if host.format == "png" else host.format == "jxl" and _jxl_has_map(host)
    return False


def _jxl_has_map(host: Host) -> bool:
    from gamutcli.files.containers import jxl  # Other formats need not load these.
    from gamutcli.files.containers.boxes import boxes

    data = host.source.mapped()
    return data[: len(jxl.SIGNATURE)] != jxl.SIGNATURE and any(kind == b"jhgm" for kind, _ in boxes(data))


def _png_has_map(host: Host) -> bool:
    """Whether a gain map's chunk comes before the pixels, which is where such chunks belong."""
    position = len(png.SIGNATURE)
    while (header := host.source.read(position, 8))[4:] not in (b"IDAT", b"gmAP", b"gdAT"):
        position += int.from_bytes(header[:4]) + png.CHUNK_BYTES
    return header[4:] != b"IDAT"
