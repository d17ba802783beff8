"""Read JPEG files, and detect those that were cut short.

A file with whole rows between its restart markers, as gamut writes them, is decoded strip by strip in threads.

libjpeg fills in missing data and carries on. So truncation is detected here: from the scans' headers and lengths and,
where those leave it open, by decoding a second time.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import imagecodecs
import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.containers import jpeg
from gamutcli.files.containers.jpeg import Frame, Segment
from gamutcli.files.containers.source import ByteSource, damaged, truncated
from gamutcli.files.image_file import Undecoded
from gamutcli.files.limits import check_enough_data
from gamutcli.files.metadata import in_jpeg
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import Decoded, refuse_cmyk, unsupported
from gamutcli.files.reading.guard import codec_errors, guarded
from gamutcli.files.samples import LUMA_WEIGHTS, Pixels, full_range, ycbcr_to_rgb
from gamutcli.notices import Notice
from gamutcli.threads import ordered_map

Conversion = tuple[str, str]  # libjpeg's names for the stored colour model and the wanted one.

FILLER_DATA = bytes(index * 157 % 255 for index in range(1, 1024))  # Varied bits that contain no marker.
MAX_SCANS = 500  # Each is a pass over the whole picture. Real progressive files have about ten.
ZERO_FILL = 64  # This many zeros at the end of a file are taken for data that was never written.


class _CodedPicture(NamedTuple):
    """The segments of a file's first picture, and how complete they are."""

    segments: list[Segment]
    frame: Frame
    ended: bool  # Whether it has its end marker.
    lacks_scans: bool = False  # The standard allows this, though encoders do not do it.


def size(source: ByteSource) -> tuple[int, int]:
    frame = jpeg.first_frame(jpeg.segments(source.mapped()))
    if frame.width and not frame.height:
        raise unsupported("a JPEG that states its height after its pixels (DNL)")
    return frame.width, frame.height


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    data = source.read_all()
    segments, frame, ended, lacks_scans = _first_picture(data)
    _check_kind(segments, frame)
    if lacks_scans:
        found.warn(
            Notice(
                "passes-missing",
                "it lacks the last passes of its JPEG data, and so some detail; it may have been cut short",
            )
        )
    in_jpeg.collect(segments, found)
    in_jpeg.check_trailer(data, found)
    model = _colour_model(segments, frame)
    coding = [segment for segment in segments if not segment.is_metadata]
    pieces = [memoryview(data)[segment.start : segment.end] for segment in coding]
    is_ycbcr = model == "YCBCR" and frame.bits == 8 and not frame.is_lossless
    full_chroma = is_ycbcr and len(set(frame.sampling)) == 1
    path = source.path  # `samples` must not refer to `source`, which would keep the file open.

    def samples(wanted: str) -> Pixels:
        with guarded(path), codec_errors():
            # libjpeg does not convert a lossless file's colours.
            conversion = (model, model if frame.is_lossless else wanted)
            pixels = _decode_strips(data, coding, frame, conversion, threads, ended)
            if pixels is None:
                pixels = _decode(pieces, conversion)
                if _may_be_truncated(pixels, frame, ended):
                    if _restarts_are_missing(coding, frame):
                        raise truncated()
                    if not frame.is_arithmetic:  # An arithmetic coder may stop early by design.
                        _check_whole(pixels, pieces, conversion)
            if conversion[1] != wanted:
                ycbcr_to_rgb(pixels, frame.bits)
            return full_range(np.atleast_3d(pixels), frame.bits)

    rgb = partial(samples, model if model == "GRAYSCALE" else "RGB")
    return Decoded(
        # Decoding is put off if there is a payload, which decides whether RGB or YCbCr is needed.
        Undecoded((frame.height, frame.width, 3), np.dtype(np.uint8), rgb) if full_chroma and found.parts else rgb(),
        None,
        lambda: embedded_profile(in_jpeg.read_profile(segments)),
        found.orientation,
        srgb_by_default=True,
        jpeg_data=pieces if is_ycbcr and ended else None,
        jpeg_tables=jpeg.quantisation_tables(coding, frame),
        ycbcr=partial(samples, "YCBCR") if full_chroma else None,
    )


def _first_picture(data: bytes) -> _CodedPicture:
    """Return the first picture's segments, or raise InputError if they are cut short.

    Some phones leave out the end marker, and go on with data of their own. That is accepted if no scan is missing.
    """
    if data.endswith(bytes(ZERO_FILL)):
        data = data.rstrip(b"\0")
    frame = jpeg.first_frame(jpeg.segments(data))
    missing = {(component, index) for component in frame.component_ids for index in range(64)}
    has_distinct_ids = len(set(frame.component_ids)) == len(frame.component_ids)
    segments: list[Segment] = []
    try:
        for segment in jpeg.segments(data):
            if not missing and not segment.is_metadata:
                break
            segments.append(segment)
            if segment.marker == jpeg.SOS and has_distinct_ids:
                missing.difference_update(_finished_by(segment, frame))
        else:
            return _CodedPicture(segments, frame, ended=True, lacks_scans=bool(missing) and has_distinct_ids)
    except InputError:
        if missing:
            raise
    # An arithmetic decoder cannot tell when its data runs out.
    if frame.is_arithmetic and segments[-1].end >= len(data) - 1:
        raise truncated()
    return _CodedPicture(segments, frame, ended=False)


def _finished_by(scan: Segment, frame: Frame) -> Iterator[tuple[int, int]]:
    """Yield the component and index of each coefficient that gets its last bit in this scan."""
    first, last, approximation = scan.body[-3:] if frame.is_progressive and len(scan.body) > 3 else (0, 63, 0)
    if not approximation & 15:
        yield from ((component, index) for component in scan.body[1:-3:2] for index in range(first, last + 1))


def _check_kind(segments: list[Segment], frame: Frame) -> None:
    """Refuse what libjpeg cannot decode, and what it would decode mostly from nothing."""
    channels = len(frame.component_ids)
    if channels == 4:
        raise refuse_cmyk()
    if channels not in (1, 3):
        raise unsupported(f"a JPEG of {channels} channels")
    if frame.is_hierarchical or (frame.is_lossless and frame.is_arithmetic):
        raise unsupported("hierarchical JPEG" if frame.is_hierarchical else "lossless JPEG with arithmetic coding")
    scans = [segment.end - segment.start for segment in segments if segment.marker == jpeg.SOS]
    if not 1 <= len(scans) <= MAX_SCANS:
        raise damaged(f"it has {len(scans)} scans")
    check_enough_data(frame.width, frame.height, sum(scans), None if frame.is_arithmetic else _min_scan_bytes(frame))


def _colour_model(segments: list[Segment], frame: Frame) -> str:
    """Return libjpeg's name for the stored colour model, by the rules that libjpeg follows."""
    if len(frame.component_ids) == 1:
        return "GRAYSCALE"
    if frame.is_lossless and frame.component_ids == b"RGB":
        return "RGB"
    if in_jpeg.bodies(segments, jpeg.APP0, in_jpeg.JFIF):
        return "YCBCR"
    if adobe := in_jpeg.bodies(segments, jpeg.APP14, b"Adobe"):
        return "RGB" if adobe[-1][6:7] == b"\0" else "YCBCR"
    return "RGB" if frame.is_lossless or frame.component_ids == b"RGB" else "YCBCR"


def _decode(pieces: list[memoryview], conversion: Conversion, out: Pixels | None = None) -> Pixels:
    stream = b"".join([jpeg.START_OF_IMAGE, *pieces, jpeg.END_OF_IMAGE])
    return imagecodecs.jpeg8_decode(stream, colorspace=conversion[0], outcolorspace=conversion[1], out=out)


def _may_be_truncated(pixels: Pixels, frame: Frame, ended: bool) -> bool:
    """Whether the data may have been cut short, so that `_check_whole` is worth its cost.

    An end marker may have been added after the cut. Only a sequential file then shows the cut, by a grey last pixel.
    """
    last = np.atleast_1d(pixels[-1, -1]) / (1 << (frame.bits - 1))
    # Subsampled chroma is blended with that of the blocks before, so then only the luma is grey.
    luma = last @ LUMA_WEIGHTS if len(last) == 3 and len(set(frame.sampling)) > 1 else 0
    return not ended or frame.is_progressive or bool(np.all(last == 1) or abs(luma - 1) < 0.02)


def _check_whole(pixels: Pixels, pieces: list[memoryview], conversion: Conversion) -> None:
    """Raise InputError if the data ends early, where libjpeg would paint mid grey or leave out detail.

    The test is to decode again with filler appended. A whole picture ignores the filler, and one that was cut short
    decodes it.
    """
    stuffing = b"\0" if pieces[-1][-1:].tobytes() == b"\xff" else b""  # Otherwise that byte would start a marker.
    if not np.array_equal(pixels, _decode([*pieces, memoryview(stuffing + FILLER_DATA)], conversion)):
        raise truncated()


def _decode_strips(
    data: bytes, coding: list[Segment], frame: Frame, conversion: Conversion, threads: int, ended: bool
) -> Pixels | None:
    """Decode the strips in threads, or return None if they are not independent.

    They are independent given one baseline scan, no subsampling, and restart markers at the ends of rows.
    """
    *tables, scan = coding
    markers = [segment.marker for segment in tables]
    sequential = scan.marker == jpeg.SOS and jpeg.SOS not in markers and (jpeg.SOF0 in markers or jpeg.SOF1 in markers)
    if not sequential or frame.bits != 8 or frame.sampling != b"\x11\x11\x11" or jpeg.DRI not in markers:
        return None
    interval = int.from_bytes(in_jpeg.bodies(tables, jpeg.DRI, b"")[-1])
    block_rows, rest = divmod(interval, -(-frame.width // 8))
    if rest or not block_rows:
        return None
    tops = range(0, frame.height, 8 * block_rows)
    if len(scan.restarts) < len(tops) - 1:
        raise damaged("a strip of the picture is missing") if ended else truncated()
    starts = [scan.start + jpeg.HEADER_BYTES + len(scan.body), *(position + 2 for position in scan.restarts)]
    ends = [*scan.restarts, scan.end]
    pixels = np.empty((frame.height, frame.width, 3), np.uint8)

    def decode_strip(index: int) -> None:
        strip = pixels[tops[index] : tops[index] + tops.step]
        header = jpeg.encode_tables([*tables, scan], len(strip))
        pieces = [memoryview(header), memoryview(data)[starts[index] : ends[index]]]
        decoded = _decode(pieces, conversion, strip)
        if _may_be_truncated(decoded, frame, ended or index < len(tops) - 1):
            _check_whole(decoded, pieces, conversion)

    list(ordered_map(decode_strip, range(len(tops)), threads))
    return pixels


def _min_scan_bytes(frame: Frame) -> int:
    """Return the smallest size that Huffman-coded scans of this frame can have.

    A code takes at least one bit. A block needs a code for its mean and, in a sequential file, another for its end.
    """
    units = sum(_count_units(frame, component) for component in frame.component_ids)
    return units * (1 if frame.is_progressive or frame.is_lossless else 2) // 8


def _restarts_are_missing(coding: list[Segment], frame: Frame) -> bool:
    """Whether the last scan has too few restart markers to cover the picture."""
    intervals = [int.from_bytes(segment.body) for segment in coding if segment.marker == jpeg.DRI]
    scan = [segment for segment in coding if segment.marker == jpeg.SOS][-1]
    components = scan.body[1:-3:2]
    units = _count_units(frame, components[0] if len(components) == 1 else None)
    return bool(intervals) and 0 < intervals[-1] * (len(scan.restarts) + 1) < units


def _count_units(frame: Frame, component: int | None) -> int:
    """Return the number of blocks in one component or, for None, of interleaved groups of blocks (MCUs)."""
    factors = [divmod(sampling, 16) for sampling in frame.sampling]
    by_component = dict(zip(frame.component_ids, factors, strict=True))
    across, down = (1, 1) if component is None else by_component.get(component, (1, 1))
    side = 1 if frame.is_lossless else 8
    width, height = (side * max(1, *axis) for axis in zip(*factors, strict=True))
    return -(-frame.width * across // width) * -(-frame.height * down // height)
