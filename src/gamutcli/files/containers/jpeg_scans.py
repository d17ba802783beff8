"""Whether a JPEG's scans can hold the whole of its picture, told from their headers and lengths."""

from collections.abc import Iterator
from typing import NamedTuple

from gamutcli.errors import InputError
from gamutcli.files.containers import jpeg
from gamutcli.files.containers.jpeg import Frame, Segment
from gamutcli.files.containers.source import truncated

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
