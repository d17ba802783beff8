"""Write PNG as pigz writes gzip: each strip is filtered and deflated alone, and the results join into one stream."""

import math
import struct
import zlib
from collections.abc import Iterable, Iterator

from gamutcli.errors import OutputError
from gamutcli.files import deflate
from gamutcli.files.containers import png
from gamutcli.files.deflate import EncodedStrip
from gamutcli.files.framing import FRAME_BYTES, frame
from gamutcli.files.limits import MAX_PNG_SIDE
from gamutcli.files.metadata.in_png import PAYLOAD_KEYWORD
from gamutcli.files.samples import Pixels

SRGB_CHUNK = png.encode_chunk(b"sRGB", b"\0")
PAYLOAD_PREFIX = PAYLOAD_KEYWORD.encode() + b"\0\0"
SYMBOLS_PER_BLOCK = 32767  # zlib starts a new Huffman table this often.


def check_sides(width: int, height: int) -> None:
    if max(width, height) > MAX_PNG_SIDE:
        raise OutputError(
            f"PNG readers stop at {MAX_PNG_SIDE:,} pixels a side, and this is {width} x {height}; crop it"
        )


def encode_strip(pixels: Pixels) -> EncodedStrip:
    """Encode a strip as an IDAT chunk that depends on no other. `pixels` is contiguous RGB or RGBA, uint8 or uint16."""
    import imagecodecs

    filtered = _filter(pixels)
    data = deflate.deflate_8_bit_strip(filtered) if pixels.itemsize == 1 else deflate.deflate_16_bit_strip(filtered)
    return EncodedStrip(png.encode_chunk(b"IDAT", data), b"", imagecodecs.deflate_adler32(filtered), len(filtered))


def _filter(pixels: Pixels) -> bytearray:
    """Return the strip's rows after PNG's Paeth filter, each with its filter byte in front.

    libpng filters far faster than NumPy can, so it writes the strip as an uncompressed PNG, from which the rows are
    taken.
    """
    import imagecodecs

    size = pixels.nbytes + len(pixels)
    # imagecodecs' own estimate of the size omits each row's filter byte, which matters in a narrow picture.
    buffer = bytearray(size + size // 16 + 4096)
    strip_file = imagecodecs.png_encode(pixels, level=0, filter=imagecodecs.PNG.FILTER.PAETH, out=buffer)
    stored = b"".join(chunk.body for chunk in png.chunks(bytes(strip_file)) if chunk.kind == b"IDAT")
    filtered = bytearray(size)
    imagecodecs.deflate_decode(stored, out=filtered)
    if filtered[0] == png.PAETH_FILTER:
        # With no row above, Paeth equals Sub, and Sub does not refer to the previous strip.
        filtered[0] = png.SUB_FILTER
    return filtered


def assemble(header: png.Header, opening: list[bytes], strips: Iterable[EncodedStrip]) -> Iterator[bytes]:
    """Yield the pieces of the file up to, but not including, IEND. `opening` is the chunks before the pixels."""
    yield from (header.encode(), *opening, png.encode_chunk(b"IDAT", png.ZLIB_HEADER))
    checksum = 1
    for strip in strips:
        checksum = png.combine_adler32(checksum, strip.checksum, strip.filtered_bytes)
        yield strip.data
    yield png.encode_chunk(b"IDAT", png.LAST_DEFLATE_BLOCK + struct.pack(">I", checksum))


def payload_chunk(text: str) -> bytes:
    """Return the zTXt chunk that carries a payload."""
    deflater = zlib.compressobj(9, zlib.DEFLATED, 15, 9, zlib.Z_HUFFMAN_ONLY)  # Random text has no repeats to find.
    return png.encode_chunk(b"zTXt", PAYLOAD_PREFIX + deflater.compress(frame(text)) + deflater.flush())


def payload_chunk_bound(length: int) -> int:
    """Return an upper bound on the size of `payload_chunk` for random base85 of this length.

    The bound is statistical: the expected size plus five standard deviations.
    """
    symbols = length + FRAME_BYTES
    full_blocks, rest = divmod(symbols, SYMBOLS_PER_BLOCK)
    expected = full_blocks * _huffman_block_bytes(SYMBOLS_PER_BLOCK) + _huffman_block_bytes(rest)
    deviation = math.sqrt(symbols / 700 + 4 * (full_blocks + 1))
    zlib_framing = 6
    return png.CHUNK_BYTES + len(PAYLOAD_PREFIX) + zlib_framing + math.ceil(expected + 5 * deviation)


def _huffman_block_bytes(symbols: int) -> float:
    """Return the expected size of one Huffman block of random base85.

    Of the 85 characters, 42 get six bits and the rest seven. The short codes go to those that chance made more
    frequent, which saves the term with the square root.
    """
    table, bits_per_symbol = 38, 6.502  # Measured. It is a little under 7 - 42/85, as a group never starts with } or ~.
    return table + (symbols * bits_per_symbol - 0.4 * math.sqrt(85 * symbols)) / 8
