"""The samples of a Photoshop composite: one whole channel after another, raw or compressed."""

import zlib
from collections.abc import Callable, Iterator

import imagecodecs
import numpy as np

from gamutcli.files.containers import psd
from gamutcli.files.containers.source import Source, damaged, truncated
from gamutcli.files.limits import DEFLATE_RATIO, check_enough_data
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels
from gamutcli.threads import strips

RowReader = Callable[[int, int], bytes]  # rows are numbered on through the channels, and read in order within each

TYPES = {1: "u1", 8: "u1", 16: "u2", 32: "f4"}
RATIOS = {psd.RAW: 1, psd.PACKBITS: 64, psd.ZIP: DEFLATE_RATIO, psd.ZIP_WITH_PREDICTION: DEFLATE_RATIO}
STEP_BYTES = 1 << 16


def sample_bands(source: Source, header: psd.Header, start: int, channels: int) -> Iterator[Pixels]:
    """(rows, W, channels) of the first channels, from the top."""
    compression, height = int.from_bytes(source.read(start, 2)), header.height
    if compression not in RATIOS:
        raise damaged("its composite has no known compression")
    fewest = header.channels * height * header.row_bytes / RATIOS[compression]
    check_enough_data(header.width, height, source.size - start - 2, fewest)
    with codec_errors():
        read = {psd.RAW: _raw, psd.PACKBITS: _packed}.get(compression, _deflated)(source, header, start + 2)
        for top, bottom in strips(height, header.width):
            band = np.empty((bottom - top, header.width, channels), TYPES[header.bits])
            for channel in range(channels):
                stored = read(channel * height + top, channel * height + bottom)
                if len(stored) != len(band) * header.row_bytes:
                    raise damaged("its rows have the wrong length")
                rows = np.frombuffer(stored, np.uint8).reshape(len(band), -1)
                band[..., channel] = _values(rows, header, compression == psd.ZIP_WITH_PREDICTION)
            yield band


def _values(rows: Pixels, header: psd.Header, predicted: bool) -> Pixels:
    if header.bits == 1:
        return np.asarray(np.unpackbits(~rows, 1, header.width) * np.uint8(255))
    if predicted and header.bits == 32:  # a row's first bytes come together, then its second, and so on
        rows = np.cumsum(rows, 1, np.uint8).reshape(len(rows), 4, -1).swapaxes(1, 2).copy().reshape(len(rows), -1)
    values = rows.view(">" + TYPES[header.bits])
    return np.cumsum(values, 1, TYPES[header.bits]) if predicted and header.bits < 32 else values


def _raw(source: Source, header: psd.Header, start: int) -> RowReader:
    return lambda first, end: source.read(start + first * header.row_bytes, (end - first) * header.row_bytes)


def _packed(source: Source, header: psd.Header, start: int) -> RowReader:
    """A table of the rows' lengths comes first."""
    table = source.read(start, 2 * header.version * header.channels * header.height)
    lengths = np.frombuffer(table, f">u{2 * header.version}")
    offsets = start + len(table) + np.append(0, np.cumsum(lengths, dtype=np.int64))
    if offsets[-1] > source.size:
        raise truncated()

    def read(first: int, end: int) -> bytes:
        packed = source.read(int(offsets[first]), int(offsets[end] - offsets[first]))
        return bytes(imagecodecs.packbits_decode(packed, out=(end - first) * header.row_bytes))

    return read


def _deflated(source: Source, header: psd.Header, start: int) -> RowReader:
    """One stream holds every channel. A first pass checks it, and leaves an inflater at the start of each."""
    inflater, starts = _Inflater(source, start), []
    for _ in range(header.channels):
        starts.append(inflater.copy())
        for top, bottom in strips(header.height, header.width):
            inflater.read((bottom - top) * header.row_bytes)
    inflater.finish()
    return lambda first, end: starts[first // header.height].read((end - first) * header.row_bytes)


class _Inflater:
    def __init__(self, source: Source, position: int) -> None:
        self._source, self._position, self._stream = source, position, zlib.decompressobj()

    def copy(self) -> "_Inflater":
        twin = _Inflater(self._source, self._position)
        twin._stream = self._stream.copy()
        return twin

    def read(self, count: int) -> bytes:
        inflated = bytearray()
        while len(inflated) < count:
            if self._stream.eof:
                raise truncated()
            inflated += self._step(count - len(inflated))
        return bytes(inflated)

    def finish(self) -> None:
        """Reads on to the checksum."""
        while not self._stream.eof and not self._step(1):
            pass

    def _step(self, most: int) -> bytes:
        data = self._stream.unconsumed_tail
        if not data:
            data = self._source.read(self._position, min(STEP_BYTES, self._source.size - self._position))
            self._position += len(data)
        inflated = self._stream.decompress(data, most)
        if not (data or inflated or self._stream.eof):
            raise truncated()
        return inflated
