"""Whatever the bytes, a parser gives a usable result or an InputError."""

import struct
import zlib
from contextlib import suppress
from functools import cache

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import parse_profile
from gamutcli.colour.spaces import P3, SRGB
from gamutcli.errors import InputError
from gamutcli.files import Embedded, Metadata, framing, read_image
from gamutcli.files.containers import ifd, png, video_headers
from gamutcli.files.containers.ifd import RATIONAL, Directory, Tag
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.metadata import exif, exif_tags, photoshop
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import UNICODE, UserComment
from tests.files.documents import psd_file
from tests.files.pictures import picture, pillow_file, png_file, srgb_file, tiff_file, wide_file
from tests.support.fuzzing import FUZZ, mutations

pytestmark = pytest.mark.filterwarnings("error")

PIXELS = picture(9, 8)
METADATA = Metadata(
    image_tags={exif_tags.ARTIST: Tag.text(b"someone")},
    exif_tags={0x829A: Tag.of(RATIONAL, 1, 250)},
    gps_tags={2: Tag.of(RATIONAL, 48, 1, 51, 1, 30, 1)},
    user_comment=UserComment(UNICODE, b"words"),
    xmp=b'<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<r:Description xmlns:a="a" a:b="gamutcli:1/1:a:"><a:c>text</a:c></r:Description></r:RDF>',
    iptc=b"\x1c\2\0\0\2\0\4\x1c\2\x5a\0\5Paris",
    dpi=(300, 300),
    comments=(b"a comment",),
)
CHROMATICITIES = np.rint(np.array([P3.white, *P3.primaries]) * 1e5).astype(">u4").tobytes()
RESOURCES = {
    photoshop.CHANNEL_NAMES: b"\1a",
    photoshop.IPTC_DIGEST: bytes(16),
    photoshop.PIXEL_ASPECT: struct.pack(">Id", 2, 1.5),
}
SEEDS = {
    "jpeg": lambda: srgb_file("jpg", PIXELS, "abc", metadata=METADATA, embed="both"),
    "jpeg in strips": lambda: pillow_file(PIXELS, "JPEG", subsampling=0, restart_marker_rows=1, optimize=True),
    "png": lambda: srgb_file("png", PIXELS, "abc", metadata=METADATA, embed="both"),
    "deep png": lambda: wide_file("png", PIXELS[:2, :2].astype(np.uint16)),
    "calibrated png": lambda: png_file(PIXELS[:1, :1], (b"cHRM", CHROMATICITIES), (b"gAMA", b"\0\0\xb1\x8f")),
    "tiff": lambda: wide_file("tif", PIXELS[:2, :2].astype(np.uint16), metadata=METADATA),
    "plain tiff": lambda: tiff_file(PIXELS[:3, :2], rowsperstrip=1, byteorder=">", bigtiff=True),
    "tiled tiff": lambda: tiff_file(picture(2, 2, np.float32, 4), tile=(16, 16), compression="zlib", extrasamples=[1]),
    "palette tiff": lambda: tiff_file(PIXELS[:2, :2, 0] & 3, photometric="palette", colormap=np.ones((3, 256), "u2")),
    "ycbcr tiff": lambda: tiff_file(PIXELS[:2, :2], photometric="ycbcr"),
    "avif": lambda: pillow_file(
        PIXELS, "AVIF", speed=10, xmp=METADATA.xmp, exif=exif.encode_exif(METADATA, "png", (8, 9), True)
    ),
    "jxl": lambda: imagecodecs.jpegxl_encode_jpeg(pillow_file(PIXELS, "JPEG", xmp=METADATA.xmp), usecontainer=True),
    "webp": lambda: pillow_file(
        picture(3, 2, channels=4), "WEBP", exif=exif.encode_exif(METADATA, "png", (2, 3), True)
    ),
    "lossless webp": lambda: pillow_file(PIXELS[:2, :2], "WEBP", lossless=True),
    "psd": lambda: psd_file(picture(2, 2, channels=4), compression=1, layers=-1, resources=RESOURCES),
    "psb": lambda: psd_file(picture(2, 2, np.float32, 4), compression=3, version=2, layers=-1),
}
BASE85 = st.text("09AZaz!#$%&()*+-;<=>?@^_`{|}~", max_size=200)
USERS_WORDS = st.binary(max_size=30).filter(lambda words: framing.MAGIC not in words.replace(b"\0", b""))


@cache
def seed(kind):
    return bytes(SEEDS[kind]())


def with_good_checksums(data):
    """Correct a PNG's checksums, since nearly every change to it would otherwise be caught by them."""
    try:
        return data[:8] + b"".join(png.encode_chunk(chunk.kind, chunk.body) for chunk in png.chunks(data)) + png.END
    except InputError:
        return data


def assert_can_be_written(metadata):
    for container in ("jpg", "png"):
        written = read_image(srgb_file(container, PIXELS, "new", metadata=metadata, embed="both"))
        assert {payload.text for payload in written.payloads} == {"new"}
    assert not read_image(wide_file("tif", PIXELS.astype(np.uint16), metadata=metadata, threads=1)).payloads


@pytest.mark.parametrize("kind", SEEDS)
@FUZZ
@given(st.data())
def test_damaged_files(kind, data):
    damaged = data.draw(mutations(seed(kind)))
    try:
        photo = read_image(with_good_checksums(damaged) if "png" in kind else damaged, max_pixels=100_000)
        pixels = photo.pixels()
    except InputError as error:
        assert str(error).isprintable()
        return
    assert pixels.shape == (photo.height, photo.width, 3) and pixels.dtype in (np.uint8, np.uint16, np.float32)
    assert np.isfinite(photo.profile.to_linear_srgb(pixels)).all()
    assert photo.alpha is None or photo.alpha.shape == pixels.shape[:2]
    assert_can_be_written(photo.metadata)


@FUZZ
@given(st.one_of(*map(mutations, [icc_bytes(P3), icc_bytes(SRGB), imagecodecs.cms_profile("gray", gamma=2.2)])))
def test_damaged_profiles(data):
    with suppress(InputError):
        profile = parse_profile(data)
        for pixels in (PIXELS, PIXELS / np.float32(100) - 1):
            assert np.isfinite(profile.to_linear_srgb(pixels)).all()


@FUZZ
@given(
    mutations(exif.encode_exif(METADATA, "jpg", (8, 9), True)),
    mutations(METADATA.xmp),
    mutations(photoshop.encode({photoshop.URL: b"a", **RESOURCES}, METADATA.iptc)),
)
def test_damaged_metadata_is_never_an_error(exif_block, xmp, resources):
    found = Collector()
    found.add_exif(exif_block)
    found.add_xmp(METADATA.xmp)
    found.add_xmp(xmp)
    found.add_iptc(resources)
    assert_can_be_written(found.metadata())


@FUZZ
@given(st.binary(max_size=200))
def test_damaged_codec_headers(data):
    codes = video_headers.hevc_colour_codes(
        bytes(22) + struct.pack(">BBHH", 1, video_headers.HEVC_SEQUENCE_PARAMETERS, 1, len(data)) + data
    )
    header = video_headers.av1_sequence_header(b"\x08" + data)
    assert all(0 <= code < 256 for code in (*codes, *(header.colour if header else ())))


@FUZZ
@given(BASE85, st.integers(19, 100), USERS_WORDS)
def test_frames_come_back_and_leave_the_users_words(text, max_bytes, words):
    frames = framing.frame_in_parts(text, max_bytes)
    rest, parts = framing.take_parts(words + framing.SEPARATOR + b"".join(frames), "exif")
    assert max(map(len, frames)) <= max_bytes
    assert rest == words and framing.join_parts(parts) == [Embedded("exif", text, True)]


@pytest.mark.parametrize("debris", [b"gamutcli:\0\x001/1:ab", b"gamutcl\0i:1/1:", b"gamutgamutcli:1/1:a:cli:1/1:b:"])
def test_a_damaged_frame_never_comes_back_as_a_comment(debris):
    found = Collector()
    found.add_comment(b"mine\n" + debris)
    assert found.metadata().comments == (b"mine",)
    assert_can_be_written(found.metadata())


@FUZZ
@given(BASE85, st.data())
def test_a_cut_frame_is_never_complete(text, data):
    whole = b"".join(framing.frame_in_parts(text, 60))
    _, parts = framing.take_parts(whole[: data.draw(st.integers(0, len(whole) - 1))], "comment")
    assert not any(payload.complete for payload in framing.join_parts(parts))


VALUES = st.binary(min_size=1, max_size=3).map(lambda part: part * 8)
TAGS = st.tuples(st.sampled_from(sorted(ifd.TYPE_SIZES)), VALUES).map(lambda fields: Tag(*fields))


@FUZZ
@given(st.dictionaries(st.integers(1, 0xFFFF), TAGS, max_size=8), st.booleans())
def test_directories_come_back(tags, big):
    header = ifd.encode_header(16, big).ljust(16, b"\0")
    first = Directory.first(ByteSource(header + ifd.encode_directory({0: tags, **tags}, 16, big)))
    assert first.tags(tags) == first.at(first.number(0)).tags(tags) == tags


@FUZZ
@given(st.binary(), st.binary())
def test_adler32_of_joined_blocks(first, second):
    second *= 5000
    assert png.combine_adler32(zlib.adler32(first), zlib.adler32(second), len(second)) == zlib.adler32(first + second)
