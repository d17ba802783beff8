import io
import json
import re
import subprocess
import sys
from dataclasses import astuple, replace

import imagecodecs
import numpy as np
import pytest
from PIL import Image, PngImagePlugin

import gamutcli
from gamutcli import threads
from gamutcli.cli import comparison
from gamutcli.colour.difference import ciede2000
from gamutcli.operations import metrics
from gamutcli.plot import data as plot_data
from tests.support.pictures import psnr, vivid, write_master
from tests.support.shared import shared_path

PIXELS = vivid(72, 96)
# From table 1 of Sharma, Wu and Dalal (2005), "The CIEDE2000 color-difference formula: implementation notes,
# supplementary test data, and mathematical observations": blues, greys, hues either side of opposite, and the rest.
PUBLISHED_PAIRS = """
    50       2.6772 -79.7751   50        0      -82.7485    2.0425
    50      -1.3802 -84.2814   50        0      -82.7485    1.0000
    50       0        0        50       -1        2         2.3669
    50       2.49    -0.001    50       -2.49     0.0009    7.1792
    50       2.49    -0.001    50       -2.49     0.0011    7.2195
    50      -0.001    2.49     50        0.0009  -2.49      4.8045
    50      -0.001    2.49     50        0.0011  -2.49      4.7461
    50       2.5      0        50        0       -2.5       4.3065
    50       2.5      0        73       25      -18        27.1492
    50       2.5      0        61       -5       29        22.8977
    50       2.5      0        56      -27       -3        31.9030
    50       2.5      0        58       24       15        19.4535
    60.2574 -34.0099  36.2677  60.4626 -34.1751  39.4387    1.2644
    63.0109 -31.0961  -5.8663  62.8187 -29.7946  -4.0864    1.2630
    22.7233  20.0904 -46.6940  23.0331  14.9730 -42.5619    2.0373
    36.4612  47.8580  18.3852  36.2715  50.5065  21.2231    1.4146
    90.9257  -0.5406  -0.9208  88.6381  -0.8985  -0.7239    1.5381
     2.0776   0.0795  -1.1350   0.9033  -0.0636  -0.5514    0.9082
"""


@pytest.fixture(scope="module")
def export():
    return gamutcli.reduce(PIXELS, format="png", input_profile="prophoto", steps=64).data


def compare(other, original=PIXELS, **options):
    return gamutcli.compare(original, other, input_profile="prophoto", **options)


def resaved(export, change, keep_model=True):
    image, text = Image.open(io.BytesIO(export)), PngImagePlugin.PngInfo()
    if keep_model:
        text.add_text("gamutcli", image.text["gamutcli"])
    Image.fromarray(change(np.asarray(image))).save(stream := io.BytesIO(), "png", pnginfo=text)
    return stream.getvalue()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_ciede2000_gives_the_published_values(dtype):
    first, second, expected = np.hsplit(np.loadtxt(io.StringIO(PUBLISHED_PAIRS), dtype), [3, 6])
    assert ciede2000(first, second) == pytest.approx(expected[:, 0], abs=1e-4)
    assert ciede2000(second, first) == pytest.approx(expected[:, 0], abs=1e-4)


def test_it_agrees_with_an_independent_scorer(export, tmp_path):
    master, restored = write_master(tmp_path / "master.tif", PIXELS), tmp_path / "restored.tif"
    gamutcli.expand(export, restored)
    theirs = json.loads(subprocess.check_output([sys.executable, shared_path("tools", "score.py"), master, restored]))
    ours = gamutcli.compare(master, restored)
    delta_e = theirs["og"] * theirs["de_og"] + (1 - theirs["og"]) * theirs["de_ig"]
    assert (ours.restored.psnr, ours.restored.psnr_og) == pytest.approx((theirs["psnr"], theirs["psnr_og"]), abs=0.02)
    assert (ours.restored.delta_e, ours.restored.delta_e_og) == pytest.approx((delta_e, theirs["de_og"]), abs=0.005)
    assert ours.out_of_gamut == pytest.approx(theirs["og"], abs=0.001)


def test_a_reduced_png_and_its_restored_picture_score_alike(export):
    pixels = gamutcli.expand(export).pixels
    reduced, restored = compare(export), compare(pixels)
    assert (reduced.kind, restored.kind) == ("reduced", "restored")
    assert (reduced.plain, reduced.restored) == (restored.plain, restored.restored)
    assert reduced.restored.psnr_og == pytest.approx(psnr(PIXELS, pixels, outside_only=True), abs=0.01)
    assert reduced.restored.rmse == pytest.approx(10 ** (-psnr(PIXELS, pixels) / 20), rel=1e-3)


def test_strips_and_sampling_keep_the_figures(export, monkeypatch):
    exact = compare(export)
    monkeypatch.setattr(threads, "STRIP_PIXELS", 1)
    monkeypatch.setattr(metrics, "DELTA_E_PIXELS", 2000)
    estimate = compare(export, threads=2)
    assert (exact.delta_e_sampled, estimate.delta_e_sampled) == (False, True)
    assert ["sample" in comparison.comparison_lines(result)[-1] for result in (exact, estimate)] == [False, True]
    whole, sampled = exact.plain, estimate.plain
    assert (sampled.psnr, sampled.psnr_og) == pytest.approx((whole.psnr, whole.psnr_og))
    assert sampled.delta_e != whole.delta_e and astuple(sampled) == pytest.approx(astuple(whole), rel=0.05)


def test_identical_pictures_with_nothing_out_of_gamut():
    grey = np.full((1, 1, 3), 30_000, np.uint16)
    result = compare(grey, grey)
    assert (result.out_of_gamut, astuple(result.restored)) == (0, (0, 120, 0, None, None, None))


def test_without_a_usable_model_there_are_figures_for_clipping_only(export):
    stripped = compare(resaved(export, lambda pixels: pixels, keep_model=False))
    assert (stripped.plain, stripped.restored) == (compare(export).plain, None) and "no model" in stripped.problem
    edited = compare(resaved(export, lambda pixels: 255 - pixels))
    assert edited.restored is None and edited.problem


def test_a_turned_export_is_turned_back(export):
    turned = compare(resaved(export, np.rot90))
    assert (turned.plain, turned.restored) == (compare(export).plain, compare(export).restored)
    assert "turned" in turned.warnings[-1]


def test_transparency_is_flattened_as_the_jpeg_was():
    faint = np.dstack([PIXELS, np.full(PIXELS.shape[:2], 9000, np.uint16)])
    assert compare(gamutcli.reduce(faint, input_profile="prophoto", steps=64).data, faint).plain.psnr > 30


def test_a_reduced_original_is_read_with_its_full_colour(export):
    result = gamutcli.compare(export, gamutcli.expand(export).pixels)
    assert result.out_of_gamut > 0.1 and result.restored.psnr == 120
    assert "name the master first" in result.warnings[-1]


@pytest.mark.parametrize("max_size", [40, 95])
def test_a_scaled_export_is_measured_against_its_master_scaled_alike(max_size):
    small = gamutcli.reduce(PIXELS, format="png", input_profile="prophoto", steps=64, max_size=max_size)
    reduced, restored = compare(small.data), compare(gamutcli.expand(small.data).pixels)
    assert (reduced.scaled, reduced.width, reduced.height) == (True, small.width, small.height)
    assert (reduced.plain, reduced.restored) == (restored.plain, restored.restored)
    assert reduced.restored.psnr_og == pytest.approx(small.quality.psnr_og, abs=1)
    assert compare(resaved(small.data, np.rot90)).restored == reduced.restored


@pytest.mark.parametrize("size", [(95, 72), (48, 48), (72, 96), (192, 144)])
def test_a_picture_of_another_shape_or_a_larger_one_is_refused(size):
    with pytest.raises(gamutcli.InputError, match=f"it has {size[0]} x {size[1]} pixels, and the original 96 x 72"):
        compare(vivid(*size[::-1]))


def test_the_table_fits_40_columns_with_the_same_figures(export, monkeypatch):
    result, tables = replace(compare(export), input="export.png", original="a master.tif", scaled=True), {}
    for columns in (40, 80):
        monkeypatch.setenv("COLUMNS", str(columns))
        tables[columns] = comparison.comparison_lines(result)
        assert max(map(len, tables[columns])) <= columns
    narrow, wide = (sorted(re.findall(r"\d+\.\d+", " ".join(table))) for table in tables.values())
    assert narrow == wide and len(wide) >= 12
    outside = tables[40][tables[40].index("out of gamut") :]
    assert outside[3].split()[:3] == ["restored", f"{result.restored.rmse_og:.5f}", f"{result.restored.psnr_og:.2f}"]


def test_the_survey_averages_cells_across_strips(monkeypatch):
    monkeypatch.setattr(plot_data, "MAX_MAP_SIDE", 4)
    errors, surveyed = np.random.default_rng(0).random((10, 7), np.float32), plot_data.PlotData(10, 7)
    for top, bottom in ((0, 4), (4, 10)):
        strip = errors[top:bottom].ravel()
        surveyed.add(surveyed.patch(top, [np.zeros((len(strip), 3), np.float32)], strip > 0.5, [strip]))
    _, outside, [rms] = surveyed.maps()
    assert rms.shape == (4, 3)
    assert (rms[1, 0], rms[3, 2]) == pytest.approx((errors[3:6, :3].mean() ** 0.5, errors[9, 6] ** 0.5))
    assert outside[1, 1] == pytest.approx((errors[3:6, 3:6] > 0.5).mean())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pixels", [vivid(40, 24), vivid(1, 300), np.zeros((9, 14, 3), np.uint16)])
def test_a_sheet_is_drawn_for_any_picture_and_replaces_nothing(pixels, tmp_path):
    master, sheet = write_master(tmp_path / "$写真^^$.tif", pixels), tmp_path / "sheet.png"
    other = resaved(gamutcli.reduce(master, format="png", steps=1).data, np.copy, keep_model=len(pixels) > 1)
    assert gamutcli.compare(master, other, plot=sheet).output == sheet
    with Image.open(sheet) as drawn:
        assert drawn.width == 1650 and np.asarray(drawn.convert("L")).std() > 10
    with pytest.raises(gamutcli.OutputError, match="--overwrite"):
        gamutcli.compare(master, other, plot=sheet)


def test_a_master_that_a_sheet_replaces_is_kept_and_named(export, tmp_path):
    (sheet := tmp_path / "deep.png").write_bytes(deep := imagecodecs.png_encode(PIXELS))
    warning = compare(export, plot=sheet, overwrite=True).warnings[-1]
    assert "deep.png_original" in warning and (tmp_path / "deep.png_original").read_bytes() == deep


def test_the_missing_extra_is_named_before_any_work(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(gamutcli.OutputError, match=r"needs matplotlib; run: .* matplotlib"):
        gamutcli.compare("absent.tif", "absent.jpg", plot=tmp_path / "sheet.png")
