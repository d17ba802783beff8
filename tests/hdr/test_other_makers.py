"""Gain maps that gamut did not write: made here to known values, and the samples from phones and Adobe's programs."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import P3, REC2020, SRGB, linear
from gamutcli.files import read_image
from gamutcli.files.gain_maps import adobe, apple
from tests.hdr import heif_files
from tests.hdr.scenes import (
    GREY,
    QUICK,
    grey_base,
    iso_block,
    iso_segment,
    joined,
    jpeg_of,
    left_half,
    psnr,
    restored,
    xmp_segment,
)
from tests.support.shared import shared_path

STATEMENTS = {
    "iso": iso_segment(iso_block()),
    "adobe": xmp_segment(adobe.NAMESPACE, "<n:GainMapMax>2</n:GainMapMax><n:OffsetSDR>0</n:OffsetSDR>"
                         "<n:OffsetHDR>0</n:OffsetHDR><n:HDRCapacityMax>2</n:HDRCapacityMax>"),
    "apple": xmp_segment(apple.NAMESPACE, "<n:HDRGainMapVersion/><n:HDRGainMapHeadroom>4</n:HDRGainMapHeadroom>"),
}  # fmt: skip


def assert_left_is_four_times_brighter(hdr, tolerance=0.02):
    assert hdr[:, :16] == pytest.approx(4 * GREY, rel=tolerance)
    assert hdr[:, -16:] == pytest.approx(GREY, rel=tolerance)


@pytest.mark.parametrize("kind", STATEMENTS)
def test_each_standard_is_applied_and_survives_reduce(kind):
    data = joined(grey_base(), jpeg_of(left_half(), STATEMENTS[kind]))
    report = gamutcli.inspect(data).gain_map
    assert (report.kind, report.headroom, report.width, report.height) == (kind, 2, 24, 16)
    assert_left_is_four_times_brighter(restored(data))
    again = gamutcli.reduce(data, **QUICK).data
    assert_left_is_four_times_brighter(restored(again), 0.04)
    assert np.abs(np.asarray(Image.open(io.BytesIO(again))).astype(int) - 128).max() <= 1
    with pytest.raises(gamutcli.NoModelError, match="gain map, which --hdr applies"):
        gamutcli.expand(data)


def test_a_small_map_is_enlarged_about_pixel_centres_with_no_seam_between_strips():
    samples = np.random.default_rng(0).integers(256, size=(300, 100), dtype=np.uint8)
    gain_map = jpeg_of(samples, STATEMENTS["iso"])
    stops = Image.fromarray(imagecodecs.jpeg8_decode(gain_map) * np.float32(2 / 255))
    wanted = GREY * 2 ** np.asarray(stops.resize((400, 1200), Image.Resampling.BILINEAR))
    assert np.abs(restored(joined(grey_base(1200, 400), gain_map))[..., 1] / wanted - 1).max() < 1e-3


def test_each_channel_has_its_own_parameters():
    channels = [
        struct.pack(">10I", 0, 1, maximum, 1, gamma, 1, 0, 1, 0, 1) for maximum, gamma in ((1, 1), (2, 2), (3, 1))
    ]
    block = iso_block(alternate=3, flags=0xC0)[:21] + b"".join(channels)
    hdr = restored(joined(grey_base(), jpeg_of(np.full((32, 48), 64, np.uint8), iso_segment(block))))
    share = 64 / 255
    wanted = GREY * 2 ** np.array([share, 2 * share**0.5, 3 * share])
    assert hdr[0, 0] @ REC2020.matrix_to(SRGB).T == pytest.approx(wanted, rel=0.002)


def test_the_alternate_space_is_that_of_the_maps_profile():
    samples = np.full((32, 48, 3), (255, 0, 0), np.uint8)
    data = joined(grey_base(), jpeg_of(samples, iso_segment(iso_block(flags=0)), icc_profile=icc_bytes(P3)))
    assert restored(data)[0, 0] @ REC2020.matrix_to(P3).T == pytest.approx(GREY * np.array([4, 1, 1]), rel=0.01)


def test_the_map_takes_the_orientation_of_its_picture():
    exif = Image.Exif()
    exif[274] = 8
    data = joined(grey_base(exif=exif), jpeg_of(left_half(), STATEMENTS["iso"]))
    assert_left_is_four_times_brighter(np.rot90(restored(data), -1))


def lightroom_tiff(base, space, block, **options):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(base, photometric="rgb", iccprofile=icc_bytes(space), subifds=1, metadata=None, **options)
        samples, tag = np.dstack([left_half(32, 48) * np.uint16(257)] * 3), bytes(4) + block
        writer.write(samples, photometric="rgb", extratags=[(52557, 7, len(tag), tag, True)], metadata=None, **options)
    photometric = struct.pack("<HHIH", 262, 3, 1, 2)
    before, _, after = file.getvalue().rpartition(photometric)
    return before + photometric[:-2] + struct.pack("<H", 52553) + after


def test_lightrooms_16_bit_tiff_has_the_sdr_picture_and_a_map():
    data = lightroom_tiff(np.full((32, 48, 3), 128 * 257, np.uint16), SRGB, iso_block())
    assert_left_is_four_times_brighter(restored(gamutcli.reduce(data, **QUICK).data), 0.04)


@pytest.mark.parametrize("white", [1, 1 / 4], ids=["white at 1", "peak at 1"])
def test_lightrooms_float_tiff_has_the_hdr_picture_and_a_map_to_sdr(white):
    hdr = np.dstack([np.where(left_half(32, 48), 4, 1).astype(np.float32) * 0.8] * 3)
    data = lightroom_tiff(hdr * np.float32(white), linear(SRGB), iso_block(base=2, alternate=0))
    result = gamutcli.reduce(data, **QUICK)
    assert restored(result.data) == pytest.approx(hdr, rel=0.04) and result.warnings == ()
    assert np.abs(np.asarray(Image.open(io.BytesIO(result.data))) - 231.0).max() <= 1  # 0.8 all over.


@pytest.mark.parametrize("turns", [0, 1])
def test_an_avif_has_its_map_in_a_tone_map_item(turns):
    data = heif_files.with_gain_map(np.full((32, 48, 3), 128, np.uint8), left_half(), iso_block(), turns)
    assert_left_is_four_times_brighter(np.rot90(restored(data, input_profile="srgb"), -turns))


@pytest.mark.parametrize(
    ("name", "kind", "headroom"),
    [
        ("pixel6pro.jpg", "adobe", 2.205),
        ("iphone13mini_old.jpg", "apple", 3),
        ("iphone13mini_new.jpg", "apple", np.log2(4.532783)),
        ("acr15_seine.jpg", "adobe", 1.3),
        ("acr17_dual.jpg", "iso", 3.95),
        ("iphone13pro.heic", "apple", 1.8),
        ("iphone15plus_tmap.heic", "iso", 2.787),
        ("galaxy_s25ultra.heic", "iso", 2.3),
    ],
)
def test_the_samples_maps_are_found(name, kind, headroom):
    gain_map = read_image(shared_path("hdr", "samples", name)).gain_map
    assert gain_map.standard == kind and gain_map.parameters.headroom == pytest.approx(headroom, abs=0.01)


def test_adobes_map_gives_adobes_own_master():
    master = gamutcli.reduce(shared_path("hdr", "samples", "acr16_seine_pq2020.avif"), quality=100, **QUICK).data
    assert psnr(restored(master), restored(shared_path("hdr", "samples", "acr15_seine.jpg"))) > 36
