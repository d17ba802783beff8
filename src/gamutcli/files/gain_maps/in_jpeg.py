"""A JPEG's gain map: a second JPEG after the first, with the parameters in its own segments."""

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
HEADER_BYTES = 1 << 20  # of a further picture, in which to look for its parameters
XMP_SIGNS: dict[Standard, bytes] = {"adobe": b"ns.adobe.com/hdr-gain-map/", "apple": b"HDRGainMapVersion"}


def find(host: Host) -> GainMap | None:
    data = host.source.mapped()
    segments = _header(data)
    is_announced = bool({"iso", "adobe"} & _statements(segments).keys())
    for start in _further_pictures(data, segments, is_announced):
        if data[start : start + len(START)] == START and _statements(_header(data[start : start + HEADER_BYTES])):
            return _read(data[start:], host)
    if is_announced:
        raise UnusableMapError("missing", "its gain map was removed by a program that saved the file")
    return None


def _header(data: Bytes) -> list[Segment]:
    """The segments before the pixels, as far as they can be read."""
    segments: list[Segment] = []
    with suppress(InputError):
        segments.extend(jpeg.segments(data, until_scan=True))
    return segments


def _further_pictures(data: Bytes, segments: list[Segment], search: bool) -> Iterator[int]:
    """Where they may start. Editors that do not know MPF leave its offsets wrong, so those may not be enough."""
    for segment in segments:
        if segment.marker == APP2 and segment.body.startswith(mpf.PREFIX):
            yield from mpf.further_pictures(segment)
    if search:
        yield from islice(_starts_after(data, max(segment.end for segment in jpeg.segments(data))), mpf.MAX_PICTURES)


def _starts_after(data: Bytes, position: int) -> Iterator[int]:
    while (position := data.find(START, position + 1)) >= 0:
        yield position


def _statements(segments: list[Segment]) -> dict[Standard, bytes]:
    """What these segments say of a gain map, with the standard that viewers prefer first."""
    found: dict[Standard, list[bytes]] = {"iso": bodies(segments, APP2, ISO_PREFIX)}
    for standard, sign in XMP_SIGNS.items():
        found[standard] = [packet for packet in bodies(segments, APP1, XMP) if sign in packet]
    return {standard: statements[0] for standard, statements in found.items() if statements}


def _parameters(standard: Standard, statement: bytes, host: Host) -> GainParameters:
    if standard == "iso":
        return parse_iso(statement)
    from gamutcli.files.gain_maps import adobe, apple  # the XML parser is slow to import

    return apple.parse(statement, host.metadata) if standard == "apple" else adobe.parse(statement)


def _read(rest: bytes, host: Host) -> GainMap:
    """`rest` is the file from the map on."""
    segments = list(jpeg.segments(rest))
    data, turn, threads = rest[: segments[-1].end + len(jpeg.END_OF_IMAGE)], host.orientation, host.threads
    ours = own.check(data, segments, host.jpeg_data or [])
    frame = jpeg.first_frame(segments)
    check_size((frame.height, frame.width) if turn >= 5 else (frame.width, frame.height), host.size)
    standard, statement = next(iter(_statements(segments).items()))
    parameters = _parameters(standard, statement, host)
    profile = None if parameters.in_base_space else embedded_profile(read_profile(segments))

    def decode() -> Pixels:
        return upright(_own_ycbcr(data) if ours else decode_samples("jpeg", data, threads), turn)

    return GainMap(standard, parameters, decode, profile, ours)


def _own_ycbcr(data: bytes) -> Pixels:
    import imagecodecs

    with codec_errors():
        return imagecodecs.jpeg8_decode(data, colorspace="YCBCR", outcolorspace="YCBCR")
