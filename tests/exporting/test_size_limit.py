"""Bringing a file under --max-bytes."""

from functools import cache
from hashlib import sha256
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

import gamutcli
from gamutcli.exporting import pipeline
from gamutcli.exporting.size_limit import within_limit
from tests.cli.running import gamut
from tests.support.pictures import vivid, write_master

NOISE = np.random.default_rng(0).normal(0, 900, (400, 560, 3))
MASTER = (vivid(400, 560) + NOISE).clip(0, 65535).astype(np.uint16)


def reduce(pixels=MASTER, **options):
    return gamutcli.reduce(pixels, input_profile="prophoto", **{"steps": 12, "budget": 4000} | options)


@cache
def unlimited():
    return reduce()


@pytest.mark.parametrize(
    ("share", "options"),
    [(0.97, {}), (0.6, {}), (0.25, {}), (0.5, {"embed": "both"}), (0.5, {"sycc": False}), (1.3, {"quality": 100})],
)
def test_the_whole_file_lands_just_under_the_limit_with_one_fit(share, options):
    limit = round(share * unlimited().file_bytes)
    with patch.object(pipeline, "best_model", wraps=pipeline.best_model) as fits:
        result = reduce(max_bytes=limit, **options)
    assert 0.9 * limit <= len(result.data) <= limit and fits.call_count == 1
    assert result.jpeg_quality < options.get("quality", 95) and gamutcli.inspect(result.data).status == "exact"


@pytest.mark.parametrize("spare", [0, 1, 100_000])
def test_a_file_under_the_limit_is_left_as_it_is(spare):
    assert sha256(reduce(max_bytes=unlimited().file_bytes + spare).data).digest() == sha256(unlimited().data).digest()


@pytest.mark.parametrize(("model", "lowered_model"), [(21_000, 22_500), (19_000, 20_000), (9000, 13_000), (9000, 8000)])
def test_a_file_under_the_limit_stays_though_a_lower_quality_would_get_a_model_of_another_size(model, lowered_model):
    def encode(quality):
        return SimpleNamespace(quality=quality, sizes=(round(quality**2 * 10), 23_000))

    def finish(draft):
        added = model if draft.quality == 95 else lowered_model
        return SimpleNamespace(quality=draft.quality, file_bytes=draft.sizes[0] + added)

    size = finish(encode(95)).file_bytes
    settings = SimpleNamespace(max_bytes=size, quality=95, container="jpg", kind=SimpleNamespace(reads_ycbcr=True))
    assert within_limit(settings, encode, finish).quality == 95
    settings.max_bytes -= 1
    assert 0.9 * size <= within_limit(settings, encode, finish).file_bytes < size


def test_one_byte_too_many_is_too_many():
    limit = unlimited().file_bytes - 1
    assert 0.9 * limit <= reduce(max_bytes=limit).file_bytes <= limit


def test_a_thumbnail_whose_model_leaves_most_of_its_budget_is_not_lowered_for_nothing():
    free = reduce(MASTER[:48, :64], budget=None)
    assert free.file_bytes < 20_000 and reduce(MASTER[:48, :64], budget=None, max_bytes=20_000).data == free.data


def test_an_export_is_carried_over_if_it_fits_and_made_again_if_not():
    data = unlimited().data
    assert gamutcli.reduce(data, max_bytes=len(data)).carried_over
    smaller = gamutcli.reduce(data, max_bytes=len(data) // 2, steps=12)
    assert smaller.file_bytes <= len(data) // 2 and "--max-bytes makes it smaller" in smaller.warnings[0]


def test_a_png_that_would_be_carried_over_is_refused_if_it_is_too_large():
    data = reduce(format="png").data
    assert gamutcli.reduce(data, format="png", max_bytes=len(data)).carried_over
    with pytest.raises(gamutcli.OutputError, match="no quality to lower"):
        gamutcli.reduce(data, format="png", max_bytes=len(data) - 1)


def test_a_poor_quality_gets_a_warning():
    assert "--max-size would look better" in reduce(max_bytes=11_000).warnings[0]


@pytest.mark.parametrize(("name", "remedy"), [("a.jpg", "raise the limit"), ("a.png", "no quality to lower")])
def test_an_impossible_limit_is_one_clear_line_and_no_file(name, remedy, tmp_path):
    ran = gamut("reduce", write_master(tmp_path / "a.tif", MASTER), tmp_path / name, "--max-bytes", "2KB")
    assert ran.code == 1 and remedy in ran.err and "allows 2,000" in ran.err and ran.err.count("\n") == 1
    assert not (tmp_path / name).exists()
