"""The JPEG decoder, sample for sample against libjpeg."""

import struct

import numpy as np
import pytest
from PIL import Image

from gamutcli.files.containers import jpeg
from gamutcli.files.reading.jpeg import MAX_SCANS
from tests.support import jpegs
from tests.support.models import random_codes
from tests.support.tools import run_tool
from tests.web import samples
from tests.web.samples import FROZEN, SYCC

CODES = random_codes(45, 70)
BASELINE, PROGRESSIVE = jpegs.by_libjpeg(CODES), jpegs.by_libjpeg(CODES, progressive=True)


@pytest.fixture
def assert_exact(decoded):
    def assert_exact(files):
        for content, rgba, ycbcr in zip(files, decoded(files), decoded(files, "ycbcr"), strict=True):
            assert np.array_equal(ycbcr[..., :3], jpegs.ycbcr(content))
            assert np.array_equal(rgba[..., :3], jpegs.shown(content)) and (rgba[..., 3] == 255).all()

    return assert_exact


def test_our_own_files(assert_exact):
    assert_exact([path.read_bytes() for path in FROZEN.values() if path.suffix == ".jpg"])


def test_every_size_and_quality(assert_exact):
    noise = np.random.default_rng(0).integers(0, 2, (40, 56, 3), np.uint8) * 255
    flat = np.full((256, 320, 3), 200, np.uint8)  # This gives long runs of empty blocks.
    pictures = [noise, flat, *(random_codes(*size) for size in [(1, 1), (8, 8), (9, 17), (71, 7)])]
    assert_exact(
        [
            jpegs.by_libjpeg(picture, quality=quality, progressive=progressive)
            for picture in pictures
            for quality in (5, 75, 100)
            for progressive in (False, True)
        ]
    )


def test_steps_of_16_bits(assert_exact):
    assert_exact([jpegs.by_libjpeg(CODES, qtables=[[9] * 32 + [300] * 32])])


def test_restarts_and_other_orders_of_scans(assert_exact, tmp_path):
    (tmp_path / "apart").write_text("2; 0; 1;")
    (tmp_path / "deep").write_text(
        "0 1: 0 0 0 2; 2: 0 0 0 0; 0 1: 0 0 2 1; 0 1: 0 0 1 0; 1: 1 63 0 0; 2: 1 1 0 0; 2: 2 63 0 0;"
        "0: 1 63 0 3; 0: 1 9 3 2; 0: 10 63 3 2; 0: 1 63 2 1; 0: 1 63 1 0;"
    )
    orders = [["-optimize"], ["-progressive"], ["-scans", tmp_path / "apart"], ["-scans", tmp_path / "deep"]]
    restarts = [[], ["-restart", "1"], ["-restart", "4B"]]
    assert_exact([run_tool("jpegtran", *order, *restart, SYCC) for order in orders for restart in restarts])


def test_what_surrounds_the_picture_is_passed_over(decoded):
    padded = BASELINE[:2] + b"\xff\xff" + BASELINE[2:20] + b"stray" + BASELINE[20:-2] + b"\xff\xff\xd9"
    files = [padded, BASELINE[:-2], BASELINE + PROGRESSIVE, BASELINE[:-2] + PROGRESSIVE]
    assert all(np.array_equal(rgba[..., :3], jpegs.shown(BASELINE)) for rgba in decoded(files))


def test_kinds_that_gamut_never_writes_are_left_to_the_browser(decoded):
    picture = Image.fromarray(CODES)
    files = [samples.saved(picture.convert(mode), "JPEG") for mode in ("RGB", "L", "CMYK")]
    assert decoded([*files, jpegs.by_libjpeg(CODES, keep_rgb=True)]) == ["edited"] * 4


def scans_of(content):
    return [segment for segment in jpeg.segments(content) if segment.marker == jpeg.SOS]


def with_size(content, height, width):
    at = content.index(b"\xff\xc0") + 5
    return content[:at] + struct.pack(">HH", height, width) + content[at + 4 :]


def test_damage_and_the_limits_of_the_python_reader(ask):
    last, restarted = scans_of(PROGRESSIVE)[-1], jpegs.by_libjpeg(CODES, restart_marker_rows=1)
    again, tables = PROGRESSIVE[last.start : last.end], BASELINE.index(b"\xff\xc4")
    faults = {
        "too few bytes": with_size(BASELINE, 20_000, 20_000),
        "a side is too long": with_size(BASELINE, 1, 65_501),
        "too many scans": PROGRESSIVE[:-2] + again * MAX_SCANS,
        "out of order": PROGRESSIVE[:-2] + again,
        "scans are missing": PROGRESSIVE[: last.start] + jpeg.END_OF_IMAGE,
        "cut short": BASELINE[:-9] + jpeg.END_OF_IMAGE,
        "restart marker is missing": restarted.replace(b"\xff\xd1", b"\xff\xd2"),
        "table that is missing": BASELINE[:tables] + BASELINE[scans_of(BASELINE)[0].start :],
        "too many codes": BASELINE[: tables + 5] + b"\3\1\2" + BASELINE[tables + 8 :],
        "no Huffman code": BASELINE[:-60] + b"\xff\0" * 29 + jpeg.END_OF_IMAGE,
        "not Huffman-coded": BASELINE.replace(b"\xff\xc0", b"\xff\xc9"),
    }
    for words, fault in zip(faults, ask("fault", list(faults.values())), strict=True):
        assert words in fault
