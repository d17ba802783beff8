"""JPEG files. Those with whole rows between restart markers, as ours have, are decoded strip by strip in threads.

Whether a JPEG's scans can hold the whole of its picture, told from their headers and lengths.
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

Conversion = tuple[str, str]  # libjpeg's names for the stored colour model and the wanted one

FURTHER_DATA = bytes(index * 157 % 255 for index in range(1, 1024))  # mixed bits, and no marker
MAX_SCANS = 500  # each is a pass over the whole picture; real progressive files have about ten


def size(source: ByteSource) -> tuple[int, int]:
    frame = jpeg.first_frame(jpeg.segments(source.mapped()))
    if frame.width and not frame.height:
        raise unsupported("a JPEG that states its height after its pixels (DNL)")
    return frame.width, frame.height


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    data = source.read_all()
    segments, frame, ended, lacks_scans = first_picture(data)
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
    path = source.path  # so that the file is not kept open

    def samples(wanted: str) -> Pixels:
        with guarded(path), codec_errors():
            conversion = (model, model if frame.is_lossless else wanted)  # libjpeg will not convert what is lossless
            pixels = _decode_strips(data, coding, frame, conversion, threads, ended)
            if pixels is None:
                pixels = _decode(pieces, conversion)
                if _in_doubt(pixels, frame, ended):
                    if restarts_are_missing(coding, frame):
                        raise truncated()
                    if not frame.is_arithmetic:  # that coder may stop early by design
                        _check_whole(pixels, pieces, conversion)
            if conversion[1] != wanted:
                ycbcr_to_rgb(pixels, frame.bits)
            return full_range(np.atleast_3d(pixels), frame.bits)

    rgb = partial(samples, model if model == "GRAYSCALE" else "RGB")
    return Decoded(
        # Whether RGB or YCbCr is needed depends on the payload, and finding its model decodes one of them.
        Undecoded((frame.height, frame.width, 3), np.dtype(np.uint8), rgb) if full_chroma and found.parts else rgb(),
        None,
        lambda: embedded_profile(in_jpeg.read_profile(segments)),
        found.orientation,
        srgb_by_default=True,
        jpeg_data=pieces if is_ycbcr and ended else None,
        jpeg_tables=jpeg.quantisation_tables(coding, frame),
        ycbcr=partial(samples, "YCBCR") if full_chroma else None,
    )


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
    check_enough_data(frame.width, frame.height, sum(scans), None if frame.is_arithmetic else fewest_bytes(frame))


def _colour_model(segments: list[Segment], frame: Frame) -> str:
    """How the channels are coded, by the rules that libjpeg follows."""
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


def _in_doubt(pixels: Pixels, frame: Frame, ended: bool) -> bool:
    """Whether it may have been cut short. With an end marker added, only a sequential file shows that, by its grey."""
    last = np.atleast_1d(pixels[-1, -1]) / (1 << (frame.bits - 1))
    # Subsampled chroma is blended with that of the blocks before, so then only the luma is grey.
    luma = last @ LUMA_WEIGHTS if len(last) == 3 and len(set(frame.sampling)) > 1 else 0
    return not ended or frame.is_progressive or bool(np.all(last == 1) or abs(luma - 1) < 0.02)


def _check_whole(pixels: Pixels, pieces: list[memoryview], conversion: Conversion) -> None:
    """Where the data ends early, libjpeg paints mid grey, or leaves out detail, and carries on.

    A whole picture ignores any further data. One that was cut short decodes it.
    """
    stuffing = b"\0" if pieces[-1][-1:].tobytes() == b"\xff" else b""  # or that byte would start a marker
    if not np.array_equal(pixels, _decode([*pieces, memoryview(stuffing + FURTHER_DATA)], conversion)):
        raise truncated()


def _decode_strips(
    data: bytes, coding: list[Segment], frame: Frame, conversion: Conversion, threads: int, ended: bool
) -> Pixels | None:
    """None unless the strips are independent: one baseline scan, no subsampling, and restarts at the ends of rows."""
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
        if _in_doubt(decoded, frame, ended or index < len(tops) - 1):
            _check_whole(decoded, pieces, conversion)

    list(ordered_map(decode_strip, range(len(tops)), threads))
    return pixels


ZERO_FILL = 64  # so many zeros at the end of a file stand for data that was never written


class CodedPicture(NamedTuple):
    segments: list[Segment]
    frame: Frame
    ended: bool  # by its end marker
    lacks_scans: bool = False  # which the standard allows, though encoders do not do it


def first_picture(data: bytes) -> CodedPicture:
    """Some phones leave out the end marker, and go on with data of their own. That is fine if no scan is missing."""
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
            return CodedPicture(segments, frame, ended=True, lacks_scans=bool(missing) and has_distinct_ids)
    except InputError:
        if missing:
            raise
    if frame.is_arithmetic and segments[-1].end >= len(data) - 1:  # that coder cannot tell when its data runs out
        raise truncated()
    return CodedPicture(segments, frame, ended=False)


def _finished_by(scan: Segment, frame: Frame) -> Iterator[tuple[int, int]]:
    """The component and index of each coefficient that gets its last bit."""
    first, last, approximation = scan.body[-3:] if frame.is_progressive and len(scan.body) > 3 else (0, 63, 0)
    if not approximation & 15:
        yield from ((component, index) for component in scan.body[1:-3:2] for index in range(first, last + 1))


def fewest_bytes(frame: Frame) -> int:
    """A Huffman code takes a bit. A block needs one for its mean and, unless it is progressive, one for its end."""
    units = sum(_units(frame, component) for component in frame.component_ids)
    return units * (1 if frame.is_progressive or frame.is_lossless else 2) // 8


def restarts_are_missing(coding: list[Segment], frame: Frame) -> bool:
    """In the last scan."""
    intervals = [int.from_bytes(segment.body) for segment in coding if segment.marker == jpeg.DRI]
    scan = [segment for segment in coding if segment.marker == jpeg.SOS][-1]
    components = scan.body[1:-3:2]
    units = _units(frame, components[0] if len(components) == 1 else None)
    return bool(intervals) and 0 < intervals[-1] * (len(scan.restarts) + 1) < units


def _units(frame: Frame, component: int | None) -> int:
    """The blocks of one component, or the groups of blocks in which all are interleaved."""
    factors = [divmod(sampling, 16) for sampling in frame.sampling]
    across, down = dict(zip(frame.component_ids, factors, strict=True)).get(
        -1 if component is None else component, (1, 1)
    )
    side = 1 if frame.is_lossless else 8
    width, height = (side * max(1, *axis) for axis in zip(*factors, strict=True))
    return -(-frame.width * across // width) * -(-frame.height * down // height)
