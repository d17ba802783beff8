import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import REC2020, SRGB
from gamutcli.files import read_image
from gamutcli.hdr.curves import pq_decode
from tests.hdr import scenes
from tests.hdr.scenes import PEAK, QUICK, export, float_tiff, psnr, restored, scene, shown_in_sdr
from tests.support import pictures


def reduce(source, **options):
    return gamutcli.reduce(source, **QUICK, **options)


def test_the_master_comes_back_and_the_headroom_is_its_peak():
    result = reduce(float_tiff(scene()), hdr=True)
    assert result.warnings == ()
    assert result.headroom == pytest.approx(np.log2(PEAK), abs=0.001)
    assert 0 < result.gain_map_bytes < result.file_bytes
    assert psnr(scene(), restored(result.data)) > 46 > 28 > psnr(scene(), shown_in_sdr(result.data))
    report = gamutcli.inspect(result.data).gain_map
    assert (report.status, report.kind, report.headroom) == ("usable", "gamut", result.headroom)


def test_the_sdr_picture_keeps_midtones_and_does_not_clip():
    master = scene() @ REC2020.matrix_to(SRGB).T
    shown, inside = shown_in_sdr(export()) @ REC2020.matrix_to(SRGB).T, master.min(-1) > 0
    midtones = inside & (master.max(-1) < 0.5)
    assert midtones.sum() > 500
    assert np.abs(shown - master)[midtones].mean() < 0.004
    assert (shown.max(-1) > 0.999).mean() < 0.01


def test_expand_without_hdr_gives_the_sdr_picture_and_says_there_is_more():
    result = gamutcli.expand(export())
    assert result.pixels.dtype == np.uint16 and result.headroom is None and result.match == "exact"
    assert result.warnings == ("it also holds HDR, 3.0 stops above white; --hdr writes that",)


@pytest.mark.parametrize("compression", ["zip", "none"])
def test_the_tiff_holds_linear_floats(tmp_path, compression):
    gamutcli.expand(export(), tmp_path / "a.tif", hdr=True, compression=compression)
    pixels, file = tifffile.imread(tmp_path / "a.tif"), read_image(tmp_path / "a.tif")
    assert pixels.dtype == np.float32 and np.array_equal(pixels, gamutcli.expand(export(), hdr=True).pixels)
    assert np.array_equal(pixels, imagecodecs.tiff_decode((tmp_path / "a.tif").read_bytes()))
    assert psnr(restored(export()), file.profile.to_linear_srgb(pixels) @ SRGB.matrix_to(REC2020).T) > 65


@pytest.mark.parametrize("white", [None, 100])
def test_a_pq_master_comes_back_as_pq_with_its_own_white(tmp_path, white):
    codes = scenes.pq_codes(scene())
    result = reduce(scenes.cicp_png(codes), white=white)
    assert 2**result.headroom == pytest.approx(PEAK * 203 / (white or 203), rel=0.002)
    assert gamutcli.expand(result.data, tmp_path / "a.png", hdr=True).space == "rec2020"
    data = (tmp_path / "a.png").read_bytes()
    assert b"cICP\x09\x10\0\1" in data and b"iCCP" not in data
    assert psnr(scene(), pq_decode(imagecodecs.png_decode(data) / 65535) / 0.0203) > 46


def test_a_pq_png_is_within_two_codes_of_the_floats(tmp_path):
    gamutcli.expand(export(), tmp_path / "a.png", hdr=True, white=300)
    codes = imagecodecs.png_decode((tmp_path / "a.png").read_bytes()).astype(int)
    assert np.abs(codes - scenes.pq_codes(restored(export()), 300)).max() <= 2
    with pytest.raises(gamutcli.UsageError, match="Adobe RGB"):
        gamutcli.expand(export(), tmp_path / "b.png", hdr=True, space="adobergb")


def test_floats_need_hdr_and_say_so():
    result = reduce(float_tiff(scene()))
    assert result.headroom is None and any("--hdr" in warning for warning in result.warnings)


def test_no_hdr_writes_the_same_sdr_picture_alone():
    master = scenes.cicp_png(scenes.pq_codes(scene()))
    both, alone = reduce(master), reduce(master, hdr=False)
    assert alone.headroom is None and alone.warnings == () and b"hdrgm" not in alone.data and b"MPF" not in alone.data
    assert np.array_equal(shown_in_sdr(both.data), shown_in_sdr(alone.data))


@pytest.mark.parametrize("source", [export, lambda: scenes.cicp_png(scenes.pq_codes(scene()))])
def test_a_png_says_that_it_loses_the_hdr(source):
    result = reduce(source(), format="png")
    assert result.headroom is None and any("PNG cannot hold its HDR" in warning for warning in result.warnings)
    assert not any("HDR" in warning for warning in reduce(source(), format="png", hdr=False).warnings)


def test_the_photographers_sdr_picture_is_used(tmp_path):
    codes = np.rint(SRGB.curve.encode((scene() @ REC2020.matrix_to(SRGB).T).clip(0) ** 0.8 / 3) * 255).astype(np.uint8)
    Image.fromarray(codes).save(tmp_path / "sdr.png", icc_profile=icc_bytes(SRGB))
    data = reduce(float_tiff(scene()), sdr=tmp_path / "sdr.png").data
    assert np.abs(np.asarray(Image.open(io.BytesIO(data))).astype(int) - codes).mean() < 2
    assert psnr(scene(), restored(data)) > 43
    assert reduce(float_tiff(scene()), sdr=tmp_path / "sdr.png", max_size=64).width == 64
    with pytest.raises(gamutcli.OutputError, match="input"):
        gamutcli.reduce(float_tiff(scene()), tmp_path / "sdr.png", sdr=tmp_path / "sdr.png", overwrite=True)
    with pytest.raises(gamutcli.InputError, match=r"sdr\.png: it has 128 x 96 pixels, and the export 96 x 96"):
        reduce(float_tiff(scene(96, 96)), sdr=tmp_path / "sdr.png")
    with pytest.raises(gamutcli.InputError, match="leave --sdr out"):
        reduce(pictures.vivid(96, 128), input_profile="prophoto", sdr=tmp_path / "sdr.png")


def test_an_hdr_file_is_refused_as_the_sdr_picture(tmp_path):
    gamutcli.expand(export(), tmp_path / "pq.png", hdr=True)
    with pytest.raises(gamutcli.InputError, match=r"pq\.png: it is HDR itself"):
        reduce(float_tiff(scene()), sdr=tmp_path / "pq.png")


def test_black_comes_back_from_under_an_sdr_picture_that_is_white(tmp_path):
    Image.new("RGB", (16, 16), "white").save(tmp_path / "sdr.png")
    light = np.zeros((16, 16, 3), np.float32)
    assert restored(reduce(float_tiff(light), sdr=tmp_path / "sdr.png").data).max() < 1e-3


@pytest.mark.parametrize("source", [export, lambda: float_tiff(scene())])
def test_the_map_survives_max_size(source):
    result = reduce(source(), hdr=True, max_size=64)
    assert psnr(scene().reshape(48, 2, 64, 2, 3).mean((1, 3)), restored(result.data)) > 42
    assert result.headroom == pytest.approx(np.log2(PEAK), abs=0.25)


def test_the_map_survives_max_bytes_and_counts():
    light = scene(256, 384)
    full = reduce(float_tiff(light), hdr=True, budget=2000)
    limit = full.file_bytes - full.gain_map_bytes // 2  # which the picture alone would keep to
    for source in (float_tiff(light), full.data):
        result = gamutcli.reduce(source, hdr=True, max_bytes=limit, budget=2000)
        assert 0.85 * limit < len(result.data) <= limit and psnr(light, restored(result.data)) > 45


@pytest.mark.parametrize("level", ["all", "no-location", "credit", "none"])
def test_an_export_is_reduced_again_without_loss(level):
    result = gamutcli.reduce(export(), metadata=level)
    assert result.carried_over and result.headroom == pytest.approx(3, abs=0.001)
    assert np.array_equal(restored(result.data), restored(export()))
    assert result.data.count(b"<Container:Directory>") == 1


def test_no_hdr_takes_the_map_off_an_export():
    result = gamutcli.reduce(export(), hdr=False)
    assert result.carried_over and gamutcli.inspect(result.data).gain_map is None


@pytest.mark.parametrize("options", [{"sycc": False}, {"embed": "exif"}, {"quality": 100}])
def test_the_map_goes_with_other_options(options):
    assert psnr(scene(), restored(export(**options))) > 45


def test_a_turned_master_and_a_turned_export_keep_their_map():
    master = float_tiff(scene(), extratags=[(274, "H", 1, 6, True)])
    assert psnr(np.rot90(scene(), -1), restored(reduce(master, hdr=True).data)) > 46
    exif = Image.Exif()
    exif[274] = 6
    turned = export()[:2] + scenes.encode_segment(scenes.APP1, exif.tobytes()) + export()[2:]
    assert psnr(restored(turned), np.rot90(restored(export()), -1)) > 90
    assert psnr(np.rot90(scene(), -1), restored(reduce(turned).data)) > 43


def test_transparency_is_flattened_on_sdr_white():
    alpha = (np.arange(128) >= 64).astype(np.float32)[None].repeat(96, 0)
    back = restored(reduce(float_tiff(np.dstack([scene(), alpha]), extrasamples=["unassalpha"]), hdr=True).data)
    assert back[:, :56] == pytest.approx(1, abs=0.03) and psnr(scene()[:, 72:], back[:, 72:]) > 46


@pytest.mark.parametrize("shape", [(1, 1), (3, 9000), (1100, 400)], ids=["one pixel", "wide", "two strips"])
def test_any_size_has_a_map(shape):
    light = np.full((*shape, 3), 0.2, np.float32)
    light[-1, -1] = 4
    back = restored(reduce(float_tiff(light), hdr=True).data)
    assert back[-1, -1] == pytest.approx(4, rel=0.15) and psnr(light, back) > 45


def test_the_sun_is_held_to_what_pq_shows():
    light = scene().copy()
    light[:8, :8] = 5000, 2500, 1250
    result = reduce(float_tiff(light), hdr=True)
    assert 2**result.headroom == pytest.approx(10_000 / 203, rel=0.001) and "49 times" in result.warnings[0]
    assert restored(result.data)[4, 4] == pytest.approx(np.array([1, 0.5, 0.25]) * 10_000 / 203, rel=0.05)


def test_options_that_do_nothing_say_so():
    result = reduce(pictures.vivid(32, 32), input_profile="prophoto", hdr=True, white=100)
    assert result.headroom is None and [each.count("--") for each in result.warnings] == [1, 1]


def test_compare_scores_the_export_and_the_restored_files_in_pq(tmp_path):
    master, wanted = float_tiff(scene()), psnr(scene(), restored(export()))
    of_export = gamutcli.compare(master, export())
    assert of_export.hdr.psnr == pytest.approx(wanted, abs=0.1) and of_export.warnings == ()
    assert of_export.hdr.sdr_psnr == pytest.approx(psnr(scene(), shown_in_sdr(export())), abs=0.1)
    assert of_export.hdr.delta_e < of_export.hdr.sdr_delta_e / 3 and of_export.restored.psnr > 38
    for name in ("a.tif", "a.png"):
        gamutcli.expand(export(), tmp_path / name, hdr=True)
        assert gamutcli.compare(master, tmp_path / name).hdr.psnr == pytest.approx(wanted, abs=0.1)
    assert gamutcli.compare(master, export(max_size=64)).hdr.psnr > 42
    without = gamutcli.compare(scenes.cicp_png(scenes.pq_codes(scene())), gamutcli.reduce(export(), hdr=False).data)
    assert without.hdr is None and "only the original is HDR" in without.warnings[0] and without.restored.psnr > 38


def test_an_hdr_file_is_kept_when_an_sdr_input_replaces_it(tmp_path):
    (tmp_path / "a.jpg").write_bytes(export())
    gamutcli.expand(export(), tmp_path / "a.tif", hdr=True)
    assert gamutcli.expand(export(), tmp_path / "a.tif", hdr=True, overwrite=True).backup is None
    assert gamutcli.reduce(export(), tmp_path / "a.jpg", overwrite=True).backup is None
    assert gamutcli.reduce(gamutcli.reduce(export(), hdr=False).data, tmp_path / "a.jpg", overwrite=True).backup
    assert gamutcli.expand(tmp_path / "a.jpg", tmp_path / "a.tif", overwrite=True).backup
