import io

import numpy as np
import pytest
from PIL import Image

from gamutcli.colour import sycc
from gamutcli.colour.spaces import SRGB
from tests.support.jpegs import shown, ycbcr

RANDOM = np.random.default_rng(0)
CODES = RANDOM.integers(0, 256, (200, 200, 3), np.uint8)
WIDE = RANDOM.uniform(-0.6, 1.8, (20_000, 3)).astype(np.float32)


def exact_rgb(unrounded):
    return (unrounded - sycc.NEUTRAL) @ sycc.FROM_YCBCR.T


@pytest.mark.parametrize(("linear", "code"), [(0, 0), (0.002, 6.589), (0.5, 187.516), (1, 255), (1.5, 304.515)])
def test_the_curve_is_srgbs_continued_and_mirrored(linear, code):
    assert sycc.encode_curve(np.array([linear, -linear])) == pytest.approx([code, -code], abs=0.01)
    assert sycc.decode_curve(np.array([code, -code])) == pytest.approx([linear, -linear], abs=1e-4)


def test_the_slope_is_the_curves_own():
    codes = np.array([-200, -30, -3, 3, 30, 200, 400.0])
    expected = sycc.decode_curve(codes + 0.5) - sycc.decode_curve(codes - 0.5)
    assert sycc.curve_slope(codes) == pytest.approx(expected, rel=1e-3)


def test_any_colour_fits_the_cube_and_shows_as_its_clipped_self():
    stored = sycc.from_linear(WIDE)
    assert stored.min() > -1e-3 and stored.max() < 255.501  # Pure red and blue have a chroma of 255.5.
    assert np.abs(exact_rgb(stored).clip(0, 255) - SRGB.curve.encode(WIDE) * 255).max() < 0.01


def test_out_of_range_colour_is_kept_whole_or_else_up_to_the_cubes_face():
    stored = sycc.from_linear(WIDE)
    whole = np.abs(sycc.decode_curve(exact_rgb(stored)) - WIDE).max(1) < 1e-4
    on_a_face = np.minimum(stored, 255 - stored).min(1) < 0.01
    assert (whole | on_a_face).all() and 0.2 < whole.mean() < 0.8


def test_what_viewers_show_is_what_libjpeg_shows():
    Image.fromarray(CODES).save(saved := io.BytesIO(), "jpeg", quality=30, subsampling=0)
    assert np.array_equal(sycc.to_rgb(ycbcr(saved.getvalue())), shown(saved.getvalue()))


def test_rgb_gives_the_ycbcr_back_wherever_nothing_was_clamped():
    unclamped = sycc.unclamped_rgb(CODES)
    inside = ((unclamped >= 0) & (unclamped <= 255)).all(-1)
    assert inside.mean() == pytest.approx(0.24, abs=0.01)
    assert np.array_equal(sycc.from_rgb(sycc.to_rgb(CODES))[inside], CODES[inside])


def test_the_corners_of_srgb_do_not_wrap_round():
    corners = np.array([[255, 0, 0], [0, 0, 255], [255, 255, 0], [0, 255, 255], [255, 255, 255]], np.uint8)
    assert np.abs(sycc.to_rgb(sycc.from_rgb(corners)) - corners.astype(int)).max() <= 1
