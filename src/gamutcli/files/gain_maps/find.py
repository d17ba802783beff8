"""Look for a gain map in a file that has been read. Whatever is wrong with the map, the picture is still of use."""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple, cast

from gamutcli.errors import InputError
from gamutcli.files.containers import png
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.gain_maps.parameters import (
    GainMap,
    UnusableMapError,
    damaged_map,
    unsupported_map,
)
from gamutcli.files.image_file import RowsOnDisk, Undecoded
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.reading.decoded import Reader
from gamutcli.files.samples import Pixels
from gamutcli.pixels.picture import Size

FINDERS = {"jpeg": "in_jpeg", "tiff": "in_tiff", "heic": "in_heif", "avif": "in_heif"}


class Host(NamedTuple):
    """The file that may hold a map."""

    format: str
    source: ByteSource
    size: Size  # upright
    orientation: int  # that was applied to its pixels after decoding
    metadata: Metadata
    jpeg_data: list[memoryview] | None
    threads: int


def find_gain_map(host: Host) -> GainMap | UnusableMapError | None:
    if host.format not in FINDERS:
        return unsupported_map() if _has_unsupported_map(host) else None
    find: Callable[[Host], GainMap | None] = import_module(f"{__package__}.{FINDERS[host.format]}").find
    try:
        return find(host)
    except UnusableMapError as error:
        return UnusableMapError(error.fault, error.cause)  # without the frames, which would keep the file open
    except (InputError, OSError):
        return damaged_map()


def decode_samples(format: str, data: bytes, threads: int) -> Pixels:
    """Of a map that is a file in its own right."""
    reader = cast(Reader, import_module(f"gamutcli.files.reading.{format}"))
    samples = reader.decode(ByteSource(data), Collector(), threads).colour
    if isinstance(samples, RowsOnDisk):
        return samples.read(0, samples.shape[0])
    return samples.decode() if isinstance(samples, Undecoded) else samples


def _has_unsupported_map(host: Host) -> bool:
    """The gain maps of JPEG XL and PNG cannot be read. They are only noticed, so that the user is told of the loss."""
    with suppress(InputError, OSError):  # The picture was read, so only what follows it is amiss.
        return _png_has_map(host) if host.format == "png" else host.format == "jxl" and _jxl_has_map(host)
    return False


def _jxl_has_map(host: Host) -> bool:
    from gamutcli.files.containers import jxl  # Other formats need not load these.
    from gamutcli.files.containers.boxes import boxes

    data = host.source.mapped()
    return data[: len(jxl.SIGNATURE)] != jxl.SIGNATURE and any(kind == b"jhgm" for kind, _ in boxes(data))


def _png_has_map(host: Host) -> bool:
    """Its chunks stand before the pixels."""
    position = len(png.SIGNATURE)
    while (header := host.source.read(position, 8))[4:] not in (b"IDAT", b"gmAP", b"gdAT"):
        position += int.from_bytes(header[:4]) + png.CHUNK_BYTES
    return header[4:] != b"IDAT"
