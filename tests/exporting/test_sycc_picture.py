"""A version 2 JPEG as other programs see it."""

import io

import numpy as np
import pytest
from PIL import Image

import gamutcli
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.files.containers import jpeg
from gamutcli.model.fingerprint import has_signature
from tests.support.jpegs import by_libjpeg, shown, stripped
from tests.support.pictures import linear, psnr, vivid
from tests.support.tools import run_tool

GRAIN = np.random.default_rng(0).normal(0, 500, (203, 301, 3))
MASTER = (vivid(203, 301, boost=0.2) + GRAIN).clip(0, 65535).astype(np.uint16)


def reduce(pixels=MASTER, **options):
    return gamutcli.reduce(pixels, **{"input_profile": "prophoto", "steps": 16, "threads": 1, **options}).data


def clipped(pixels=MASTER):
    return np.rint(SRGB.curve.encode(linear(pixels) @ PROPHOTO.matrix_to(SRGB).T) * 255).astype(np.uint8)


def distance(codes, expected):
    return np.sqrt(np.square(codes - expected.astype(float)).mean())


@pytest.fixture(scope="module")
def export():
    return reduce()


@pytest.mark.parametrize(
    "command",
    ["vips copy {jpg} {ppm}", "convert {jpg} {ppm}", "djpeg -outfile {ppm} {jpg}"],
    ids=lambda c: c.split()[0],
)
def test_every_viewer_shows_the_same_picture(export, tmp_path, command):
    (tmp_path / "a.jpg").write_bytes(export)
    run_tool(*(word.format(jpg=tmp_path / "a.jpg", ppm=tmp_path / "a.ppm") for word in command.split()))
    assert np.abs(shown((tmp_path / "a.ppm").read_bytes()) - shown(export).astype(int)).max() <= 1


def test_it_is_baseline_with_full_colour_resolution(export):
    [frame] = [each for each in jpeg.segments(export) if 0xC0 <= each.marker <= 0xCF and each.marker != 0xC4]
    assert (frame.marker, frame.body[0], bytes(frame.body[7::3])) == (0xC0, 8, b"\x11\x11\x11")


@pytest.mark.parametrize("quality", [30, 60, 85, 95, 100])
def test_it_shows_the_clipped_export_at_libjpegs_size_and_error(quality):
    in_sycc, ordinary = stripped(reduce(quality=quality)), stripped(reduce(quality=quality, sycc=False))
    assert 0.85 < len(in_sycc) / len(ordinary) < 1.1
    assert distance(shown(in_sycc), clipped()) < 1.15 * distance(shown(ordinary), clipped())


def test_a_photo_that_is_sized_from_a_sample_and_coded_in_strips():
    master = np.tile(MASTER, (5, 3, 1))
    in_sycc, ordinary = stripped(reduce(master)), by_libjpeg(clipped(master), quality=95)
    assert jpeg.restart_marker(0) in in_sycc and 0.9 < len(in_sycc) / len(ordinary) < 1.05
    assert distance(shown(in_sycc), clipped(master)) < 1.15 * distance(shown(ordinary), clipped(master))


@pytest.mark.parametrize("size", [(1, 1), (7, 9), (8, 8), (3, 65_500), (65_500, 3), (9, 30_001), (4200, 65)])
def test_tiny_wide_and_tall_pictures(size):
    ramp = np.linspace(0.6, 1, size[0] * size[1]).reshape(*size, 1)
    master = (ramp * (20_000, 40_000, 22_000)).astype(np.uint16)
    data = reduce(master)
    assert distance(shown(data), clipped(master)) < 1.5
    result = gamutcli.expand(data)
    assert result.sycc and result.match == "exact" and psnr(master, result.pixels) > 48


def test_libjpegs_own_tables_never_have_the_signature():
    for quality in range(1, 101):
        with Image.open(io.BytesIO(by_libjpeg(np.zeros((1, 1, 3), np.uint8), quality=quality))) as picture:
            assert not has_signature([picture.quantization[index] for index in (0, 1, 1)])


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({}, 2),
        ({"preset": "fast"}, 2),
        ({"sycc": False}, 1),
        ({"format": "png"}, 1),
        ({"preset": "paper", "steps": 2}, 1),
    ],
    ids=str,
)
def test_only_a_default_jpeg_needs_a_reader_of_version_2(options, version):
    found = gamutcli.inspect(reduce(MASTER[:64, :64], **options))
    assert (found.version, found.sycc, found.status) == (version, version == 2, "exact")
