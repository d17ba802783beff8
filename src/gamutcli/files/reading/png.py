"""Read PNG files. Those that still have the independent strips that gamut writes are decoded in threads."""

import struct
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import imagecodecs
import numpy as np

from gamutcli.colour.cicp import HDR_TRANSFERS, space_of_codes
from gamutcli.colour.profiles import Profile, profile_of
from gamutcli.colour.spaces import SRGB, Curve, Space
from gamutcli.errors import InputError
from gamutcli.files.containers import png
from gamutcli.files.containers.png import Chunk, Header
from gamutcli.files.containers.source import ByteSource, damaged, truncated
from gamutcli.files.limits import DEFLATE_RATIO, MAX_PNG_SIDE, MAX_PROFILE_BYTES, check_enough_data, oversized_profile
from gamutcli.files.metadata import in_png
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import ANIMATION, Decoded
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels, split_alpha
from gamutcli.notices import Notice
from gamutcli.threads import ordered_map, strips

PIXEL_CHUNKS = (b"PLTE", b"tRNS", b"IDAT")
CHANNELS = {png.RGB: 3, png.GREY_ALPHA: 2, png.RGBA: 4}
COLOUR_CHUNKS = (b"cICP", b"iCCP", b"sRGB", b"cHRM", b"gAMA")


def size(source: ByteSource) -> tuple[int, int]:
    header = png.parse_header(source.read(0, png.HEADER_BYTES))
    return header.width, header.height


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    data = source.read_all()
    header = png.parse_header(data)
    if max(header.width, header.height) > MAX_PNG_SIDE:
        raise InputError(f"a PNG's sides are limited to {MAX_PNG_SIDE:,} pixels; convert it to TIFF")
    chunks = _chunks(data, found)
    colour = {chunk.kind: chunk for chunk in reversed(chunks) if chunk.kind in COLOUR_CHUNKS}
    text_profile = in_png.collect(chunks, found)
    if any(chunk.kind == b"acTL" for chunk in chunks):
        found.warn(ANIMATION)
    needed = [chunk for chunk in chunks if chunk.kind in PIXEL_CHUNKS]
    min_bytes = header.width * header.height * CHANNELS.get(header.colour_type, 1) * header.bits / 8 / DEFLATE_RATIO
    check_enough_data(header.width, header.height, sum(len(chunk.body) for chunk in needed), min_bytes)
    if not all(ordered_map(lambda batch: all(chunk.intact for chunk in batch), _batches(needed, threads), threads)):
        raise damaged("the pixels fail their checksum")
    with codec_errors():
        pixels = _decode_strips(header, needed, threads)
        if pixels is None:
            pixels = imagecodecs.png_decode(_bare_file(header, needed))
    return Decoded(*split_alpha(pixels), lambda: _stated_profile(colour, text_profile), found.orientation)


def _chunks(data: bytes, found: Collector) -> list[Chunk]:
    """Return the file's chunks. A truncated file is accepted, with a warning, if all its pixels are there."""
    chunks: list[Chunk] = []
    try:
        for chunk in png.chunks(data):
            chunks.append(chunk)
    except InputError:
        if not _stream_ends(chunk.body for chunk in chunks if chunk.kind == b"IDAT"):
            raise truncated() from None
        found.warn(
            Notice(
                "ends-early", "the file ends early: the picture is whole, but any metadata that followed it is missing"
            )
        )
    return chunks


def _stream_ends(pieces: Iterable[memoryview]) -> bool:
    """Whether these pieces make a complete zlib stream."""
    stream, step = zlib.decompressobj(), 1 << 14  # One step inflates to 17 MB at most.
    with suppress(zlib.error):
        for piece in pieces:
            for start in range(0, len(piece), step):
                stream.decompress(piece[start : start + step])
    return stream.eof


def _batches(chunks: list[Chunk], count: int) -> list[list[Chunk]]:
    return [chunks[first :: max(count, 1)] for first in range(max(count, 1))]


def _bare_file(header: Header, chunks: list[Chunk]) -> bytes:
    """Return a PNG of these chunks alone, so that libpng neither inflates the metadata nor fails on it."""
    pieces: list[bytes | memoryview] = [header.encode()]
    for kind, body, checksum in chunks:
        pieces += [struct.pack(">I4s", len(body), kind), body, struct.pack(">I", checksum)]
    return b"".join([*pieces, png.END])


def _decode_strips(header: Header, chunks: list[Chunk], threads: int) -> Pixels | None:
    """Decode the strips in threads, or return None if they are not independent.

    The chunks must be as `writing.png` leaves them: zlib's header, one chunk for each strip, and zlib's ending.
    """
    bounds = strips(header.height, header.width)
    is_in_strips = len(chunks) == len(bounds) + 2 and chunks[0].kind == b"IDAT" and chunks[0].body == png.ZLIB_HEADER
    if (
        not is_in_strips
        or header.interlaced
        or header.colour_type not in (png.RGB, png.RGBA)
        or header.bits not in (8, 16)
    ):
        return None
    shape = (header.height, header.width, 3 if header.colour_type == png.RGB else 4)
    pixels = np.empty(shape, np.uint8 if header.bits == 8 else np.uint16)

    def decode_strip(index: int) -> bool:
        strip = pixels[slice(*bounds[index])]
        expected = strip.nbytes + len(strip)
        deflated = b"".join([chunks[index + 1].body, png.LAST_DEFLATE_BLOCK])
        try:
            filtered = imagecodecs.deflate_decode(deflated, raw=True, out=expected)
        except imagecodecs.DeflateError:  # The strip refers to the one before it, or ends elsewhere.
            return False
        if len(filtered) != expected or filtered[0] > png.SUB_FILTER:
            return False
        # libpng undoes the filters only inside a file, so wrap the rows in one, uncompressed.
        stored = imagecodecs.deflate_encode(filtered, level=0)
        chunk = Chunk(b"IDAT", memoryview(stored), imagecodecs.deflate_crc32(stored, zlib.crc32(b"IDAT")))
        imagecodecs.png_decode(_bare_file(header._replace(height=len(strip)), [chunk]), out=strip)
        return True

    return pixels if all(ordered_map(decode_strip, range(len(bounds)), threads)) else None


def _stated_profile(chunks: dict[bytes, Chunk], text_profile: bytes | None) -> Profile | None:
    """Return the stated profile, by the specification's precedence: cICP, iCCP, sRGB, then cHRM with gAMA."""
    if not all(chunk.intact for chunk in chunks.values()):
        raise InputError("its colour chunks are damaged; name the colour space with --input-profile")
    bodies = {kind: bytes(chunk.body) for kind, chunk in chunks.items()}
    if len(codes := bodies.get(b"cICP", b"")) == 4:
        if not codes[3]:
            raise InputError("narrow-range (video level) PNGs are not supported; export it at full range")
        try:
            if space := space_of_codes(codes[0], codes[1]):
                return profile_of(space)
        except InputError:
            if b"iCCP" not in bodies or codes[1] in HDR_TRANSFERS:
                raise
    if b"iCCP" in bodies:
        profile, whole = png.inflate(bodies[b"iCCP"].partition(b"\0")[2][1:], MAX_PROFILE_BYTES)
        if not whole:
            raise oversized_profile()
        return embedded_profile(profile)
    if text_profile:
        return embedded_profile(text_profile)
    space = SRGB if b"sRGB" in bodies else _calibrated_space(bodies.get(b"cHRM", b""), bodies.get(b"gAMA", b""))
    return profile_of(space) if space else None


def _calibrated_space(chromaticities: bytes, gamma: bytes) -> Space | None:
    """Return the space that the bodies of cHRM and gAMA describe. sRGB stands in for one of them that is missing."""
    exponent = int.from_bytes(gamma) / 100_000 if len(gamma) == 4 else 0
    if len(chromaticities) != 32 and not exponent:
        return None
    space = SRGB
    if len(chromaticities) == 32:
        points = np.frombuffer(chromaticities, ">u4").reshape(4, 2) / 100_000
        if np.abs(points - [SRGB.white, *SRGB.primaries]).max() > 0.001:
            white, red, green, blue = ((float(x), float(y)) for x, y in points)
            # White must be a mixture of three independent primaries, with some of each.
            weights, _, rank, _ = np.linalg.lstsq(np.vstack([points[1:].T, np.ones(3)]), [*white, 1])
            if rank < 3 or weights.min() < 1e-3 or points.max() > 2 or white[1] < 0.1 or sum(white) > 0.95:
                raise InputError("its cHRM chunk is no colour space; name one with --input-profile")
            space = Space("PNG chromaticities", (red, green, blue), white, SRGB.curve)
    # sRGB's primaries with a gamma of 2.2 is how the specification tells writers to approximate sRGB.
    if not exponent or (space == SRGB and abs(exponent - 1 / 2.2) < 0.005):
        return space
    return replace(space, title=f"{space.title}, gamma {1 / exponent:.3g}", curve=Curve(1 / exponent))
