"""The quality benchmark, on tiny pictures and with few steps."""

import functools
import importlib
import io
import re
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import gamutcli
from bench import cache, report, results, rows, train_guess
from bench.__main__ import SECTIONS, main
from bench.case import Case
from bench.handling import stripped
from bench.methods.avif import prophoto_avif
from bench.methods.conversions import clip, p3_jpeg
from bench.methods.guess import INPUTS, apply_layers
from bench.methods.handled import converted, resaved, viewed
from bench.methods.product import round_trip
from bench.mosaic import mosaic
from bench.photos import ListedPhoto, read_master
from bench.report import read_section, write_measured, write_section
from bench.sections import by_size, steps_to_match
from gamutcli.colour.spaces import P3, PROPHOTO
from gamutcli.defaults import DEFAULT_BUDGET
from gamutcli.fitting.presets import PRESETS
from tests.support.pictures import psnr, vivid, write_master


@pytest.fixture
def short_fits(monkeypatch):
    for name, config in PRESETS.items():
        monkeypatch.setitem(PRESETS, name, replace(config, steps=40, batch=512, max_samples=4000))
    monkeypatch.setattr(rows, "STANDARD", {"steps": 20, "batch": 512})
    monkeypatch.setattr(rows, "ABLATION", {"steps": 20, "batch": 512})
    monkeypatch.setattr(rows, "SIREN", {"steps": 60, "batch": 256})
    monkeypatch.setattr(rows, "BUDGETS", (6000,))
    monkeypatch.setattr(rows, "STEP_FACTORS", (1, 2))


@pytest.fixture
def master(tmp_path):
    return write_master(tmp_path / "master.tif", vivid(96, 128, seed=2))


def test_a_section_is_replaced_and_the_prose_kept(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- a -->\nold\n<!-- /a -->\nAfter\n")
    write_section("a", r"new \1", page)
    write_section("b", "added", page)
    assert page.read_text() == "Before\n<!-- a -->\nnew \\1\n<!-- /a -->\nAfter\n\n<!-- b -->\nadded\n<!-- /b -->\n"


def test_an_unclosed_section_is_left_alone(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- a -->\nProse")
    with pytest.raises(ValueError, match="/a"):
        write_section("a", "new", page)
    assert page.read_text() == "<!-- a -->\nProse"


def test_scores_are_those_of_the_restored_file(master):
    case = Case(read_master(master, None, 1), "jpg")
    score = case.score(round_trip(case, steps=20))
    restored = gamutcli.expand(gamutcli.reduce(master, steps=20, device="cpu", threads=1).data).pixels
    assert score.psnr == pytest.approx(psnr(vivid(96, 128, seed=2), restored), abs=0.03)
    assert score.psnr_og == pytest.approx(psnr(vivid(96, 128, seed=2), restored, outside_only=True), abs=0.03)


def test_a_sample_is_weighted_to_stand_for_the_photo(master):
    whole, part = (read_master(master, sample, 1) for sample in (None, 1000))
    assert len(part.positions) == 2000
    assert whole.outside.mean() < 0.25  # Far from the half that the sample has.
    estimate, exact = (each.accuracy(clip(Case(each, "png")).colours).psnr for each in (part, whole))
    assert estimate == pytest.approx(exact, abs=0.4)


@pytest.mark.parametrize("container", ["png", "jpg"])
def test_every_method_beats_clipping(container, master, short_fits, monkeypatch):
    for fit in ("STANDARD", "ABLATION"):
        monkeypatch.setattr(rows, fit, {"steps": 1500, "batch": 512})
    case, listed = Case(read_master(master, None, 1), container), rows.Rows(full=False)
    ablations = [row for row in listed.ablations if row.name in ("RGB only", "no encoding")]
    peers = [row for row in listed.peers if row.group == "peers" and not row.as_large_as and row is not listed.guess]
    chosen = [row for row in (*peers, *listed.networks, listed.default, *ablations) if container in row.containers]
    scores = {row.name: case.score(row.method(case, **row.options)) for row in chosen}
    clipped = scores.pop("clip")
    assert [name for name, score in scores.items() if score.psnr_og < clipped.psnr_og + 1] == []
    larger = {name for name, score in scores.items() if score.added_bytes > DEFAULT_BUDGET}
    assert larger == {"ProPhoto-Sampled", listed.networks[0].name}


def test_the_avif_takes_the_size_that_it_is_given(tmp_path):
    noisy = vivid(96, 128) // 2 + np.random.default_rng(0).integers(6000, size=(96, 128, 3), dtype=np.uint16)
    case = Case(read_master(write_master(tmp_path / "noisy.tif", noisy), None, 1), "jpg")
    small, large = (case.score(prophoto_avif(case, size)) for size in (10_000, 20_000))
    assert (small.file_bytes, large.file_bytes) == pytest.approx((10_000, 20_000), rel=0.08)
    assert large.psnr > small.psnr + 3 > 33


def test_the_p3_jpeg_takes_the_size_that_it_is_given_and_holds_only_p3(master):
    case = Case(read_master(master, None, 1), "jpg")
    small, large = (p3_jpeg(case, size) for size in (3000, 6000))
    assert (small.file_bytes, large.file_bytes) == pytest.approx((3000, 6000), rel=0.08)
    assert case.score(large).psnr_og > max(case.score(small).psnr_og, case.score(clip(case)).psnr_og) + 1
    in_p3 = large.colours @ PROPHOTO.matrix_to(P3).T
    assert in_p3.min() == pytest.approx(0, abs=1e-5) and in_p3.max() < 1 + 1e-5


def test_a_blotch_is_a_block_that_is_further_from_the_master_than_clipping_left_it(master):
    case = Case(read_master(master, None, 1), "png")

    def painted(positions):
        row, column = np.divmod(positions, case.master.width)
        return np.where(((row < 32) & (column < 64))[:, None], np.float32([0, 1, 0]), case.master.colours(positions))

    assert case.blotches(case.master.colours) == 0
    assert case.blotches(painted) == pytest.approx(100 * 2 / 12)


def test_the_stand_in_learns_the_lost_colour_and_changes_only_clipped_pixels(master):
    case, row = Case(read_master(master, None, 1), "png"), rows.Rows(full=False).guess
    examples = train_guess.examples(case)
    inputs, lost = examples[:, :INPUTS], examples[:, INPUTS:]
    assert np.square(apply_layers(train_guess.train(examples, 150), inputs) - lost).mean() < np.square(lost).mean() / 4
    changed = (row.method(case, **row.options).colours != clip(case).colours).any(1)
    assert np.array_equal(changed, np.isin(case.plain.pixels, (0, 255)).any(-1).ravel())


def test_a_converted_or_resaved_jpeg_is_scored_with_its_model_and_a_viewed_one_without(master):
    case = Case(read_master(master, None, 1), "jpg")
    outcomes = round_trip(case), converted(case), resaved(case, 90), viewed(case, ordinary=False), clip(case)
    whole, as_png, again, shown, plain = (case.score(outcome) for outcome in outcomes)
    assert min(whole.psnr_og, as_png.psnr_og) > again.psnr_og + 1
    assert as_png.psnr_og > plain.psnr_og + 3
    assert shown.psnr_og == pytest.approx(plain.psnr_og, abs=1)
    assert 70 < shown.ssimulacra2 < 100


def test_stripping_takes_the_model_and_leaves_the_picture(master):
    data = gamutcli.reduce(master, steps=8).data
    assert gamutcli.inspect(stripped(data)).status == "missing"
    assert Image.open(io.BytesIO(stripped(data))).tobytes() == Image.open(io.BytesIO(data)).tobytes()


def test_a_mosaic_keeps_blocks_whole_and_short_sides_as_they_are():
    columns = mosaic(np.broadcast_to(np.arange(3001), (300, 3001)), 2)
    assert columns.shape == (300, 512)
    assert columns[0, [0, 255, 256, 511]].tolist() == [608, 863, 2112, 2367]


@pytest.mark.parametrize(("target", "steps"), [(39, "at most 1x"), (41, "2.0x"), (42, "4.0x"), (43, "over 4x")])
def test_the_steps_to_match_are_interpolated(target, steps):
    assert steps_to_match({1: 40, 4: 42}, target) == steps


def test_photos_are_split_by_size_only_if_both_kinds_are_there():
    small, limit, large = (ListedPhoto(Path("photo.tif"), pixels, "") for pixels in (10_000, 3_000_000, 3_000_001))
    assert by_size([small, limit]) == {"all": [small, limit]}
    assert by_size([small, limit, large]) == {
        "all": [small, limit, large],
        "the 2 up to 3 MP": [small, limit],
        "the 1 larger": [large],
    }


def test_the_machine_is_named_once_unless_it_changes(tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    for section, machine in (("a", "Old"), ("b", "Old"), ("c", "New")):
        monkeypatch.setattr(report, "hardware", lambda _, machine=machine: machine)
        write_measured(section, "table", "2 photos", page)
    assert page.read_text().count("Old") == 1 and "New" in read_section("c", page)


def test_a_digest_follows_imports_and_ignores_words(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "bench_method.py").write_text("def run():\n    from bench_helper import X")

    def digest(helper):
        (tmp_path / "bench_helper.py").write_text(helper)
        importlib.invalidate_caches()
        return cache.code_digest.__wrapped__("bench_method")

    assert digest("X = 1") == digest('"""Words."""\nX = 1  # and more') != digest("X = 2")


@pytest.mark.parametrize("changed", ["fitting/fit.py", "native/_kernel.abi3.so", "weights/jpeg.npz", "cli/app.py"])
def test_the_products_digest_covers_all_that_can_change_a_pixel(changed, tmp_path):
    (path := tmp_path / changed).parent.mkdir()
    digests = set()
    for content in ("1", "2"):
        path.write_text(content)
        digests.add(cache.package_digest.__wrapped__(tmp_path))
    assert len(digests) == (1 if changed.startswith("cli") else 2)


def test_a_run_in_parts_resumes_and_repeats_only_what_changed(tmp_path, short_fits, capsys, monkeypatch):
    photos, page, scores = tmp_path / "photos", tmp_path / "page.md", tmp_path / "build" / "scores.json"
    photos.mkdir()
    (photos / "untagged.png").write_bytes(imagecodecs.png_encode(vivid(24, 32)))
    write_master(photos / "larger.tif", vivid(32, 48, seed=1))
    write_master(photos / "grey.tif", np.full((8, 8, 3), 30_000, np.uint16))

    def measured(*options):
        main([str(photos), "--output", str(page), "--cache", str(scores), "--few", "1", "--threads", "1", *options])
        return re.findall(r"^(\w+), \w+, (.*): .* dB out", capsys.readouterr().out, re.MULTILINE)

    first = measured("--group", "peers", "paper")
    assert re.findall(r"<!-- (\w+) -->", page.read_text()) == ["machine", "paper", "networks", "ablations"]
    assert {photo for photo, _ in first} == {"untagged", "larger"}
    assert {photo for photo, row in first if "standard" in row} == {"untagged"}

    assert not set(measured()) & set(first)
    text = page.read_text(encoding="utf-8")
    assert set(re.findall(r"<!-- (\w+) -->", text)) == {"machine", *SECTIONS}
    assert re.search(r"\| PNG \| soft clip \| [12], by ", text)  # It beats a fit of 40 steps.
    assert "AVIF" in read_section("methods", page) and "nan" not in text
    assert "| as shown | Display P3 JPEG | 2, by " in read_section("p3", page)
    assert measured() == []
    assert page.read_text(encoding="utf-8") == text

    scores.rename(saved := tmp_path / "saved.json")
    again = measured("--only", "methods", "losses", "--keep", "png", "residual image", "GamutMLP, fast fit")
    assert {row for _, row in again} & {"gamut", "residual image"} == {"gamut"}
    assert page.read_text(encoding="utf-8") == text
    empty_page = tmp_path / "new.md"
    with pytest.raises(SystemExit, match="no row soft clip for these photos"):
        main([str(photos), "--output", str(empty_page), "--cache", str(saved), "--few", "1", "--keep", "soft clip"])
    saved.replace(scores)

    write_master(photos / "larger.tif", vivid(32, 48, seed=3))
    assert {photo for photo, _ in measured("--only", "methods")} == {"larger"}
    monkeypatch.setattr(cache, "package_digest", lambda _: "other code")
    monkeypatch.setattr(results, "code_digest", functools.cache(cache.code_digest.__wrapped__))
    assert {row for _, row in measured("--only", "methods")} == {"gamut", "sYCC with no model"}
    assert all(read_section(name, page) in text for name in SECTIONS if name != "methods")


def test_a_folder_without_wide_photos_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="no photo"):
        main([str(tmp_path)])
