"""Reducing a picture and expanding it again, through the public API."""

import csv
import io
import subprocess
import sys
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
import tifffile
from PIL import Image

import gamutcli
from gamutcli.colour.spaces import PROPHOTO, SPACES, SRGB
from gamutcli.files import read_image
from gamutcli.fitting import fit, problem
from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.model.kinds import PAPER_MATRIX
from tests.support.pictures import linear, psnr, vivid, write_master
from tests.support.shared import shared_path
from tests.support.tools import exiftool_tags, run_tool

MASTER = vivid(160, 240, boost=0.3)
SATURATED = np.broadcast_to(np.array([9000, 50000, 12000], np.uint16), (40, 50, 3))


def reduce(pixels=MASTER, output=None, **options):
    return gamutcli.reduce(pixels, output, **{"input_profile": "prophoto", "steps": 128, "threads": 1, **options})


def codes(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def plain(data):
    """Return an export's pixels converted plainly to 16-bit ProPhoto."""
    wide = SRGB.curve.decode(codes(data) / 255) @ SRGB.matrix_to(PROPHOTO).T
    return np.rint(PROPHOTO.curve.encode(wide) * 65535)


@pytest.mark.parametrize(("container", "gain"), [("png", 18), ("jpg", 10)])
def test_colour_comes_back_as_well_as_is_reported(container, gain):
    result = reduce(format=container, steps=300)
    restored = gamutcli.expand(result.data).pixels
    assert psnr(MASTER, restored, True) > psnr(MASTER, plain(result.data), True) + gain
    assert result.quality.psnr_og == pytest.approx(psnr(MASTER, restored, True), abs=0.1)
    assert result.quality.psnr == pytest.approx(psnr(MASTER, restored), abs=0.1)
    assert result.quality.plain_psnr == pytest.approx(psnr(MASTER, plain(result.data)), abs=0.1)


def test_a_larger_photo_is_measured_on_held_out_pixels():
    master = vivid(1400, 1600, boost=0.3)
    with (
        patch.object(problem, "build_training_set", wraps=problem.build_training_set) as build,
        patch.object(fit, "measure", wraps=fit.measure) as measure,
    ):
        result = reduce(master)
    drawn = build.call_args.args[1].training, measure.call_args.args[2]
    fitted, validation = (np.concatenate([part.positions for part in parts]) for parts in drawn)
    assert result.held_out and not np.isin(validation, fitted).any()
    assert result.quality.psnr_og == pytest.approx(psnr(master, gamutcli.expand(result.data).pixels, True), abs=0.3)


def test_a_real_photo_beats_the_published_method():
    """Its PSNR out of gamut, with the authors' settings, is the `paper` row of the table beside the photos."""
    path = shared_path("photos", "small", "stained-glass-desk.tif")
    restored = gamutcli.expand(gamutcli.reduce(path, format="png", preset="fast").data).pixels
    with shared_path("photos", "baselines.tsv").open(encoding="utf-8") as table:
        rows = {(row["photo"], row["container"], row["method"]): row for row in csv.DictReader(table, delimiter="\t")}
    assert psnr(tifffile.imread(path), restored, True) > float(rows[path.stem, "png", "paper"]["psnr_og"]) + 6


def test_the_export_is_the_ordinary_conversion():
    exact = SRGB.curve.encode(linear(MASTER) @ PROPHOTO.matrix_to(SRGB).T) * 255
    assert np.abs(codes(reduce(format="png").data) - exact).max() < 0.51


def test_the_paper_preset_clips_by_cat02_and_restores():
    result = reduce(format="png", preset="paper", steps=24)
    assert np.abs(codes(result.data) - SRGB.curve.encode(linear(MASTER) @ PAPER_MATRIX.T) * 255).max() < 0.51
    assert result.model == "paper" and result.model_bytes <= 23_000
    assert psnr(MASTER, gamutcli.expand(result.data).pixels, True) > psnr(MASTER, plain(result.data), True) + 3


def test_a_payload_over_64_kb_spans_segments():
    result = reduce(SATURATED, preset="paper", width=128, steps=24, budget=100_000)
    assert result.model_bytes > 65_536 and result.data.count(b"gamutcli:") == 2
    assert gamutcli.expand(result.data).model == "paper"


def test_a_png_keeps_the_pixels_that_touch_no_limit():
    data = reduce(format="png").data
    untouched = ((codes(data) > 0) & (codes(data) < 255)).all(-1)
    assert untouched.mean() > 0.1
    assert np.abs(gamutcli.expand(data).pixels - plain(data))[untouched].max() <= 1


@pytest.mark.parametrize("container", ["png", "jpg"])
def test_the_bytes_do_not_depend_on_the_threads(container):
    master = vivid(900, 500)
    assert len({reduce(master, format=container, steps=64, threads=threads).data for threads in (1, 2, 5)}) == 1


@pytest.mark.parametrize("container", ["png", "jpg"])
def test_the_budget_is_kept_and_buys_quality(container, tmp_path):
    scores = []
    for budget in (1000, 4000, 23_000):
        path = tmp_path / f"{budget}.{container}"
        result = reduce(output=path, budget=budget, steps=256)
        added = path.stat().st_size - len(run_tool("exiftool", "-q", "-Comment=", "-PNG:all=", "-o", "-", path))
        assert result.model_bytes <= added <= budget
        scores.append(psnr(MASTER, gamutcli.expand(path).pixels, True))
    assert result.quality.plain_psnr_og + 3 < scores[0] < scores[1] < scores[2]


@pytest.mark.parametrize("container", ["png", "jpg"])
@pytest.mark.parametrize(("embed", "fields"), [("exif", ("exif",)), ("both", ("comment", "exif"))])
def test_the_model_is_found_in_any_field(container, embed, fields):
    result = reduce(format=container, embed=embed)
    assert result.model_bytes <= 23_000
    assert gamutcli.inspect(result.data).fields == fields
    assert psnr(MASTER, gamutcli.expand(result.data).pixels) == pytest.approx(result.quality.psnr, abs=0.1)


def test_one_good_copy_is_enough():
    data = reduce(embed="both").data
    at = data.rindex(b"gamutcli:") + 500
    found = gamutcli.inspect(data[:at] + b"00000000" + data[at + 8 :])
    assert (found.usable, found.fields, len(found.warnings)) == (True, ("exif",), 1)


def test_nothing_out_of_gamut_means_no_fit_and_a_tiny_payload():
    result = reduce(codes(reduce(format="png").data), input_profile="srgb")
    assert (result.out_of_gamut, result.model, result.backend, result.quality) == (0, "plain", None, None)
    assert result.model_bytes < 200
    expanded = gamutcli.expand(result.data)
    assert not expanded.warnings and np.abs(expanded.pixels - plain(result.data)).max() <= 1


def test_a_model_that_does_harm_is_not_stored(monkeypatch):
    unpatched = NativeTrainer.layers
    monkeypatch.setattr(NativeTrainer, "layers", lambda self: [-2 * layer for layer in unpatched(self)])
    result = reduce(device="cpu", sycc=False)
    assert result.model == "plain" and result.model_bytes < 200
    assert "no better than plain" in result.warnings[0]
    assert "stay clipped" in gamutcli.expand(result.data).warnings[0]


@pytest.mark.parametrize("options", [{"format": "png"}, {"sycc": False}, {}], ids=str)
@pytest.mark.parametrize(("overall", "outside"), [(-0.01, 20), (20, 0)])
def test_a_model_must_be_better_out_of_gamut_and_no_worse_overall(monkeypatch, options, overall, outside):
    def measure(*arguments):
        real = unpatched(*arguments)
        staged = replace(real, psnr=real.plain_psnr + overall, psnr_og=real.plain_psnr_og + outside)
        return staged if arguments[1].layers else real

    unpatched = fit.measure
    monkeypatch.setattr(fit, "measure", measure)
    result = reduce(MASTER[:64, :64], steps=8, **options)
    assert result.model == "plain" and "none is stored" in result.warnings[0]


@pytest.mark.parametrize("container", ["png", "jpg"])
@pytest.mark.parametrize("budget", [1000, 2000, 3000, 6000])
def test_the_meta_initialisation_at_a_small_budget_is_used_or_refused(container, budget):
    with patch.object(fit, "meta_layers", wraps=fit.meta_layers) as start:
        try:
            result = reduce(MASTER[:64, :64], format=container, init="meta", budget=budget, steps=8)
        except gamutcli.UsageError as error:
            assert "--budget" in error.message and budget < 6000
        else:
            assert start.called and result.model_bytes <= budget


@pytest.mark.parametrize("container", ["png", "jpg"])
@pytest.mark.parametrize("size", [(1, 1), (1, 300), (300, 1), (20_000, 1), (2, 3)])
def test_tiny_pictures(container, size):
    master = np.broadcast_to(SATURATED[0, 0], (*size, 3))
    assert psnr(master, gamutcli.expand(reduce(master, format=container).data).pixels) > 45


@pytest.mark.parametrize("container", ["png", "jpg"])
def test_a_few_clipped_pixels_in_a_dull_photo(container):
    master = (MASTER.mean(-1, keepdims=True) * 0.7 + MASTER * 0.3).astype(np.uint16)
    master[70:73, 100:103] = (9000, 50000, 12000)
    data = reduce(master, format=container, steps=300).data
    restored = gamutcli.expand(data).pixels
    assert psnr(master, restored, True) > psnr(master, plain(data), True) + 15
    assert psnr(master[:60], restored[:60]) > psnr(master[:60], plain(data)[:60]) - 0.1


def test_values_that_no_file_could_hold_do_not_spoil_the_fit():
    master = (MASTER / 65535).astype(np.float32)
    master[:4, :4], master[5, 5], master[6, 6] = 500, np.nan, (np.inf, 0, -np.inf)
    result = reduce(master, format="png")
    assert result.warnings and psnr(MASTER[10:], gamutcli.expand(result.data).pixels[10:]) > 45


def test_transparency_is_kept_in_png_and_flattened_in_jpeg():
    alpha = np.full((160, 240, 1), 65535, np.uint16)
    alpha[:40] = 0
    master = np.dstack([MASTER, alpha])
    assert np.array_equal(gamutcli.expand(reduce(master, format="png").data).pixels[..., 3:], alpha)
    flattened = reduce(master)
    restored = gamutcli.expand(flattened.data).pixels
    assert "flattened on white" in flattened.warnings[0]
    assert (restored[:32] == 65535).all() and psnr(MASTER[48:], restored[48:]) > 42


@pytest.mark.parametrize("space", ["rec2020", "p3", "adobergb"])
@pytest.mark.parametrize("name", ["out.tif", "out.PNG"])
def test_other_output_spaces_hold_the_same_colours(space, name, tmp_path):
    data = reduce().data
    gamutcli.expand(data, tmp_path / name, space=space)
    photo, target = read_image(tmp_path / name), SPACES[space]
    expected = (linear(gamutcli.expand(data).pixels) @ PROPHOTO.matrix_to(target).T).clip(0, 1)
    found = photo.profile.to_linear_srgb(photo.pixels()) @ SRGB.matrix_to(target).T
    assert np.percentile(np.abs(found - expected), 99.9) < 5e-4


@pytest.mark.parametrize("strip", [False, True])
def test_metadata_and_orientation_travel_there_and_back(strip, tmp_path):
    master, small, wide = write_master(tmp_path / "a.tif", MASTER), tmp_path / "a.jpg", tmp_path / "b.tif"
    run_tool("exiftool", "-overwrite_original", "-XMP:Title=Żółć 写真", "-GPSLatitude=12.5", "-Orientation#=6", master)
    gamutcli.reduce(master, small, steps=128, strip=strip)
    gamutcli.expand(small, wide)
    assert psnr(np.rot90(MASTER, -1), tifffile.imread(wide)) > 42
    for tags in exiftool_tags(small, wide):
        assert (tags.get("XMP-dc:Title"), tags.get("GPS:GPSLatitude")) == (
            (None, None) if strip else ("Żółć 写真", 12.5)
        )
        assert tags.get("IFD0:Orientation", 1) == 1


def test_expanding_never_imports_torch(tmp_path):
    reduce(output=tmp_path / "a.jpg")
    script = "import sys, gamutcli; gamutcli.expand('a.jpg', 'a.tif'); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode == 0


class TestReducingAgain:
    @pytest.mark.parametrize(("first", "second"), [("jpg", "jpg"), ("jpg", "png"), ("png", "png")])
    def test_the_model_is_carried_over_exactly(self, first, second):
        once = reduce(format=first, sycc=first == second).data
        twice = gamutcli.reduce(once, format=second).data
        assert len(read_image(twice).payloads) == 1
        assert np.array_equal(gamutcli.expand(twice).pixels, gamutcli.expand(once).pixels)

    @pytest.mark.parametrize(("first", "options"), [("png", {}), ("jpg", {"quality": 85})])
    def test_new_pixels_get_a_model_of_the_restored_colours(self, first, options):
        once = reduce(format=first).data
        twice = gamutcli.reduce(once, steps=128, **options).data
        held, kept = (gamutcli.expand(data).pixels for data in (once, twice))
        assert len(read_image(twice).payloads) == 1
        # As close to the old model's colours as an export of a master with those colours would be.
        assert psnr(held, kept, True) == pytest.approx(
            psnr(held, gamutcli.expand(reduce(held, **options).data).pixels, True)
        )
        assert psnr(MASTER, kept, True) > psnr(MASTER, plain(twice), True) + 6
