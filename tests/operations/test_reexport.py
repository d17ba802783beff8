"""Reducing a file that is reduced already: its model is carried over, fitted again, or the run is refused."""

import base64
import io
import zlib
from functools import cache

import numpy as np
import pytest
from PIL import Image

import gamutcli
from gamutcli.exporting import SrgbWriter
from gamutcli.files import Metadata, read_image
from tests.support.pictures import psnr, vivid

PIXELS = vivid(48, 64)
QUICK = {"steps": 64}


@cache
def reduced(format, **options):
    return gamutcli.reduce(PIXELS, format=format, input_profile="prophoto", **QUICK, **options)


@cache
def with_large_model():
    noise = np.random.default_rng(0).integers(0, 65536, (240, 320, 3), np.uint16)
    result = gamutcli.reduce(noise, input_profile="prophoto", budget=150_000, width=128, sycc=False, **QUICK)
    assert result.model_bytes > 66_000
    return result


def restored(result):
    return gamutcli.expand(result.data).pixels


@pytest.mark.parametrize(
    ("first", "options"),
    [
        (lambda: reduced("png"), {"format": "png"}),
        (lambda: reduced("png"), {"format": "png", "embed": "exif"}),
        (lambda: reduced("png"), {"format": "png", "embed": "both", "max_size": 64, "input_profile": "srgb"}),
        (lambda: reduced("png"), {"format": "png", "sycc": False}),
        (lambda: reduced("jpg", quality=80), {"embed": "exif", "metadata": "credit"}),
        (lambda: reduced("jpg", sycc=False), {"format": "png"}),
        (lambda: reduced("jpg", sycc=False), {"sycc": False}),
        (with_large_model, {"strip": True}),
        (with_large_model, {"format": "png", "embed": "exif"}),
    ],
)
def test_an_option_that_was_not_given_forces_no_refit(first, options):
    second = gamutcli.reduce(first().data, **options)
    assert (second.carried_over, second.second_generation, second.backend, second.warnings) == (True, False, None, ())
    assert second.quality.psnr_og == pytest.approx(first().quality.psnr_og, abs=0.01)
    assert np.array_equal(restored(second), restored(first()))


@pytest.mark.parametrize(
    ("format", "options", "cause"),
    [
        ("jpg", {"quality": 95, **QUICK}, "--quality"),
        ("jpg", {"max_size": 32, **QUICK}, "--max-size"),
        ("png", {"format": "jpg", **QUICK}, "JPEG compression"),
        ("png", {"format": "png", "preset": "fast"}, "--preset"),
        ("png", {"format": "png", "budget": 50_000}, "--budget"),
        ("png", {"format": "png", "steps": 70}, "--steps"),
        ("png", {"format": "png", "width": 16}, "--neurons"),
        ("png", {"format": "png", "neurons": 16}, "--neurons"),
        ("png", {"format": "png", "init": "random"}, "--init"),
    ],
)
def test_an_option_that_was_given_is_obeyed_and_the_figure_marked(format, options, cause):
    first = reduced(format)
    second = gamutcli.reduce(first.data, **options)
    assert (second.carried_over, second.second_generation) == (False, True) and second.backend
    [warning] = second.warnings
    assert cause in warning and "master" in warning
    if "max_size" not in options:  # it is the restored colours that are kept, not the clipped ones
        assert psnr(PIXELS, restored(second)) > first.quality.plain_psnr + 3


def test_a_model_is_carried_over_only_within_the_budget():
    first = reduced("png")
    assert gamutcli.reduce(first.data, format="png", budget=first.model_bytes + 200).carried_over
    smaller = gamutcli.reduce(first.data, format="png", budget=2000)
    assert smaller.model_bytes <= 2000 < first.model_bytes and smaller.second_generation


def test_a_photo_that_lost_no_colour_is_not_compressed_again_for_a_preset():
    grey = gamutcli.reduce(np.full((8, 8, 3), 99, np.uint8), input_profile="srgb", quality=50).data
    assert gamutcli.reduce(grey, preset="best", budget=50_000).data == grey


def test_an_altered_picture_gets_a_model_of_its_own():
    with Image.open(io.BytesIO(reduced("jpg", sycc=False).data)) as picture:
        picture.save(saved := io.BytesIO(), "jpeg", quality=90, subsampling=0, comment=picture.info["comment"])
    second = gamutcli.reduce(saved.getvalue(), **QUICK)
    assert second.second_generation and "altered" in second.warnings[0]
    assert gamutcli.inspect(second.data).status == "exact"


def test_figures_from_a_restored_file_are_second_generation(tmp_path):
    gamutcli.expand(reduced("png").data, path := tmp_path / "restored.tif")
    assert not reduced("png").second_generation
    assert all(gamutcli.reduce(source, **QUICK).second_generation for source in (path, path.read_bytes()))


def test_a_model_too_large_for_exif_is_refused_rather_than_shrunk():
    with pytest.raises(gamutcli.OutputError, match=r"too large for EXIF.*--budget"):
        gamutcli.reduce(with_large_model().data, embed="exif")


def test_another_profile_is_refused_by_reduce_and_set_aside_by_expand():
    first = reduced("jpg")
    with pytest.raises(gamutcli.InputError, match="leave --input-profile out"):
        gamutcli.reduce(first.data, input_profile="p3")
    assert np.array_equal(gamutcli.expand(first.data, fallback=True, input_profile="p3").pixels, restored(first))


def with_payload(change):
    photo = read_image(reduced("png").data)
    writer = SrgbWriter("png", 64, 48, quality=95, metadata=Metadata(), embed="comment", alpha=None)
    text = base64.b85encode(change(base64.b85decode(photo.payloads[0].text))).decode()
    return b"".join(writer.assemble([writer.encode_strip(0, photo.pixels())[0]], text))


@pytest.mark.parametrize("options", [{}, {"strip": True, "preset": "fast", "max_size": 20}])
def test_a_newer_model_is_never_dropped(tmp_path, options):
    def from_the_future(data):
        data = data[:4] + bytes([200]) + data[5:-4]
        return data + zlib.crc32(data).to_bytes(4, "little")

    with pytest.raises(gamutcli.NoModelError) as raised:
        gamutcli.reduce(with_payload(from_the_future), tmp_path / "out.png", **options)
    assert (raised.value.reason, raised.value.exit_code, list(tmp_path.iterdir())) == ("newer", 3, [])


def test_a_damaged_model_is_left_out_with_a_warning():
    second = gamutcli.reduce(with_payload(lambda data: data[:-1]), format="png")
    assert not second.carried_over and "that model is left out" in second.warnings[0]
