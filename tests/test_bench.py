"""The quality benchmark, on tiny pictures and with few steps."""

import json
import re
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

import gamutcli
from bench import rows
from bench.__main__ import SECTIONS, main
from bench.case import BUDGET, Case, Master
from bench.methods.conversions import clip
from bench.methods.product import round_trip
from bench.report import write_section
from gamutcli.fitting.recipe import PRESETS
from tests.support.pictures import psnr, vivid, write_master


@pytest.fixture
def short_fits(monkeypatch):
    for name, recipe in PRESETS.items():
        monkeypatch.setitem(PRESETS, name, replace(recipe, steps=40, batch=512, pool=4000))
    monkeypatch.setattr(rows, "PAPER_STANDARD", replace(rows.PAPER_STANDARD, steps=20, rate=0.002))
    monkeypatch.setattr(rows, "STANDARD_BATCH", 512)
    monkeypatch.setattr(rows, "ABLATION_BATCH", 512)
    monkeypatch.setattr(rows, "SIREN", replace(rows.SIREN, steps=60, batch=256))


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
    whole = Master(master, None, 1)
    score = whole.score(round_trip(Case(whole, "jpg"), steps=20))
    restored = gamutcli.expand(gamutcli.reduce(master, steps=20, device="cpu", threads=1).data).pixels
    assert score.psnr == pytest.approx(psnr(vivid(96, 128, seed=2), restored), abs=0.03)
    assert score.psnr_og == pytest.approx(psnr(vivid(96, 128, seed=2), restored, outside_only=True), abs=0.03)


def test_a_sample_is_weighted_to_stand_for_the_photo(master):
    whole, part = (Master(master, sample, 1) for sample in (None, 1000))
    assert len(part.positions) == 2000
    assert whole.outside.mean() < 0.25  # far from the sample's half
    assert part.score(clip(Case(part, "png"))).psnr == pytest.approx(
        whole.score(clip(Case(whole, "png"))).psnr, abs=0.4
    )


@pytest.mark.parametrize("container", ["png", "jpg"])
def test_every_method_beats_clipping(container, master, short_fits, monkeypatch):
    monkeypatch.setattr(rows, "PAPER_STANDARD", replace(rows.PAPER_STANDARD, steps=1000))
    case, listed = Case(Master(master, None, 1), container), rows.Rows(full=False)
    ablations = [row for row in listed.ablations if row.name in ("RGB only", "no encoding")]
    runs = {row.name: row.run for row in (*listed.methods, *ablations) if container in row.containers}
    scores = {name: case.master.score(run(case)) for name, run in runs.items()}
    clipped = scores.pop("clip")
    assert [name for name, score in scores.items() if score.psnr_og < clipped.psnr_og + 1] == []
    assert {name for name, score in scores.items() if score.added_bytes > BUDGET} == {
        "ProPhoto-Sampled",
        "small residual SIREN",
    }


def test_a_run_in_parts_resumes_and_forgets(tmp_path, short_fits, capsys):
    photos, page, cache = tmp_path / "photos", tmp_path / "page.md", tmp_path / "build" / "scores.json"
    photos.mkdir()
    (photos / "untagged.png").write_bytes(imagecodecs.png_encode(vivid(24, 32)))
    write_master(photos / "larger.tif", vivid(32, 48, seed=1))
    write_master(photos / "grey.tif", np.full((8, 8, 3), 30_000, np.uint16))

    def measured(*options):
        main([str(photos), "--output", str(page), "--cache", str(cache), "--few", "1", "--threads", "1", *options])
        return re.findall(r"^(\w+), \w+, (.*): .* dB", capsys.readouterr().out, re.MULTILINE)

    first = measured("--group", "peers", "--group", "paper")
    assert re.findall(r"<!-- (\w+) -->", page.read_text()) == ["ablations"]
    assert {photo for photo, _ in first} == {"untagged", "larger"}
    assert {photo for photo, row in first if "standard" in row} == {"untagged"}

    second = measured()
    assert all(row.startswith("gamut, ") for _, row in second)
    assert len(json.loads(cache.read_text())) == len(first) + len(second)
    text = page.read_text()
    assert set(re.findall(r"<!-- (\w+) -->", text)) == set(SECTIONS)
    assert (text.count("\n| clip | "), text.count("\n| gamut, best | ")) == (5, 2)
    assert "| untagged | png | soft clip | PSNR " in text  # it beats a fit of 40 steps
    assert "nan" not in text

    assert measured() == []
    assert page.read_text() == text
    assert set(measured("--forget", "ours", "--only", "methods")) == {job for job in second if job[1].count(",") == 1}


def test_a_folder_without_wide_photos_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="no photo"):
        main([str(tmp_path)])
