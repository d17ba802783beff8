"""Find a JPEG's gain map: a second JPEG after the first, with the parameters in its own segments."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from gamutcli.errors import InputError
from gamutcli.files.containers import jpeg, mpf
from gamutcli.files.containers.jpeg import APP1, APP2, Segment
from gamutcli.files.containers.source import Bytes
from gamutcli.files.gain_maps import own
from gamutcli.files.gain_maps.find import Host, decode_samples
from gamutcli.files.gain_maps.parameters import ISO_PREFIX, GainMap, Standard, UnusableMapError, check_size, parse_iso
from gamutcli.files.metadata.in_jpeg import XMP, bodies, read_profile
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels, upright
from gamutcli.hdr.gain import GainParameters

START = b"\xff\xd8\xff"
HEADER_BYTES = 1 << 20  # How far into a further picture to look for its parameters.
XMP_MARKERS: dict[Standard, bytes] = {"adobe": b"ns.adobe.com/hdr-gain-map/", "apple": b"HDRGainMapVersion"}


def find(host: Host) -> GainMap | None:
    data = host.source.mapped()
    segments = _header(data)
    is_announced = bool({"iso", "adobe"} & _parameter_blocks(segments).keys())
    for start in _further_pictures(data, segments, is_announced):
        if data[start : start + len(START)] == START and _parameter_blocks(_header(data[start : start + HEADER_BYTES])):
            return _read(data[start:], host)
    if is_announced:
        raise UnusableMapError("missing", "its gain map was removed by a program that saved the file")
    return None


def _header(data: Bytes) -> list[Segment]:
    """Return the segments before the pixels, as far as they can be read."""
    segments: list[Segment] = []
    with suppress(InputError):
        segments.extend(jpeg.segments(data, until_scan=True))
    return segments


def _further_pictures(data: Bytes, segments: list[Segment], search: bool) -> Iterator[int]:
    """Yield the offsets at which further pictures may start.

    Editors that do not know MPF leave its offsets wrong, so `search` also scans what follows the first picture.
    """
    for segment in segments:
        if segment.marker == APP2 and segment.body.startswith(mpf.PREFIX):
            yield from mpf.further_pictures(segment)
    if search:
        yield from islice(_starts_after(data, max(segment.end for segment in jpeg.segments(data))), mpf.MAX_PICTURES)


def _starts_after(data: Bytes, position: int) -> Iterator[int]:
    while (position := data.find(START, position + 1)) >= 0:
        yield position


def _parameter_blocks(segments: list[Segment]) -> dict[Standard, bytes]:
    """Return the gain-map metadata in these segments by standard, starting with the one that viewers prefer."""
    found: dict[Standard, list[bytes]] = {"iso": bodies(segments, APP2, ISO_PREFIX)}
    for standard, marker in XMP_MARKERS.items():
        found[standard] = [packet for packet in bodies(segments, APP1, XMP) if marker in packet]
    return {standard: blocks[0] for standard, blocks in found.items() if blocks}


def _parameters(standard: Standard, block: bytes, host: Host) -> GainParameters:
    if standard == "iso":
        return parse_iso(block)
    from gamutcli.files.gain_maps import adobe, apple  # The XML parser is slow to import.

    return apple.parse(block, host.metadata) if standard == "apple" else adobe.parse(block)


def _read(rest: bytes, host: Host) -> GainMap:
    """Read the gain map with which `rest`, the remainder of the file, starts."""
    segments = list(jpeg.segments(rest))
    data = rest[: segments[-1].end + len(jpeg.END_OF_IMAGE)]
    orientation, threads = host.orientation, host.threads
    own_map = own.check(data, segments, host.jpeg_data or [])
    frame = jpeg.first_frame(segments)
    check_size((frame.height, frame.width) if orientation >= 5 else (frame.width, frame.height), host.size)
    standard, block = next(iter(_parameter_blocks(segments).items()))
    parameters = _parameters(standard, block, host)
    profile = None if parameters.in_base_space else embedded_profile(read_profile(segments))

    def decode() -> Pixels:
        return upright(_own_ycbcr(data) if own_map else decode_samples("jpeg", data, threads), orientation)

    return GainMap(standard, parameters, decode, profile, own_map)


def _own_ycbcr(data: bytes) -> Pixels:
    import imagecodecs

    with codec_errors():
        return imagecodecs.jpeg8_decode(data, colorspace="YCBCR", outcolorspace="YCBCR")
