"""The gain maps of JPEG XL and PNG, which are only noticed, so that their loss can be told."""

from contextlib import suppress

from gamutcli.errors import InputError
from gamutcli.files.containers import jxl, png
from gamutcli.files.containers.boxes import boxes
from gamutcli.files.gain_maps.finding import Host
from gamutcli.files.gain_maps.record import unsupported_map


def find(host: Host) -> None:
    with suppress(InputError):  # the picture was read, so only what follows it is amiss
        if _png_has_map(host) if host.format == "png" else _jxl_has_map(host):
            raise unsupported_map()


def _jxl_has_map(host: Host) -> bool:
    data = host.source.mapped()
    return data[: len(jxl.SIGNATURE)] != jxl.SIGNATURE and any(kind == b"jhgm" for kind, _ in boxes(data))


def _png_has_map(host: Host) -> bool:
    """Its chunks stand before the pixels."""
    position = len(png.SIGNATURE)
    while (header := host.source.read(position, 8))[4:] not in (b"IDAT", b"gmAP", b"gdAT"):
        position += int.from_bytes(header[:4]) + png.CHUNK_BYTES
    return header[4:] != b"IDAT"
