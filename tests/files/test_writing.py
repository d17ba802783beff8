"""The pixels of the files that we write, as other decoders see them."""

import io
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from gamutcli import threads
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import REC2020, SRGB
from gamutcli.errors import OutputError
from gamutcli.exporting import SrgbWriter
from gamutcli.files import EncodedStrip, Metadata, read_image
from gamutcli.files.containers import jpeg, png
from gamutcli.files.writing import tiff
from tests.files.pictures import picture, pillow_file, srgb_file, srgb_writer, wide_file
from tests.support.tools import run_tool

SHAPES = [(1, 1), (1, 50), (50, 1), (9, 3), (3, 4), (203, 61)]


@pytest.fixture(autouse=True)
def small_strips(monkeypatch):
    monkeypatch.setattr(threads, "STRIP_PIXELS", 8)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("container", ["jpg", "png"])
def test_decoded_strips_are_what_any_reader_gets(container, shape):
    pixels = picture(*shape)
    writer = srgb_writer(container, pixels)
    encoded, decoded = zip(*(writer.encode_strip(a, pixels[a:b]) for a, b in threads.strips(*shape)), strict=True)
    data = b"".join(writer.assemble(list(encoded), None))
    photo = read_image(data, threads=2)
    assert np.array_equal(Image.open(io.BytesIO(data)), np.concatenate(decoded))
    assert np.array_equal(photo.pixels(), np.concatenate(decoded))
    assert photo.profile.is_srgb and not photo.warnings and not photo.payloads


def test_joined_strips_are_an_ordinary_baseline_jpeg(tmp_path):
    pixels = picture(203, 61)
    (tmp_path / "a.jpg").write_bytes(srgb_file("jpg", pixels))
    in_one_piece = pillow_file(pixels, "JPEG", quality=95, subsampling=0)
    rewritten = run_tool("jpegtran", "-strict", tmp_path / "a.jpg")
    assert np.array_equal(Image.open(io.BytesIO(rewritten)), Image.open(io.BytesIO(in_one_piece)))
    assert Image.open(tmp_path / "a.jpg").info["icc_profile"] == icc_bytes(SRGB)


def test_the_restart_interval_always_fits_its_field(monkeypatch):
    monkeypatch.undo()
    for width in [*range(1, 100), 50_000, 65_500]:
        rows = threads.strips(65_500, width)[0][1]
        assert rows // 8 * -(-width // 8) <= 0xFFFF


@pytest.mark.parametrize("container", ["jpg", "png"])
def test_our_files_are_decoded_strip_by_strip(container, monkeypatch):
    data, heights = srgb_file(container, picture(20, 30)), []
    name = "jpeg8_decode" if container == "jpg" else "png_decode"
    decode = getattr(imagecodecs, name)
    monkeypatch.setattr(imagecodecs, name, lambda *a, **k: heights.append(len(result := decode(*a, **k))) or result)
    read_image(data)
    assert heights == [8, 8, 4]


def test_a_png_that_only_looks_like_ours_is_decoded_whole():
    pixels = picture(16, 30)
    differences = np.diff(pixels, axis=0, prepend=np.uint8(0)).reshape(16, -1)
    filtered = np.insert(differences, 0, 2, axis=1)  # Every row refers to the one above.
    deflater = zlib.compressobj(1, wbits=-15)
    halves = [deflater.compress(half.tobytes()) + deflater.flush(zlib.Z_FULL_FLUSH) for half in np.split(filtered, 2)]
    bodies = [png.ZLIB_HEADER, *halves, deflater.flush() + zlib.adler32(filtered.tobytes()).to_bytes(4)]
    data = png.Header(30, 16, 8, png.RGB).encode() + b"".join(png.encode_chunk(b"IDAT", body) for body in bodies)
    assert np.array_equal(read_image(data + png.END).pixels(), pixels)


def test_png_size_is_near_an_ordinary_export(monkeypatch):
    monkeypatch.undo()
    pixels = picture(300, 400)
    assert len(srgb_file("png", pixels)) < 1.05 * len(pillow_file(pixels, "PNG"))


def test_sides_beyond_the_format_are_refused_at_once():
    for container, width in (("jpg", 65_501), ("png", 1_000_001)):
        with pytest.raises(OutputError, match="a side"):
            SrgbWriter(container, width, 1, quality=95, metadata=Metadata(), embed="comment", alpha=None)
    assert read_image(srgb_file("jpg", picture(9, 65_500))).width == 65_500


def test_reuse_rewraps_without_compressing_again():
    source = pillow_file(picture(), "JPEG", progressive=True, comment="mine")
    photo = read_image(source)
    writer = srgb_writer("jpg", photo.pixels(), photo.metadata)
    data = b"".join(writer.assemble([EncodedStrip(b"".join(photo.jpeg_data))], "abc"))
    assert data.endswith(source[next(s for s in jpeg.segments(source) if s.marker == jpeg.SOS).start :])
    again = read_image(data)
    assert np.array_equal(again.pixels(), photo.pixels()) and again.payloads[0].text == "abc"
    assert again.metadata.comments == (b"mine",)
    turned = Image.Exif()
    turned[0x112] = 3
    for options in ({"exif": turned}, {"keep_rgb": True}):
        assert read_image(pillow_file(picture(), "JPEG", **options)).jpeg_data is None


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize(("container", "compression"), [("tif", "none"), ("tif", "zip"), ("png", "zip")])
def test_wide_files_are_exact_at_any_thread_count(container, compression, shape):
    pixels, shares = picture(*shape, np.uint16), []
    data = wide_file(container, pixels, space=REC2020, compression=compression, progress=shares.append)
    assert data == wide_file(container, pixels, space=REC2020, compression=compression, threads=1)
    decoded = imagecodecs.tiff_decode(data) if container == "tif" else imagecodecs.png_decode(data)
    assert np.array_equal(decoded.reshape(pixels.shape), pixels)
    assert np.array_equal(read_image(data, threads=2).pixels(), pixels)
    assert Image.open(io.BytesIO(data)).info["icc_profile"] == icc_bytes(REC2020)
    assert shares == sorted(shares) and shares[-1] == 1


def test_png_strips_make_one_valid_zlib_stream():
    data = wide_file("png", picture(50, 20, np.uint16))
    assert len(zlib.decompress(b"".join(c.body for c in png.chunks(data) if c.kind == b"IDAT"))) == 50 * 121


@pytest.mark.parametrize("container", ["tif", "png"])
def test_alpha_there_and_back(container):
    alpha = picture(dtype=np.uint16, channels=4)[..., 3]
    small = read_image(srgb_file("png", picture(), alpha=alpha))
    assert np.array_equal(small.alpha, np.rint(alpha / 257)) and np.array_equal(small.pixels(), picture())
    wide = read_image(wide_file(container, picture(dtype=np.uint16), alpha=small.alpha))
    assert np.array_equal(wide.alpha, small.alpha * np.uint16(257))


def test_bigtiff_when_offsets_would_overflow(monkeypatch):
    pixels = picture(50, 60, np.uint16)
    assert wide_file("tif", pixels).startswith(b"II*")
    monkeypatch.setattr(tiff, "CLASSIC_LIMIT", pixels.nbytes)
    exif = Image.Exif()
    exif.get_ifd(0x8825)[1] = "N"
    data = wide_file("tif", pixels, metadata=read_image(pillow_file(picture(), "JPEG", exif=exif)).metadata)
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        assert file.is_bigtiff and np.array_equal(file.asarray(), pixels)
        assert file.pages[0].tags["GPSTag"].value["GPSLatitudeRef"] == "N"
