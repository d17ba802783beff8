import tempfile
import tracemalloc
import weakref

import numpy as np
import pytest
from PIL import Image

import gamutcli
from gamutcli.colour.profiles import LINEAR_SRGB, MatrixProfile, profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB, out_of_gamut
from gamutcli.operations import reduce, source
from gamutcli.pixels import resize
from gamutcli.pixels.picture import Picture, size_within
from gamutcli.pixels.resize import scale_down
from gamutcli.pixels.spill import SpilledRows
from tests.support.pictures import vivid, write_master


def scaled(pixels, max_size, space=PROPHOTO, alpha=None, threads=1):
    """Scale the pixels down, and return their linear sRGB and their alpha."""
    size = pixels.shape[1::-1]
    new_size = size_within(size, max_size)
    original = Picture.of(pixels, profile_of(space), alpha)
    small = scale_down(original, new_size, threads)
    return small.profile.to_linear_srgb(small.rows(0, new_size[1])), small.alpha


@pytest.mark.parametrize(
    ("size", "max_size", "expected"),
    [
        ((6000, 4000), 2048, (2048, 1365)),
        ((4000, 6000), 1000, (667, 1000)),
        ((300, 200), 300, (300, 200)),
        ((300, 200), 5000, (300, 200)),
        ((3000, 1), 10, (10, 1)),
    ],
)
def test_the_long_side_is_limited_and_never_enlarged(size, max_size, expected):
    assert size_within(size, max_size) == expected


def test_light_is_averaged_and_not_codes():
    board = (np.indices((64, 64, 3))[:2].sum(0) % 2 * 255).astype(np.uint8)
    assert scaled(board, 16, SRGB)[0] == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("max_size", [1, 7, 40, 95])
def test_a_flat_colour_outside_srgb_is_kept(max_size):
    green = np.full((72, 96, 3), (0, 65535, 0), np.uint16)
    expected = profile_of(PROPHOTO).to_linear_srgb(green[0, 0])
    assert np.abs(scaled(green, max_size)[0] - expected).max() < 1e-4


@pytest.mark.parametrize("max_size", [20, 61, 95])
def test_ringing_puts_nothing_out_of_gamut(max_size):
    blocks = np.random.default_rng(0).integers(2, size=(9, 12, 3)).repeat(8, 0).repeat(8, 1)
    pixels = np.rint(PROPHOTO.curve.encode(blocks @ SRGB.matrix_to(PROPHOTO).T) * 65535).astype(np.uint16)
    assert not out_of_gamut(profile_of(PROPHOTO).to_linear_srgb(pixels)).any()
    assert not out_of_gamut(scaled(pixels, max_size)[0]).any()


@pytest.mark.parametrize("max_size", [20, 61, 95])
def test_ringing_invents_no_colour_beyond_prophoto(max_size):
    blocks = np.random.default_rng(0).choice(np.array([0, 0, 9000, 65535], np.uint16), (24, 32, 3))
    linear = scaled(blocks.repeat(3, 0).repeat(3, 1), max_size)[0] @ SRGB.matrix_to(PROPHOTO).T
    assert np.abs(linear - 0.5).max() < 0.51  # The second clamp, in sRGB, may undo a little of the first.


@pytest.mark.parametrize("max_size", [30, 70, 119])
def test_bands_join_as_one_lanczos_of_the_whole(max_size, monkeypatch):
    y, x = np.indices((90, 120))
    slopes = np.dstack([x + y + np.sin(y / 2), 2 * y - 30 + np.sin(x / 2) + x, 200 - x - y]).astype(np.float32) / 200
    monkeypatch.setattr(resize, "STRIP_ROWS", 9)
    monkeypatch.setattr("gamutcli.threads.STRIP_PIXELS", 3000)
    found = scaled(slopes, max_size, LINEAR_SRGB, threads=2)[0]
    planes = (Image.fromarray(slopes[..., channel]) for channel in range(3))
    whole = np.dstack([plane.resize(found.shape[1::-1], Image.Resampling.LANCZOS) for plane in planes])
    assert np.abs(found - whole)[1:-1, 1:-1].max() < 1e-4


def test_any_rows_can_be_read_alone_even_with_no_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(resize, "STRIP_ROWS", 9)
    monkeypatch.setattr("gamutcli.threads.STRIP_PIXELS", 3000)
    pixels = vivid(72, 96)
    original = Picture.of(pixels, profile_of(PROPHOTO))
    spilled = scale_down(original, (80, 60), 1).rows
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    computed = scale_down(original, (80, 60), 1).rows
    assert isinstance(spilled, SpilledRows) and not isinstance(computed, SpilledRows)
    for rows in (spilled, computed):
        assert np.array_equal(np.concatenate([rows(0, 3), rows(3, 4), rows(4, 41), rows(41, 60)]), spilled(0, 60))
    with pytest.raises(IndexError):
        spilled(59, 61)


@pytest.mark.parametrize("max_size", [12, 95])  # One is held in memory, and one in a temporary file.
def test_light_far_above_white_is_kept_and_rings_into_no_new_colour(max_size):
    pixels = np.full((72, 96, 3), (0.02, 0.3, 0.01), np.float32)
    pixels[:, 48:] = 900, 0, 40
    linear = scaled(pixels, max_size, LINEAR_SRGB)[0]
    assert linear[:, 0] == pytest.approx(pixels[: len(linear), 0], abs=1e-5)
    assert linear[:, -1] == pytest.approx(pixels[: len(linear), -1], abs=0.01)
    assert linear.min() >= 0 and linear.max() < 900.01


def test_integers_that_stand_for_light_above_white_keep_it():
    bright = MatrixProfile(np.eye(3), (lambda codes: 50 * codes,) * 3)
    small = scale_down(Picture.of(np.full((20, 20, 3), 65535, np.uint16), bright), (5, 5), 1)
    assert small.profile.to_linear_srgb(small.rows(0, 5)) == pytest.approx(50, rel=1e-4)


@pytest.mark.parametrize("hidden_alpha", [0, 1])
def test_transparent_pixels_lend_no_colour(hidden_alpha):
    pixels, alpha = np.full((40, 40, 3), (0, 255, 0), np.uint8), np.full((40, 40), hidden_alpha, np.uint16)
    pixels[:, :19], alpha[:, :19] = (255, 0, 0), 65535
    colours, alpha = scaled(pixels, 10, SRGB, alpha)
    assert (alpha[:, :4] > 250).all() and (alpha[:, 5:] < 20).all() and (abs(alpha[:, 4] - 200.0) < 15).all()
    assert np.abs(colours[alpha > 0] - (1, 0, 0)).max() < 0.005


def test_a_large_result_is_not_held_in_memory(monkeypatch):
    monkeypatch.setattr("gamutcli.threads.STRIP_PIXELS", 8000)
    pixels = np.zeros((2000, 200, 3), np.uint8)
    original = Picture.of(pixels, profile_of(SRGB))
    scale_down(original, (20, 200), 1)  # Load the imports and tables before measuring.
    tracemalloc.start()
    try:
        scale_down(original, (200, 1999), 1).rows(1000, 1016)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < pixels.nbytes


def test_the_master_is_freed_before_the_fit(monkeypatch, tmp_path):
    photos, held = [], []

    def open_and_watch(*arguments, real=source.read_image, **options):
        opened = real(*arguments, **options)
        photos.append(weakref.ref(opened))
        return opened

    def look_and_fit(*arguments, real=reduce.export):
        held.append(photos[-1]() is not None)
        return real(*arguments)

    monkeypatch.setattr(source, "read_image", open_and_watch)
    monkeypatch.setattr(reduce, "export", look_and_fit)
    for max_size in (None, 40):
        gamutcli.reduce(write_master(tmp_path / "a.tif", vivid(48, 64)), max_size=max_size, steps=8)
    assert held == [True, False]
