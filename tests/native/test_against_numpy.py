"""Every instruction set that this machine has, against the NumPy reference."""

from dataclasses import replace

import numpy as np
import pytest

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SPACES, SRGB
from gamutcli.model import kinds
from gamutcli.model.features import Ruler
from gamutcli.model.kinds import SYCC_ALONE
from gamutcli.model.model import Model
from gamutcli.native import extension
from gamutcli.native.pixels import ACROSS, OUTSIDE, REFERENCE, SAMPLE_TAIL, clip, fill_samples, restorer, variants
from tests.support.models import FITTED_KINDS, random_codes, random_model
from tests.support.pictures import vivid
from tests.support.shared import unavailable

# Around the kernel's tile of 64 and span of 512, and smaller than the window of 9.
SIZES = [(1, 1), (1, 70), (67, 1), (3, 5), (12, 63), (11, 65), (10, 513), (9, 1030)]
each_variant = pytest.mark.parametrize("variant", variants()[:-1])


def test_the_extension_is_built():
    if extension.kernel is None:
        unavailable("needs the C extension")
    assert variants()[-2:] == ("portable", REFERENCE)


@each_variant
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("size", [(1, 1), (5, 13), (150, 201)])
def test_clip(variant, dtype, size):
    wide = vivid(*size)
    pixels = {np.uint8: (wide >> 8).astype(np.uint8), np.uint16: wide, np.float32: wide / np.float32(60000)}[dtype]
    profile = profile_of(PROPHOTO)
    srgb, classes = clip(pixels, profile, np.eye(3), variant)
    exact = SRGB.curve.encode(profile.to_linear_srgb(pixels).astype(float)) * 255
    assert np.abs(srgb - exact).max() < 0.51
    assert (classes != clip(pixels, profile, np.eye(3), REFERENCE)[1]).mean() < 1e-3


@each_variant
def test_clip_leaves_srgb_alone(variant):
    codes = random_codes(90, 90)
    srgb, classes = clip(codes, profile_of(SRGB), np.eye(3), variant)
    assert np.array_equal(srgb, codes)
    assert np.array_equal(classes, clip(codes, profile_of(SRGB), np.eye(3), REFERENCE)[1])
    assert OUTSIDE not in classes


@each_variant
@pytest.mark.parametrize("kind", FITTED_KINDS)
@pytest.mark.parametrize("size", [*SIZES, (40, 90)])
def test_training_samples(variant, kind, size):
    pixels, positions = random_codes(*size), np.arange(size[0] * size[1])
    rows, expected = np.zeros((2, len(positions), kind.features + SAMPLE_TAIL), np.float16)
    model, clamped = Model(kind, 0.03, margin=20), (positions % 3 == 0) & (kind is kinds.SYCC)
    wanted = np.random.default_rng(0).uniform(0, 0.2, (len(positions), 3)).astype(np.float32)
    fill_samples(model, pixels, positions, clamped, wanted, rows, variant)
    fill_samples(model, pixels, positions, clamped, wanted, expected, REFERENCE)
    np.testing.assert_allclose(*(each.view(np.uint16)[:, ACROSS:].astype(int) for each in (rows, expected)), atol=1)
    # The paper's highest frequency magnifies the last bit of a colour 13,000 times.
    np.testing.assert_allclose(
        rows[:, :ACROSS], expected[:, :ACROSS], rtol=2e-3, atol=0.02 if kind is kinds.PAPER else 1e-3
    )


def assert_restores_alike(variant, model, pixels, space=PROPHOTO, ycbcr=False):
    found, expected = (
        restorer(model, pixels, space, name, ycbcr=ycbcr)(0, len(pixels)) for name in (variant, REFERENCE)
    )
    errors = np.abs(space.curve.decode(found / 65535) - space.curve.decode(expected / 65535))
    assert errors.max() < (5e-4 if model.kind is kinds.PAPER else 6e-5)


@each_variant
@pytest.mark.parametrize("kind", kinds.ALL)
@pytest.mark.parametrize("size", SIZES)
def test_restore(variant, kind, size):
    assert_restores_alike(variant, random_model(kind), random_codes(*size))


@each_variant
@pytest.mark.parametrize(
    "model",
    [SYCC_ALONE, random_model(kinds.SYCC), replace(random_model(kinds.SYCC), rounded=True)],
    ids=["alone", "network", "rounded"],
)
@pytest.mark.parametrize("size", SIZES)
def test_restore_from_ycbcr(variant, model, size):
    assert_restores_alike(variant, model, random_codes(*size), ycbcr=True)


@each_variant
@pytest.mark.parametrize("kind", [kinds.JPEG, kinds.PAPER])
@pytest.mark.parametrize("width", [16, 48, 64, 128])
def test_restore_at_other_widths(variant, kind, width):
    assert_restores_alike(variant, random_model(kind, width), random_codes(20, 70))


@each_variant
@pytest.mark.parametrize("space", SPACES)
def test_restore_to_other_spaces(variant, space):
    assert_restores_alike(variant, random_model(kinds.JPEG), random_codes(20, 70), SPACES[space])


@pytest.mark.parametrize("variant", variants())
@pytest.mark.parametrize("kind", [kinds.PNG, kinds.JPEG, kinds.SYCC])
def test_strips_leave_no_seams(variant, kind):
    rows = restorer(random_model(kind), random_codes(37, 80), PROPHOTO, variant)
    pieces = np.concatenate([rows(0, 1), rows(1, 16), rows(16, 37)])
    assert np.abs(pieces.astype(int) - rows(0, 37)).max() <= (variant == REFERENCE)


@pytest.mark.parametrize("variant", variants())
@pytest.mark.parametrize("kind", [kinds.PNG, kinds.JPEG, kinds.SYCC])
def test_pure_black_and_white_never_change(variant, kind):
    pixels = random_codes(8, 40)
    pixels[2], pixels[5] = 0, 255
    wide = restorer(random_model(kind), pixels, PROPHOTO, variant)(0, 8)
    assert (wide[2] == 0).all() and (wide[5] == 65535).all()


@each_variant
@pytest.mark.parametrize("kind", FITTED_KINDS[:2] + FITTED_KINDS[3:])
def test_restore_a_scaled_part_that_overhangs_its_frame(variant, kind):
    model = replace(random_model(kind), rulers=(Ruler(-3.25, 2.5, 70), Ruler(40.5, 0.75, 400)))
    assert_restores_alike(variant, model, random_codes(40, 530))


@pytest.mark.parametrize("variant", variants())
@pytest.mark.parametrize("kind", FITTED_KINDS)
def test_a_part_is_restored_as_it_is_in_the_whole(variant, kind):
    model, pixels = random_model(kind), random_codes(50, 90)
    cropped = replace(model, rulers=(Ruler(10, 1, 49), Ruler(20, 1, 89)))
    whole = restorer(model, pixels, PROPHOTO, variant)(10, 40)[:, 20:70]
    part = restorer(cropped, pixels[10:40, 20:70].copy(), PROPHOTO, variant)(0, 30)
    assert np.abs(whole.astype(int) - part)[4:-4, 4:-4].max() <= 2
