"""Files that are whole but unusual are read; small files that claim a huge picture are refused at once."""

import struct
import sys
import tracemalloc
import zlib

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from gamutcli.errors import InputError
from gamutcli.files import read_image
from gamutcli.files.containers import ifd, jpeg, png
from gamutcli.files.containers.ifd import BYTE, LONG, SHORT, Tag
from tests.files.documents import psd_file
from tests.files.pictures import picture, pillow_file, png_file, srgb_file, tiff_file, unit_range
from tests.files.tagged import turned
from tests.support.tools import run_tool

PIXELS = picture(45, 70)
JPEGS = {
    "baseline": {},
    "full chroma": {"subsampling": 0},
    "progressive": {"progressive": True},
    "restarts": {"restart_marker_blocks": 3},
    "strips": {"subsampling": 0, "restart_marker_rows": 1},
}


def pixels_of(data):
    return read_image(bytes(data)).pixels()


def tiff_of(strips, tags, size=(70, 45)):
    """Return a TIFF of three 8-bit channels, unless `tags` say otherwise. A tag is numbers or a sub-directory."""
    body = b"".join(strips)
    body += bytes(len(body) % 2)
    offsets = 8 + np.cumsum([0, *map(len, strips[:-1])])
    tags = {256: size[:1], 257: size[1:], 258: [8] * 3, 262: [2], 273: offsets, 277: [3], 279: map(len, strips)} | tags

    def tree(tags):
        return {
            code: tree(value) if isinstance(value, dict) else Tag.of(SHORT if code in (258, 274, 530) else LONG, *value)
            for code, value in tags.items()
        }

    return ifd.encode_header(8 + len(body)) + body + ifd.encode_directory(tree(tags), 8 + len(body))


@pytest.mark.parametrize("kind", JPEGS)
def test_a_jpeg_without_its_end_marker(kind):
    data = pillow_file(PIXELS, "JPEG", quality=90, **JPEGS[kind])
    for trailer in (b"", b"\xff", bytes(500), b"\0\0SEFH\xff\xc4\xff\xff", data):
        assert np.array_equal(pixels_of(data[:-2] + trailer), pixels_of(data))
    scans = [segment for segment in jpeg.segments(data) if segment.marker == jpeg.SOS]
    cuts = [*range(len(data) - 6, scans[0].start, -23), *scans[-1].restarts, *(scan.end for scan in scans[:-1])]
    for cut in cuts:
        for trailer in (b"", bytes(5000)):
            with pytest.raises(InputError, match="truncated"):
                read_image(data[:cut] + trailer)


@pytest.mark.parametrize("progressive", [False, True])
def test_an_end_marker_does_not_hide_that_a_jpeg_was_cut_short(progressive):
    noise = np.random.default_rng(0).integers(0, 256, (33, 64, 3), np.uint8)  # Its last row borrows chroma from above.
    data = pillow_file(noise, "JPEG", quality=90, subsampling=2, progressive=progressive)
    for scan in (segment for segment in jpeg.segments(data) if segment.marker == jpeg.SOS):
        for share in (2, 8):
            with pytest.raises(InputError, match="truncated"):
                read_image(data[: scan.end - (scan.end - scan.start) // share] + jpeg.END_OF_IMAGE)
        warnings = read_image(data[: scan.end] + jpeg.END_OF_IMAGE, input_profile="srgb").warnings
        assert ["cut short" in warning for warning in warnings] == [True] * (scan.end < len(data) - 2)


def test_a_png_without_its_ending():
    photo = read_image(png_file(PIXELS)[: -len(png.END)])
    assert np.array_equal(photo.pixels(), PIXELS) and "ends early" in photo.warnings[0]
    with pytest.raises(InputError, match="truncated"):
        read_image(srgb_file("png", PIXELS)[:-30])


def test_arithmetic_coding_needs_its_end_marker(tmp_path):
    (tmp_path / "a.jpg").write_bytes(pillow_file(PIXELS, "JPEG"))
    data = run_tool("jpegtran", "-arithmetic", tmp_path / "a.jpg")
    assert np.array_equal(pixels_of(data), read_image(tmp_path / "a.jpg").pixels())
    with pytest.raises(InputError, match="truncated"):
        read_image(data[:-100])


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_lossless_jpeg(bits):
    rgb = unit_range(PIXELS)
    luma = rgb @ [0.299, 0.587, 0.114]
    ycbcr = np.dstack([luma, (rgb[..., 2] - luma) / 1.772 + 0.5, (rgb[..., 0] - luma) / 1.402 + 0.5])
    for model, values in (("RGB", rgb), ("YCBCR", ycbcr)):
        codes = np.rint(values * (2**bits - 1)).astype("u1" if bits == 8 else "u2")
        data = bytes(imagecodecs.jpeg8_encode(codes, lossless=True, bitspersample=bits))
        if model == "YCBCR":  # The same samples under another label.
            data = data.replace(b"R\x11\0G\x11\0B", b"\1\x11\0\2\x11\0\3").replace(b"\3R\0G\0B", b"\3\1\0\2\0\3")
            data = data.replace(b"Adobe\0d\0\0\0\0\0", b"Adobe\0d\0\0\0\0\1")
        photo = read_image(bytes(data))
        assert np.abs(unit_range(photo.pixels()) - rgb).max() < 3 / 2**bits and photo.jpeg_data is None


@pytest.mark.parametrize(("marker", "height"), [(0xC5, 45), (0xCB, 45), (0xC0, 0)])
def test_rare_kinds_of_jpeg_are_not_called_damaged(marker, height):
    data = pillow_file(PIXELS, "JPEG").replace(b"\xff\xc0\0\x11\x08\0\x2d", bytes([255, marker, 0, 17, 8, 0, height]))
    with pytest.raises(InputError, match="not supported"):
        read_image(data)


@pytest.mark.parametrize(("across", "down"), [(2, 2), (2, 1), (4, 2), (1, 2)])
@pytest.mark.parametrize("compression", [1, 8])
def test_subsampled_ycbcr_tiff(across, down, compression):
    blocks = np.random.default_rng(0).integers(60, 200, (-(-45 // down), -(-70 // across), across * down + 2), "u1")
    strips = [blocks[top : top + 16 // down].tobytes() for top in range(0, len(blocks), 16 // down)]
    tags = {259: [compression], 262: [6], 278: [16], 530: [across, down]}
    pack = zlib.compress if compression == 8 else bytes
    y, x = np.mgrid[:45, :70]
    block = blocks[y // down, x // across]
    ycbcr = np.dstack([blocks[y // down, x // across, y % down * across + x % across], block[..., -2:]])
    expected = np.asarray(Image.frombytes("YCbCr", (70, 45), ycbcr.tobytes()).convert("RGB"))
    assert np.abs(pixels_of(tiff_of(list(map(pack, strips)), tags)) - expected.astype(int)).max() <= 1
    with pytest.raises(InputError, match="truncated"):
        read_image(tiff_of([pack(strip[:-9]) for strip in strips], tags))


@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_old_style_jpeg_tiff(orientation):
    data = pillow_file(PIXELS, "JPEG", quality=95, subsampling=0)
    scan = list(jpeg.segments(data))[-1]
    start = scan.start + 4 + len(scan.body)
    tags = {259: [6], 262: [6], 273: [8 + start], 279: [len(data) - start], 513: [8], 514: [start], 530: [1, 1]}
    read = pixels_of(tiff_of([data], tags | {274: [orientation]}))
    assert np.abs(read - turned(pixels_of(data), orientation).astype(int)).max() <= 2
    with pytest.raises(InputError):
        read_image(tiff_of([bytes(start) + data[start:]], tags))


def test_tiff_strips_that_are_longer_than_needed():
    padded = np.vstack([PIXELS, PIXELS[:3]])
    strips = [zlib.compress(padded[top : top + 16].tobytes()) for top in (0, 16, 32)]
    assert np.array_equal(pixels_of(tiff_of(strips, {259: [8], 278: [16]})), PIXELS)
    grey = tiff_of([PIXELS[..., 0].tobytes()], {258: [8], 262: [1], 277: [1], 279: [10**6]})
    assert np.array_equal(pixels_of(grey)[..., 0], PIXELS[..., 0])


@pytest.mark.parametrize(("channels", "photometric"), [(4, 2), (2, 1)])
def test_an_extra_channel_with_no_mark_is_alpha(channels, photometric):
    samples = picture(45, 70, channels=channels)
    tags = {258: [8] * channels, 262: [photometric], 277: [channels]}
    assert np.array_equal(read_image(tiff_of([samples.tobytes()], tags)).alpha, samples[..., -1])
    assert read_image(tiff_of([samples.tobytes()], tags | {338: [0]})).alpha is None


def test_tiffs_that_only_look_like_raw_files():
    grey = np.full_like(PIXELS, ord("I"))
    assert np.array_equal(pixels_of(tiff_of([grey.tobytes()], {})), grey)
    assert np.array_equal(pixels_of(tiff_file(PIXELS, extratags=[(50706, BYTE, 4, (1, 4, 0, 0))])), PIXELS)
    sensor = {256: [6000], 257: [4000], 262: [32803]}
    assert np.array_equal(pixels_of(tiff_of([PIXELS.tobytes()], {330: sensor})), PIXELS)
    with pytest.raises(InputError, match="camera raw"):
        read_image(tiff_of([PIXELS.tobytes()], {330: sensor | {273: [8]}}))


def test_a_picture_below_its_preview():
    main = {256: [70], 257: [45], 258: [8] * 3, 262: [2], 273: [8], 277: [3], 279: [PIXELS.size]}
    assert np.array_equal(pixels_of(tiff_of([PIXELS.tobytes()], {254: [1], 330: main}, (7, 4))), PIXELS)


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("kind", ["AVIF", "PNG", "HEIF", "JXL"])
def test_the_first_picture_of_an_animation(kind, channels):
    frames = np.stack([np.full((48, 64, channels), level, np.uint8) for level in (200, 120, 40)])
    if kind == "JXL":
        if sys.platform == "win32":
            pytest.skip("the JPEG XL decoder for Windows cannot stop at the first frame")
        data = imagecodecs.jpegxl_encode(frames, effort=1)
    else:
        if kind == "HEIF":
            pytest.importorskip("pillow_heif").register_heif_opener()
        data = pillow_file(frames[0], kind, save_all=True, append_images=list(map(Image.fromarray, frames[1:])))
    photo = read_image(bytes(data))
    assert np.abs(photo.pixels() - frames[0, ..., :3].astype(int)).max() <= 3 and "only" in photo.warnings[0]


def claiming(kind, side):
    if kind in JPEGS:
        data = pillow_file(PIXELS, "JPEG", **JPEGS[kind])
        return data.replace(struct.pack(">BHH", 8, 45, 70), struct.pack(">BHH", 8, side, side))
    if kind == "png":
        return png.Header(side, side, 8, png.RGB).encode() + srgb_file("png", PIXELS)[33:]
    if kind == "avif":
        data = bytes(imagecodecs.avif_encode(PIXELS, speed=10))
        return data.replace(struct.pack(">II", 70, 45), struct.pack(">II", side, side))
    if str(kind).startswith("psd"):
        data = psd_file(PIXELS, compression=int(kind[-1]))
        return data.replace(struct.pack(">II", 45, 70), struct.pack(">II", side, side))
    if kind == "webp":
        return pillow_file(PIXELS, "WEBP").replace(struct.pack("<HH", 70, 45), struct.pack("<HH", side, side))
    if kind == "repeated strips":
        return tiff_of([bytes(3 * side)], {273: [8] * side, 278: [1], 279: [3 * side] * side}, (side, side))
    return tiff_of([zlib.compress(PIXELS.tobytes())], {259: [kind]}, (side, side))


@pytest.mark.parametrize(
    "kind", [*JPEGS, "png", "avif", "psd 0", "psd 1", "psd 2", "repeated strips", 1, 5, 7, 8, 32773]
)
@pytest.mark.parametrize("side", [9000, 16000])
def test_a_small_file_that_claims_a_huge_picture(kind, side):
    data = claiming(kind, side)
    tracemalloc.start()
    with pytest.raises(InputError, match=f"{side} x {side}"):
        read_image(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000


def test_an_avif_that_holds_far_more_than_it_claims(monkeypatch):
    monkeypatch.setattr("gamutcli.files.reading.avif.SMALL_PICTURE", 1000)
    with pytest.raises(InputError, match="holds 70 x 45"):
        read_image(claiming("avif", 8))


@pytest.mark.parametrize("kind", ["avif", "webp", 50000], ids=["avif", "webp", "zstd tiff"])
def test_a_huge_claim_in_a_codec_with_no_bound(kind):
    with pytest.raises(InputError, match="too few"):
        read_image(claiming(kind, 16000))


def test_blank_pictures_are_not_taken_for_such_claims():
    blank = np.zeros((1500, 1500, 3), np.uint8)
    files = [pillow_file(blank, "JPEG", optimize=True, progressive=progressive) for progressive in (False, True)]
    files += [pillow_file(blank, "PNG", compress_level=9), imagecodecs.avif_encode(blank[:300], speed=10)]
    files += [tiff_file(blank, compression=name, rowsperstrip=1500) for name in ("zlib", "lzw", "packbits", "jpeg")]
    for data in files:
        assert not pixels_of(data).any()
