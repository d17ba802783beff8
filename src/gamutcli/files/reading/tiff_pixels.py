"""Decode a TIFF's strips or tiles with tifffile, a band of rows at a time."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.containers import ifd
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import ByteSource, damaged, truncated
from gamutcli.files.limits import DEFLATE_RATIO, check_enough_data
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading import tiff_ycbcr
from gamutcli.files.reading.bands import Band
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.reading.tiff_channels import Channels
from gamutcli.files.samples import Pixels
from gamutcli.notices import Notice
from gamutcli.threads import STRIP_PIXELS, ordered_map

if TYPE_CHECKING:
    from tifffile import TiffPage

LARGE_TILE = 4096 * 4096
# The most bytes that one stored byte can stand for.
MAX_COMPRESSION_RATIOS = {
    **{ifd.UNCOMPRESSED: 1, ifd.PACKBITS: 64, ifd.LZW: 4096},
    **dict.fromkeys((ifd.DEFLATE, ifd.OLD_DEFLATE), DEFLATE_RATIO),
    # One bit for a block of two-byte luma samples, and almost no chroma.
    **dict.fromkeys((ifd.JPEG, ifd.OLD_JPEG), 3 * 512 * 2),
}
WORKING_BYTES = 32_000_000  # For the bands that are being decoded. As much again may be waiting.


def decode_bands(
    page: Directory, index: int | None, channels: Channels, found: Collector, threads: int
) -> Iterator[Band]:
    """Yield the page's colour and alpha in bands, from the top. `index` is None for a sub-directory."""
    import tifffile

    stream = page.source.stream
    stream.seek(0)
    # The flags stop tifffile from following microscopes' private structures through the whole file.
    with codec_errors(), tifffile.TiffFile(stream, name="", is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff:
        tiff.filehandle.seek(page.offset)
        parsed = tifffile.TiffPage(tiff, index=index or 0)
        _check_page(page, parsed)
        if not parsed.is_tiled and (empty := parsed.databytecounts.count(0)):
            found.warn(Notice("blank-strips", f"{empty:,} of its strips were never written, and are blank"))
        if (whole := _all_at_once(page, parsed, index)) is not None:
            yield channels.interpret(whole)
            return
        chunks = _Chunks(page.source, parsed)

        def decode_band(top: int) -> Band:
            with np.errstate(all="ignore"):
                return channels.interpret(chunks.band(top))

        tops = range(0, parsed.imagelength, chunks.band_rows)
        workers = min(threads, len(tops), max(2, WORKING_BYTES * len(tops) // parsed.nbytes))
        yield from ordered_map(decode_band, tops, workers)


def _all_at_once(page: Directory, parsed: "TiffPage", index: int | None) -> Pixels | None:
    """Decode the whole page as (H, W, channels) if it is one of the few kinds that have no bands. Else return None."""
    if tiff_ycbcr.is_subsampled(page):
        return tiff_ycbcr.unpack_subsampled(page, parsed)
    is_one_block = len(parsed.dataoffsets) == 1 and parsed.is_contiguous
    if not is_one_block and parsed.compression != ifd.OLD_JPEG:
        return None
    try:
        planes = parsed.asarray(squeeze=False, maxworkers=1)[:, 0]  # (separate channels, H, W, interleaved channels).
    except (RuntimeError, ValueError):
        if index is None or parsed.compression != ifd.OLD_JPEG:
            raise
        return tiff_ycbcr.decode_old_jpeg(page, index)
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)


class _Chunks:
    """A page's strips or tiles. They are numbered across, then down, then by channel if channels are stored apart."""

    def __init__(self, source: ByteSource, parsed: "TiffPage") -> None:
        self._source, self._page, self._decode = source, parsed, parsed.decode
        self._planes, _, self._height, self._width, self._interleaved = parsed.shaped
        self._rows = parsed.tilelength if parsed.is_tiled else parsed.rowsperstrip
        self._columns = parsed.tilewidth if parsed.is_tiled else self._width
        self._down, self._across = math.ceil(self._height / self._rows), math.ceil(self._width / self._columns)
        self.band_rows = self._rows * max(1, STRIP_PIXELS // (self._rows * self._width))

    def band(self, top: int) -> Pixels:
        """Return (rows, W, channels) as stored, except that JPEG's YCbCr comes as RGB. This is thread-safe."""
        shape = min(self.band_rows, self._height - top), self._width, self._planes * self._interleaved
        band = np.empty(shape, self._page.dtype)
        for plane, row, column in np.ndindex(self._planes, math.ceil(len(band) / self._rows), self._across):
            index = (plane * self._down + top // self._rows + row) * self._across + column
            target = band[row * self._rows :, column * self._columns :, plane:]
            target = target[: self._rows, : self._columns, : self._interleaved]
            if self._page.databytecounts[index]:
                target[...] = self._chunk(index, target.nbytes)[: len(target), : target.shape[1]]
            else:  # A sparse file leaves out what is blank.
                target[...] = self._page.nodata
        return band

    def _chunk(self, index: int, needed_bytes: int) -> Pixels:
        page = self._page
        data = self._source.read(page.dataoffsets[index], page.databytecounts[index])
        try:
            chunk = self._decode(data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0]
        except RuntimeError as error:
            if "INSUFFICIENT_SPACE" not in str(error):
                raise
            chunk = self._decode(_without_padding(data, needed_bytes, 2 * page.nbytes), index)[0]
        return np.asarray(chunk).squeeze(0)


def _without_padding(deflated: bytes, needed_bytes: int, max_bytes: int) -> bytes:
    """Return the deflated strip cut to `needed_bytes`.

    Some writers pad the last strip to the height of the others, which libtiff accepts.
    """
    import imagecodecs

    inflated = imagecodecs.deflate_decode(deflated, out=max_bytes)
    return bytes(imagecodecs.deflate_encode(inflated[:needed_bytes], level=0))


def _check_page(page: Directory, parsed: "TiffPage") -> None:
    """Refuse a page that tifffile cannot decode, or that it sees as other than the size that passed the limits."""
    import tifffile

    width, height = page.number(ifd.WIDTH), page.number(ifd.HEIGHT)
    if (parsed.imagewidth, parsed.imagelength, parsed.imagedepth, parsed.tiledepth) != (width, height, 1, 1):
        raise damaged("its size is stated in two ways")
    if parsed.samplesperpixel != page.number(ifd.SAMPLES, 1) and parsed.compression != ifd.OLD_JPEG:
        raise damaged("its number of channels is stated in two ways")
    if parsed.tilewidth * parsed.tilelength > max(LARGE_TILE, 4 * width * height):
        raise damaged("its tiles are far larger than the picture")
    if parsed.dtype is None or parsed.dtype.kind not in "buif":
        raise InputError("its type of sample is not supported; export it with 8, 16 or 32 bits")
    if parsed.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise InputError(f"TIFF compression {int(parsed.compression)} is not supported; export it with ZIP or LZW")
    _check_data(page, parsed)


def _check_data(page: Directory, parsed: "TiffPage") -> None:
    """Refuse a page whose strips or tiles lie outside the file, or are too small for its picture."""
    width, height, file_bytes = parsed.imagewidth, parsed.imagelength, page.source.size
    extents = list(zip(parsed.dataoffsets, parsed.databytecounts, strict=False))
    if len(extents) == 1 and parsed.is_contiguous:  # Old writers overstate a single strip's length.
        extents = [(extents[0][0], min(extents[0][1], parsed.nbytes))]
    written = [(offset, count) for offset, count in extents if count]
    inside = all(offset and offset + count <= file_bytes for offset, count in written)
    if len(extents) < math.prod(parsed.chunked) or not written or not inside:
        raise truncated()
    if (share := len(written) / len(extents)) < 1:  # A sparse file can be any amount smaller than its picture.
        check_enough_data(width, height, file_bytes)
    channels = 1 if tiff_ycbcr.is_subsampled(page) else parsed.samplesperpixel
    sample_bytes = share * width * height * channels * int(np.min(parsed.bitspersample)) // 8
    ratio = MAX_COMPRESSION_RATIOS.get(parsed.compression)
    check_enough_data(width, height, file_bytes, sample_bytes / ratio if ratio else None)
