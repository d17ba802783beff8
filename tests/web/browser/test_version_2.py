"""How much of its colour a version 2 file gets back in Chromium."""

import struct

import numpy as np
import pytest

import gamutcli
from tests.support.tools import run_tool
from tests.web import samples
from tests.web.browser.browsers import RESTORE
from tests.web.samples import FROZEN, SYCC, as_png, assert_agrees, rgba_of

HEIGHT, WIDTH = 53, 75


@pytest.fixture(scope="module")
def jpeg():
    """A frozen file, because how far apart a fresh fit leaves the two cases depends on the processor."""
    content = FROZEN["v2-narrow-quality-70.jpg"].read_bytes()
    full, rgb_only = (gamutcli.expand(each, space="p3").pixels / 257 for each in (content, as_png(content)))
    assert (np.abs(full - rgb_only) > 3).mean() > 0.05, "these tests must be able to tell the cases apart"
    return content


def check_pixels_at(jpeg):
    return samples.fingerprint_end(samples.payload_of(jpeg)) + 2


def with_check_pixel_off(jpeg, by):
    at = check_pixels_at(jpeg) + 4
    return samples.patched(at, bytes([abs(samples.payload_of(jpeg)[at] - by)]), jpeg)


def test_a_conversion_to_png_is_restored_from_its_rgb(restore, jpeg):
    assert_agrees(restore(as_png(jpeg)), as_png(jpeg))


def test_the_browsers_own_decoders_play_no_part(page, site, jpeg):
    page.goto(site.url)
    page.evaluate("delete window.ImageDecoder; delete window.createImageBitmap")
    assert_agrees(rgba_of(page.evaluate(RESTORE, site.add("photo", jpeg))), jpeg)


@pytest.mark.parametrize("handling", ["-copy none", "-copy none -progressive -rotate 90", "-copy none -crop 48x40+8+8"])
def test_a_stripped_jpeg_shows_its_own_colour(restore, handling):
    content = run_tool("jpegtran", *handling.split(), SYCC)
    assert gamutcli.inspect(content).sycc
    assert_agrees(restore(content), content)


def test_a_crop_gets_the_colour_of_its_jpeg_data_alone(restore):
    with_model, without = (run_tool("jpegtran", "-copy", kept, "-crop", "48x40+8+8", SYCC) for kept in ("all", "none"))
    assert_agrees(restore(with_model), without)


def test_the_ycbcr_is_trusted_only_while_the_check_pixels_agree(restore, jpeg):
    assert_agrees(restore(with_check_pixel_off(jpeg, 1)), jpeg)
    assert_agrees(restore(with_check_pixel_off(jpeg, 2)), as_png(jpeg))


@pytest.mark.parametrize("turn", ["-rotate 90", "-rotate 180 -trim", "-transpose -progressive"])
def test_lossless_turns_keep_the_excess(restore, jpeg, turn, tmp_path):
    (tmp_path / "photo.jpg").write_bytes(jpeg)
    content = run_tool("jpegtran", "-copy", "all", *turn.split(), tmp_path / "photo.jpg")
    assert_agrees(restore(content), content)


def test_the_plain_kind_shows_the_excess(restore, jpeg):
    payload, at = samples.payload_of(jpeg), check_pixels_at(jpeg)
    plain = payload[:5] + b"\0" + payload[6 : at + 7 * payload[at - 1]]
    content = samples.with_comments(jpeg, samples.frame_of(plain))
    assert_agrees(restore(content), content)


@pytest.mark.parametrize(
    ("offset", "new"),
    [(-2, b"\0"), (0, struct.pack("<H", HEIGHT)), (2, struct.pack("<H", WIDTH))],
    ids=["margin 0", "a check pixel below the picture", "a check pixel beside it"],
)
def test_values_out_of_range_are_damage(restore, jpeg, offset, new):
    content = samples.patched(check_pixels_at(jpeg) + offset, new, jpeg)
    assert restore(as_png(content)) == gamutcli.inspect(content).status == "damaged"


def test_a_kind_of_version_1_is_damage(restore, jpeg):
    content = samples.patched(5, b"\2", jpeg)
    assert restore(as_png(content)) == gamutcli.inspect(content).status == "damaged"
