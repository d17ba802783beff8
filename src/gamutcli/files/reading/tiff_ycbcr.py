"""Read the YCbCr TIFFs that tifffile cannot: subsampled ones and old-style JPEG (TIFF 6.0, sections 21 and 22)."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gamutcli.files.containers import ifd
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import damaged, truncated
from gamutcli.files.metadata.exif_tags import ORIENTATION
from gamutcli.files.reading.decoded import unsupported
from gamutcli.files.samples import FULL_RANGE_YCBCR, LUMA_WEIGHTS, Pixels, ycbcr_to_rgb

if TYPE_CHECKING:
    from tifffile import TiffPage


def is_subsampled(page: Directory) -> bool:
    """Whether the page may be subsampled YCbCr. JPEG does not count, as its decoder handles that."""
    if page.number(ifd.PHOTOMETRIC) != ifd.YCBCR or page.number(ifd.COMPRESSION) in ifd.JPEG_COMPRESSIONS:
        return False
    # The default is 2 by 2, but some writers leave the tag out of files that have every sample.
    return page.numbers(ifd.YCBCR_SUBSAMPLING) != [1, 1]


def unpack_subsampled(page: Directory, parsed: "TiffPage") -> Pixels:
    """Return the page's YCbCr at full size, as (H, W, 3).

    Each block of luma is stored together, followed by the one Cb and Cr that its pixels share.
    """
    import tifffile

    across, down = page.numbers(ifd.YCBCR_SUBSAMPLING) or (2, 2)
    if not {across, down} <= {1, 2, 4}:
        raise damaged("its chroma subsampling is not 1, 2 or 4")
    if (parsed.bitspersample, parsed.samplesperpixel, parsed.planarconfig, parsed.fillorder) != (8, 3, 1, 1):
        raise unsupported("subsampled YCbCr that is planar or not of 8 bits")
    height, width = parsed.imagelength, parsed.imagewidth
    rows, columns = (parsed.tilelength, parsed.tilewidth) if parsed.is_tiled else (parsed.rowsperstrip, width)
    decompress, samples = tifffile.TIFF.DECOMPRESSORS[parsed.compression], np.empty((height, width, 3), np.uint8)
    corners = ((top, left) for top in range(0, height, rows) for left in range(0, width, columns))
    for (top, left), offset, count in zip(corners, parsed.dataoffsets, parsed.databytecounts, strict=False):
        target = samples[top : top + rows, left : left + columns]
        if not count:  # A sparse file leaves out what is blank.
            target[...] = (0, 128, 128)
            continue
        shape = (-(-len(target) // down), -(-columns // across), across * down + 2)
        max_bytes = 3 * (rows + down) * (columns + across)
        data = np.frombuffer(decompress(page.source.read(offset, count), out=max_bytes), np.uint8)
        if ifd.YCBCR_SUBSAMPLING not in page and data.size >= 3 * len(target) * columns > np.prod(shape):
            whole = data[: 3 * len(target) * columns].reshape(-1, columns, 3)
            whole = np.cumsum(whole, 1, np.uint8) if parsed.predictor == ifd.HORIZONTAL_DIFFERENCES else whole
            target[...] = whole[:, : target.shape[1]]
            continue
        if parsed.predictor != 1:
            raise unsupported("subsampled YCbCr with a predictor")
        if data.size < np.prod(shape):
            raise truncated()
        blocks = data[: np.prod(shape)].reshape(shape)
        luma = blocks[..., :-2].reshape(*shape[:2], down, across).swapaxes(1, 2).reshape(shape[0] * down, -1)
        chroma = blocks[..., -2:].repeat(down, 0).repeat(across, 1)
        target[...] = np.dstack([luma, chroma])[: len(target), : target.shape[1]]
    return samples


def decode_old_jpeg(page: Directory, index: int) -> Pixels:
    """Decode old-style JPEG to RGB or grey through libtiff, which pieces a JPEG stream together from the tags."""
    import imagecodecs

    data = bytearray(page.source.read_all())
    if page.number(ORIENTATION, 1) != 1:  # Reset the orientation, of which libtiff would apply only a part.
        at = page.offset_of(ORIENTATION)
        data[at : at + 2] = (1).to_bytes(2, "little" if page.order == "<" else "big")
    pixels: Pixels = imagecodecs.tiff_decode(data, index, asrgb=True)
    return pixels[..., :3]


class Coding(NamedTuple):
    """A page's luma weights, and each channel's black and white levels."""

    weights: Pixels
    levels: Pixels

    @classmethod
    def of(cls, page: Directory) -> "Coding":
        def stated(code: int, default: tuple[float, ...]) -> Pixels:
            numbers = np.array(page.numbers(code), float)
            if len(numbers) == 2 * len(default) and numbers[1::2].all():
                return np.asarray(numbers[::2] / numbers[1::2])
            return numbers if len(numbers) == len(default) else np.array(default)

        return cls(stated(ifd.YCBCR_COEFFICIENTS, LUMA_WEIGHTS), stated(ifd.REFERENCE_BLACK_WHITE, FULL_RANGE_YCBCR))

    def convert(self, colour: Pixels) -> None:
        """Convert YCbCr to RGB, in place."""
        if colour.dtype != np.uint8:
            raise unsupported("YCbCr of more than 8 bits")
        ycbcr_to_rgb(colour, 8, self.weights, self.levels)
