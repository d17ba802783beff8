"""Look for a gain map in a file that has been read. Whatever is wrong with the map, the picture is still of use."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple, cast

from gamutcli.errors import InputError
from gamutcli.files.containers.source import Source
from gamutcli.files.gain_maps.record import GainMap, UnusableMapError, damaged_map
from gamutcli.files.image_file import RowsOnDisk, Undecoded
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.reading.decoded import Reader
from gamutcli.files.samples import Pixels
from gamutcli.pixels.picture import Size

FINDERS = {"jpeg": "in_jpeg", "tiff": "in_tiff", "heic": "in_heif", "avif": "in_heif", "jxl": "unread", "png": "unread"}


class Host(NamedTuple):
    """The file that may hold a map."""

    format: str
    source: Source
    size: Size  # upright
    orientation: int  # that was applied to its pixels after decoding
    metadata: Metadata
    jpeg_data: list[memoryview] | None
    threads: int


def find_gain_map(host: Host) -> GainMap | UnusableMapError | None:
    if host.format not in FINDERS:
        return None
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
    samples = reader.decode(Source(data), Collector(), threads).colour
    if isinstance(samples, RowsOnDisk):
        return samples.read(0, samples.shape[0])
    return samples.decode() if isinstance(samples, Undecoded) else samples
